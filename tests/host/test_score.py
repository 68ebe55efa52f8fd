import json
from xml.etree import ElementTree

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgate.golden.synthetic import synthetic_ecg
from ecgate.host.cli import main
from ecgate.host.engines import CheckedChain
from ecgate.host.readers import InputOptions, open_recording
from ecgate.host.scoring.match import Tally, match_beats
from ecgate.host.scoring.reference import read_reference

FS = 200


@pytest.mark.parametrize(
    ("reference", "found", "expected"),
    [
        ([1, 2], [0.85, 2.15], Tally(2, 0, 0)),
        ([1, 2], [0.849, 2.151], Tally(0, 2, 2)),
        ([1], [0.95, 1.02], Tally(1, 1, 0)),
        ([1, 1.2], [1.1], Tally(1, 0, 1)),
        ([1, 1.2], [1.12, 1.21], Tally(2, 0, 0)),  # the closer beat has a better match ahead
        ([1, 1.2], [1.14, 1.34], Tally(1, 1, 1)),  # it has none, so it takes the detection
        ([2, 1], [1, 2], Tally(2, 0, 0)),
        ([], [1], Tally(0, 1, 0)),
        ([1], [], Tally(0, 0, 1)),
    ],
)
def test_matching(reference, found, expected):
    assert match_beats(reference, found) == expected


def test_flutter_and_the_learning_period_do_not_count():
    assert match_beats([1, 3, 6], [1, 2.5, 4, 7], [(2, 4)]) == Tally(1, 1, 1)
    assert match_beats([1, 4.95, 8], [2, 5.05, 8], skip_s=5) == Tally(1, 0, 0)
    assert match_beats([5.05], [4.95], skip_s=5) == Tally(1, 0, 0)


@given(*[st.lists(st.integers(0, 300).map(lambda n: n / 64), unique=True)] * 2)
def test_every_beat_is_counted_once_whichever_list_is_the_reference(first, second):
    tally, reverse = match_beats(first, second), match_beats(second, first)
    assert (tally.true + tally.missed, tally.true + tally.false) == (len(first), len(second))
    assert tally.true == reverse.true


def test_figures_are_gross_and_undefined_without_beats():
    total = Tally(80, 0, 5) + Tally(10, 30, 5)
    assert (total.se, total.ppv, total.f1) == (90, 75, pytest.approx(1800 / 22))
    assert (Tally().se, Tally().ppv, Tally().f1, Tally(0, 0, 1).se) == (None, None, None, 0)


def write(folder, name, seconds=20, *, drop=(), add_s=(), more=()):
    """A record whose reference lacks the beats `drop`, and has extra ones at `add_s`."""
    ecg = synthetic_ecg(seconds, FS, bpm=60)
    wfdb.wrsamp(name, FS, ["mV"], ["II"], ecg.uv[:, None] / 1000, fmt=["16"], write_dir=str(folder))
    marks = sorted([*((s, "N") for s in [*np.delete(ecg.beats_s, list(drop)), *add_s]), *more])
    samples = np.array([round(s * FS) for s, _ in marks])
    wfdb.wrann(name, "atr", samples, [symbol for _, symbol in marks], write_dir=str(folder))
    return folder / name


@pytest.fixture
def run(capsys):
    def score(*words):
        status = main(["score", "--engine", "golden", "--jobs", "1", *map(str, words)])
        return status, *capsys.readouterr()

    return score


def test_reference_has_beats_only_and_flutter_may_run_to_the_end(tmp_path):
    path = write(tmp_path, "r", more=[(1, "+"), (3, "["), (5, "]"), (6, "~"), (18, "[")])
    reference = read_reference(open_recording(path))
    assert len(reference.beats_s) == 20
    assert reference.flutter == [(3, 5), (18, np.inf)]
    relabelled = read_reference(open_recording(path, InputOptions(fs=2 * FS)))
    assert relabelled.flutter[0] == (1.5, 2.5)


