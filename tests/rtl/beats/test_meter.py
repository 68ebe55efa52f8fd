from functools import partial

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.beats import meter as golden
from ecgate.golden.config import Config
from ecgate.golden.streams import MIN_RR_MS, limits, records, saturate
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.rtl.beats import meter as rtl
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

BeatMeter, Model = (partial(side.BeatMeter, flags=True) for side in (rtl, golden))

USUAL = Config(fs=360)
#: Ticks finer than a sample and an area that is scaled up; then a stride, and one scaled down.
COARSE = Config(fs=62.5, width=12, lsb_uv=20)
FINE = Config(fs=2000, width=24, lsb_uv=0.01)


def signals(config, seconds, random):
    """Each makes the meter decide something else: rails, ties, flat tops, and close votes."""
    length, (low, high) = config.samples(1000 * seconds), limits(config.width)

    def runs(values, ms):
        return np.repeat(values, random.integers(1, config.samples(ms) + 1, length))[:length]

    ecg = synthetic_ecg(seconds, config.fs, bpm=150, noise_uv=9).uv / config.lsb_uv
    ripple = np.sin(2 * np.pi * 14 * np.arange(length) / config.fs)
    lopsided = ripple + 0.25 * np.sin(np.arange(length) / config.fs) * ripple**2
    return [
        ecg + 100,
        -ecg,
        full_scale_steps_then_noise(config.width, length),
        runs(random.choice([low, high], length), 90),
        runs(random.integers(-4, 5, length), 12),
        runs(random.integers(-4, 5, length), 60),
        random.integers(-3, 4, length).cumsum(),
        1000 * lopsided,
        12 * lopsided,
        np.zeros(length // 4),
    ]


def stimulus(config, max_age, seconds, seed=0):
    """Reports of every age, in bursts that fill the queue, and some a sample too close."""
    random = np.random.default_rng(seed)
    value = saturate(np.concatenate(signals(config, seconds, random)), config.width)
    noise, rapid, pace = random.random((3, len(value))) < [[0.5], [0.5], [12 / config.fs]]
    items = records(value=value, age=0, noise=noise, rapid=rapid, pace=pace)
    min_rr = config.samples(MIN_RR_MS)
    beat, told = seed % 3 - 1, -1
    while (latest := beat + max_age) < len(items):
        soonest = max(beat, told) + 1
        told = random.choice(
            [soonest, random.integers(soonest, latest + 1), latest], p=[0.7, 0.2, 0.1]
        )
        items["age"][told] = told - beat
        beat += min_rr + random.choice([-1, 0, 0, 0, 0, 1, 2, min_rr // 3, min_rr, 3 * min_rr])
    return items


def check(config, max_age, items, *options, **engine):
    expected = Model(config, max_age=max_age).process(items)
    assert expected["beat"].any()
    out = simulate(BeatMeter(config, max_age=max_age), items, *options, **engine)
    assert_array_equal(out, expected)


def test_matches_model(stalls):
    check(USUAL, 300, stimulus(USUAL, 300, 3), stalls)


@pytest.mark.parametrize(
    ("config", "max_age", "seconds"), [(USUAL, 300, 30), (COARSE, 72, 60), (FINE, 90, 10)]
)
def test_matches_model_over_many_beats(config, max_age, seconds):
    check(config, max_age, stimulus(config, max_age, seconds, seed=1))


def test_the_polarity_votes_saturate_both_ways():
    """Runs of biphasic beats lean one way and then the other, for longer than the count holds."""
    cycle = np.pad(np.sin(np.linspace(0, 2 * np.pi, 25)), (60, 59))
    upright = np.rint(np.where(cycle > 0, 1000, 550) * cycle).astype(int)
    beats = np.tile([upright, -upright[::-1]], (2, 1)).repeat(3 * golden.LEAN_LIMIT, axis=0)
    items = records(value=beats.ravel(), age=0, noise=0, rapid=0, pace=0)
    items["age"][92 :: len(cycle)] = 20
    check(USUAL, 300, items)


@settings(max_examples=3, phases=[Phase.generate])
@given(st.floats(50, 2000), st.integers(12, 24), st.floats(0.01, 20), st.integers(1, 1200))
def test_any_rate_and_width_match_model(fs, width, lsb_uv, max_age_ms):
    config = Config(fs=fs, width=width, lsb_uv=lsb_uv)
    max_age = config.samples(max_age_ms)
    check(config, max_age, stimulus(config, max_age, 2, seed=width))


def test_stated_latency_and_cycles():
    core, items = BeatMeter(USUAL, max_age=300), stimulus(USUAL, 300, 3)
    with Simulation(core) as simulation:
        assert len(simulation.feed(i=items)["o"]) == len(items) - core.latency
        assert core.latency == 300 + 18
        assert simulation.slowest <= core.cycles < 5000


def test_reset_in_mid_beat_starts_afresh():
    """Each start has a report before, on or just after the first sample."""
    with Simulation(BeatMeter(USUAL, max_age=300)) as simulation:
        for seed in range(12):
            items = stimulus(USUAL, 300, 1, seed)
            items["value"] = np.roll(items["value"], -300 * seed)
            items = items[:900]
            expected = Model(USUAL, max_age=300).process(items)
            assert_array_equal(simulation.feed(i=items)["o"], expected)
            simulation.feed(5000 + 611 * seed, i=items)
            simulation.reset()
