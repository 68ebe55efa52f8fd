import re
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

from ecgate.golden.config import Config
from ecgate.golden.interpolation.interpolator import Interpolator
from ecgate.golden.mains.notch import Notch
from ecgate.host.cli import main

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def test_amaranth_design_finds_the_heart_rate(capsys):
    runpy.run_path(str(EXAMPLES / "heart_rate.py"), run_name="__main__")
    assert capsys.readouterr().out == "75 beats a minute\n"


def test_a_converter_of_ones_own_matches_the_models_and_is_seldom_started(capsys):
    runpy.run_path(str(EXAMPLES / "own_adc.py"), run_name="__main__")
    assert int(capsys.readouterr().out.split("%")[0]) < 65


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_verilog_design_matches_the_models_under_both_language_standards(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = Path(shutil.copy(EXAMPLES / "smooth_ecg.v", tmp_path)).read_text()
    for command in re.findall(r"^//   ecgate (.*)", source, re.MULTILINE):
        assert main(command.split()) == 0
    (recipe,) = re.findall(r"^//   (iverilog .*)", source, re.MULTILINE)

    for standard in ("-g2005", "-g2012"):
        command = recipe.replace("iverilog", f"iverilog {standard}")
        printed = subprocess.check_output(command, shell=True, text=True, timeout=120)
        fed, got = (
            [int(value) for value in re.findall(rf"^{way} (\S+)", printed, re.MULTILINE)]
            for way in ("in", "out")
        )
        quiet = Notch(Config(fs=500, mains=50)).process(fed)
        assert len(fed) == 250
        assert got == Interpolator(Config(upsample=4)).process(quiet).tolist()
