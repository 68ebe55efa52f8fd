"""Guven et al. 2016 in floating point: the curves that it compares, and its measure of error.

Each curve runs from the first knot to the last, one value a sample. Knot times are whole samples.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..baseline.wpl import is_turning_point
from ..streams import Floats


def wpl(times: ArrayLike, values: ArrayLike) -> Floats:
    """Equations 1 and 2. The middle third takes up what does not divide by three."""
    lengths, levels = np.diff(times), np.asarray(values, float)
    slopes = np.diff(levels) / lengths
    steps = [levels[:1]]
    for length, last, slope in zip(lengths, [*slopes[:1], *slopes], slopes, strict=False):
        first = (last + slope) / 2 if is_turning_point(last, slope) else slope
        outer = round(length / 3)
        steps.append(
            np.repeat([first, slope, 2 * slope - first], [outer, length - 2 * outer, outer])
        )
    return np.cumsum(np.concatenate(steps))


def spline(times: ArrayLike, values: ArrayLike) -> Floats:
    """One cubic spline through all the knots."""
    at = np.asarray(times)
    return CubicSpline(at, values)(np.arange(at[0], at[-1] + 1))


def rms_by_beat(error: Floats, beats: ArrayLike) -> Floats:
    """The RMS of an error from each beat to the next."""
    return np.array([np.sqrt(np.mean(error[a:b] ** 2)) for a, b in pairwise(np.asarray(beats))])
