import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import signal

from ecgate.golden.config import Config, Profile
from ecgate.golden.papers.augustyniak import rebuild
from ecgate.golden.sampling.adaptive import AdaptiveSampler, average
from ecgate.golden.sampling.profile import load_profile
from ecgate.golden.streams import records
from ecgate.golden.synthetic import VENTRICULAR, draw_beats, synthetic_ecg

FS = 500
FRACTIONAL = Profile(p_ms=2.5, qrs_ms=2, t_ms=8.5, rest_ms=15.5)


def mark(uv, beats_s, fs=FS):
    beat = np.zeros(len(uv))
    beat[np.round(np.asarray(beats_s) * fs).astype(int)] = 1
    return records(value=np.round(uv), beat=beat)


def thin(uv, beats_s, fs=FS, profile=None):
    model = AdaptiveSampler(Config(fs=fs, sampling="adaptive", profile=profile))
    return model.process(mark(np.pad(uv, (0, model.latency), "edge"), beats_s, fs))


def kept(out):
    slots = np.flatnonzero(out["kept"])
    return slots + out["phase"][slots] / 4, out["value"][slots]


def assert_untouched(out, uv, start_s, stop_s):
    part = slice(round(start_s * FS), round(stop_s * FS))
    assert out["kept"][part].all()
    assert not out["phase"][part].any()
    assert_array_equal(out["value"][part], np.round(uv[part]))


@pytest.mark.parametrize(
    ("fs", "ratio"), [(128, 1.3), (360, 2.5), (500, 3.2), (1000, 6.4), (2000, 12.8)]
)
def test_a_sinus_rhythm_is_thinned_and_rebuilds_closely(fs, ratio):
    ecg = synthetic_ecg(10, fs, wander_uv=200)
    positions, values = kept(thin(ecg.uv, ecg.beats_s, fs))
    assert 9 * fs / np.sum(positions >= fs) > ratio
    assert (rebuild(positions, values, 9 * fs) - ecg.uv[: 9 * fs]).std() < 2


def test_each_wave_gets_its_own_interval():
    ecg = synthetic_ecg(6, FS)
    profile = Profile(p_ms=5.5, qrs_ms=3, t_ms=9, rest_ms=15.5)
    positions, _ = kept(thin(ecg.uv, ecg.beats_s, profile=profile))
    at = np.searchsorted(positions, (ecg.beats_s[3] + np.array([-0.17, 0, 0.25, 0.45])) * FS)
    assert_array_equal(np.diff(positions)[at] * 1000 / FS, [5.5, 3, 9, 15.5])


@given(st.floats(50, 2000), st.lists(st.floats(0.5, 16), min_size=4, max_size=4))
def test_intervals_stay_between_one_sample_and_the_longest(fs, times_ms):
    qrs, p, t, rest = sorted(times_ms)
    ecg = synthetic_ecg(6, fs)
    out = thin(ecg.uv, ecg.beats_s[:4], fs, Profile(p_ms=p, qrs_ms=qrs, t_ms=t, rest_ms=rest))
    positions, _ = kept(out)
    assert positions[0] == 0
    assert np.diff(positions).min() >= 1
    assert np.diff(positions).max() <= max(2, rest * fs / 1000)
    assert_array_equal(out["beat"], mark(ecg.uv, ecg.beats_s[:4], fs)["beat"])


@pytest.mark.parametrize("profile", [None, FRACTIONAL])
@pytest.mark.parametrize("marked", [[3.4], []], ids=["marked", "missed"])
def test_a_wide_ectopic_beat_keeps_full_rate_throughout(profile, marked):
    times_s, normal_s = np.arange(6 * FS) / FS, [0.5, 1.3, 2.1, 2.9, 4.5, 5.3]
    uv = draw_beats(times_s, normal_s) + draw_beats(times_s, [3.4], VENTRICULAR)
    out = thin(uv, normal_s + marked, profile=profile)
    assert_untouched(out, uv, 3.335, 3.52)
    assert out["kept"][2 * FS : 3 * FS].mean() < 0.6


