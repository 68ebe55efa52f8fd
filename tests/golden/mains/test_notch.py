import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.mains.notch import Notch
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.sim.stimulus import full_scale_steps_then_noise

RATES = [(104, 50), (124, 60), (128, 60), (160, 50), (200, 50), (360, 60), (512.5, 50), (2000, 60)]
each_rate = pytest.mark.parametrize(("fs", "mains"), RATES)


def notched(uv, fs, mains):
    return Notch(Config(fs=fs, mains=mains)).process(np.round(uv))


def tone(hz, fs, seconds=5):
    return np.exp(2j * np.pi * hz * np.arange(round(seconds * fs)) / fs + 1j)


def amplitude(uv, wave):
    """Of `wave` in `uv`, leaving out the first two fifths."""
    start = 2 * len(uv) // 5
    uv, window = uv[start:], np.hanning(len(uv) - start)
    return 2 * abs((uv - uv.mean()) * window @ wave[start:]) / window.sum()


@each_rate
@pytest.mark.parametrize("hum_uv", [30, 5000])
@pytest.mark.parametrize(("off_hz", "db"), [(0, 40), (-0.2, 25), (0.2, 25)])
def test_hum_on_an_offset_is_attenuated(fs, mains, hum_uv, off_hz, db):
    wave = tone(mains + off_hz, fs)
    out = notched(-25_000 + hum_uv * wave.real, fs, mains)
    assert amplitude(out, wave) <= hum_uv / 10 ** (db / 20)


@each_rate
@pytest.mark.parametrize("hum_uv", [50, 1000])
def test_hum_that_is_off_frequency_is_tracked_through_an_ecg(fs, mains, hum_uv, real_ecg):
    ecg = real_ecg(10, fs)
    wave = tone(mains + 0.2, fs, 10)
    left = notched(ecg + hum_uv * wave.real, fs, mains) - notched(ecg, fs, mains)
    assert amplitude(left, wave) <= hum_uv / 10 ** (25 / 20)


@each_rate
def test_a_qrs_rings_little(fs, mains):
    ecg = synthetic_ecg(6, fs, noise_uv=2)
    change = np.abs(notched(ecg.uv, fs, mains) - ecg.uv)
    ends = np.round((ecg.beats_s + 0.05) * fs).astype(int)
    assert np.median([change[end : end + round(0.1 * fs)].max() for end in ends]) <= 25


def test_the_limiter_keeps_a_qrs_within_three_percent():
    uv = synthetic_ecg(6, 500, noise_uv=2).uv
    assert np.abs(notched(uv, 500, 50) - uv)[500:].max() < 35


@each_rate
def test_hum_that_starts_after_silence_is_soon_gone(fs, mains):
    silence = np.zeros(round(3 * fs))
    out = notched(np.r_[silence, 3000 * tone(mains, fs, 2).real], fs, mains)[len(silence) :]
    assert np.flatnonzero(np.abs(out) > 30)[-1] / fs < 1.1


@each_rate
@pytest.mark.parametrize("level", [-32768, 7, 32767])
def test_a_flat_line_passes_exactly_even_after_overload(fs, mains, level):
    flat = np.full(round(4 * fs), level)
    assert_array_equal(notched(flat[:50], fs, mains), level)
    out = notched(np.r_[full_scale_steps_then_noise(length=300)[:200], flat], fs, mains)
    assert_array_equal(out[-50:], level)


@pytest.mark.parametrize("hz", [0.5, 5, 15])
def test_the_ecg_band_passes(hz):
    wave = tone(hz, 500, 10)
    assert amplitude(notched(1000 * wave.real, 500, 50), wave) == pytest.approx(1000, rel=0.01)


@given(st.lists(st.integers(0, 200)))
def test_chunking_changes_nothing(cuts):
    samples, model = full_scale_steps_then_noise(), Notch(Config(mains=50))
    pieces = [model.process(chunk) for chunk in np.split(samples, sorted(cuts))]
    assert_array_equal(np.concatenate(pieces), notched(samples, 360, 50))


def test_a_config_without_mains_is_refused():
    with pytest.raises(InputError, match="set mains"):
        Notch(Config())
