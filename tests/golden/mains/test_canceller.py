import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.mains.canceller import HumCanceller
from ecgate.golden.mains.notch import Notch
from ecgate.golden.sampling.rate_plan import direct_intervals
from ecgate.golden.streams import records
from ecgate.sim.stimulus import full_scale_steps_then_noise

each_rate = pytest.mark.parametrize(
    ("fs", "mains"), [(125, 50), (150, 60), (240, 60), (512.5, 50), (2000, 60)]
)


def uneven(config, seconds):
    """Gaps that go through the profile's intervals, and the time of each conversion."""
    beat = [gap for gap in direct_intervals(config) for _ in range(config.samples(200) // gap)]
    gaps = np.tile(beat, round(seconds / 0.8))
    return gaps, np.cumsum(gaps) / config.fs


def cancelled(config, uv, gaps):
    return HumCanceller(config).process(records(value=np.round(uv), gap=gaps))


@each_rate
@pytest.mark.parametrize(("hum_uv", "off_hz"), [(30, 0.2), (500, -1), (500, 1), (5000, -0.2)])
def test_hum_on_a_drifting_offset_is_cancelled(fs, mains, hum_uv, off_hz):
    config = Config(fs=fs, mains=mains)
    gaps, times_s = uneven(config, 6)
    drift = -20_000 + 1000 * np.sin(2 * np.pi * 0.3 * times_s)
    out = cancelled(config, drift + hum_uv * np.sin(2 * np.pi * (mains + off_hz) * times_s), gaps)
    assert np.abs(out - drift)[times_s > 4.5].max() < 3


@each_rate
def test_hum_that_comes_after_a_long_time_of_noise_is_soon_gone(fs, mains):
    config = Config(fs=fs, mains=mains)
    gaps, times_s = uneven(config, 64)
    noise = np.random.default_rng(0).normal(0, 50, len(gaps))
    uv = np.where(times_s < 57, noise, 1000 * np.sin(2 * np.pi * mains * times_s))
    assert np.abs(cancelled(config, uv, gaps))[times_s > 61].max() < 10


def test_a_real_ecg_is_changed_less_than_by_the_notch(real_ecg):
    uv, config = real_ecg(20, 500), Config(fs=500, mains=50)
    assert (cancelled(config, uv, 1) - uv).std() < (Notch(config).process(uv) - uv).std()


@each_rate
@pytest.mark.parametrize("level", [-32768, 7, 32767])
def test_a_flat_line_passes_exactly_even_after_overload(fs, mains, level):
    config, flat = Config(fs=fs, mains=mains), np.full(round(5 * fs), level)
    assert_array_equal(cancelled(config, flat[:100], 1), level)
    out = cancelled(config, np.r_[full_scale_steps_then_noise(length=300), flat], 1)
    assert_array_equal(out[-50:], level)


@pytest.mark.parametrize(
    ("config", "words"), [(Config(), "set mains"), (Config(fs=149, mains=60), "at least 150 Hz")]
)
def test_what_it_cannot_do_is_refused(config, words):
    with pytest.raises(InputError, match=words):
        HumCanceller(config)
