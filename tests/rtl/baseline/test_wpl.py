import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.baseline import wpl as golden
from ecgate.golden.streams import limits, records
from ecgate.rtl.baseline.wpl import SAMPLE_CYCLES, WplEngine
from ecgate.sim.engine import Stalls
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise


def hard_knots():
    """Full-scale swings over the shortest and longest intervals, then slopes that often tie."""
    random = np.random.default_rng(0)
    low, high = limits(16)
    wild = full_scale_steps_then_noise(16, 300)
    intervals = random.integers(1, 9, 600)
    tame = np.cumsum(intervals * random.integers(-4, 5, 600))
    return np.concatenate(
        [
            records(value=[77, low, high, low, high, low], interval=[5, 1, 1, 2047, 1, 2047]),
            records(value=[low, high, high, low, low, high], interval=[0, 1, 2047, 1, 2047, 2047]),
            records(value=wild, interval=random.choice([0, 1, 2, 3, 4, 5, 6, 7, 100, 300], 300)),
            records(value=tame, interval=intervals),
        ]
    )


@pytest.mark.parametrize("linear", [False, True])
def test_it_matches_the_model(linear, stalls):
    knots = hard_knots()
    expected = golden.WplEngine(linear=linear).process(knots)
    assert_array_equal(simulate(WplEngine(linear=linear), knots, stalls), expected)


def test_a_turning_point_is_decided_to_the_last_bit_of_the_slopes():
    """Slopes in the ratio 3 : 4 lie on the border, and their rounding puts them to either side."""
    rises = [sign * n * k for k in range(100, 121) for sign in (1, -1) for n in (3, 4, 3)]
    knots = np.concatenate([records(value=np.cumsum(rises), interval=n) for n in (5, 7, 9)])
    assert_array_equal(simulate(WplEngine(), knots), golden.WplEngine().process(knots))


@settings(max_examples=15)
@given(st.integers(2, 24), st.integers(3, 16), st.booleans(), st.data())
def test_it_matches_the_model_at_any_size(width, interval_width, linear, data):
    size = {"width": width, "interval_width": interval_width, "linear": linear}
    values = st.sampled_from(limits(width)) | st.integers(*limits(width))
    pairs = data.draw(st.lists(st.tuples(values, st.integers(0, 7)), min_size=3, max_size=6))
    knots = records(value=[v for v, _ in pairs], interval=[n for _, n in pairs])
    core = WplEngine(**size)
    core.cycles = core.setup_cycles  # spares the slow engine a wait for the longest interval
    curve = simulate(core, knots, Stalls(gaps=0.3, holds=0.3), engine="amaranth")
    assert_array_equal(curve, golden.WplEngine(**size).process(knots))


def test_reset_at_any_step_starts_a_new_curve():
    knots = records(value=[-900, 400, -30, 2000], interval=[3, 4, 5, 6])
    expected = golden.WplEngine().process(knots)
    with Simulation(WplEngine()) as simulation:
        for cycles in range(1, 130):
            simulation.feed(cycles, i=knots[::-1])
            simulation.reset()
            assert_array_equal(simulation.feed(i=knots)["o"], expected)


@pytest.mark.parametrize(("linear", "setup"), [(False, 47), (True, 31)])
def test_the_stated_cycles_are_those_of_the_longest_interval(linear, setup):
    core = WplEngine(linear=linear)
    with Simulation(core) as simulation:
        simulation.feed(i=hard_knots()[:6])
        assert simulation.slowest == core.cycles == setup + 2047 * SAMPLE_CYCLES
    assert core.latency == golden.WplEngine.latency == 0
