"""Overrule the knots with a slow, linear estimate, as far as they cannot be trusted."""

from typing import NamedTuple

from ..streams import limits
from .guard_plan import (
    ALL_BUSY,
    BUSY_BITS,
    BUSY_STEP,
    DOUBT_KNOTS,
    FEW_FLATS,
    NO_FLATS,
    PEAK_BITS,
    GuardPlan,
)
from .levels import between, distance
from .slow import SlowEstimate


class Block(NamedTuple):
    """80 ms of the signal, oldest level first, and the detector's flags at its end."""

    end: int
    levels: list[int]
    noise: int = 0
    rapid: int = 0


class Guard:
    """Watches the signal as it comes in, and judges each knot as it leaves, up to 2 s later.

    Attributes:
        peak: Half of the largest recent step between levels 20 ms apart.
        wary: For how many more knots the beats are not trusted.
    """

    def __init__(self, plan: GuardPlan, width: int) -> None:
        self._plan = plan
        self._half_limits = limits(width - 1)
        self.peak = plan.first_peak
        self._busy = 0
        self._unmarked = 0  # for how many more knots an edge without a mark is remembered
        self.wary = 0
        self._usual = 0  # how far the knots usually lie above the slow estimate
        self._spread = 0  # the median of their distance from there
        self.begin(0)

    def begin(self, value: int) -> None:
        """The signal is taken to have stood at its first sample."""
        self._slow = SlowEstimate(self._plan, value)
        self._level = self._last = value

    def watch(self, block: Block, *, since_beat: int, mean_rr: int) -> None:
        """Count the steep steps in a block, and note any reason for doubt."""
        plan = self._plan
        self._slow.add(block.end, block.levels)
        peak = max(self.peak - (self.peak >> PEAK_BITS) - 1, 0)
        busy = self._busy - (self._busy >> BUSY_BITS)
        for level in block.levels:
            step, self._level = distance(level, self._level), level
            if step > plan.least_step and step > peak >> 2:
                busy += BUSY_STEP
                peak = max(peak, step)
                if step > max(peak >> 1, plan.least_edge) and since_beat > plan.qrs_reach:
                    self._unmarked = DOUBT_KNOTS
        self.peak, self._busy = peak, ALL_BUSY if block.rapid else busy
        if (
            block.noise
            or self._busy > FEW_FLATS
            or since_beat >= plan.silence
            or mean_rr < plan.crowded_rr
        ):
            self.wary = DOUBT_KNOTS

    def judge(self, time: int, value: int) -> int:
        """The value to draw the baseline through, in place of this knot's."""
        plan, slow = self._plan, self._slow.at(time)
        low, high = self._half_limits
        expected = slow + self._usual if low <= slow + self._usual >> 1 <= high else slow
        if self._busy > NO_FLATS:
            value = expected
            self._usual = self._usual + (self._usual >> 1) + 1 >> 1
        elif self._unmarked and self._is_on_wave(value - slow >> 1):
            value = expected
            self.wary = DOUBT_KNOTS
        else:
            if not (self._unmarked and self.wary):
                self._learn(value, expected)
            if self.wary:
                low, high = sorted((self._last, expected))
                value = between(value, low - 2 * plan.leeway, high + 2 * plan.leeway)
        self._last = value
        self._unmarked, self.wary = max(self._unmarked - 1, 0), max(self.wary - 1, 0)
        return value

    def _learn(self, value: int, expected: int) -> None:
        """Move the two medians a step towards this knot."""
        plan = self._plan
        step = plan.usual_step if value > expected else -plan.usual_step
        if abs(self._usual + step) <= plan.max_usual:
            self._usual += step
        further = distance(value, expected) - plan.spread_step > self._spread
        self._spread += plan.spread_step if further else -plan.spread_step

    def _is_on_wave(self, above: int) -> bool:
        """Waves pull the estimate off the baseline, so a knot beyond it lies on one of them."""
        size, beyond = abs(self._usual), above if self._usual < 0 else -above
        stands_out = size > self._plan.lopsided and size >> 2 > self._spread
        return stands_out and beyond > self._plan.on_wave
