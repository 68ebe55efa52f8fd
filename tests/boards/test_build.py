"""`ecgate build` around mock tools. The real ones are in test_bitstreams.py."""

from types import SimpleNamespace

import pytest

from ecgate.boards import advice, tools
from ecgate.boards.flow import Placement
from ecgate.golden.config import Config, Sampling


def test_build_writes_the_bitstream_the_logs_and_the_report(run, tmp_path):
    status, printed, _ = run(
        "--adc", "mcp3201", "--no-lead-off", "--seed", "7", "--adc-gain", "500"
    )
    assert status == 0
    assert run.files() == ["ecgate.bin", "nextpnr.log", "report.json", "yosys.log"]
    report = run.report()
    expected = {"logic_cells": 1000, "logic_cells_available": 1280, "bram": 12, "dsp": 0}
    expected |= {"fmax_mhz": 31.25, "clock_mhz": 12, "measure": False, "problem": None}
    assert {key: report[key] for key in expected} == expected
    assert (report["config"]["fs"], report["config"]["lsb_uv"]) == (500, 2)
    assert list(report["pins"]) == ["cs_n", "miso", "sclk"]
    assert "--seed 7" in (run.out / "nextpnr.log").read_text()
    assert f"with yosys 99.1 from {tmp_path / 'fake tools'}" in run.said
    for fact in ("1000 of 1280", "31.2 MHz", "QRS area", "batteries"):
        assert fact in printed


def test_missed_timing_says_by_how_much_and_takes_the_old_bitstream_away(run):
    assert run(mhz="12.00")[0] == 0
    status, _, complaint = run("--mains", "50", mhz="10.50", slowest="notch")
    assert status == 1
    assert "misses its 12 MHz clock by 1.5 MHz: use --mains off" in complaint
    assert "ecgate.bin" not in run.files()
    assert (run.report()["bitstream"], run.report()["fmax_mhz"]) == (None, 10.5)


def test_design_that_does_not_fit_says_by_how_much(run):
    status, _, complaint = run(cells=1300, then="echo 'ERROR: Unable to place cell x'; exit 1")
    assert status == 1
    assert "20 logic cells too many (1300 of 1280)" in complaint
    assert (run.report()["logic_cells"], run.report()["fmax_mhz"]) == (1300, None)


@pytest.mark.parametrize("mode", [mode for mode in Sampling if mode is not Sampling.FIXED])
def test_advice_knows_every_sampler_and_the_trigger(mode, monkeypatch):
    area = SimpleNamespace(lut4=100, flip_flops=50, bram=0)
    monkeypatch.setattr(advice, "synthesise", lambda *_, **__: area)
    placement = Placement({"logic_cells": 1150}, {"logic_cells": 1000}, None, "")
    config = Config(fs=500, baseline="off", sampling=mode, trigger=True)
    assert "use no --trigger, --sampling fixed, which" in advice.problem(placement, config, 12)


def test_broken_tool_is_one_line_and_leaves_the_last_build_alone(run):
    run()
    before = run.files(), run.report()
    status, _, complaint = run(then="echo 'ERROR: no chip database'; exit 1")
    assert status == 2
    assert "nextpnr-ice40 failed: ERROR: no chip database" in complaint
    assert (run.files(), run.report()) == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--board arty", "use icebreaker, icestick"),
        ("--board arty", "for any other board --platform MODULE:CLASS --pins"),
        ("--platform icesugar:ICESugarPlatform", "give either --board"),
        ("--pins tx", "as NAME=PIN"),
        ("--pins tx=1,tx=2", "each signal once"),
        ("--pins tx=", "cannot be on a pin called ''"),
        ("--pins cs_n=1", "with adc none and these options there is no signal 'cs_n'"),
        ("--pins tx=pmod_0:5", "nonexistent connector pin pmod_0:5"),
        ("--pins tx=21", "physical pin 21"),
        ("--adc mcp3201 --pins miso=78", "physical pin 78"),
        ("--adc ads1299", "use ad7476"),
        ("--adc ads1292 --sampling direct", "on demand"),
        ("--adc mcp3208 --adc-channel 8", "no channel 8"),
        ("--baud 5000000", "cannot make"),
        ("--baud 1200", "raise the baud rate"),
        ("--lsb 2", "--adc-gain"),
    ],
)
def test_bad_option_is_one_line_and_writes_nothing(run, flags, cause):
    status, _, complaint = run(*flags.split())
    assert (status, run.said.count("\n")) == (2, 1)
    assert cause in complaint
    assert not run.out.exists()


def test_output_folder_that_is_a_file_is_refused(run):
    run.out.write_text("mine")
    status, _, complaint = run()
    assert (status, run.out.read_text()) == (2, "mine")
    assert "choose another" in complaint


@pytest.mark.parametrize("flags", [["--program"], ["--board", "ulx3s"], ["--board", "tangnano9k"]])
def test_missing_tool_shows_before_the_build(run, monkeypatch, tmp_path, flags):
    monkeypatch.setattr(tools, "entry_points", lambda **_: [])
    monkeypatch.setattr(tools, "_native_folders", lambda: [str(tmp_path / "fake tools")])
    status, _, complaint = run(*flags)
    assert (status, run.said.count("\n")) == (2, 1)
    assert "is not installed: run pip install '.[" in complaint


@pytest.mark.parametrize(
    "says",
    [
        "package does not have a pin named 'Z9' (on line 2)",
        "IO pin 'tx.buf' constrained to pin 'Z9', which does not exist for package 'CABGA381'.",
        "Pin Z9 not found (pin# style)",
    ],
)
def test_pin_that_the_placer_does_not_know_is_named(run, says):
    status, _, complaint = run("--pins", "tx=Z9", then=f'echo "ERROR: {says}"; exit 1')
    assert (status, run.files()) == (2, [])
    assert "no I/O pin Z9: choose another" in complaint
