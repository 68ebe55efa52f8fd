import numpy as np
import pytest

from ecgate.golden import Config, Framer, synthetic_ecg
from ecgate.golden.link.framer import make_slots
from ecgate.host import Piece, Recording
from ecgate.host.cli import main
from ecgate.host.link.piece import BEAT, KEPT
from ecgate.host.processing import Processing
from ecgate.host.survey import Survey

FS = 500
T = np.arange(12 * FS) / FS
ECG = synthetic_ecg(12, FS, noise_uv=2)
NOISE = np.random.default_rng(0).normal(size=len(T))


def hum(uv, hz):
    return uv * np.sin(2 * np.pi * hz * T)


def said(uv, beats_s=(), keep=1, flags=(), cuts=(), **options):
    beats = np.array([(s, 0) for s in beats_s], BEAT)
    kept = np.array([(s, 0) for s in T[: len(uv) : keep]], KEPT)
    raised = {flag: np.ones(len(uv), bool) for flag in flags}
    rest, survey = (
        Piece(0, FS, uv, beats=beats, kept=kept, **raised),
        Survey(Config(fs=FS, **options)),
    )
    for cut in (*cuts, len(uv)):
        part, rest = rest.split(cut)
        survey.add(part)
    return " | ".join(survey.warnings)


@pytest.mark.parametrize(
    ("cause", "uv", "options"),
    [
        ("too little signal", ECG.uv[:200], {}),
        ("is flat", 0 * T, {}),
        ("spans only 14 µV", ECG.uv / 100, {}),
        ("--min-qrs asks for 3000", ECG.uv, {"min_qrs_uv": 3000}),
        ("an electrode was off", ECG.uv, {"flags": ["lead_off"]}),
        ("end of its range", ECG.uv, {"flags": ["clipped"]}),
        ("continuous oscillation", hum(500, 5), {"flags": ["rapid"]}),
        ("900 µV of 60 Hz hum: use --mains 60", hum(900, 60), {}),
        ("RMS of noise", 80 * NOISE, {}),
        ("shaped like a QRS", hum(500, 0.3), {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_beats_come_with_a_cause(cause, uv, options):
    assert cause in said(uv, **options)
    assert said(uv, [0.1], **options) == ""


@pytest.mark.parametrize(
    ("cause", "uv", "beats_s"),
    [
        ("hum", ECG.uv + hum(30, 50.2), ECG.beats_s),
        ("noise", ECG.uv + 20 * NOISE, ECG.beats_s),
        ("rhythm is fast", synthetic_ecg(12, FS, bpm=170).uv, np.arange(0, 12, 60 / 170)),
        ("rhythm is irregular", ECG.uv, np.cumsum([0.6, 1.0, 0.7] * 5)),
        ("no one cause", ECG.uv, ECG.beats_s),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_sampler_that_saves_little_names_the_one_cause(cause, uv, beats_s):
    line = said(uv, beats_s, sampling="direct")
    assert cause in line and "1 sample in 1.00" in line
    assert sum(word in line for word in ("hum", "noise", "rhythm", "no one")) == 1
    assert said(uv, beats_s, sampling="direct", cuts=[1, 999, 1000, 4321]) == line
    assert said(uv, beats_s, keep=3, sampling="direct") == ""


def test_a_bounded_sampler_is_not_said_to_follow_the_rhythm():
    uneven_s = np.cumsum([0.6, 1.0, 0.7] * 5)
    assert "--tolerance" in said(ECG.uv, uneven_s, flags=["pace"], sampling="bounded")
    assert "is paced" in said(ECG.uv, uneven_s, flags=["pace"], sampling="adaptive")
    assert said(ECG.uv, uneven_s, sampling="bounded", tolerance_uv=0) == ""


def test_the_hum_and_the_noise_are_sized():
    line = said(ECG.uv + hum(200, 59.8) + 20 * NOISE, ECG.beats_s, sampling="adaptive")
    hum_uv, noise_uv = (float(part.split()[0]) for part in line.split("there is ")[1:])
    assert (hum_uv, noise_uv) == (pytest.approx(200, rel=0.05), pytest.approx(20, rel=0.1))


@pytest.mark.parametrize(
    ("uv", "cause"), [(ECG.uv, None), (ECG.uv + hum(100, 50), "--mains 50"), (0 * T, "flat")]
)
def test_a_run_says_it(uv, cause):
    recording = Recording.from_array(uv, FS)
    processing = Processing(recording, Config(fs=FS, sampling="direct"), "golden")
    list(processing.pieces())
    assert cause in processing.warnings[0] if cause else not processing.warnings


def test_a_capture_says_it(tmp_path, capsys):
    slots = make_slots(np.rint(hum(300, 60)))
    stream = Framer(Config(fs=FS, sampling="direct")).process(slots)
    (tmp_path / "r.link").write_bytes(bytes(stream.tolist()))
    assert main(["capture", str(tmp_path / "r.link"), "--out", str(tmp_path)]) == 0
    no_beats, saving = capsys.readouterr().err.splitlines()
    assert "no beats" in no_beats and "saves little" in saving and "60 Hz hum" in saving
