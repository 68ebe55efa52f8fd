"""The curves that join kept samples. `x` and `y` are the knots, and `at` the places to draw."""

import numpy as np
from scipy.interpolate import PPoly
from scipy.linalg.lapack import dgtsv

from ...golden.streams import Floats

#: Short intervals after a long one, from which the steepness of an edge is taken.
_EDGE_INTERVALS = 3


def lines(x: Floats, y: Floats, at: Floats) -> Floats:
    """Straight lines, and a gap beyond their ends, where nothing would bound the error.

    The samples and the tolerance are whole counts, so rounding cannot take a line outside it.
    """
    return np.rint(np.interp(at, x, y, np.nan, np.nan)) if len(x) else np.full(len(at), np.nan)


def spline(x: Floats, y: Floats, at: Floats, slack: float) -> Floats:
    """The natural cubic spline, level beyond its ends, except where it would invent a wave.

    Between two knots it may pass beyond both only by `slack`, or to round off a peak that the
    intervals on both sides point to. In any other interval a curve that stays between the knots
    takes its place.
    """
    if len(x) < 2:
        return np.full(len(at), y[0] if len(x) else np.nan)
    at = at.clip(x[0], x[-1])
    step = np.diff(x)
    chord = np.diff(y) / step
    curve = _natural(x, y, step, chord)(at)

    # A parabola's peak stands over its knots by at most a quarter of this slope times the step.
    slope_in, slope_out = np.append(0, chord[:-1]), np.append(chord[1:], 0)
    above = np.minimum(slope_in, -slope_out).clip(0) * step / 4 + slack
    below = np.minimum(-slope_in, slope_out).clip(0) * step / 4 + slack
    high, low = np.maximum(y[:-1], y[1:]) + above, np.minimum(y[:-1], y[1:]) - below
    interval = (x.searchsorted(at, "right") - 1).clip(max=len(step) - 1)
    for n in np.unique(interval[(curve > high[interval]) | (curve < low[interval])]).tolist():
        inside = interval == n
        # A converter that meets an edge goes faster, and the edge's start is taken to be as steep
        # as what it then finds. With nothing faster to go by, the line is straight.
        after = slice(n + 1, n + 1 + _EDGE_INTERVALS)
        steepest = np.abs(chord[after][step[after] <= step[n] / 2]).max(initial=0)
        power = max(1, steepest / abs(chord[n])) if chord[n] else 1
        curve[inside] = y[n] + (y[n + 1] - y[n]) * ((at[inside] - x[n]) / step[n]) ** power
    return np.asarray(curve)


def _natural(x: Floats, y: Floats, step: Floats, chord: Floats) -> PPoly:
    """SciPy's `CubicSpline` without its checks, which take longer than decoding a frame."""
    weight = 1 / step
    diagonal, right = 2 * np.convolve(weight, [1, 1]), 3 * np.convolve(chord * weight, [1, 1])
    slope = dgtsv(weight, diagonal, weight, right)[3]
    bend = (slope[:-1] + slope[1:] - 2 * chord) * weight
    terms = np.array([bend * weight, (chord - slope[:-1]) * weight - bend, slope[:-1], y[:-1]])
    return PPoly.construct_fast(terms, x)
