"""The R trigger's constants, and their values at one sample rate and scale."""

from math import exp, floor, log2
from typing import NamedTuple

from ..config import Config


class Share(NamedTuple):
    """The factor `numerator / 2**bits`, which is less than one."""

    numerator: int
    bits: int


#: The filter is a difference over one period of 50 Hz, summed over one period of 60 Hz. So it
#: passes 10 to 31 Hz, and has a null at 0 Hz and near every multiple of either mains frequency.
DIFFERENCE_MS, SUM_MS = 1000 / 50, 1000 / 60
PULSE_MS = 100
REFRACTORY_MS = 175

#: The smallest QRS, peak to peak, unless the configuration names one; and what the filter makes
#: of a normal QRS, as a share of its size.
MIN_QRS_UV, QRS_GAIN = 110, 0.64
#: The filter's output is clipped here, which bounds every word.
CEILING_UV = 16_000
#: Steps in a microvolt, so that the slowest decay goes on to far below the floor.
STEPS_PER_UV = 256

#: The threshold is the sum of three terms. The first is a share of the usual beat's height.
HEIGHT_SHARE = Share(3, 4)
#: That height moves `2**-LEARN_BITS` of the way to each beat's.
LEARN_BITS = 2
#: After a pause this long the height fades, to find beats that have shrunk.
PAUSE_MS, FADE_MS = 2200, 1500
#: The second keeps out the T wave: a share of the last beat's height, which dies away.
GUARD_SHARE, GUARD_MS = Share(3, 3), 80
#: The third is twice the mean magnitude and this share of it. A steady sine of any frequency
#: peaks at less than twice its mean, so whatever hum the filter passes cannot fire the trigger.
MEAN_SHARE, MEAN_MS = Share(1, 2), 500

_RATE_DIGITS = 4


class TriggerPlan:
    """Times in samples, and levels in the steps of the filter's magnitude."""

    def __init__(self, config: Config) -> None:
        self.lag, self.span = config.samples(DIFFERENCE_MS), config.samples(SUM_MS)
        self.pulse = config.samples(PULSE_MS)
        self.refractory = config.samples(REFRACTORY_MS)
        self.pause = config.samples(PAUSE_MS)

        #: The sum's magnitude is clipped at `ceiling`, and then shifted left by `shift`.
        per_uv = self.span / config.lsb_uv
        self.ceiling = round(CEILING_UV * per_uv)
        self.shift = max(0, round(log2(STEPS_PER_UV / per_uv)))
        least_uv = MIN_QRS_UV if config.min_qrs_uv is None else config.min_qrs_uv
        self.floor = round(QRS_GAIN * least_uv * per_uv * 2**self.shift)

        self.fade_rate, self.guard_rate, self.mean_rate = (
            _rate(ms, config.fs) for ms in (FADE_MS, GUARD_MS, MEAN_MS)
        )


def _rate(time_constant_ms: float, fs: float) -> Share:
    """How much of the way an exponential goes in one sample."""
    rate = 1 - exp(-1000 / (time_constant_ms * fs))
    bits = _RATE_DIGITS - 1 - floor(log2(rate))
    return Share(round(rate * 2**bits), bits)
