import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.beats import marker as golden
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.streams import FLAGS, records
from ecgate.rtl.beats.marker import BeatMarker
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

CONFIG, MAX_AGE = Config(), 31


def reports(length, max_age, width=16, seed=0):
    """Marks of every age, in no order, and some from before the start."""
    random = np.random.default_rng(seed)
    age = random.integers(1, max_age + 1, length) * (random.random(length) < 0.3)
    flags = dict(zip(FLAGS, random.integers(0, 2, (3, length)), strict=True))
    return records(value=full_scale_steps_then_noise(width, length, seed=seed), age=age, **flags)


def test_model_marks_the_sample_pointed_at():
    out = golden.BeatMarker(CONFIG, max_age=3).process(
        records(value=np.arange(9), age=[0, 2, 2, 0, 0, 3, 1, 0, 0])
    )
    assert_array_equal(out, records(value=np.arange(6), beat=[1, 0, 1, 0, 0, 1]))


@given(st.lists(st.integers(0, 100)))
def test_model_ignores_chunking(cuts):
    whole, model = (golden.BeatMarker(CONFIG, max_age=MAX_AGE, flags=True) for _ in range(2))
    items = reports(100, MAX_AGE)
    pieces = [model.process(chunk) for chunk in np.split(items, sorted(cuts))]
    assert_array_equal(np.concatenate(pieces), whole.process(items))


def test_matches_model(stalls):
    items = reports(1000, MAX_AGE)
    out = simulate(BeatMarker(CONFIG, max_age=MAX_AGE, flags=True), items, stalls)
    assert_array_equal(out, golden.BeatMarker(CONFIG, max_age=MAX_AGE, flags=True).process(items))
    for name in FLAGS:
        assert_array_equal(out[name], items[name][MAX_AGE:])


@settings(max_examples=10, phases=[Phase.generate])
@given(st.integers(12, 24), st.sampled_from([1, 2, 15, 16, 17]))
def test_any_width_and_age_match_model(width, max_age):
    config, items = Config(width=width), reports(80, max_age, width, seed=width)
    out = simulate(BeatMarker(config, max_age=max_age), items, engine="amaranth")
    assert_array_equal(out, golden.BeatMarker(config, max_age=max_age).process(items))


def test_stated_latency_and_cycles():
    core = BeatMarker(CONFIG, max_age=MAX_AGE, flags=True)
    with Simulation(core) as simulation:
        assert len(simulation.feed(i=reports(100, MAX_AGE))["o"]) == 100 - core.latency
        assert simulation.slowest == core.cycles


def test_reset_at_any_cycle_leaves_no_old_mark():
    clear = dict.fromkeys(FLAGS, 0)
    quiet = records(value=np.arange(100), age=0, **clear)
    with Simulation(BeatMarker(CONFIG, max_age=MAX_AGE, flags=True)) as simulation:
        for cycles in range(200, 208):
            simulation.feed(cycles, i=reports(100, MAX_AGE))
            simulation.reset()
            out = simulation.feed(i=quiet)["o"]
            assert_array_equal(out, records(value=np.arange(100 - MAX_AGE), beat=0, **clear))


@pytest.mark.parametrize("marker", [BeatMarker, golden.BeatMarker])
@pytest.mark.parametrize("max_age", [0, 2.5])
def test_a_bad_max_age_is_refused(marker, max_age):
    with pytest.raises(InputError, match="max_age"):
        marker(CONFIG, max_age=max_age)
