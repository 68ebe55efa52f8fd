import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.mains import notch as golden
from ecgate.golden.streams import limits, saturate
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.rtl.mains.notch import Notch
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

LIMITED = Config(fs=500, mains=50)
LINEAR = Config(fs=104, mains=50, width=12)


def stimulus(config):
    """An ECG with hum, then overloads: hum that flips its phase, steps, and both rails."""
    low, high = limits(config.width)
    hum = np.sin(2 * np.pi * config.mains * np.arange(round(3 * config.fs)) / config.fs)
    ecg = synthetic_ecg(3, config.fs, noise_uv=3).uv + 200 * hum
    square = np.where(hum > 0, high, low)
    steps = full_scale_steps_then_noise(config.width, 3000)
    rails = np.repeat([low, high, low + 1, high - 1], 400)
    return saturate(np.r_[ecg + 100, square, ~square, steps, rails], config.width)


@pytest.mark.parametrize("config", [LIMITED, LINEAR], ids=["limited", "linear"])
def test_matches_model(config, stalls):
    samples = stimulus(config)
    expected = golden.Notch(config).process(samples)
    assert_array_equal(simulate(Notch(config), samples, stalls), expected)


@settings(max_examples=8, phases=[Phase.generate])
@given(
    st.data(),
    st.sampled_from([124, 160, 200, 240, 360, 2000]) | st.floats(124, 2000),
    st.sampled_from([50, 60]),
    st.integers(12, 24),
    st.sampled_from([0.01, 1, 20]),
)
def test_any_rate_and_width_match_model(data, fs, mains, width, lsb_uv):
    config = Config(fs=fs, mains=mains, width=width, lsb_uv=lsb_uv)
    values = st.sampled_from(limits(width)) | st.integers(*limits(width))
    samples = data.draw(st.lists(values, min_size=15, max_size=25))
    out = simulate(Notch(config), samples, engine="amaranth")
    assert_array_equal(out, golden.Notch(config).process(samples))


def test_stated_latency_and_cycles():
    core, samples = Notch(LIMITED), stimulus(LIMITED)
    with Simulation(core) as simulation:
        assert len(simulation.feed(i=samples)["o"]) == len(samples) - core.latency
        assert simulation.slowest <= core.cycles <= 90


def test_reset_at_any_cycle_starts_afresh():
    samples = stimulus(LIMITED)
    expected = golden.Notch(LIMITED).process(samples[:300])
    with Simulation(Notch(LIMITED)) as simulation:
        for cycles in range(1000, 1080, 3):
            simulation.feed(cycles, i=samples[2000:2100])
            simulation.reset()
            assert_array_equal(simulation.feed(i=samples[:300])["o"], expected)
