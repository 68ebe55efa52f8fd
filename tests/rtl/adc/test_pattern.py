import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgate.golden.adc import models as adc_models
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.rtl.adc.pattern import PatternAdc
from ecgate.sim.harness import Simulation


def assert_plays(readings, config, slots):
    assert readings.tolist() == adc_models.PatternAdc(config).process(slots).tolist()


def test_matches_model_across_both_wraps_and_a_reset(stalls):
    config = Config(fs=500, width=12)
    simulation = Simulation(PatternAdc(config, clock_hz=300e3), stalls=stalls)
    simulation.feed(100_001)
    simulation.reset()
    assert_plays(simulation.feed(4500 * 600 + 590)["o"], config, np.arange(4500))


@settings(max_examples=5)
@given(st.integers(50, 2000), st.integers(12, 24))
def test_matches_model_on_the_slowest_clock(fs, width):
    config = Config(fs=fs, width=width)
    core = PatternAdc(config, clock_hz=3 * fs)
    readings = Simulation(core, engine="amaranth").feed(core.cycles * 301)["o"]
    assert_plays(readings, config, np.arange(300))


def test_time_passes_between_the_slots_asked_for():
    config, intervals = Config(sampling="direct"), np.resize([1, 6, 3], 60)
    simulation = Simulation(PatternAdc(config, clock_hz=1800), engine="amaranth")
    readings = simulation.feed(1010, interval=intervals)["o"]
    assert_plays(readings, config, np.cumsum([0, *intervals]))


def test_a_slower_clock_is_refused():
    with pytest.raises(InputError, match="at least 1080 Hz"):
        PatternAdc(Config(), clock_hz=1079)