@pytest.mark.parametrize(
    ("options", "speed"),
    [
        (InputOptions(leads="1,2"), 1),
        (InputOptions(leads="1,2", fs=4 * FS), 2),
        (InputOptions(channel=1), 1),
        (InputOptions(channel=1, fs=4 * FS), 2),
    ],
)
def test_reference_fits_any_choice_of_channels_though_they_share_a_name(tmp_path, options, speed):
    path = write(tmp_path, "r")
    beats_s = read_reference(open_recording(path)).beats_s
    frames = np.fromfile(path.with_suffix(".dat"), "<i2")
    frames.repeat(5).tofile(path.with_suffix(".dat"))
    signals = "".join(f"r.dat 16x{each} 1000/mV 16 0 0 0 0 ECG\n" for each in (1, 2, 2))
    path.with_suffix(".hea").write_text(f"r 3 {FS} {len(frames)}\n{signals}")
    reference = read_reference(open_recording(path, options))
    assert reference.beats_s == pytest.approx(beats_s / speed)


def test_table_json_and_verdict(tmp_path, run):
    write(tmp_path, "a")
    write(tmp_path, "b", drop=[7, 8], add_s=[12])
    write(tmp_path, "noise").with_suffix(".atr").unlink()
    status, out, err = run(tmp_path, "--json", tmp_path / "s.json", "--min-se", 97)
    assert status == 0
    assert "not scored, having no .atr file: noise" in err
    rows = [line.split()[:7] for line in out.splitlines()]
    assert rows[2] == ["b", "19", "1", "2", "94.74", "90.00", "92.31"]
    assert rows[3] == ["gross", "39", "1", "2", "97.44", "95.00", "96.20"]
    report = json.loads((tmp_path / "s.json").read_text())
    assert (report["gross"]["ppv"], report["records"][1]["missed"]) == (95, 1)

    assert run(tmp_path, "--min-ppv", 95)[0] == 0
    assert run(tmp_path, "--min-ppv", 95.01)[0] == 1
    assert run(tmp_path, "--min-f1", 97)[0] == 1
    status, out, _ = run(tmp_path, "--min-se", 97, "--each", "--json", "-")
    assert (status, json.loads(out)["failures"]) == (1, ["b: Se is 94.737, short of 97"])


def test_only_the_part_that_is_read_or_past_five_minutes_counts(tmp_path, run):
    path = write(tmp_path, "r", 310, drop=[3], add_s=[40])
    for words in (["--ec57"], ["--start", 100, "--duration", 10]):
        total = json.loads(run(path, "--json", "-", *words)[1])["gross"]
        assert (total["true"], total["false"], total["missed"]) == (10, 0, 0)


def test_the_rtl_is_scored_and_a_mismatch_fails(tmp_path, run, monkeypatch):
    path = write(tmp_path, "r", 6)
    status, out, _ = run(path, "--engine", "verilator", "--baseline", "off", "--json", "-")
    record = json.loads(out)["records"][0]
    assert (status, record["mismatches"], record["true"]) == (0, 0, 6)
    monkeypatch.setattr(CheckedChain, "mismatches", 3)
    status, _, err = run(path)
    assert (status, "differs from the model" in err) == (1, True)


def test_a_bad_record_does_not_stop_the_rest(tmp_path, run):
    write(tmp_path, "a").with_suffix(".atr").write_bytes(b"hello")
    write(tmp_path, "b")
    status, out, err = run(tmp_path)
    assert (status, out.splitlines()[-1].split()[:2]) == (2, ["gross", "20"])
    assert "a.atr is truncated" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--annotator", "qrs"], "no annotations in"),
        (["--ec57"], "drop --ec57"),
        (["--min-se", 997], "0 to 100"),
        (["--json", "r.atr"], "overwrite an input"),
    ],
)
def test_bad_requests(tmp_path, run, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    status, out, err = run(write(tmp_path, "r"), *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_the_reports_have_failed_inputs_and_the_gross_verdict(tmp_path, run):
    paths = write(tmp_path, "a"), write(tmp_path, "b", add_s=[12]), tmp_path / "absent"
    assert run(*paths, "--min-se", 97, "--each", "--junit", tmp_path / "r.xml")[0] == 1
    tests = ElementTree.parse(tmp_path / "r.xml").iter("testcase")
    assert [(test.get("name"), test[0].tag) for test in tests] == [
        ("gross", "system-out"),
        ("a", "system-out"),
        ("b", "failure"),
        ("absent", "error"),
    ]
    status, out, _ = run(paths[2], "--json", "-")
    assert (status, len(json.loads(out)["errors"])) == (2, 1)
