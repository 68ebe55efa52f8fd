"""The adaptive sampler's constants, and what they come to at one sample rate."""

import numpy as np

from ..config import Config
from ..streams import PHASE_BITS, Samples
from .delineation_plan import DelineationPlan
from .profile import intervals_for

#: Positions and intervals count in parts of a sample, so many to a slot.
SLOT = 1 << PHASE_BITS
RECIPROCAL_BITS = 16
#: A beat is overdue when it is this much later than the last RR interval would have it.
OVERDUE_MS = 500
#: Between beats, the change between these two points ahead is watched for an unmarked QRS.
WATCH_STRIDES = (6, 8)
#: A sample is sharp if it lies this far off the line between two others, a lag either side of it.
#: That is about what it would be wrong by, if an interval longer than the lag passed over it.
SHARP_UV = 95
#: This much of the ST segment is flat enough to average, even in a noisy beat.
ST_MS = 80


class SamplerPlan:
    """The constants that the model and the RTL share.

    Attributes:
        intervals: The profile, in parts of a sample.
        behind: The most samples before its own that an average reads.
        ahead: The most samples that an interval covers. Sharp samples are sought this far ahead.
        lags: The lags at which they are sought, longest first.
        sharp: The second difference above which a sample is sharp.
        hold: Slots for which one limits the interval, from when it is seen.
        mark_at: Samples from a window's start to its mark.
        watch: The two watched points, in samples ahead.
    """

    def __init__(self, config: Config) -> None:
        self.delineation = DelineationPlan(config)
        self.intervals = intervals_for(config, SLOT)
        self.latency = self.delineation.span
        self.behind = (max(self.intervals) + SLOT - 1) // (2 * SLOT)
        self.ahead = max(self.intervals) // SLOT + 1
        self.lags = [
            1 << n for n in reversed(range(((max(self.intervals) - 1) // SLOT).bit_length()))
        ]
        self.sharp = config.counts(2 * SHARP_UV)
        self.hold = self.ahead + self.behind + 1
        self.st_length = config.samples(ST_MS)
        self.mark_at = self.delineation.mark * self.delineation.stride
        self.watch = [strides * self.delineation.stride for strides in WATCH_STRIDES]
        self.grace = config.samples(OVERDUE_MS)


def reciprocal(widths: Samples | int) -> Samples:
    """Just under one over twice a width, and odd, so that no likely product is a rounding tie."""
    return (1 << RECIPROCAL_BITS) // (2 * np.asarray(widths, np.int64)) - 1 | 1
