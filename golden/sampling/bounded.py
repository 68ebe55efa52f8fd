"""Bounded sampling: keep the ends of straight lines that stay within a tolerance."""

import numpy as np

from ..config import Config
from ..inputs import takes
from ..leads import Periods
from ..link.framer_plan import BOUNDED_PERIODS, Description
from ..streams import FLAGS, Records, columns, limits, records
from .bounded_plan import Tolerance


class _Line:
    """One lead's line, from its last kept sample."""

    def __init__(self, config: Config) -> None:
        self._tolerance, step_bits = Tolerance.of(config)
        self._step, self._rails = 1 << step_bits, limits(config.width)
        self._start, self._length = 0, 1
        # Its least and greatest slopes, each as a rise and a run.
        self._least = self._greatest = 0, 1
        # The lowest and highest values at which it can end: now, and one sample ago.
        self._ends = self._last_ends = 0, 0

    def reach(self, sample: int) -> bool:
        """Grow by one sample, and say whether the line can end there."""
        start, step, (low_rail, high_rail) = self._start, self._step, self._rails
        (low_rise, low_run), (high_rise, high_run) = self._least, self._greatest
        floor = max(sample - self._tolerance, low_rail) - start
        ceiling = min(sample + self._tolerance, high_rail) - start
        self._length = length = self._length + 1
        if length == 1 or floor * low_run >= low_rise * length:
            self._least = low_rise, low_run = floor, length
        if length == 1 or ceiling * high_run <= high_rise * length:
            self._greatest = high_rise, high_run = ceiling, length
        lowest = -(-low_rise * length // low_run - start & -step)
        highest = high_rise * length // high_run + start & -step
        self._last_ends, self._ends = self._ends, (lowest, highest)
        return lowest <= highest

    def end_before(self, sample: int) -> int:
        """End one sample short of this, the newest. Give the value there, and go on from it."""
        bottom, top = self._last_ends
        self._start = min(max(sample + self._step // 2 & -self._step, bottom), top)
        self._length = 0
        self.reach(sample)
        return self._start


@takes("value", "beat")
class BoundedSampler:
    """Say of each marked sample, one sample later, whether a line ends there.

    A line starts at the last kept sample, and grows for as long as it can end on a multiple of the
    step and pass within the tolerance of every sample on the way. Of the ends that it then has,
    the one nearest to the next sample is kept. The first and last samples of each of the link's
    frames are kept too, so that no line depends on another frame. With several leads, all lines
    end when one must.
    """

    latency = 1

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        self._lines = [_Line(config) for _ in range(config.leads)]
        self._periods = Periods(config.leads)
        self._span = BOUNDED_PERIODS * Description.of(config).period
        self._names = ("beat", *FLAGS) if flags else ("beat",)
        self._held = records(**{name: [] for name in self._names})
        self._place = 0

    def process(self, marked: Records) -> Records:
        """The outputs that these samples release."""
        lines, leads, periods = self._lines, len(self._lines), self._periods.take(marked)
        marked = periods.reshape(-1)
        given = dict.fromkeys(self._names, 0 * marked["beat"]) | columns(marked, *self._names)
        marks = np.concatenate([self._held, records(**given)])
        # Each period settles the one before it, and the very first has none.
        first = 0 if len(self._held) else 1
        self._held = marks[-leads:]
        ends = np.zeros((len(periods), leads), np.int64)
        kept = np.zeros(len(periods), np.int64)
        for at, samples in enumerate(periods["value"].tolist()):
            reached = list(map(_Line.reach, lines, samples))
            if not all(reached) or (self._place + at) % self._span < 2:
                ends[at], kept[at] = list(map(_Line.end_before, lines, samples)), 1
        self._place = (self._place + len(periods)) % self._span
        return records(
            value=ends[first:].reshape(-1),
            **columns(marks[:-leads], *self._names),
            kept=np.repeat(kept[first:], leads),
            phase=0,
        )
