"""The slow estimate of the baseline, and when it overrules a knot, in samples and counts."""

from itertools import product
from math import ceil, floor

import numpy as np

from ..config import Config
from .knots_plan import LATENCY_MS, RR_BITS, KnotPlan

#: A block is the mean of this many levels, which lie 20 ms apart.
BLOCK_LEVELS = 4
#: Counts that make up for what rounding down loses, in that mean and in the stages.
ROUNDING = 3
#: Blocks in the ring that holds the slow estimate's delay lines and its recent results.
RING = 64
#: The steepest recent step, and the count of steep ones, fade by so many bits with each block.
PEAK_BITS, BUSY_BITS = 5, 4
#: What a steep step adds to the count, and the count when every step is steep.
BUSY_STEP = 16
ALL_BUSY = BUSY_STEP * BLOCK_LEVELS << BUSY_BITS
#: Above these counts the flat stretches are scarce, and absent. An ECG has up to 30 % of steep
#: steps, and a sine 84 %.
FEW_FLATS, NO_FLATS = ALL_BUSY * 38 // 100, ALL_BUSY * 46 // 100
#: Doubt lasts for this many knots: those that wait in the latency, and a few more.
DOUBT_KNOTS = 10

#: Each stage of the slow estimate is the mean of its input now and some blocks ago: one, two, and
#: about these times. Together they pass about 6 % from the slowest heart's frequency up.
_LAGS_MS = (160, 320, 480, 720)
_SLOWEST_HZ = 0.67


class GuardPlan:
    """The guard's constants for one configuration. Distances are half of a difference."""

    def __init__(self, config: Config) -> None:
        samples, counts = config.samples, config.counts
        step = samples(20)
        self.block = BLOCK_LEVELS * step
        #: The levels are this old, so that the mark on a QRS comes before its upstroke is seen.
        self.ages = tuple(samples(50) + n * step for n in range(BLOCK_LEVELS))
        knots = KnotPlan(config)
        oldest_tap = self.ages[-1] + knots.pr_gap - (knots.pr_gap >> 1) + max(knots.taps)
        #: The first block ends once all of its taps lie on samples that have come.
        self.first_block = ceil(oldest_tap / self.block) * self.block
        self.lags = _choose_lags(1000 * self.block / config.fs)
        #: The estimate that a block completes belongs to the sample this far before its end.
        self.delay = sum(self.lags) * self.block // 2 + sum(self.ages) // BLOCK_LEVELS
        #: A knot leaves at most this long after the newest estimate's time.
        self.oldest = samples(LATENCY_MS) - self.delay

        #: A step of at most this distance is flat, however small the waves are.
        self.least_step = counts(8 / 2)
        #: An edge is a step of over half the peak, and over this distance.
        self.least_edge = counts(50 / 2)
        self.first_peak = counts(200 / 2)
        #: An edge in a block that ends this soon after a mark is part of that beat's QRS. A paced
        #: beat has one about 150 ms after its mark.
        self.qrs_reach = samples(260)
        #: Beats have stopped after this long, and leave no flat stretch below this mean interval.
        self.silence = samples(3000)
        self.crowded_rr = samples(400) << RR_BITS

        #: The knots' usual distance from the estimate is learned in these steps, up to this size.
        self.usual_step = counts(5)
        self.max_usual = counts(1000)
        self.spread_step = counts(2 / 2)
        #: A usual distance above this, and above twice the knots' spread around it, shows a raised
        #: or lowered ST segment, or a large T wave.
        self.lopsided = counts(45)
        #: A knot this far to the other side of the estimate then lies on that wave.
        self.on_wave = counts(20 / 2)
        #: In doubt, the baseline lies within this distance of its last or its expected value.
        self.leeway = counts(40 / 2)


def _choose_lags(block_ms: float) -> tuple[int, ...]:
    """Round each lag up or down to whole blocks, whichever lets least of an ECG through."""
    turns = np.linspace(_SLOWEST_HZ * block_ms / 1000, 0.5, 200)
    choices = product([1], [2], *((floor(ms / block_ms), ceil(ms / block_ms)) for ms in _LAGS_MS))
    return min(
        choices, key=lambda lags: np.abs(np.cos(np.pi * np.outer(lags, turns)).prod(0)).max()
    )
