"""Several leads from a file, through the chain and the link, into files."""

import csv
import json
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from ecgate import golden
from ecgate.golden.errors import InputError
from ecgate.golden.link.framer import Framer, make_slots
from ecgate.host import Recording, decode, mismatch, process
from ecgate.host.cli import main
from ecgate.host.engines import Difference
from ecgate.host.processing import Processing

FS = 250
ECG = golden.synthetic_ecg(8, FS, wander_uv=200)
UV = np.rint(np.column_stack([0.6 * ECG.uv, ECG.clean_uv, -0.8 * ECG.uv]))
NAMES = ["I", "II", "V1"]
MODELS = ["--engine", "golden"]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("a.npz", ecg=UV, leads=NAMES, fs=FS, unit="uV")


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_run_writes_every_lead_and_says_what_is_derived(capsys):
    flags = ["--leads", "V1,I,II", "--derive", "--baseline", "off", "--sampling", "bounded"]
    assert main(["run", "a.npz", *flags, "--tolerance", "10", *MODELS]) == 0
    said = capsys.readouterr().out
    assert "leads V1, I, II, 250 Hz" in said and "aVF: derived on the host" in said
    record, summary = wfdb.rdrecord("out/a"), json.loads(Path("out/a.json").read_text())
    assert record.sig_name == summary["leads"] == ["V1", "I", "II", "III", "aVR", "aVL", "aVF"]
    uv = 1000 * record.p_signal
    assert_allclose(uv[:, :3], UV[:, [2, 0, 1]], atol=10.5)
    assert_allclose(uv[:, 3], uv[:, 2] - uv[:, 1], atol=1e-6)
    assert summary["beats"] == len(ECG.beats_s) and Path("out/a.png").exists()
    kept = rows("out/a.samples.csv")
    assert list(kept[0]) == ["time_s", "uv_V1", "uv_I", "uv_II"] and len(kept) == summary["kept"]
    at = [round(float(row["time_s"]) * FS) for row in kept]
    assert_allclose([float(row["uv_II"]) for row in kept], uv[at, 2])


def test_a_gap_or_an_offset_in_one_lead_stays_there_and_costs_no_beat():
    uv = UV + np.array([0, 0, 300_000])
    uv[700:1300, 0] = np.nan
    config = golden.Config(fs=FS, leads=3, baseline="off", upsample=2)
    result = process(Recording.from_array(uv, FS, leads=NAMES), config, "golden", derive=True)
    assert result.leads == ("I", "II", "III", "aVR", "aVL", "aVF", "V1")
    assert_array_equal(result.uv[::2, [0, 1, 2, 6]], np.insert(uv, 2, uv[:, 1] - uv[:, 0], 1))
    assert_allclose(result.beats["time_s"], ECG.beats_s, atol=0.02)
    in_gap = (ECG.beats_s > 700 / FS) & (ECG.beats_s < 1300 / FS)
    assert_array_equal(np.isnan(result.beats["area_uv_ms"]), in_gap)
    assert result.trusted.all() and not result.events


def test_score_reads_the_leads_that_are_named(capsys):
    wfdb.wrann("a", "atr", np.rint(ECG.beats_s * FS).astype(int), ["N"] * len(ECG.beats_s), fs=FS)
    assert main(["score", "a.npz", "--leads", "all", "--min-f1", "100", *MODELS]) == 0
    assert "leads I, II, V1" in capsys.readouterr().out


def stream(leads):
    off = np.zeros((1500, leads), int)
    off[500:750, -1] = 1
    slots = make_slots(UV[:1500, :leads].astype(int).ravel(), lead_off=off.ravel())
    return bytes(Framer(golden.Config(fs=FS, leads=leads)).process(slots).tolist())


def test_a_capture_is_named_derived_and_drawn(capsys):
    Path("c.link").write_bytes(stream(3))
    assert main(["decode", "c.link", "--leads", "I,II,V1", "--derive", "--edf"]) == 0
    said = capsys.readouterr().out
    assert "lead off for 1.0 s on V1" in said and "derived on the host" in said
    edf = edfio.read_edf("out/c.edf")
    assert edf.labels == ("I", "II", "III", "aVR", "aVL", "aVF", "V1")
    assert_array_equal(edf.get_signal("V1").data, UV[:1500, 2])
    assert [(row["kind"], row["lead"]) for row in rows("out/c.events.csv")] == [("lead_off", "V1")]
    assert "link version 2: 3 leads" in Path("out/c.hea").read_text()
    assert Path("out/c.png").exists()


def test_names_that_do_not_fit_are_refused_but_never_end_a_recording():
    Path("c.link").write_bytes(stream(2) + stream(3))
    with pytest.raises(InputError, match=r"names 3 lead\(s\), and the board sends 2"):
        decode(Path("c.link"), Path("out"), leads=NAMES)
    first, second = decode(Path("c.link"), Path("out"), leads=["A", "B"], plot=False)
    assert (first.leads, second.leads) == (["A", "B"], ["ECG1", "ECG2", "ECG3"])
    assert "the board sends 3" in second.warnings[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run a.npz --derive", "add --leads all"),
        ("run a.npz --leads I,V1 --derive", "there is only I, V1"),
        ("run a.npz --leads all --channel I", "--leads and --channel"),
        ("restore a.npz --band 49:51 --leads all", "one lead at a time"),
        ("verilog notch -o n.v --leads I,II", "give a count"),
        ("build --board icebreaker --leads all", "give a count"),
        ("demo --leads 2", "have one lead"),
        ("check --leads all", "have one lead"),
        ("decode a.npz --leads 8", "give --leads their names"),
        ("capture nowhere --leads I,V1 --derive", "there is only I, V1"),
    ],
)
def test_leads_that_cannot_be_had_are_one_line_and_no_file(line, message, capsys):
    assert main([*line.split(), *MODELS * line.startswith("run")]) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said
    assert [path.name for path in Path().rglob("*.*")] == ["a.npz"]


def test_a_mismatch_is_placed_in_its_lead(monkeypatch):
    config = golden.Config(fs=FS, leads=3, mains=50)
    processing = Processing(Recording.from_array(UV, FS, leads=NAMES), config, "golden")
    wrong = Difference(3 * 600 + 2, "value", 1, 0)
    monkeypatch.setattr(mismatch._Search, "_first", lambda _: ("notch", wrong, 1))
    monkeypatch.setattr(mismatch._Search, "_fails_alone", lambda *_: True)
    found = mismatch._Search(processing).run(None)
    assert "in notch at sample 600 (2.4000 s) of lead V1: value" in str(found)
    assert found.due_s == (600 + golden.Notch(config).latency) / FS
