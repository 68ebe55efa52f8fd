import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.beats.meter import BeatMeter
from ecgate.golden.beats.meter_plan import ONE
from ecgate.golden.config import Config
from ecgate.golden.papers.castiglioni import measure_qrs
from ecgate.golden.streams import AREA_UV_MS, MIN_RR_MS, records
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, Wave, draw_beats

BEATS_S = 0.5 + 0.8137 * np.arange(12)
PULSE = (Wave(0, 12, 1000),)
PULSE_UV_MS = 12_000 * np.sqrt(2 * np.pi)
RATES = [50, 62.5, 125, 200, 360, 512.5, 799, 800, 1000, 2000]


def times(fs):
    return np.arange(round(10 * fs)) / fs


def measure(uv, fs, reported_s=BEATS_S, **options):
    """The marks, R times in seconds and areas in µV·ms, when told of beats two samples late."""
    config = Config(fs=fs, **options)
    meter = BeatMeter(config, max_age=2)
    value = np.pad(np.round(uv / config.lsb_uv), (0, meter.latency), "edge")
    items = records(value=value, age=0)
    items["age"][np.round(np.asarray(reported_s) * fs).astype(int) + 2] = 2
    out = meter.process(items)
    assert_array_equal(out["value"], value[: len(uv)])
    assert not (out["fraction"] | out["area"])[out["beat"] == 0].any()
    marks = np.flatnonzero(out["beat"])
    return marks, (marks + out["fraction"][marks] / ONE) / fs, out["area"][marks] * AREA_UV_MS


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_known_pulse_is_timed_and_integrated_on_a_sloping_offset(fs, sign):
    uv = sign * draw_beats(times(fs), BEATS_S, PULSE) + 20_000 + 100 * times(fs)
    marks, time_s, area = measure(uv, fs, BEATS_S + np.resize([-0.03, 0, 0.03], 12))
    assert np.abs(marks - BEATS_S * fs).max() < 0.75
    assert_allclose(time_s, BEATS_S, atol=0.0003 if fs >= 125 else 0.0015)
    assert_allclose(area, sign * PULSE_UV_MS, rtol=0.01 if fs > 50 else 0.03)


@pytest.mark.parametrize(("lsb_uv", "width"), [(0.01, 24), (0.37, 16), (5, 12), (20, 12)])
def test_the_area_is_in_physical_units(lsb_uv, width):
    uv = draw_beats(times(500), BEATS_S, PULSE)
    assert_allclose(measure(uv, 500, lsb_uv=lsb_uv, width=width)[2], PULSE_UV_MS, rtol=0.01)


def test_a_huge_area_saturates():
    uv = draw_beats(times(500), BEATS_S, [Wave(0, 15, 30_000)])
    assert set(measure(uv, 500)[2]) == {32767 * AREA_UV_MS}
    assert set(measure(-uv, 500)[2]) == {-32768 * AREA_UV_MS}


@pytest.mark.parametrize("fs", [71.4, 125])
def test_agrees_with_the_zero_padded_dft(fs):
    uv = draw_beats(times(fs), BEATS_S)
    marks, time_s, area = measure(uv, fs)
    dft = np.array([measure_qrs(uv, fs, mark) for mark in marks])
    assert_allclose(time_s, dft[:, 0], atol=0.1 / fs)
    assert_allclose(area, dft[:, 1], rtol=0.02)


@pytest.mark.parametrize("waves", [NORMAL, VENTRICULAR], ids=["normal", "wide"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_mark_is_on_the_main_deflection_under_wander(waves, sign):
    uv = sign * draw_beats(times(360), BEATS_S, waves) + 1000 * np.sin(2 * times(360))
    assert_allclose(measure(uv, 360, BEATS_S + 0.03)[1], BEATS_S, atol=0.004)


def biphasic(depths):
    """An R of 1 mV, and 36 ms later an S of each depth in turn."""
    shapes = ([Wave(0, 8, 1000), Wave(36, 8, -depth)] for depth in np.resize(depths, 12))
    beats = zip(BEATS_S, shapes, strict=True)
    return sum(draw_beats(times(500), [beat_s], shape) for beat_s, shape in beats)


@pytest.mark.parametrize(
    ("depths", "on_s"),
    [
        ([900, 1100, 1400, 1000], [0, 0, 0, 0]),  # breathing does not make the mark hop
        ([1500, 1300, 900, 1100], [1, 1, 1, 1]),
        ([800, 2500], [0, 1]),  # but an ectopic beat keeps its own polarity
        ([1500, 400], [1, 0]),
        ([1500] * 3 + [700] * 9, [1] * 5 + [0] * 7),  # and a lasting change is followed
    ],
)
def test_polarity_is_steady(depths, on_s):
    time_s = measure(biphasic(depths), 500, BEATS_S + 0.018)[1]
    assert_allclose(time_s, BEATS_S + 0.036 * np.resize(on_s, 12), atol=0.001)


@pytest.mark.parametrize("fs", [250, 360, 500, 1000, 2000])
@pytest.mark.parametrize("spike_uv", [-3000, 3000])
def test_a_pacing_spike_does_not_take_the_mark(fs, spike_uv):
    uv = draw_beats(times(fs), BEATS_S, PULSE)
    for start in np.round((BEATS_S - 0.04) * fs).astype(int):
        uv[start : start + max(1, round(0.002 * fs))] += spike_uv
    assert_allclose(measure(uv, fs)[1], BEATS_S, atol=0.001)


@pytest.mark.parametrize("fs", [360, 2000])
def test_a_clipped_peak_is_marked_in_its_middle(fs):
    uv = draw_beats(times(fs), BEATS_S, PULSE).clip(max=600)
    assert_allclose(measure(uv, fs)[1], BEATS_S, atol=0.003)


@pytest.mark.parametrize("peak_s", [0, 0.004, 0.06])
def test_a_beat_at_the_very_start_survives(peak_s):
    uv = draw_beats(times(500), [peak_s], PULSE) - 9000
    assert_array_equal(measure(uv, 500, [0.02])[0], [round(500 * peak_s)])


@pytest.mark.parametrize("fs", RATES)
def test_marks_in_noise_are_all_kept_and_stay_apart(fs):
    min_rr = Config(fs=fs).samples(MIN_RR_MS)
    uv = np.random.default_rng(0).normal(0, 1000, len(times(fs))).cumsum() / 30
    reported = np.arange(0, len(uv) - min_rr, min_rr)
    marks = measure(uv, fs, reported / fs)[0]
    assert np.abs(marks - reported).max() <= round(0.05 * fs)
    assert np.diff(marks).min() >= min_rr


def test_a_report_that_comes_too_soon_is_dropped():
    uv = draw_beats(times(500), [1], PULSE)
    assert_array_equal(measure(uv, 500, [1, 1.148])[0], [500])


@given(st.sampled_from(RATES[:5]), st.lists(st.integers(0, 400)))
def test_chunking_changes_nothing(fs, cuts):
    random = np.random.default_rng(len(cuts))
    age = random.integers(0, 60, 400) * (random.random(400) < 0.1)
    items = records(value=random.integers(-999, 999, 400), age=age)
    whole, model = (BeatMeter(Config(fs=fs), max_age=60) for _ in range(2))
    pieces = [model.process(chunk) for chunk in np.split(items, sorted(cuts))]
    assert_array_equal(np.concatenate(pieces), whole.process(items))
