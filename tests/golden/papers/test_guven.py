import numpy as np
from numpy.testing import assert_allclose

from ecgate.golden.papers.guven import rms_by_beat, spline, wpl


def test_wpl_bends_at_a_turning_point():
    assert_allclose(wpl([10, 12, 15], [0, 4, -8]), [0, 2, 4, 3, -1, -8])


def test_the_spline_is_exact_on_a_cubic():
    times = np.array([2, 3, 7, 12, 13])
    assert_allclose(spline(times, times**3), np.arange(2, 14) ** 3)


def test_on_a_sine_wpl_lies_between_a_line_and_a_spline():
    sine = 500 * np.sin(2 * np.pi * 0.3 * np.arange(9001) / 360)
    times, beats = np.arange(0, 9001, 100), np.arange(0, 9001, 300)
    line = np.interp(np.arange(9001), times, sine[times])
    curves = spline(times, sine[times]), wpl(times, sine[times]), line
    best, ours, plain = (rms_by_beat(curve - sine, beats).mean() for curve in curves)
    assert best < ours < 0.7 * plain


def test_errors_are_taken_from_beat_to_beat():
    assert_allclose(rms_by_beat(np.array([9.0, 1, -7, 2, 9]), [1, 3, 4]), [5, 2])
