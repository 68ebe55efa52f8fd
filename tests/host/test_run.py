import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
import wfdb
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.baseline.remover_plan import UNCLEANED_TAIL_S
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.host import mismatch, readings
from ecgate.host.cli import main
from ecgate.host.processing import process
from ecgate.host.readers import Recording
from ecgate.sim.harness import Simulation

GOLDEN = ["--engine", "golden", "--no-plot"]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_record(path, fs=360, seconds=8):
    ecg = synthetic_ecg(seconds, fs, wander_uv=200, noise_uv=3)
    path = Path(path)
    path.parent.mkdir(exist_ok=True)
    counts = np.rint(ecg.uv).astype(int)[:, None]
    options = {"fmt": ["16"], "adc_gain": [1000.0], "baseline": [0], "write_dir": str(path.parent)}
    wfdb.wrsamp(path.name, fs, ["mV"], ["II"], d_signal=counts, **options)
    return ecg


def summary(name="a"):
    return json.loads(Path(f"out/{name}.json").read_text())


def output_uv(name="a"):
    return 1000 * wfdb.rdrecord(f"out/{name}").p_signal[:, 0]


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", rb"\xb5V"), ("cp1252", b"\xb5V")])
def test_a_terminal_without_unicode_gets_escapes(monkeypatch, encoding, shown):
    np.savetxt("a.csv", synthetic_ecg(4, 250).uv, header="ЭКГ (µV)", encoding="utf-8")
    terminal = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr("sys.stdout", terminal)
    assert main(["run", "a.csv", "--fs", "250", *GOLDEN]) == 0
    assert terminal.buffer.getvalue().startswith(rb"a: channel \u042d")
    assert shown in terminal.buffer.getvalue()


@pytest.mark.parametrize("name", ["caf\udce9", "a$^$b"], ids=["Latin-1", "TeX"])
@pytest.mark.parametrize("command", [["run", "--engine", "golden"], ["restore", "--band", "49:51"]])
def test_any_name_can_head_a_picture(command, name):
    np.savetxt(f"{name}.csv", synthetic_ecg(4, 250).uv, header="ECG (uV)")
    assert main([*command, f"{name}.csv", "--fs", "250", "--out", "out"]) == 0
    (picture,) = Path("out").glob("*.png")
    assert imread(picture).std() > 0


def test_a_run_writes_every_file_aligned_with_the_input(capsys):
    ecg = write_record("a", fs=250)
    assert main(["run", "a", "--upsample", "4", "--out", "out"]) == 0
    assert "channel II, 250 Hz" in capsys.readouterr().out
    suffixes = [".beats.csv", ".dat", ".events.csv", ".hea", ".json", ".png", ".qrs"]
    assert sorted(path.name for path in Path("out").iterdir()) == [f"a{s}" for s in suffixes]
    assert wfdb.rdheader("out/a").fs == 1000
    assert np.abs(output_uv() - synthetic_ecg(8, 1000).clean_uv)[500:-500].max() < 40
    beats = np.genfromtxt("out/a.beats.csv", delimiter=",", names=True)
    assert_allclose(beats["time_s"], ecg.beats_s, atol=0.001)
    assert_allclose(wfdb.rdann("out/a", "qrs").sample, 1000 * ecg.beats_s, atol=1.5)
    told = summary()
    assert (told["engine"], told["mismatches"], told["lost"]) == ("verilator", 0, 0)
    assert told["config"]["upsample"] == 4
    assert imread("out/a.png").shape[:2] == (850, 1200)


@pytest.mark.parametrize("sampling", ["adaptive", "direct"])
def test_thinned_runs_list_their_samples(sampling):
    ecg = write_record("a", fs=500)
    assert main(["run", "a", "--sampling", sampling]) == 0
    kept = np.genfromtxt("out/a.samples.csv", delimiter=",", names=True)
    assert len(kept) == summary()["kept"] < len(ecg.uv) / 2
    assert np.std(output_uv() - ecg.clean_uv) < 20
    assert imread("out/a.png").shape[:2] == (1150, 1200)


@pytest.fixture
def failing_search(monkeypatch):
    monkeypatch.setattr(mismatch, "Tapped", None)


