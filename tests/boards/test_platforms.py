from dataclasses import replace
from pathlib import Path

import pytest
from amaranth_boards.arty_a7 import ArtyA7_35Platform
from amaranth_boards.upduino_v2 import UpduinoV2Platform

from ecgate.boards.flow import Flow
from ecgate.boards.pins import BoardTop
from ecgate.boards.platforms import BOARDS, Board, pmod
from ecgate.golden.adc.adc_plan import Adc
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError

PAGE = (Path(__file__).parents[2] / "docs" / "boards.md").read_text(encoding="utf-8")
SMALL = Config(fs=500, baseline="off")
CONVERTERS = [adc for adc in Adc if adc is not Adc.NONE]


def documented(board, adc):
    """The FPGA pin of each port, from the page's two tables for a board."""
    section = PAGE.partition(f"### {board}\n")[2].partition("\n#")[0]
    rows = [
        [cell.strip(" `") for cell in line.split("|")[1:-1]]
        for line in section.splitlines()
        if line.startswith("| ")
    ]
    header, *wiring, _, others = rows
    column = header.index(adc)
    ports = {f"pins_{row[column]}": row[1] for row in wiring if row[column]}
    names = ("tx", "led_beat", "led_lead_off", "led_error")
    return ports | {name: cell.partition(",")[0] for name, cell in zip(names, others, strict=True)}


@pytest.mark.parametrize("adc", CONVERTERS)
@pytest.mark.parametrize("board", [name for name in BOARDS if "-" not in name])
def test_wiring_tables_are_those_of_the_design(board, adc):
    design = BoardTop(SMALL, board, adc)
    design.elaborate(design.board.platform())
    assert documented(board, adc) == {
        name: port.io.metadata[0].name for name, port in design.ports.items()
    }
    wanted = design.make_top(12e6).pins.signature.members
    assert set(design.wiring) == set(wanted)


def test_board_with_no_uart_and_no_leds_gets_a_flow():
    class Platform(UpduinoV2Platform):
        hfosc_div = 2

    pins = tuple(f"j_0:{n}" for n in range(8, 15))
    board = Board(name="upduino", platform=Platform, pins=pins, tx="j_0:15", leds=())
    design = BoardTop(SMALL, board, "none")
    assert Flow(Platform(), design).bitstream == "top.bin"
    assert list(design.ports) == ["tx"]


def test_vendor_toolchain_is_left_to_its_platform():
    board = Board(name="arty", platform=ArtyA7_35Platform, pins=pmod(0))
    with pytest.raises(InputError, match=r"platform's own build\(\)"):
        Flow(board.platform(), BoardTop(SMALL, board, "none"))


@pytest.mark.parametrize(
    "change", [{"pins": pmod(7)}, {"leds": (("lamp", 0),)}, {"tx": "pmod_0:1"}], ids=str
)
def test_wrong_pins_are_bad_input(change):
    board = replace(BOARDS["icestick"], **change)
    with pytest.raises(InputError, match="put its pins, tx or leds right"):
        BoardTop(SMALL, board, "mcp3201").elaborate(board.platform())


@pytest.mark.parametrize("pins", [tuple("123456"), tuple("1234566"), tuple("12345677")])
def test_board_needs_seven_different_pins(pins):
    with pytest.raises(InputError, match="7 different pins"):
        replace(BOARDS["icestick"], pins=pins)