def test_a_noisy_beat_keeps_every_sample_of_its_waves():
    ecg = synthetic_ecg(6, FS, bpm=60, noise_uv=23)
    out = thin(ecg.uv, ecg.beats_s)
    for beat_s in ecg.beats_s[1:-1]:
        assert_untouched(out, ecg.uv, beat_s - 0.21, beat_s + 0.04)
        assert_untouched(out, ecg.uv, beat_s + 0.16, beat_s + 0.34)
    assert out["kept"].mean() < 0.75


@pytest.mark.parametrize("fs", [250, 500, 2000])
@pytest.mark.parametrize("profile", ["diagnostic", "monitoring"])
@pytest.mark.parametrize("length_ms", [0.5, 2, 5, 12, 100])
def test_no_spike_or_edge_is_smoothed_away(fs, profile, length_ms):
    ecg, random = synthetic_ecg(12, fs), np.random.default_rng(0)
    uv, length = ecg.uv.round(), max(1, round(length_ms * fs / 1000))
    for at in (np.arange(1, 11, 0.37) * fs).astype(int):
        uv[at : at + length] += random.choice([-1, 1]) * round(2 ** random.uniform(6, 12))
    out = thin(uv, ecg.beats_s, fs, load_profile(profile))
    assert np.abs(rebuild(*kept(out), 11 * fs) - uv[: 11 * fs]).max() <= 120
    assert out["kept"].mean() < 0.75


def disturbance(kind, length):
    noise = np.random.default_rng(1).normal(size=length)
    waves = signal.sosfilt(signal.butter(3, (3, 8), "band", fs=FS, output="sos"), noise)
    return {
        "coarse fibrillation": 400 * waves / waves.std(),
        "fine fibrillation": 50 * waves / waves.std(),
        "flutter": 900 * np.sin(2 * np.pi * 4.5 * np.arange(length) / FS),
        "noise": 80 * noise,
        "flat": 0 * noise,
    }[kind]


@pytest.mark.parametrize(
    "kind", ["coarse fibrillation", "fine fibrillation", "flutter", "noise", "flat"]
)
@pytest.mark.parametrize("false_marks", [True, False])
def test_with_no_beats_to_go_by_every_sample_is_kept(kind, false_marks):
    ecg, middle = synthetic_ecg(4.2, FS), disturbance(kind, 30 * FS)
    peaks = signal.find_peaks(np.abs(middle), height=middle.std(), distance=FS // 4)[0]
    false_s = 4.2 + peaks / FS if false_marks else []
    uv = np.concatenate([ecg.uv, middle, ecg.uv])
    out = thin(uv, [*ecg.beats_s, *false_s, *ecg.beats_s + 34.2])
    assert_untouched(out, uv, 0, 0.54)
    assert_untouched(out, uv, 5, 34.2)
    assert out["kept"][35 * FS :].mean() < 0.35


@given(st.integers(0, 3), st.integers(4, 128), st.integers(0, 1000))
def test_the_average_is_that_of_a_fractional_window(phase, width, seed):
    values = np.random.default_rng(seed).integers(-40, 40, 41) + 30000
    centre = 8 * 20 + 4 + 2 * phase
    exact = np.repeat(values, 8)[centre - width : centre + width].mean()
    found = average(values, np.array([4 * 20 + phase]), np.array([width]))
    assert found[0] == pytest.approx(exact, abs=0.75)


@pytest.mark.parametrize("width", [8, 12, 23, 32])
def test_the_average_rounds_without_bias(width):
    values = np.random.default_rng(0).integers(-99, 99, 2000)
    positions, widths = np.arange(40, 7900), np.full(7860, width)
    assert_array_equal(average(-values, positions, widths), -average(values, positions, widths))


@given(st.lists(st.integers(0, 3000), max_size=40))
def test_chunking_changes_nothing(cuts):
    ecg = synthetic_ecg(6, FS, bpm=90, noise_uv=8)
    marked = mark(ecg.uv, ecg.beats_s[:-2])
    config = Config(fs=FS, sampling="adaptive", profile=FRACTIONAL)
    model = AdaptiveSampler(config)
    pieces = [model.process(piece) for piece in np.split(marked, sorted(cuts))]
    assert_array_equal(np.concatenate(pieces), AdaptiveSampler(config).process(marked))
