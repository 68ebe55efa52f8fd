"""Bounded sampling: keep the ends of straight lines that stay within a tolerance."""

import numpy as np

from ..config import Config
from ..inputs import takes
from ..link.framer_plan import BOUNDED_PERIODS, Description
from ..streams import FLAGS, Records, columns, limits, records
from .bounded_plan import Tolerance


@takes("value", "beat")
class BoundedSampler:
    """Say of each marked sample, one sample later, whether a line ends there.

    A line starts at the last kept sample, and grows for as long as it can end on a multiple of the
    step and pass within the tolerance of every sample on the way. Of the ends that it then has,
    the one nearest to the next sample is kept. The first and last samples of each of the link's
    frames are kept too, so that no line depends on another frame.
    """

    latency = 1

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        self._tolerance, self._rails = Tolerance.of(config), limits(config.width)
        self._span = BOUNDED_PERIODS * Description.of(config).period
        self._names = ("beat", *FLAGS) if flags else ("beat",)
        self._held = records(**{name: [] for name in self._names})
        self._place = 0
        # The line's start and length, and the lowest and highest values at which it can end.
        self._line = 0, 1, 0, 0
        # Its least and greatest slopes, each as a rise and a run.
        self._slopes = 0, 1, 0, 1

    def process(self, marked: Records) -> Records:
        """The outputs that these samples release."""
        given = dict.fromkeys(self._names, 0 * marked["beat"]) | columns(marked, *self._names)
        marks = np.concatenate([self._held, records(**given)])
        # Each sample settles the one before it, and the very first has none.
        first = 1 - len(self._held)
        ends = {at - first: end for at, end in self._fit(marked["value"].tolist()) if at >= first}
        self._held = marks[-1:]
        out = records(value=0, **columns(marks[:-1], *self._names), kept=0, phase=0)
        out["value"][list(ends)], out["kept"][list(ends)] = list(ends.values()), 1
        return out

    def _fit(self, samples: list[int]) -> list[tuple[int, int]]:
        """Each sample that the line cannot reach, and the value at which it ends just before."""
        (tolerance, step_bits), (low_rail, high_rail) = self._tolerance, self._rails
        step = 1 << step_bits
        start, length, bottom, top = self._line
        low_rise, low_run, high_rise, high_run = self._slopes
        ends = []
        for at, sample in enumerate(samples):
            floor, ceiling = max(sample - tolerance, low_rail), min(sample + tolerance, high_rail)
            length += 1
            if (floor - start) * low_run >= low_rise * length:
                low_rise, low_run = floor - start, length
            if (ceiling - start) * high_run <= high_rise * length:
                high_rise, high_run = ceiling - start, length
            lowest = -(-low_rise * length // low_run - start & -step)
            highest = high_rise * length // high_run + start & -step
            if lowest > highest or (self._place + at) % self._span < 2:
                start, length = min(max(sample + step // 2 & -step, bottom), top), 1
                ends.append((at, start))
                low_rise, low_run, high_rise, high_run = floor - start, 1, ceiling - start, 1
                lowest, highest = -(-floor & -step), ceiling & -step
            bottom, top = lowest, highest
        self._place = (self._place + len(samples)) % self._span
        self._line = start, length, bottom, top
        self._slopes = low_rise, low_run, high_rise, high_run
        return ends
