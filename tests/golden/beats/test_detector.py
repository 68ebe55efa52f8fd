import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import resample_poly

from ecgate.golden.beats.detector import BeatDetector
from ecgate.golden.beats.detector_plan import MAX_AGE_MS, OCTAVE, log
from ecgate.golden.config import Config
from ecgate.golden.streams import MIN_RR_MS
from ecgate.host.readers import InputOptions, open_recording
from ecgate.host.scoring.match import match_beats
from ecgate.host.scoring.reference import read_reference

rates = st.floats(50, 2000)


def rough(seed, count):
    """Noise that swells and fades, so that peaks come at every height and spacing."""
    random = np.random.default_rng(seed)
    swell = np.repeat(random.lognormal(4, 2, count // 16 + 1), 16)[:count]
    return np.clip(random.normal(0, swell), -32768, 32767).astype(np.int64)


def test_log_is_exact_at_octaves_and_close_between():
    assert [log(1 << n) for n in range(24)] == [n * OCTAVE for n in range(24)]
    errors = [math.log2(value) - log(value) / OCTAVE for value in range(1, 5000)]
    assert min(errors) >= 0
    assert max(errors) < 0.091


@given(fs=rates, seed=st.integers(0, 999), cuts=st.lists(st.floats(0, 1), max_size=30))
def test_chunking_changes_nothing(fs, seed, cuts):
    config, samples = Config(fs=fs), rough(seed, round(8 * fs))
    detector = BeatDetector(config, flags=True)
    pieces = np.split(samples, sorted(int(cut * len(samples)) for cut in [0, *cuts]))
    joined = np.concatenate([detector.process(piece) for piece in pieces])
    assert_array_equal(joined, BeatDetector(config, flags=True).process(samples))


def test_one_sample_at_a_time(real_ecg):
    config, samples = Config(fs=500), real_ecg(5, 500).copy()
    samples[400::333] += 5000
    detector, whole = (BeatDetector(config, flags=True) for _ in range(2))
    whole = whole.process(samples)
    assert whole["pace"].any()
    assert np.count_nonzero(whole["age"]) >= 3
    assert_array_equal(np.concatenate([detector.process([value]) for value in samples]), whole)


@given(fs=rates, seed=st.integers(0, 999))
@example(fs=1975, seed=241)  # noise in which nothing counts as a beat
def test_beats_are_in_order_apart_and_timely_whatever_the_input(real_ecg, fs, seed):
    """An ECG leads into the noise, so that there are beats to check."""
    config = Config(fs=fs)
    samples = np.concatenate([real_ecg(4, round(fs)), rough(seed, round(20 * fs))])
    detector = BeatDetector(config)
    out = detector.process(samples)
    told = np.flatnonzero(out["age"])
    beats = told - out["age"][told]
    assert_array_equal(out["value"], samples)
    assert beats[0] >= 0
    assert np.diff(beats).min() >= config.samples(MIN_RR_MS)
    assert out["age"].min() == 0
    assert out["age"].max() <= detector.max_age <= config.samples(MAX_AGE_MS)


@pytest.mark.parametrize(
    ("record", "fs", "least_f1"),
    [
        ("mitdb/100", 360, 99.9),
        ("mitdb/105", 360, 99.5),  # noise
        ("mitdb/107", 128, 99.8),  # paced
        ("mitdb/108", 250, 99.0),  # tall P waves
        ("mitdb/203", 360, 99.2),  # fibrillation with beats of many forms
        ("mitdb/208", 500, 99.6),  # ventricular beats
        ("cpsc2019/data_00676", 500, 95),  # small early beats in fibrillation
        ("cpsc2019/data_01915", 500, 100),  # a small beat among large ones
        ("nstdb/118e06", 360, 95.5),
        ("nstdb/119e12", 360, 98.5),
    ],
)
def test_hard_records(data_dir, record, fs, least_f1):
    recording = open_recording(data_dir / record, InputOptions(channel="0"))
    detector, reference = BeatDetector(Config(fs=fs)), read_reference(recording)
    uv = resample_poly(recording.read(), fs, round(recording.fs), padtype="edge")
    ages = detector.process(np.pad(np.round(uv), (0, detector.max_age), "edge"))["age"]
    told = np.flatnonzero(ages)
    tally = match_beats(reference.beats_s, (told - ages[told]) / fs, reference.flutter)
    assert tally.f1 >= least_f1
