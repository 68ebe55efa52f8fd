import re
import shlex
from pathlib import Path

import pytest
from amaranth.hdl import ClockDomain, Module, Signal
from amaranth.sim import Simulator

from ecgate.boards.any_board import platform_board
from ecgate.boards.flow import Flow
from ecgate.boards.pins import BoardTop, _slow_down
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError

PAGE = (Path(__file__).parents[2] / "docs" / "boards.md").read_text(encoding="utf-8")
SMALL = Config(fs=500, baseline="off")
UPDUINO = ("--platform", "upduino_v3:UpduinoV3Platform")


def test_the_manuals_example_builds(run):
    (line,) = re.findall(r"^ecgate build (--platform .*)", PAGE, re.MULTILINE)
    status, printed, _ = run(board=shlex.split(line))
    assert status == 0
    assert list(run.report()["pins"]) == ["cs_n", "miso", "sclk"]
    assert "left out     lead-off detection" in printed and "oscillator" not in run.said


def test_fast_clock_is_divided_and_both_clocks_must_be_met(run):
    fast = "Info: Max frequency for clock 'fast': {} MHz (PASS at 48.00 MHz)\n"
    assert run("--pins", "tx=2", board=UPDUINO, more=fast.format(96))[0] == 0
    report = run.report()
    assert (report["clock_mhz"], report["fmax_mhz"], report["outputs"]) == (12, 24, {"tx": "2"})
    assert "--freq 12" in (run.out / "nextpnr.log").read_text()
    assert "own oscillator" in run.said
    assert run("--pins", "tx=2", board=UPDUINO, more=fast.format(44))[0] == 1


@pytest.mark.parametrize("divisor", [2, 5])
def test_divided_clock_has_its_rate_and_takes_the_reset(divisor):
    m, inner, count = Module(), Module(), Signal(8)
    m.domains.sync = sync = ClockDomain()
    inner.d.sync += count.eq(count + 1)
    m.submodules.inner = _slow_down(m, divisor)(inner)

    async def bench(context):
        await context.tick().repeat(5 * divisor)
        before = context.get(count)
        await context.tick().repeat(20 * divisor)
        assert context.get(count) == before + 20
        context.set(sync.rst, 1)
        await context.delay(2e-6 * divisor)
        assert context.get(count) == 0

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(
    ("name", "clock", "mhz", "bitstream"),
    [
        ("upduino_v3:UpduinoV3Platform", "clk12", 12, "top.bin"),
        ("blackice_ii:BlackIceIIPlatform", None, 25, "top.bin"),
        ("orangecrab_r0_2:OrangeCrabR0_2Platform", None, 24, "top.bit"),
        ("tang_primer_20k:TangPrimer20kPlatform", None, 27, "top.fs"),
    ],
)
def test_each_family_gets_a_flow_and_a_clock_that_it_can_meet(name, clock, mhz, bitstream):
    board = platform_board(name, clock)
    design, platform = BoardTop(SMALL, board, "none", pins={"tx": "2"}), board.platform()
    assert platform.default_clk_frequency / design.divisor(platform) == mhz * 1e6
    assert Flow(platform, design).bitstream == bitstream


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "give either --board"),
        ("--platform no.such:Board", "there is no module 'no.such'"),
        ("--platform :", "there is no module ''"),
        ("--platform icesugar", "use icesugar:ICESugarPlatform"),
        ("--platform json:loads", "is no Amaranth platform"),
        ("--platform arty_a7:ArtyA7_35Platform", "is no iCE40, ECP5 or Gowin"),
        ("--platform icesugar:ICESugarPlatform --clock-resource led", "it has clk12"),
        ("--platform icesugar:ICESugarPlatform --adc ad7476", "--pins cs_n=PIN,miso=PIN,sclk=PIN"),
        ("--platform icesugar:ICESugarPlatform --program", "as with --loader"),
        ("--platform icesugar:ICESugarPlatform --trigger", "give --pins trigger=PIN"),
        ("--platform tinyfpga_bx:TinyFPGABXPlatform", "give --pins tx=PIN"),
    ],
)
def test_bad_platform_is_one_line_and_writes_nothing(run, words, cause):
    status, _, complaint = run(board=words.split())
    assert (status, run.said.count("\n"), run.out.exists()) == (2, 1, False)
    assert cause in complaint


def test_a_users_module_that_does_not_import_is_not_called_absent(tmp_path, monkeypatch):
    (tmp_path / "my_board.py").write_text("import no_such_library")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"cannot import my_board .*no_such_library"):
        platform_board("my_board:Mine")
