import numpy as np
import pytest

from ecgate.golden.link import rice
from ecgate.golden.streams import limits
from ecgate.rtl.link.rice import RiceCoder
from ecgate.sim.harness import Simulation
from ecgate.sim.stimulus import full_scale_steps_then_noise


def bits_of(samples, width):
    return [int(bit) for bit in "".join(rice.encode(np.asarray(samples), width))]


def every_level(width):
    """Noise of every size, with silence between to take the level to its floor."""
    random = np.random.default_rng(width)
    noises = [random.integers(*limits(bits), 12, endpoint=True) for bits in range(2, width + 1)]
    parts = [part for noise in noises for part in (noise, np.zeros(4 * width + 4, int))]
    return np.concatenate([full_scale_steps_then_noise(width, 400), *noises, *parts])


@pytest.mark.parametrize("width", [12, 16, 24])
def test_coder_matches_model(width, stalls):
    samples = every_level(width)
    with Simulation(RiceCoder(width=width), stalls=stalls) as simulation:
        assert simulation.feed(i=samples)["o"].tolist() == bits_of(samples, width)


def test_reset_in_mid_code_starts_a_new_frame():
    samples = full_scale_steps_then_noise(16)
    with Simulation(RiceCoder()) as simulation:
        for cycles in range(30, 70, 3):
            simulation.feed(cycles, i=samples)
            simulation.reset()
            assert simulation.feed(i=[900, 905, 903])["o"].tolist() == bits_of([900, 905, 903], 16)
            simulation.reset()


def test_stated_latency_and_cycles():
    core = RiceCoder()
    with Simulation(core) as simulation:
        simulation.feed(i=[0] * 30 + [-32768, 0, 0])
        assert (core.latency, simulation.slowest) == (0, core.cycles)
