import re

from ecgate.golden import Config
from ecgate.host.cli import main
from ecgate.host.demonstration import demo


def test_the_demo_prints_its_true_error(tmp_path, capsys):
    assert main(["demo", "--no-build", "--out", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    before, after = map(float, re.search(r"(\S+) µV RMS in, (\S+) µV out", said).groups())
    assert before > 300
    assert after < 20
    assert "0 mismatches under verilator" in said
    assert "12 of 12 found, 0 false" in said
    assert re.search(r"last 0.6 s +\d+ µV out", said)
    assert (tmp_path / "demo.png").is_file()


def test_the_error_does_not_hang_on_the_length(tmp_path):
    results = [
        demo(Config(fs=250), tmp_path, seconds=s, engine="golden", plot=False)
        for s in (9, 9.3, 9.6, 10, 11)
    ]
    errors = [result.error_after_uv for result in results]
    assert max(errors) < 1.25 * min(errors)
    assert max(result.tail_error_uv for result in results) > 5 * max(errors)
