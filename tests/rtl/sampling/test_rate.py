import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config, Profile
from ecgate.golden.sampling import rate as golden
from ecgate.golden.streams import saturate
from ecgate.rtl.sampling.rate import RateController, interval_shape
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

# Five different intervals, and thresholds of a few counts, so that slopes often equal them.
DISTINCT = Config(
    fs=500,
    width=12,
    lsb_uv=4,
    sampling="direct",
    profile=Profile(p_ms=6, qrs_ms=4, t_ms=10, rest_ms=16),
)
# One slope for every slot, so that times often equal their limits.
COARSE = Config(fs=190, width=12, lsb_uv=4)


def unruly_conversions(config, stretches, seed=0):
    """Stretches of calm, each with its own jitter and length, between bursts of every size."""
    random = np.random.default_rng(seed)
    steps = []
    for _ in range(stretches):
        calm = config.samples(
            random.choice([30, 80, 200, 200, 400, 2700]) * random.uniform(0.5, 1.2)
        )
        jitter = config.counts(random.choice([2, 2, 10, 25]))
        size = config.counts(random.choice([10, 25, 60, 200, 200, 900]))
        steps += [
            random.integers(-jitter, jitter + 1, calm) * random.integers(2),
            random.integers(-size, size + 1, config.samples(random.choice([10, 40, 40, 400]))),
        ]
    return saturate(np.concatenate(steps), config.width)


def check(config, conversions, **options):
    expected = golden.RateController(config).process(conversions)
    assert_array_equal(simulate(RateController(config), conversions, **options), expected)
    return expected


def test_it_matches_the_model_under_stalls(stalls):
    conversions = [full_scale_steps_then_noise(12, 600), unruly_conversions(DISTINCT, 30)]
    check(DISTINCT, np.concatenate(conversions), stalls=stalls)


@pytest.mark.parametrize(
    ("config", "intervals"), [(DISTINCT, {1, 2, 3, 5, 8}), (COARSE, {1, 2, 3})]
)
def test_it_matches_the_model_at_every_pace(config, intervals):
    assert set(check(config, unruly_conversions(config, 1500))) == intervals


@settings(max_examples=3)
@given(st.floats(50, 2000), st.integers(12, 24), st.floats(0.01, 20))
@example(2000, 12, 0.01)
@example(2000, 24, 1)
def test_it_matches_the_model_at_any_width_and_rate(fs, width, lsb_uv):
    config = Config(fs=fs, width=width, lsb_uv=lsb_uv)
    steps = full_scale_steps_then_noise(width, 3000)
    check(config, np.concatenate([unruly_conversions(config, 20), steps]))


@pytest.mark.parametrize("size", [0, 2000], ids=["flat", "restless"])
def test_no_count_wraps_in_a_long_run(size):
    stretch = np.random.default_rng(0).integers(-size, size + 1, 20_000)  # a word has 13 bits
    rhythm = np.tile(np.repeat([0, 200], [230, 8]), 20)
    assert check(DISTINCT, np.concatenate([rhythm, stretch, rhythm]))[-1000:].max() == 8


def test_it_matches_the_model_on_pulses_of_every_size():
    random = np.random.default_rng(0)
    rhythm = np.tile(np.repeat([0, 200], [110, 4]), 60)
    paced = []
    with Simulation(RateController(COARSE)) as simulation:
        for height in random.integers(25, 70, 40):
            conversions = rhythm + random.integers(-4, 5, len(rhythm))
            conversions[random.integers(400, 500)] += height
            expected = golden.RateController(COARSE).process(conversions)
            assert_array_equal(simulation.feed(i=conversions)["o"], expected)
            simulation.reset()
            assert expected[-500:].max() > 1
            paced.append(expected[600:4000].max() == 1)
    assert 10 < sum(paced) < 35


def test_reset_in_mid_stream_forgets_everything():
    with Simulation(RateController(DISTINCT)) as simulation:
        for seed in range(40):
            conversions = unruly_conversions(DISTINCT, 8, seed)[seed * 9 :]
            expected = golden.RateController(DISTINCT).process(conversions)
            assert_array_equal(simulation.feed(i=conversions)["o"], expected)
            simulation.feed(1000 + seed, i=conversions[::-1])
            simulation.reset()


def test_latency_and_cycles_are_as_stated():
    core = RateController(DISTINCT)
    assert interval_shape(DISTINCT) == range(9)
    assert core.latency == 0
    with Simulation(core) as simulation:
        assert_array_equal(simulation.feed(i=[5])["o"], [1])
        simulation.feed(i=unruly_conversions(DISTINCT, 50))
        assert simulation.slowest <= core.cycles < 220
