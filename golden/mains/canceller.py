"""Cancel mains hum in conversions that are unevenly spaced."""

import numpy as np

from ..config import Config
from ..leads import each_lead
from ..streams import Records, Samples, limits
from .canceller_plan import FRACTION_BITS, GROWTH_SHIFT, SHRINK_SHIFT, TABLE_BITS, CancellerPlan


@each_lead
class HumCanceller:
    """Subtract an oscillator from each conversion, `gap` sample periods after the one before.

    An ECG is nearly straight over three evenly spaced conversions, and hum is not. So whatever
    bend is left in the output corrects the oscillator, and the corrections to its phase tune its
    frequency. The bend is clipped at a limit that follows its usual size, so a QRS counts little.
    """

    latency = 0

    def __init__(self, config: Config) -> None:
        self._plan = plan = CancellerPlan(config)
        self._low, self._high = limits(config.width)
        self._hum = self._rise = 0
        self._pull, self._limit = plan.pull, plan.first_limit
        # The last two outputs learnt from, and the oscillator's slope at the later one.
        self._first = self._middle = self._middle_slope = 0
        # This start makes the first two spacings differ, so nothing is learnt until the third.
        self._elapsed, self._spacing = plan.stride, 0

    def process(self, conversions: Records) -> Samples:
        """Each `value` less the hum."""
        pairs = zip(conversions["value"].tolist(), conversions["gap"].tolist(), strict=True)
        return np.array([self.step(value, gap) for value, gap in pairs], np.int64)

    def step(self, value: int, gap: int) -> int:
        """One conversion less the hum, rounded to nearest and saturated."""
        plan, hum, rise, rose = self._plan, self._hum, self._rise, 0
        for _ in range(gap):
            hum, rose = hum + rise, rise
            rise -= hum * self._pull >> plan.pull_point + plan.whole_bits << plan.whole_bits
        self._hum, self._rise = hum, rise
        clean = (value << FRACTION_BITS) - hum
        self._elapsed += gap
        if self._elapsed >= plan.stride:
            self._learn(clean, rose + rise)
        return min(max(clean + (1 << FRACTION_BITS - 1) >> FRACTION_BITS, self._low), self._high)

    def _learn(self, clean: int, slope: int) -> None:
        plan, shift = self._plan, self._plan.slope_shift
        size = (abs(slope) << max(shift, 0) >> max(-shift, 0)) + abs(self._hum) + plan.faint
        if size > plan.largest:
            self._hum = self._rise = 0
        elif self._elapsed == self._spacing:
            bend = self._limited(2 * self._middle - self._first - clean)
            correction = bend * plan.gains[self._spacing] >> TABLE_BITS
            self._correct(correction)
            self._tune(correction, size)
        self._first, self._middle, self._middle_slope = self._middle, clean, slope
        self._spacing, self._elapsed = self._elapsed, 0

    def _limited(self, bend: int) -> int:
        limit = self._limit
        if abs(bend) > limit:
            self._limit += limit >> GROWTH_SHIFT
            return limit if bend > 0 else -limit
        self._limit -= limit >> SHRINK_SHIFT
        return bend

    def _correct(self, correction: int) -> None:
        """Add a cosine of this height, whose crest is at the middle conversion."""
        cosines = self._plan.cosines
        now = correction * cosines[self._spacing] >> TABLE_BITS
        following = correction * cosines[self._spacing + 1] >> TABLE_BITS
        self._hum += 2 * now - correction
        self._rise += 2 * (following - now)

    def _tune(self, correction: int, size: int) -> None:
        """A correction along the oscillator's slope moves its phase ahead: then speed it up."""
        plan = self._plan
        while size >= 2 * plan.tuning:
            size, correction = size >> 1, correction >> 1
        pull = self._pull + (-correction if self._middle_slope < 0 else correction)
        if plan.least_pull <= pull <= plan.most_pull:
            self._pull = pull
