from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config, Profile
from ecgate.golden.leads import in_turn
from ecgate.golden.sampling import adaptive as golden
from ecgate.golden.streams import FLAGS, MIN_RR_MS, columns, limits, records, saturate
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, draw_beats
from ecgate.rtl.sampling.adaptive import AdaptiveSampler
from ecgate.sim.harness import Simulation, Stalls, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise


def configure(times_ms, **fields):
    qrs, p, t, rest = times_ms
    profile = Profile(p_ms=p, qrs_ms=qrs, t_ms=t, rest_ms=rest)
    return Config(sampling="adaptive", profile=profile, **fields)


# In quarters: 4, 7, 13 and 16; then 5, 9, 20 and 31, so that the QRS differs from full rate.
SMALL = configure((2, 7, 13, 16), fs=250, width=12, lsb_uv=10)
FRACTIONAL = configure((2.5, 4.5, 10, 15.5), fs=500, lsb_uv=20)


def unruly_rhythm(config, beats, seed=0):
    """Fast, late, wide, missed, false and noisy beats, with spikes and steps between them."""
    random = np.random.default_rng(seed)
    rr_s = random.choice([0.2, 0.35, 0.5, 0.8, 0.8, 1.2, 2.3], beats) * random.uniform(
        0.8, 1.2, beats
    )
    marks = np.cumsum(np.maximum(rr_s * config.fs, config.samples(MIN_RR_MS)).astype(int))
    times_s = np.arange(marks[-1] + config.samples(1000)) / config.fs
    uv = np.zeros(len(times_s))
    for mark in marks:
        near = slice(max(0, mark - config.samples(400)), mark + config.samples(500))
        waves = VENTRICULAR if random.random() < 0.2 else NORMAL
        size = random.choice([1, 1, -1, 0.3, 3, 0])
        uv[near] += size * draw_beats(times_s[near], [mark / config.fs], waves)
        uv[near] += random.normal(0, random.choice([4, 4, 4, 8, 20, 40]), len(uv[near]))
    uv += np.cumsum(random.normal(0, 300, len(uv)) * (random.random(len(uv)) < 1 / config.fs))
    beat = np.isin(np.arange(len(uv)), marks[random.random(beats) < 0.93])
    return records(value=saturate(np.round(uv / config.lsb_uv), config.width), beat=beat)


