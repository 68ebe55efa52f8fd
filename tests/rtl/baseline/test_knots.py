import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.baseline import knots as golden
from ecgate.golden.config import Config
from ecgate.golden.streams import limits, records, saturate
from ecgate.rtl.baseline.knots import KnotPicker
from ecgate.rtl.sequencer.image import Image
from ecgate.sim.harness import Simulation, simulate

# Few samples a beat and few counts a wave make every comparison tie now and then.
COARSE = Config(fs=100, width=12, lsb_uv=10)
DEFAULT = Config()


def episode(random, config):
    """Up to 60 beats of one random rhythm and shape, often far from any real ECG."""
    rr = config.samples(random.choice([150, 250, 400, 550, 700, 900, 1400, 3000]))
    spread = random.choice([0, 0.1, 0.3, 0.9])
    beats = np.cumsum(1 + rr * random.uniform(1 - spread, 1 + spread, random.integers(2, 60)))
    beat = np.zeros(int(beats[-1]) + 1, int)
    beat[beats.astype(int)] = 1

    ms = np.arange(-config.samples(600), config.samples(600) + 1) * 1000 / config.fs
    qrs = 1500 * np.exp(-((ms / random.uniform(10, 90)) ** 2))
    waves = np.where(ms > random.uniform(100, 400), 1, 0) * (ms < random.uniform(300, 600))
    shape = qrs + random.normal(0, 400) * waves + random.normal(0, 200) * (abs(ms + 70) < 40)
    sizes = beat * (1 + random.choice([0, 1.5]) * random.random(len(beat)) ** 4)
    uv = np.convolve(sizes, shape)[len(ms) // 2 :][: len(beat)]
    uv += random.choice([0, 10, 60, 400]) * random.normal(size=len(beat))
    uv += random.choice([0, 0, 300, 3000]) * np.sin(np.arange(len(beat)) * 3 / config.fs)

    value = np.round(uv / config.lsb_uv)
    low, high = limits(config.width)
    match random.integers(8):
        case 0:  # against a rail
            value += random.choice([low, high])
        case 1:  # from rail to rail
            value = np.repeat(random.choice([low, high], len(beat)), config.samples(130))
        case 2:  # standing still for a while
            value = np.repeat(value[::5], config.samples(random.uniform(100, 2600)))
        case 3:  # marked on the wrong wave
            beat[len(beat) // 2 :] = np.roll(beat, config.samples(250))[len(beat) // 2 :]
    noise, rapid = (np.arange(len(beat)) > random.uniform(0, 5) * len(beat) for _ in range(2))
    value = saturate(value[: len(beat)], config.width)
    return records(value=value, beat=beat, noise=noise, rapid=rapid, pace=0)


def episodes(config, count, seed=0):
    random = np.random.default_rng(seed)
    return np.concatenate([episode(random, config) for _ in range(count)])


def test_it_matches_the_model(stalls):
    marked = episodes(DEFAULT, 8)
    expected = golden.KnotPicker(DEFAULT, flags=True).process(marked)
    assert_array_equal(simulate(KnotPicker(DEFAULT, flags=True), marked, stalls), expected)


@pytest.mark.parametrize(("config", "starts", "count"), [(COARSE, 8, 25), (DEFAULT, 2, 12)])
def test_it_matches_the_model_through_every_rhythm(config, starts, count):
    core = KnotPicker(config, flags=True)
    with Simulation(core) as simulation:
        for seed in range(starts):
            marked = episodes(config, count, seed)
            expected = golden.KnotPicker(config, flags=True).process(marked)
            assert_array_equal(simulation.feed(i=marked)["o"], expected)
            simulation.reset()
        assert core.cycles / 2 < simulation.slowest <= core.cycles < 5000


def test_reset_at_any_moment_starts_afresh():
    random = np.random.default_rng(1)
    with Simulation(KnotPicker(COARSE, flags=True)) as simulation:
        for seed in range(300):
            marked = episodes(COARSE, 2, seed)[random.integers(30) :][:700]
            expected = golden.KnotPicker(COARSE, flags=True).process(marked)
            assert_array_equal(simulation.feed(i=marked)["o"], expected)
            simulation.feed(int(random.integers(1, 3000)), i=marked)
            simulation.reset()


@pytest.mark.parametrize("beat_every", [40_000, 30])
def test_no_age_wraps_in_a_long_stillness(beat_every):
    ages = np.arange(70_000)
    still = records(
        value=np.where(ages < 300, 0, 90), beat=ages % beat_every == 0, noise=0, rapid=0, pace=0
    )
    marked = np.concatenate([still, episodes(COARSE, 2)])
    expected = golden.KnotPicker(COARSE, flags=True).process(marked)
    assert_array_equal(simulate(KnotPicker(COARSE, flags=True), marked), expected)


@settings(max_examples=3)
@example(72, 16, 0.5)  # two blocks are too short for the guard's first levels
@given(
    st.sampled_from([2000, 50]) | st.floats(50, 2000),
    st.sampled_from([24, 12]) | st.integers(12, 24),
    st.sampled_from([0.01, 0.5, 20]),
)
def test_it_matches_the_model_in_any_configuration(fs, width, lsb_uv):
    config = Config(fs=fs, width=width, lsb_uv=lsb_uv)
    marked = episodes(config, 6, seed=width)[:40_000]
    expected = golden.KnotPicker(config).process(marked)
    assert_array_equal(simulate(KnotPicker(config), marked), expected)


@pytest.mark.parametrize("fs", [50, 500, 1693, 2000])
def test_the_program_fits_four_block_rams_and_its_words_one(fs):
    image = Image([KnotPicker(Config(fs=fs), flags=True).program])
    assert len(image.code) <= 1024
    assert len(image.data) <= 256


def test_a_knot_leaves_just_when_its_interval_is_due():
    core, marked = KnotPicker(COARSE, flags=True), episodes(COARSE, 2)[:600]
    assert core.latency == 200
    with Simulation(core) as simulation:
        drawn = 0
        for now in range(len(marked)):
            drawn += simulation.feed(i=marked[now : now + 1])["o"]["interval"].sum()
            last = golden.KnotPicker(COARSE, flags=True).process(marked[: now + 1])["interval"]
            assert drawn == last.sum() > now - core.latency
            assert last[:-1].sum() <= max(now - core.latency, 0)
