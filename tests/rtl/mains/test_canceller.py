import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.mains import canceller as golden
from ecgate.golden.streams import limits, records, saturate
from ecgate.rtl.mains.canceller import HumCanceller
from ecgate.sim.harness import Simulation
from ecgate.sim.stimulus import full_scale_steps_then_noise


def stimulus(config):
    """Runs of every gap, under hum that sweeps past both ends of the range, then overloads."""
    random, (low, high) = np.random.default_rng(0), limits(config.width)
    gaps = np.repeat(random.integers(1, config.samples(16) + 1, 1500), random.integers(1, 12, 1500))
    hz = config.mains + 3 * np.sin(np.linspace(0, 2 * np.pi, len(gaps)))
    hum = np.sin(2 * np.pi * np.cumsum(hz * gaps) / config.fs)
    flips = np.where(np.arange(len(gaps)) // 500 % 2, 1, -1)
    values = [
        high / 20 * hum + random.normal(0, 3, len(gaps)),
        np.where(hum * flips > 0, high, low),
        np.resize(full_scale_steps_then_noise(config.width, 3000), len(gaps)),
    ]
    return records(value=saturate(np.concatenate(values), config.width), gap=np.tile(gaps, 3))


@pytest.mark.parametrize(
    "config",
    [Config(fs=125, mains=50, width=12, lsb_uv=0.01), Config(fs=2000, mains=50, width=24)],
    ids=["slowest", "fastest"],
)
def test_it_matches_the_model_within_its_cycles(config):
    core, conversions = HumCanceller(config), stimulus(config)
    with Simulation(core) as simulation:
        out = simulation.feed(i=conversions)["o"]
        assert simulation.slowest <= core.cycles
    assert_array_equal(out, golden.HumCanceller(config).process(conversions))
    assert {out.min(), out.max()} == set(limits(config.width))
