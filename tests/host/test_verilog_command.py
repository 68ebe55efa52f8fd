import re
from importlib import metadata

import pytest

from ecgate.host.cli import main


def stated(text):
    """The parameters in a file's header."""
    block = re.search(r"^// Parameters.*?\n(.*?)^//$", text, re.MULTILINE | re.DOTALL)[1]
    return dict(re.findall(r"^//   (\w+) +(.*)", block, re.MULTILINE))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("notch", {"mains": "50", "fs": "360"}),
        ("interpolator --kernels cs,cl --width 8 --parallel", {"width": "8", "parallel": "yes"}),
        ("wpl --interval-width 7", {"interval_width": "7"}),
        ("sampler --profile monitoring", {"fs": "360"}),
        ("ads1292 --clock 48e6", {"fs": "500", "clock_hz": "48000000"}),
        ("mcp3201 --adc-gain 250", {"lsb_uv": "4"}),
        ("uart --baud 115200", {"baud": "115200"}),
    ],
)
def test_options_reach_the_file(tmp_path, words, expected):
    file = tmp_path / "new folder" / "my core.v"
    assert main(["verilog", *words.split(), "-o", str(file)]) == 0
    text = file.read_text(encoding="utf-8")
    assert stated(text).items() >= expected.items()
    assert f"\nmodule ecgate_{words.split()[0]} (" in text
    assert text.isascii()


def test_the_header_has_the_version_and_a_command_that_makes_the_same_file(capsys):
    assert main(["verilog", "trigger", "--min-qrs", "250", "--axis", "--adc", "ads1292"]) == 0
    text = capsys.readouterr().out
    assert f"ecgate {metadata.version('ecgate')} " in text
    assert "value: the sample, in counts of 0.7693 uV" in text
    assert main(re.search(r"^// Command: ecgate (.*)", text, re.MULTILINE)[1].split()) == 0
    assert capsys.readouterr().out == text


def test_exports_for_one_adc_fit_together(capsys):
    texts = []
    for words in ("ad7476 --sampling direct", "direct --adc ad7476"):
        assert main(["verilog", *words.split()]) == 0
        texts.append(capsys.readouterr().out)
    for key in ("fs", "lsb_uv"):
        assert stated(texts[0])[key] == stated(texts[1])[key]
    assert len({re.search(r"\[\d:0\] interval_payload", text)[0] for text in texts}) == 1


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("beats", "default 360 Hz and 1 µV a count: give --fs and --lsb, or --adc"),
        ("beats --fs 250 --lsb 1", None),
        ("beats --adc mcp3201", None),
        ("notch --adc mcp3201", "default 50 Hz mains: give --mains"),
        ("notch --adc mcp3201 --mains off", "--mains off would leave notch out: it has 50"),
        ("interpolator", "default x8: give --upsample"),
        ("interpolator --kernels cl", None),
        ("ad7476", "default 500 Hz and 12 MHz clock"),
        ("ad7476 --fs 500 --clock 12e6 --lsb 1", "--lsb is ignored"),
        ("queue --adc-gain 500", "--adc-gain is ignored"),
        ("wpl --baseline linear", None),
    ],
)
def test_a_default_or_an_overruled_option_is_not_silent(words, warning, capsys, monkeypatch):
    monkeypatch.setattr("ecgate.host.commands.verilog.to_verilog", lambda *_, **__: "")
    assert main(["verilog", *words.split()]) == 0
    said = capsys.readouterr().err.splitlines()
    assert [warning in line for line in said] == [True] if warning else not said


def test_name_and_axis_on_standard_output(capsys):
    assert main(["verilog", "queue", "--name", "mine", "--axis"]) == 0
    assert re.search(r"^module mine \(\n  input  wire aclk,", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("fir", "use interpolator, wpl"),
        ("uart --name 2x", "letters, digits"),
        ("notch --fs 100", "at least 104 Hz"),
        ("sampler --sampling direct", "ask for sampler (adaptive), direct or bounded"),
        ("interpolator --upsample 1", "use 2, 4, 8 or 16"),
        ("interpolator --width 7", "use 8 to 24"),
        ("interpolator --width 25", "use 8 to 24"),
        ("notch --width 8", "use 12 to 24"),
        ("notch --flags", "notch has no option flags: it is for "),
        ("wpl --interval-width 0", "use 3 to 16"),
        ("beats --adc ad7476 --lsb 2", "leave --lsb out"),
        ("beats --adc ad9999", "use ad7476"),
        ("beats --input ecg.csv", "add --bench"),
        ("beats --duration 3", "add --input"),
        ("ads1292 --fs 360", "cannot sample at 360 Hz"),
        ("uart --clock 0", "clock"),
    ],
)
def test_bad_input_is_one_line_and_keeps_the_old_file(tmp_path, capsys, words, cause):
    file = tmp_path / "core.v"
    file.write_text("old")
    assert main(["verilog", *words.split(), "-o", str(file)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert file.read_text() == "old"
