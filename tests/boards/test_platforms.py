import re
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth_boards.arty_a7 import ArtyA7_35Platform
from amaranth_boards.icesugar_nano import ICESugarNanoPlatform
from amaranth_boards.upduino_v2 import UpduinoV2Platform

from ecgate.boards.any_board import platform_board
from ecgate.boards.flow import Flow
from ecgate.boards.pins import BoardTop
from ecgate.boards.platforms import BOARDS, Board, pmod
from ecgate.golden.adc.adc_plan import Adc
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError

PAGE = (Path(__file__).parents[2] / "docs" / "boards.md").read_text(encoding="utf-8")
SMALL = Config(fs=500, baseline="off")
CONVERTERS = [adc for adc in Adc if adc is not Adc.NONE]


def pins_of(design):
    return {name: port.io.metadata[0].name for name, port in design.ports.items()}


def documented(board, adc):
    """The FPGA pin of each port, from the page's two tables for a board."""
    section = PAGE.partition(f"### {board}\n")[2].partition("\n#")[0]
    rows = [
        [cell.strip(" `") for cell in line.split("|")[1:-1]]
        for line in section.splitlines()
        if line.startswith("| ")
    ]
    header, *wiring, _, others = rows
    (column,) = (n for n, cell in enumerate(header) if adc in cell)
    ports = {f"pins_{row[column]}": row[1] for row in wiring if row[column]}
    names = ("tx", "trigger", "led_beat", "led_lead_off", "led_error")
    return ports | {name: cell.partition(",")[0] for name, cell in zip(names, others, strict=True)}


@pytest.mark.parametrize("adc", CONVERTERS)
@pytest.mark.parametrize("board", [name for name in BOARDS if "-" not in name])
def test_wiring_tables_are_those_of_the_design(board, adc):
    design = BoardTop(replace(SMALL, trigger=True), board, adc)
    design.elaborate(design.board.platform())
    assert documented(board, adc) == pins_of(design)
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


@pytest.mark.parametrize(
    ("pins", "cause"),
    [
        (tuple("1234566"), "7 different pins"),
        (tuple("12345678"), "7 different pins"),
        (tuple("123"), "no pin for sclk: give --pins sclk=PIN"),
        (tuple("12345"), "no pin for lo_minus"),
        ({"cs": "1"}, "no converter has a signal 'cs'"),
    ],
)
def test_pins_that_are_repeated_or_missing_are_named(pins, cause):
    with pytest.raises(InputError, match=cause):
        BoardTop(SMALL, replace(BOARDS["icestick"], pins=pins), "mcp3201")


@pytest.mark.parametrize(
    "pins", [("A1", None, "B1", "B4"), {"cs_n": "A1", "miso": "B1", "sclk": "B4"}], ids=type
)
def test_board_with_one_led_and_only_the_converters_pins(pins):
    design = BoardTop(
        SMALL, Board(name="nano", platform=ICESugarNanoPlatform, pins=pins), "mcp3201"
    )
    assert Flow(ICESugarNanoPlatform(), design).bitstream == "top.bin"
    assert design.wiring == {"cs_n": "A1", "miso": "B1", "sclk": "B4"}
    assert [name for name in design.ports if "led" in name] == ["led_beat"]


def test_tx_can_move_even_to_an_leds_pin():
    design = BoardTop(SMALL, "tangnano9k", "none", pins={"tx": "10"})
    design.elaborate(design.board.platform())
    assert pins_of(design) == {"tx": "10", "led_lead_off": "11", "led_error": "13"}


@pytest.mark.parametrize("board", [BOARDS["ulx3s-85f"], platform_board("ulx3s:ULX3S_12F_Platform")])
def test_ulx3s_holds_the_esp32s_gpio0_high_on_both_revisions(board):
    files = board.platform().prepare(BoardTop(SMALL, board, "none"), emit_src=False).files
    for pin in ("L2", "F1"):
        (number,) = re.findall(rf'COMP "ecgate_high_(\d)_0__io" SITE "{pin}"', files["top.lpf"])
        buffer = files["top.il"].split(f"module \\top.high_{number}_buffer")[1].split("\nend")[0]
        assert re.search(r"connect \\o +1'1", files["top.il"].split("\nend")[0] + buffer)
