import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.sampling import refill as golden
from ecgate.golden.streams import records
from ecgate.rtl.sampling.refill import Refill
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

CONFIG = Config(fs=500)


def conversions(config, length):
    random = np.random.default_rng(0)
    return records(
        value=full_scale_steps_then_noise(config.width, length),
        lead_off=random.integers(2, size=length),
        clipped=random.integers(2, size=length),
        gap=random.integers(1, config.samples(16) + 1, length),
    )


def test_it_draws_rounded_lines_and_spreads_the_flags():
    ends = records(
        value=[10, 13, 10, 0], lead_off=[0, 1, 0, 0], clipped=[0, 0, 0, 1], gap=[1, 2, 2, 3]
    )
    expected = records(
        value=[10, 12, 13, 11, 10, 7, 3, 0],
        lead_off=[0, 1, 1, 1, 0, 0, 0, 0],
        clipped=[0, 0, 0, 0, 0, 1, 1, 1],
        kept=[1, 0, 1, 0, 1, 0, 0, 1],
    )
    assert_array_equal(simulate(Refill(CONFIG), ends), expected)
    assert_array_equal(golden.Refill().process(ends), expected)


def test_it_matches_the_model_under_stalls(stalls):
    ends = conversions(CONFIG, 900)
    assert_array_equal(simulate(Refill(CONFIG), ends, stalls), golden.Refill().process(ends))


@settings(max_examples=6)
@given(st.floats(50, 2000), st.integers(12, 24))
@example(2000, 24)
@example(440, 13)
def test_it_matches_the_model_at_any_width_and_rate(fs, width):
    config = Config(fs=fs, width=width)
    ends = conversions(config, 45)
    out = simulate(Refill(config), ends, engine="amaranth")
    assert_array_equal(out, golden.Refill().process(ends))


def test_reset_in_any_state_forgets_everything():
    ends = conversions(CONFIG, 30)
    with Simulation(Refill(CONFIG)) as simulation:
        for cycles in range(1, 60):
            simulation.feed(cycles, i=ends[::-1])
            simulation.reset()
            assert_array_equal(simulation.feed(i=ends)["o"], golden.Refill().process(ends))


def test_latency_and_cycles_are_as_stated():
    core = Refill(CONFIG)
    with Simulation(core) as simulation:
        simulation.feed(i=conversions(CONFIG, 90))
        assert (core.latency, core.cycles) == (0, simulation.slowest)
