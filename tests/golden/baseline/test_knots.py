import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.baseline.knots import KnotPicker
from ecgate.golden.config import Config
from ecgate.golden.streams import records
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, Wave, draw_beats

FS = 500
TIMES_S = np.arange(60 * FS) / FS


def pick(beats_s, waves=NORMAL, added_uv=0):
    """Each knot's time in ms after the last beat, and its value, from the fifth second on."""
    at = np.round(beats_s * FS).astype(int)
    uv = draw_beats(TIMES_S, beats_s, waves, rr_s=np.diff(beats_s).mean()) + added_uv
    uv += np.random.default_rng(0).normal(0, 3, len(uv))
    marked = records(value=np.round(uv), beat=np.isin(np.arange(len(uv)), at))
    knots = KnotPicker(Config(fs=FS)).process(marked)
    times = np.cumsum(knots["interval"]) - 1
    ms = (times - at[np.searchsorted(at, times) - 1]) * 1000 / FS
    return ms[times > 5 * FS], knots["value"][times > 5 * FS]


def test_a_beat_has_knots_after_t_before_p_and_in_pr():
    ms, _ = pick(np.arange(0.5, 60, 0.85))
    assert_allclose(np.sort(ms[-30:].reshape(10, 3)), [[336, 850 - 250, 850 - 70]] * 10, atol=4)


@pytest.mark.parametrize(("bpm", "knots"), [(90, 2), (130, 1), (250, 1)])
def test_a_fast_rate_keeps_only_the_knots_that_fit(bpm, knots):
    ms, _ = pick(np.arange(0.5, 60, 60 / bpm))
    in_pr = np.abs(ms[-24:] - (60_000 / bpm - 70)) <= 2
    assert in_pr.sum() * knots == 24


@pytest.mark.parametrize("bpm", [30, 45, 60, 75, 100, 140])
def test_no_knot_is_in_the_st_segment_even_with_false_beats(bpm):
    beats_s = np.arange(0.5, 60, 60 / bpm)
    marked = records(value=np.round(draw_beats(TIMES_S, beats_s, rr_s=60 / bpm)), beat=0)
    marked["beat"][np.round(np.r_[beats_s, beats_s[8:-1:6] + 0.2] * FS).astype(int)] = 1
    times_s = (np.cumsum(KnotPicker(Config(fs=FS)).process(marked)["interval"])[1:] - 1) / FS
    assert ((times_s - 0.5) % (60 / bpm) > 0.25)[times_s > 0.5].all()


def test_the_knot_after_t_follows_a_long_qt():
    ms, values = pick(np.arange(0.5, 60, 1.0), (*NORMAL[:4], Wave(370, 40, 700)))
    assert ms[-30:].min() > 420
    assert np.abs(values[-60:]).max() < 100


def test_the_pr_knot_steps_back_from_a_wide_qrs():
    ms, values = pick(np.arange(0.5, 60, 1.0), (Wave(0, 35, 2000), *VENTRICULAR[1:]))
    assert ms.max() <= 1000 - 90
    assert np.abs(values).max() < 100


def test_a_steady_difference_from_the_pr_level_is_learned():
    _, values = pick(np.arange(0.5, 60, 0.9), (*NORMAL, Wave(-70, 25, -60)))
    assert_allclose(values[-12:], -58, atol=29)  # the knots off PR lie at 0 µV


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_does_not_reach_the_knots(mains_hz):
    hum = 300 * np.sin(2 * np.pi * mains_hz * TIMES_S)
    _, values = pick(np.arange(0.5, 60, 0.857), added_uv=hum)
    assert np.sqrt(np.mean(values**2)) < 25


@given(st.floats(50, 400), st.integers(0, 2**32), st.lists(st.integers(0, 9000), max_size=6))
def test_any_marks_keep_the_latency_and_spacing_however_they_arrive(fs, seed, cuts):
    config, random = Config(fs=fs), np.random.default_rng(seed)
    at = np.cumsum(random.uniform(0, random.choice([0.5, 0.8, 2], 200)) * fs).astype(int)
    value = np.repeat(random.normal(0, 2000, at[-1]), random.integers(1, 9) ** 2)[: at[-1]]
    marked = records(value=value, beat=np.isin(np.arange(at[-1]), at))
    picker = KnotPicker(config)
    knots = np.concatenate([picker.process(part) for part in np.split(marked, sorted(cuts))])
    assert_array_equal(knots, KnotPicker(config).process(marked))
    assert knots["interval"].sum() >= len(marked) - picker.latency
    assert config.samples(150) <= knots["interval"][1:].min()
    assert knots["interval"].max() < 1 << picker.interval_width
