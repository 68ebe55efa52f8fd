"""Augustyniak's variable-rate sampling in floating point, for borders that are already known."""

from collections.abc import Iterable

import numpy as np
from scipy.interpolate import CubicSpline

from ..config import Profile
from ..streams import Floats

#: "p", "qrs" or "t", then the wave's first sample and its last.
Wave = tuple[str, int, int]


def fit_profile(length: int, waves: Iterable[Wave], profile: Profile, fs: float) -> Floats:
    """The interval at each of `length` samples, in samples and at least one.

    P's interval runs on to a QRS that comes next, and T's back to one that came just before.
    """
    ordered = sorted(waves, key=lambda wave: wave[1])
    ms = np.full(length, profile.rest_ms)

    def refine(first: int, last: int, interval_ms: float) -> None:
        ms[first : last + 1] = np.minimum(ms[first : last + 1], interval_ms)

    for n, (kind, first, last) in enumerate(ordered):
        if kind == "p" and n + 1 < len(ordered) and ordered[n + 1][0] == "qrs":
            last = ordered[n + 1][1]
        if kind == "t" and n > 0 and ordered[n - 1][0] == "qrs":
            first = ordered[n - 1][2]
        refine(first, last, getattr(profile, f"{kind}_ms"))
    return np.maximum(1, ms * fs / 1000)


def smooth(uv: Floats, widths: Floats) -> Floats:
    """A centred moving average of its own width at each sample, with fractional end weights."""
    edges, sums = np.arange(len(uv) + 1) - 0.5, np.concatenate([[0], np.cumsum(uv)])
    centres = np.arange(len(uv))
    low, high = (np.clip(centres + side * widths, edges[0], edges[-1]) for side in (-0.5, 0.5))
    return (np.interp(high, edges, sums) - np.interp(low, edges, sums)) / (high - low)


def thin(uv: Floats, intervals: Floats) -> tuple[Floats, Floats]:
    """The positions, in samples, and the values that stand for `uv` at these local intervals."""
    positions = [0.0]
    while (position := positions[-1] + intervals[int(positions[-1])]) <= len(uv) - 1:
        positions.append(position)
    return np.array(positions), CubicSpline(np.arange(len(uv)), smooth(uv, intervals))(positions)


def rebuild(positions: Floats, values: Floats, length: int) -> Floats:
    """The even grid, by a cubic spline through the kept samples."""
    return CubicSpline(positions, values)(np.arange(length))