@pytest.mark.parametrize("port", ["o", "probe"])
def test_a_corrupted_rtl_output_is_reported(port, monkeypatch, capsys, failing_search):
    write_record("a")
    feed = Simulation.feed

    def flip_one_bit(*arguments, **inputs):
        ports = feed(*arguments, **inputs)
        (ports["o"] if port == "o" else ports["probe"]["value"])[700] ^= 1
        return ports

    monkeypatch.setattr(Simulation, "feed", flip_one_bit)
    assert main(["run", "a", "--no-plot"]) == 1
    assert "1 mismatches" in capsys.readouterr().out
    # The files hold what the RTL sent, not what the model would have.
    assert (summary()["mismatches"], summary()["lost"] > 0) == (1, port == "o")
    assert np.isnan(output_uv()).sum() == summary()["lost"]
    found = summary()["first_mismatch"]
    assert "700" in found["field"] and found["rtl"] ^ found["model"] == 1
    assert found["advice"].startswith("The search for its core failed")


def test_rtl_that_falls_silent_is_reported(monkeypatch, failing_search):
    ecg = write_record("a")
    feed = Simulation.feed
    monkeypatch.setattr(
        Simulation, "feed", lambda *a, **i: {p: items[:0] for p, items in feed(*a, **i).items()}
    )
    assert main(["run", "a"]) == 1
    assert summary()["lost"] == len(ecg.uv) == np.isnan(output_uv()).sum()
    assert summary()["first_mismatch"].items() >= {"field": "byte 0", "rtl": None}.items()


def test_the_three_engines_write_the_same_record(monkeypatch, capsys):
    write_record("a", fs=50, seconds=2)
    flags = ["--no-plot", "--width", "12", "--lsb", "4", "--baseline", "off"]
    waves = ["--vcd", "waves/a.vcd", "--vcd-window", "1:1.04"]
    assert main(["run", "a", *flags, "--out", "v", *waves]) == 0
    assert main(["run", "a", *flags, "--engine", "golden"]) == 0
    assert summary()["mismatches"] is None
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert main(["run", "a", *flags, "--out", "m"]) == 0
    assert "no C++ compiler" in capsys.readouterr().err
    assert json.loads(Path("m/a.json").read_text())["engine"] == "amaranth"
    for name in ("a.dat", "a.beats.csv"):
        assert len({Path(folder, name).read_bytes() for folder in ("v", "m", "out")}) == 1
    text = Path("waves/a.vcd").read_text()
    first, *_, last = map(int, re.findall(r"^#(\d+)", text, re.M))
    assert "$scope module detector" in text and last - first < first


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_bad_file_does_not_stop_a_batch_and_names_do_not_clash(jobs, capsys):
    write_record("x/a")
    write_record("y/a", seconds=3)
    Path("empty.csv").touch()
    assert main(["run", "x/a", "empty.csv", "y/a.hea", "--jobs", jobs, *GOLDEN]) == 2
    assert capsys.readouterr().err.count("empty.csv") == 1
    assert (len(output_uv("x_a")), len(output_uv("y_a"))) == (8 * 360, 3 * 360)


