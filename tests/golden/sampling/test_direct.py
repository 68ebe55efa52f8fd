import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import signal

from ecgate.golden.config import Config
from ecgate.golden.papers.augustyniak import rebuild
from ecgate.golden.sampling.direct import DirectSampler
from ecgate.golden.sampling.rate_plan import direct_intervals
from ecgate.golden.streams import records
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, draw_beats, synthetic_ecg

FS = 500


def readings(uv):
    return records(value=np.round(uv), lead_off=0, clipped=0)


def conversions(uv, fs=FS):
    return np.flatnonzero(DirectSampler(Config(fs=fs)).process(readings(uv))["kept"])


def share_s(slots, start_s, stop_s):
    return np.isin(np.arange(round(start_s * FS), round(stop_s * FS)), slots).mean()


@pytest.mark.parametrize(("fs", "ratio"), [(128, 1.1), (360, 2.2), (500, 3), (1000, 6), (2000, 12)])
def test_a_sinus_rhythm_needs_few_conversions(fs, ratio):
    uv = synthetic_ecg(12, fs, wander_uv=200).uv
    slots = conversions(uv, fs)
    assert 9 * fs / np.sum(slots >= 3 * fs) > ratio
    assert (rebuild(slots, uv[slots], 11 * fs) - uv[: 11 * fs]).std() < 2


@pytest.mark.parametrize("bpm", [35, 60, 120])
def test_the_next_beat_is_expected_in_time_for_its_p_wave(bpm):
    ecg = synthetic_ecg(14, FS, bpm=bpm)
    slots = conversions(ecg.uv)
    for beat_s in ecg.beats_s[-3:]:
        assert share_s(slots, beat_s - 0.16, beat_s - 0.04) >= 1 / 4
        assert share_s(slots, beat_s - 0.01, beat_s + 0.04) == 1


@pytest.mark.parametrize("early_s", np.arange(3.26, 3.5, 0.026))
@pytest.mark.parametrize(
    ("waves", "from_s", "to_s"), [(NORMAL[1:], 0.002, 0.05), (VENTRICULAR, -0.03, 0.1)]
)
def test_an_early_beat_gets_full_rate_from_its_first_steep_slope(early_s, waves, from_s, to_s):
    times_s = np.arange(4 * FS) / FS
    uv = draw_beats(times_s, [0.5, 1.3, 2.1, 2.9]) + draw_beats(times_s, [early_s], waves)
    slots = conversions(uv)
    assert share_s(slots, 3.0, 3.15) < 0.2
    assert share_s(slots, early_s + from_s, early_s + to_s) == 1


@pytest.mark.parametrize(("waves_uv", "noise_uv"), [(400, 3), (50, 3), (0, 80), (0, 0)])
def test_fibrillation_noise_and_a_flat_line_get_full_rate(waves_uv, noise_uv):
    beats = synthetic_ecg(4.2, FS).uv
    band, noise = np.random.default_rng(1).normal(size=(2, 30 * FS))
    waves = signal.sosfilt(signal.butter(3, (3, 8), "band", fs=FS, output="sos"), band)
    middle = waves_uv * waves / waves.std() + noise_uv * noise
    slots = conversions(np.concatenate([beats, middle, beats, beats]))
    assert share_s(slots, 0, 0.5) == 1
    assert share_s(slots, 7, 34.2) == 1
    assert share_s(slots, 39.2, 42) < 0.4


@pytest.mark.parametrize("before", [5, 20])
def test_it_saves_again_soon_after_the_amplitude_drops(before):
    uv = synthetic_ecg(14, FS).uv
    uv[: 4 * FS] *= before
    assert share_s(conversions(uv), 9, 13.5) < 0.4


@pytest.mark.parametrize(("uv", "hz"), [(2000, 2), (1000, 5), (150, 5), (100, 10)])
def test_an_oscillation_after_tall_beats_gets_full_rate(uv, hz):
    """At once if it is steep, and otherwise when the next beat is overdue."""
    beats = 3 * synthetic_ecg(4.2, FS).uv
    wave = uv * np.sin(2 * np.pi * hz * np.arange(5 * FS) / FS)
    assert share_s(conversions(np.r_[beats, wave]), 4.7 if uv >= 1000 else 5.3, 9) == 1


@pytest.mark.parametrize(("rr_s", "thinned"), [(0.37, False), (0.45, True)])
def test_narrow_beats_get_full_rate_when_they_are_fast(rr_s, thinned):
    uv = draw_beats(np.arange(6 * FS) / FS, np.arange(0.3, 6, rr_s), NORMAL[1:-1])
    assert (share_s(conversions(uv), 2, 5.5) < 1) == thinned


@pytest.mark.parametrize(("name", "start_s"), [("cu01", 220), ("cu07", 150), ("cu12", 264)])
def test_real_tachycardia_and_fibrillation_get_full_rate(name, start_s, data_dir):
    if not (data_dir / "cudb" / f"{name}.hea").exists():
        pytest.skip(f"there is no cudb/{name}")
    span = {"sampfrom": 250 * (start_s - 10), "sampto": 250 * (start_s + 25)}
    mv = wfdb.rdrecord(str(data_dir / "cudb" / name), **span).p_signal[:, 0]
    slots = conversions(signal.resample_poly(1000 * np.nan_to_num(mv), 2, 1))
    assert share_s(slots, 10, 34.9) == 1


@pytest.mark.parametrize("first", range(500, 503))
@pytest.mark.parametrize("shape", [[400], [-3000, -2500, 200]])
def test_one_pacing_pulse_keeps_all_that_follow_until_they_stop(first, shape):
    uv = synthetic_ecg(36, FS, noise_uv=3).uv
    for at in range(first, 8 * FS, 1001):
        uv[at : at + len(shape)] += shape
    slots = conversions(uv)
    assert share_s(slots, 0, 28) == 1
    assert share_s(slots, 32, 35.5) < 0.4


@pytest.mark.parametrize(
    ("fs", "mains", "hz", "hum_uv"),
    [(500, 50, 50.2, 500), (500, 60, 60, 100), (360, 60, 59.9, 3000), (2000, 50, 49.5, 30)],
)
def test_hum_costs_no_conversions_and_is_gone(fs, mains, hz, hum_uv):
    uv, config = synthetic_ecg(10, fs, noise_uv=2).uv, Config(fs=fs, mains=mains)
    hum = hum_uv * np.sin(2 * np.pi * hz * np.arange(len(uv)) / fs)
    late = slice(6 * fs, 9 * fs)
    plain, humming = (DirectSampler(config).process(readings(x))[late] for x in (uv, uv + hum))
    assert humming["kept"].mean() < 1.05 * plain["kept"].mean() < 0.45
    assert (humming["value"] - uv[late])[humming["kept"] == 1].std() < 3


@pytest.mark.parametrize(("mains", "rest"), [(None, 8), (50, 8), (60, 7)])
def test_no_interval_is_close_to_a_mains_period(mains, rest):
    assert direct_intervals(Config(fs=FS, mains=mains)) == (4, 1, 6, rest)


@given(st.lists(st.integers(0, 2500), max_size=40), st.sampled_from([None, 60]))
def test_chunking_changes_nothing(cuts, mains):
    grid = readings(synthetic_ecg(5, FS, noise_uv=8).uv)
    grid["clipped"][::5] = 1
    config = Config(fs=FS, mains=mains)
    model = DirectSampler(config)
    pieces = [model.process(piece) for piece in np.split(grid, sorted(cuts))]
    assert_array_equal(np.concatenate(pieces), DirectSampler(config).process(grid))
