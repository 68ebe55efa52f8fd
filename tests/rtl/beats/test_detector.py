from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.beats import detector as golden
from ecgate.golden.config import Config
from ecgate.golden.streams import limits, saturate
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.rtl.beats import detector as rtl
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

BeatDetector = partial(rtl.BeatDetector, flags=True)

DEFAULT = Config()
#: No median, so that a peak costs the fewest samples.
SLOW = Config(fs=62.5)
#: A median for large spikes only, and counts that are shifted up.
COARSE = Config(fs=128, width=12, lsb_uv=6, min_qrs_uv=300)
#: The longest tick and the widest word.
WIDE = Config(fs=2000, width=24, lsb_uv=5)


def contest(config, seconds, seed=0):
    """Deflections whose size, shape and timing keep every decision close.

    Each stretch of a few seconds has its own level, rhythm, noise and mix of shapes. Some are
    silent, some exactly flat, and some reach the rails. Some have a sine or pacing pulses.
    """
    random, fs, stretches = np.random.default_rng(seed), config.fs, []
    while sum(map(len, stretches)) < seconds * fs:
        t = np.arange(round(random.uniform(2, 9) * fs)) / fs
        level = np.exp(random.uniform(np.log(15), np.log(random.choice([100, 3000, 60000]))))
        rr, jitter = random.choice([0.2, 0.24, 0.35, 0.6, 0.9, 1.8, 3.4]), random.uniform(0, 0.5)
        spread, second = random.choice([0.03, 0.3, 1]), random.choice([0, 0.8, 1, 1.25])
        sign, step = random.choice([-1, 1]), random.choice([0, 0, 3])
        uv = random.normal(0, level * random.choice([0, 0.02, 0.2]), len(t))
        for at in np.cumsum(rr * random.lognormal(0, jitter, int(t[-1] / rr) + 1)):
            size, sigma = random.lognormal(0, [spread, spread / 2]) * [sign * level, 0.012]
            for delay, share in ((0, 1), (0.045, -second)):
                uv += size * share * np.exp(-0.5 * ((t - at - delay) / sigma) ** 2)
            uv += step * size * random.normal() * (t > at)
        if random.random() < 0.2:
            uv += random.choice([2, 8]) * level * np.sin(random.uniform(15, 45) * t)
        if random.random() < 0.3:
            at = random.integers(len(t), size=round(t[-1] * random.choice([1, 4, 60])))
            uv[at] += random.lognormal(8, 1.5, len(at)) * random.choice([-1, 1])
        stretches.append(uv * (random.random() > 0.15))
    return saturate(np.round(np.concatenate(stretches) / config.lsb_uv), config.width)


def slow_swings(config):
    """Rail to rail at every spacing up to 0.4 s: the most that each word has to hold."""
    low, high = limits(config.width)
    runs = np.repeat([config.samples(ms) for ms in range(5, 400, 15)], 3)
    return np.repeat(np.resize([low, high], len(runs)), runs)


def model(config, samples):
    return golden.BeatDetector(config, flags=True).process(samples)


def test_matches_model_under_stalls(real_ecg, stalls):
    steps = full_scale_steps_then_noise(length=900)
    samples = np.concatenate([real_ecg(20, 360), steps, slow_swings(DEFAULT)])
    assert_array_equal(simulate(BeatDetector(DEFAULT), samples, stalls), model(DEFAULT, samples))


@pytest.mark.parametrize(
    ("config", "seconds"), [(DEFAULT, 900), (SLOW, 9000), (COARSE, 900), (WIDE, 60)]
)
def test_matches_model_through_close_decisions(config, seconds):
    samples = np.concatenate([contest(config, seconds), slow_swings(config)])
    core, expected = BeatDetector(config), model(config, samples)
    with Simulation(core) as simulation:
        assert_array_equal(simulation.feed(i=samples)["o"], expected)
        assert simulation.slowest <= core.cycles < 6000
    assert np.count_nonzero(expected["age"]) > seconds / 2
    assert expected["noise"].any() and expected["rapid"].any()
    assert expected["pace"].any() == (config.fs > 100)
    assert expected["age"].max() == core.max_age == golden.BeatDetector(config).max_age


@settings(max_examples=4)
@given(
    fs=st.floats(50, 700),
    width=st.integers(12, 24),
    lsb_uv=st.floats(0.05, 20),
    seed=st.integers(0, 999),
)
def test_matches_model_in_any_configuration(fs, width, lsb_uv, seed):
    config = Config(fs=fs, width=width, lsb_uv=lsb_uv)
    steps = full_scale_steps_then_noise(width, seed=seed)
    samples = np.concatenate([steps, contest(config, 60, seed), slow_swings(config)])
    assert_array_equal(simulate(BeatDetector(config), samples), model(config, samples))


@pytest.mark.parametrize("config", [DEFAULT, SLOW])
def test_reset_in_mid_stream_starts_afresh(config):
    """Many short runs, which also try the start-up values and the earliest beats."""
    samples, length = contest(config, 600, seed=1), config.samples(4000)
    with Simulation(BeatDetector(config)) as simulation:
        for number, piece in enumerate(np.split(samples, range(length, len(samples), length))):
            assert_array_equal(simulation.feed(i=piece)["o"], model(config, piece))
            simulation.feed(50 + 37 * number, i=piece)
            simulation.reset()


def test_silence_longer_than_any_word_can_count():
    beats = np.round(synthetic_ecg(6, SLOW.fs).uv).astype(np.int64)
    # The beats come back just after a 16-bit count of ticks would have wrapped to zero.
    samples = np.concatenate([beats, np.full(2**16 - 60, beats[-1]), beats // 8])
    out = simulate(BeatDetector(SLOW), samples)
    assert_array_equal(out, model(SLOW, samples))
    assert np.count_nonzero(out["age"][-len(beats) :]) >= 6


def test_each_sample_leaves_at_once_and_the_mean_cost_is_low(real_ecg):
    core, samples = rtl.BeatDetector(DEFAULT), real_ecg(60, 360)
    with Simulation(core) as simulation:
        for value in samples[:5]:
            assert simulation.feed(i=[value])["o"]["value"].tolist() == [value]
        before = simulation.cycles
        simulation.feed(i=samples)
        assert (simulation.cycles - before) / len(samples) < 76
    assert core.latency == 0
