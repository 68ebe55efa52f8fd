"""Weighted piecewise-linear interpolation (Guven et al. 2016), in integers."""

import numpy as np

from ..inputs import takes
from ..streams import Records, records, saturate
from .wpl_plan import slope_fraction_bits


def is_turning_point(last: float, slope: float) -> bool:
    """Whether two slopes differ in sign, or one is under 3/4 of the other in magnitude."""
    return last * slope < 0 or 3 * abs(last) > 4 * abs(slope) or 3 * abs(slope) > 4 * abs(last)


@takes("value", "interval")
class WplEngine:
    """Knots `{value, interval}` in, samples `{value, knot}` out.

    A knot lies `interval` samples after the one before and gives that many samples, of which the
    last is the knot itself. The first knot, and any with an interval of 0, starts a new curve and
    gives one sample.
    """

    latency = 0

    def __init__(self, *, width: int = 16, interval_width: int = 11, linear: bool = False) -> None:
        self._fraction_bits = slope_fraction_bits(width, interval_width)
        self._width = width
        self._linear = linear
        self._start: int | None = None
        self._last_slope: int | None = None

    def process(self, knots: Records) -> Records:
        """The samples up to the last of these knots."""
        if not len(knots):
            return records(value=[], knot=[])
        pairs = zip(knots["value"].tolist(), knots["interval"].tolist(), strict=True)
        lines = np.array([self._plan(value, interval) for value, interval in pairs], np.int64)
        lengths = lines[:, 0]
        length, start, slope, bend = (np.repeat(column, lengths) for column in lines.T)
        done = np.arange(1, len(length) + 1) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        # The first third gains half of `bend` a sample and the last third gives it back.
        gained = np.minimum(np.minimum(done, length - done), (length + 1) // 3)
        rise = 2 * slope * done + bend * gained + (1 << self._fraction_bits)
        value = saturate(start + (rise >> self._fraction_bits + 1), self._width)
        return records(value=value, knot=done == length)

    def _plan(self, value: int, interval: int) -> tuple[int, int, int, int]:
        """The length, starting value, slope and bend of the way to one knot."""
        start, last = self._start, self._last_slope
        self._start = value
        if start is None or interval == 0:
            self._last_slope = None
            return 1, value, 0, 0
        slope = self._last_slope = (value - start << self._fraction_bits) // interval
        if last is None or self._linear or not is_turning_point(last, slope):
            return interval, start, slope, 0
        return interval, start, slope, last - slope