def rail_to_rail(config, beats=12):
    """Clear beats of one full-scale pulse each, with lone samples at the other rail between."""
    low, high = limits(config.width)
    rr, random = config.samples(900), np.random.default_rng(0)
    value = np.full((beats, rr), low)
    value[:, rr // 2 : rr // 2 + config.samples(24)] = high
    value[random.random(value.shape) < 8 / rr] = high
    value[beats // 2 :] = ~value[beats // 2 :]
    steps = full_scale_steps_then_noise(config.width, 2 * rr)
    value = np.concatenate([value.ravel(), steps])
    return records(value=value, beat=np.arange(len(value)) % rr == rr // 2)


def check(config, marked, **options):
    expected = golden.AdaptiveSampler(config).process(marked)
    assert_array_equal(simulate(AdaptiveSampler(config), marked, **options), expected)
    return expected


def test_it_matches_the_model_under_stalls(stalls):
    check(SMALL, np.concatenate([unruly_rhythm(SMALL, 30), rail_to_rail(SMALL)]), stalls=stalls)


@pytest.mark.parametrize("config", [SMALL, FRACTIONAL], ids=["small", "fractional"])
def test_it_matches_the_model_on_every_kind_of_beat(config):
    out = check(config, np.concatenate([rail_to_rail(config), unruly_rhythm(config, 500)]))
    assert set(out["phase"]) == {0, 1, 2, 3}
    assert out["kept"].mean() < 0.9


def test_flags_are_passed_on_and_rapid_stretches_and_pulses_are_kept():
    marked = unruly_rhythm(SMALL, 60)
    draws = np.random.default_rng(0).random((3, len(marked)))
    noise, rapid = np.cumsum(draws[:2] < 0.002, axis=1) % 2
    rapid = np.repeat(rapid[::20], 20)[: len(marked)]
    marked = records(
        **columns(marked, "value", "beat"), noise=noise, rapid=rapid, pace=draws[2] < 0.01
    )
    out = simulate(AdaptiveSampler(SMALL, flags=True), marked)
    assert_array_equal(out, golden.AdaptiveSampler(SMALL, flags=True).process(marked))
    marked = marked[: len(out)]
    for name in FLAGS:
        assert_array_equal(out[name], marked[name])
    under = (marked["rapid"] | marked["pace"]) == 1
    assert out["kept"][under].all() and not out["kept"][~under].all()
    assert_array_equal(out["value"][under], marked["value"][under])


def test_a_return_to_full_rate_skips_a_slot_that_is_too_near():
    config = configure((2, 2.5, 2.5, 2.5), fs=500, lsb_uv=20)  # four quarters, and five
    out = check(config, unruly_rhythm(config, 60))
    kept = np.flatnonzero(out["kept"])
    assert set(np.diff(4 * kept + out["phase"][kept])) == {4, 5, 6, 7}


@settings(max_examples=2)
@given(
    st.floats(50, 2000),
    st.integers(12, 24),
    st.floats(0.01, 20),
    st.lists(st.floats(0.5, 16), min_size=4, max_size=4).map(sorted),
)
@example(2000, 24, 0.01, [0.5, 16, 16, 16])
def test_it_matches_the_model_at_any_width_rate_and_profile(fs, width, lsb_uv, times_ms):
    config = configure(times_ms, fs=fs, width=width, lsb_uv=lsb_uv)
    check(config, np.concatenate([rail_to_rail(config), unruly_rhythm(config, 15)]))


@pytest.mark.parametrize("beats", [True, False], ids=["beats", "no beats"])
def test_no_count_wraps_in_a_long_run(beats):
    rhythm = rail_to_rail(SMALL)[: SMALL.samples(900)]
    rhythm["value"] = np.roll(rhythm["beat"], 1) * 100 + rhythm["beat"] * 200
    stretch = np.resize(rhythm, (1 << 17) + 5000)  # the sequencer's word has 18 bits
    stretch["beat"] *= beats
    out = check(SMALL, np.concatenate([rhythm, stretch, *[rhythm] * 5]))
    assert out["kept"][-2 * len(rhythm) :].mean() < 0.5


def test_reset_in_mid_stream_forgets_everything():
    marked = unruly_rhythm(SMALL, 20, seed=1)
    with Simulation(AdaptiveSampler(SMALL)) as simulation:
        for cycles in (777, 40_001, 60_002):
            simulation.feed(cycles, i=rail_to_rail(SMALL))
            simulation.reset()
            out = simulation.feed(i=marked)["o"]
            assert_array_equal(out, golden.AdaptiveSampler(SMALL).process(marked))
            simulation.reset()


def test_latency_and_cycles_are_as_stated():
    core, marked = AdaptiveSampler(FRACTIONAL), unruly_rhythm(FRACTIONAL, 40)
    assert core.latency == golden.AdaptiveSampler(FRACTIONAL).latency == 242
    with Simulation(core) as simulation:
        assert len(simulation.feed(i=marked[: core.latency])["o"]) == 0
        assert len(simulation.feed(i=marked[core.latency :])["o"]) == len(marked) - core.latency
        assert simulation.slowest <= core.cycles < 5000


def test_it_matches_the_model_with_several_leads(check_leads):
    config = replace(SMALL, leads=3)
    first = np.concatenate([unruly_rhythm(SMALL, 120), rail_to_rail(SMALL)])
    random, size = np.random.default_rng(0), len(first)
    sparse = random.integers(-60, 60, size) * (random.random(size) < 0.002)
    marks = {"beat": first["beat"], "rapid": np.arange(size) % 999 < 9, "pace": sparse > 40}
    leads = [
        records(value=value, noise=random.random(size) < 0.5, **marks)
        for value in (np.roll(first["value"], 5) // -3, first["value"], sparse)
    ]
    core = AdaptiveSampler(config, flags=True)
    with Simulation(core, stalls=Stalls(gaps=0.2, holds=0.2)) as simulation:
        out = check_leads(simulation, golden.AdaptiveSampler(config, flags=True), leads)
    assert len(out) == size - core.latency
    assert set(out["phase"][:, 0]) == {0, 1, 2, 3} and out["kept"].mean() < 0.9
    for name in ("beat", *FLAGS):
        assert_array_equal(out[name].ravel(), in_turn(leads)[name][: out.size])
