"""`ecgate verilog --bench`. Every core's bench is run in tests/sim/test_every_core.py."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from ecgate import golden
from ecgate.host.cli import main

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")
SMALL = "interpolator --kernels cl --fs 50 --name x2"


def export(words, file, folder):
    return main(["verilog", *words.split(), "-o", str(file), "--bench", str(folder)])


def run(folder, core):
    command = f"iverilog -g2012 -o run '{core}' *.v && vvp run"
    done = subprocess.run(command, shell=True, cwd=folder, text=True, capture_output=True)
    assert ("PASS" in done.stdout) == (done.returncode == 0)
    return done.stdout


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    root = tmp_path_factory.mktemp("made")
    assert export(SMALL, root / "my core.v", root / "bench") == 0
    return root


def test_it_passes_with_the_core_outside_the_folder_or_inside(made, tmp_path):
    assert run(made / "bench", "../my core.v").endswith("\nPASS\n")
    assert run(made / "bench", "x2.v").endswith("\nPASS\n")
    assert export(SMALL, tmp_path / "core.v", tmp_path) == 0
    assert run(tmp_path, "core.v").endswith("\nPASS\n")
    assert (tmp_path / "core.v").read_text() == (made / "my core.v").read_text()


def test_another_core_fails_at_its_first_difference(made, tmp_path):
    wrong = tmp_path / "wrong.v"
    assert main(["verilog", *SMALL.replace("cl", "cs").split(), "-o", str(wrong)]) == 0
    words = (made / "bench/x2_i_stimulus.hex").read_text().split()
    samples = np.array([int(word, 16) for word in words], np.uint16).view(np.int16)
    cs, cl = (golden.HalfBandStage(kernel).process(samples) for kernel in ("cs", "cl"))
    n = np.flatnonzero(cs != cl)[0]
    assert f"FAIL: item {n} of o: o_payload is {cs[n]}, expected {cl[n]}\n" in run(
        made / "bench", wrong
    )


@pytest.mark.parametrize(
    ("ready", "valid", "message"),
    [
        ("1'b1", "valid", "item 0 of o"),  # it does not wait
        ("o_ready", "1'b0", "nothing has moved"),
        ("o_ready", "1'bx", "o_valid is unknown"),
        ("o_ready", "valid | (quiet > 140)", "one too many"),
    ],
)
def test_a_core_that_breaks_the_handshake_fails(made, tmp_path, ready, valid, message):
    bench = (made / "bench/x2_bench.v").read_text()
    last = re.search(r"I_ITEMS = (\d+)", bench)[1]
    (tmp_path / "wrong.v").write_text(
        (made / "my core.v").read_text().replace("module x2 ", "module sound ")
        + f"""module x2 (input clk, rst, input [15:0] i_payload, input i_valid, output i_ready,
                         output [15:0] o_payload, output o_valid, input o_ready);
          wire valid;
          integer taken = 0, quiet = 0;
          always @(posedge clk) begin
            taken <= taken + (i_valid && i_ready);
            quiet <= valid || taken < {last} ? 0 : quiet + 4;
          end
          sound core (clk, rst, i_payload, i_valid, i_ready, o_payload, valid, {ready});
          assign o_valid = {valid};
        endmodule"""
    )
    assert re.match(f"FAIL: .*{message}", run(made / "bench", tmp_path / "wrong.v"))


def test_a_missing_file_of_vectors_fails(made, tmp_path):
    folder = shutil.copytree(made / "bench", tmp_path / "bench")
    (folder / "x2_o_expected.hex").unlink()
    assert "FAIL: x2_o_expected.hex is not in the current folder" in run(folder, "x2.v")


@pytest.mark.parametrize(
    ("words", "wrong", "message"),
    [
        ("mcp3201 --clock 1e5", "--fs 450", "period is"),
        ("uart --clock 1e6 --baud 1e5", "--baud 111111", "tx is"),
    ],
)
def test_a_core_with_pins_fails_at_another_rate(words, wrong, message, tmp_path):
    assert export(words, tmp_path / "core.v", tmp_path) == 0
    assert main(["verilog", *words.split(), *wrong.split(), "-o", str(tmp_path / "core.v")]) == 0
    assert message in run(tmp_path, "core.v")


def test_a_recording_is_the_stimulus_and_sets_the_rate(real_ecg, tmp_path):
    uv = real_ecg(5, 125)
    np.savetxt(
        tmp_path / "ecg.csv",
        np.c_[np.arange(len(uv)) / 125, uv],
        "%g",
        ",",
        header="time_s,uV",
        comments="",
    )
    words = f"marker --input {tmp_path / 'ecg.csv'} --units uV --duration 4"
    assert export(words, tmp_path / "core.v", tmp_path / "bench") == 0
    assert "Command: ecgate verilog marker --fs 125\n" in (tmp_path / "core.v").read_text()
    rows = (tmp_path / "bench/ecgate_marker_o_expected.hex").read_text().split()
    values, beats = np.transpose([[int(field, 16) for field in row.split("_")] for row in rows])
    assert values.tolist() == (uv[:500] % 2**16).tolist()
    assert 5 <= beats.sum() <= 9
    assert run(tmp_path / "bench", "../core.v").endswith("\nPASS\n")


def test_the_fusesoc_core_names_every_file(made):
    text = (made / "bench/x2.core").read_text()
    assert text.startswith("CAPI=2:\n") and "\n  sim:\n" in text
    for path in (made / "bench").glob("*.*"):
        assert path.name in text or path.suffix == ".core"


def test_an_export_never_replaces_a_file_of_its_bench(tmp_path, capsys):
    assert export(SMALL, tmp_path / "x2_bench.v", tmp_path) == 2
    assert "give the export another name" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
