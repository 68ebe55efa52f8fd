"""The notch's constants, and its coefficients at one sample rate."""

from math import ceil, cos, floor, log2, pi, sin, tan

from ..config import Config
from ..errors import InputError
from ..streams import limits

#: Near half the sample rate, what a limiter adds rings more than the QRS that it holds back, so
#: under this many samples a mains cycle the notch is linear.
LIMITED_FROM = 3.2
#: The 3 dB width. 25 dB at 0.2 Hz off takes 7.1 Hz; a limiter needs more, as it adapts less often.
LINEAR_WIDTH_HZ = 8
LIMITED_WIDTH_HZ = 12
#: The limit grows at least this fast, in e-folds a second, while the error is above it. It
#: shrinks `2**SHRINK_BITS` times slower, and so settles where a fifth of the errors exceed it.
GROWTH_HZ = 12
SHRINK_BITS = 2
FIRST_LIMIT_UV = 32
#: The most that rounding the resonator's coefficient may move the notch.
DETUNING_HZ = 0.005
GAIN_DIGITS = 5


class NotchPlan:
    """The notch's coefficients, in fixed point."""

    def __init__(self, config: Config) -> None:
        if config.mains is None:
            raise InputError("a notch needs a frequency: set mains to 50 or 60")
        angle = 2 * pi * config.mains / config.fs
        self.limited = config.fs >= LIMITED_FROM * config.mains

        #: The resonator's coefficient, 2 cos(angle), is `turn / 2**turn_bits`.
        slope = 2 * sin(angle) * 2 * pi / config.fs
        self.turn_bits = ceil(-log2(2 * slope * DETUNING_HZ))
        self.turn = round(2 * cos(angle) * 2**self.turn_bits)

        #: The estimate moves by `gain / 2**gain_bits` of the halved error.
        rate = tan(pi * (LIMITED_WIDTH_HZ if self.limited else LINEAR_WIDTH_HZ) / config.fs)
        gain = 2 * rate / (1 + rate)
        self.gain_bits = GAIN_DIGITS - 1 - floor(log2(gain))
        self.gain = ceil(gain * 2**self.gain_bits)

        #: Bits below a count: enough that a third of a count of hum still moves the estimate.
        self.fraction_bits = ceil(log2(3 / (gain * sin(angle))))

        self.growth_shift = floor(log2(config.fs / GROWTH_HZ))
        self.shrink_shift = self.growth_shift + SHRINK_BITS
        first = min(config.counts(FIRST_LIMIT_UV), limits(config.width)[1]) << self.fraction_bits
        # Shrinking stops by itself below `1 << shrink_shift`, where the limit can still grow.
        self.first_limit = max(first >> 1, 1 << self.shrink_shift)