def test_no_output_overwrites_an_input(capsys):
    write_record("a")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["run", "a", "--out", ".", *GOLDEN]) == 2
    assert "would overwrite an input" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "nothing"], "nothing"),
        (["run", "a", "--channel", "V9"], "V9"),
        (["run", "a", "--upsample", "3"], "1, 2, 4, 8 or 16"),
        (["run", "a", "--upsample", "many"], "--upsample"),
        (["run", "a", "--mains", "55"], "50, 60 or off"),
        (["run", "a", "--fs", "5"], "50 to 2000"),
        (["run", "a", "--engine", "spice"], "verilator, amaranth, golden"),
        (["run", "a", "--engine", "golden", "--vcd", "w.vcd"], "no waveforms"),
        (["run", "a", "--sampling", "adaptive", "--profile", "none.toml"], "none.toml"),
        (["run", "a", "--vcd-window", "1:2"], "add --vcd"),
        (["run", "a", "--vcd", "w.vcd", "--vcd-window", "2:1"], "rising"),
        (["run", "a", "--against", "nowhere"], "no folder nowhere"),
        (["run", "a", "--against", ".", "--out", "."], "itself"),
        (["run", "a", "--against", ".", "--within-ms", "nan"], "0 or more"),
        (["run", "a", "--within-uv", "3"], "add --against"),
        (["run", "a", "--json", "a.dat"], "overwrite an input"),
        (["run", "a", "--json", "out/a.json"], "written twice"),
        (["run", "a", "--cluster", ""], "is empty"),
        (["run", "a", "--jobs", "0"], "--jobs"),
        (["run", "a", "--out", "a.hea"], "a.hea"),
        (["run", "a", "--colour"], "--colour"),
        (["run"], "INPUT"),
        (["walk"], "walk"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(words, cause, capsys):
    write_record("a")
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(Path().glob("out/*"))


@pytest.mark.parametrize("baseline", ["wpl", "off"])
def test_the_end_that_is_not_cleaned_is_told_once(baseline, capsys):
    write_record("a", seconds=2), write_record("b", seconds=2)
    assert main(["run", "a", "b", "--jobs", "1", "--baseline", baseline, *GOLDEN]) == 0
    told = [capsys.readouterr().out, Path("out/a.hea").read_text(encoding="utf-8")]
    assert [text.count("is not removed") for text in told] == [baseline != "off"] * 2
    assert (summary()["uncleaned_tail_s"] > 0) == (baseline != "off")


def test_a_flag_given_twice_takes_its_last_value():
    write_record("a")
    assert main(["run", "a", "--baseline", "off", "--baseline", "linear", *GOLDEN]) == 0
    assert summary()["config"]["baseline"] == "linear"


def golden(uv, fs=360, **options):
    return process(Recording.from_array(uv, fs), Config(fs=fs, **options), "golden")


@pytest.mark.parametrize("offset_uv", [0, 1.5e6, -32000])
def test_with_every_box_off_the_input_comes_back_whatever_its_offset(offset_uv):
    uv = np.rint(synthetic_ecg(4, wander_uv=900).uv) + offset_uv
    assert_array_equal(golden(uv, baseline="off").uv, uv)


def test_clipping_is_counted_and_reported(capsys):
    uv = synthetic_ecg(8).uv
    uv[1000:1003], uv[2000:2002] = 50_000, -50_000
    np.save("a.npy", uv)
    assert main(["run", "a.npy", "--fs", "360", "--units", "uV", *GOLDEN]) == 0
    assert summary()["clipped"] == 5
    assert "5 samples were clipped" in capsys.readouterr().err


@pytest.mark.parametrize("options", [{}, {"upsample": 2}, {"sampling": "direct"}], ids=str)
@pytest.mark.parametrize("gap_s", [(0, 1.1), (5.1, 5.11), (5.1, 5.9), (6, 12.5), (18.4, 20)])
def test_missing_samples_stay_a_gap_and_spoil_nothing(gap_s, options, monkeypatch):
    monkeypatch.setattr(readings, "CHUNK", 1000)
    ecg = synthetic_ecg(20, wander_uv=200)
    uv, gap = ecg.uv, slice(*(round(360 * s) for s in gap_s))
    whole = golden(uv, **options)
    uv[gap] = np.nan
    holed = golden(uv, **options)
    assert_array_equal(np.isnan(holed.uv), np.repeat(np.isnan(uv), options.get("upsample", 1)))
    # Whether one more knot fits before the end hangs on milliseconds, and so does the tail.
    tail = round(UNCLEANED_TAIL_S * whole.fs)
    assert np.nanmax(np.abs(holed.uv - whole.uv)[:-tail]) < 60
    outside = (ecg.beats_s < gap_s[0]) | (ecg.beats_s > gap_s[1])
    assert_allclose(holed.beats["time_s"], ecg.beats_s[outside], atol=0.002)


@pytest.mark.parametrize("length", [1, 2, 7, 400])
@pytest.mark.parametrize("options", [{"upsample": 8}, {"sampling": "adaptive"}], ids=str)
def test_the_shortest_records_come_out_whole(length, options):
    result = golden(synthetic_ecg(2).uv[:length], **options)
    assert len(result.uv) == length * options.get("upsample", 1)
    assert np.isfinite(result.uv).all()


def test_a_chain_at_another_rate_is_refused():
    with pytest.raises(InputError, match="at 250 Hz and the chain at 360 Hz"):
        process(Recording.from_array(np.zeros(9), 250), Config())


def test_half_an_hour_of_real_ecg_matches(data_dir):
    assert main(["run", str(data_dir / "mitdb/100"), "--no-plot"]) == 0
    told = summary("100")
    assert (told["mismatches"], told["samples"], told["beats"]) == (0, 650_000, 2273)
