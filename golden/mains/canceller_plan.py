"""The hum canceller's constants, and what they come to at one sample rate."""

from math import ceil, cos, log2, pi, sin

from ..config import MAX_INTERVAL_MS, Config
from ..errors import InputError

#: The time constants with which the estimate follows the hum's size and phase, and its frequency.
FOLLOW_MS, TUNE_MS = 150, 600
#: The estimate's frequency stays this close to nominal, and moves in steps no coarser than this.
RANGE_HZ, STEP_HZ = 1.2, 0.0002
#: Hum smaller than this steers the frequency more slowly, since its phase is mostly noise.
FAINT_UV = 32
#: It learns from conversions about this share of a mains period apart, or more. Closer ones show
#: little of the hum's curvature, and all of the noise.
STRIDE_PERIODS = 0.3
#: A second difference magnifies hum 0 to 4 times. Making up for less than this would amplify noise.
LEAST_MAGNIFICATION = 2.5
#: The limit on the error grows by 2**-shift when exceeded, and otherwise shrinks. So it settles
#: where a third of the errors exceed it.
GROWTH_SHIFT, SHRINK_SHIFT = 3, 4
FIRST_LIMIT_UV = 256
#: With fewer samples to a mains period, hum is too close to its alias for the tuning to be stable.
LEAST_SAMPLES = 2.5
#: Bits below a count in the estimate, and bits in an entry of the tables.
FRACTION_BITS, TABLE_BITS = 8, 8


class CancellerPlan:
    """The constants that the model and the RTL share.

    The oscillator's step is `hum += rise; rise -= pull * hum`, where `pull` is 2 - 2 cos(angle)
    and the angle is what the mains turns through in one sample period.
    """

    def __init__(self, config: Config) -> None:
        if config.mains is None:
            raise InputError("a hum canceller needs a frequency: set mains to 50 or 60")
        if config.fs < (least := LEAST_SAMPLES * config.mains):
            raise InputError(
                f"direct sampling under {config.mains} Hz mains needs a sample rate of at least "
                f"{least:g} Hz, not {config.fs:g}: use fixed sampling, or turn mains off"
            )
        per_hz = 2 * pi / config.fs
        angle = config.mains * per_hz
        self.longest = config.samples(MAX_INTERVAL_MS)
        self.stride = max(1, round(STRIDE_PERIODS * config.fs / config.mains))

        pull_per_hz = 2 * sin(angle) * per_hz
        self.pull_point = ceil(-log2(pull_per_hz * STEP_HZ))
        self.least_pull, self.pull, self.most_pull = (
            round((2 - 2 * cos(angle + off_hz * per_hz)) * 2**self.pull_point)
            for off_hz in (-RANGE_HZ, 0, RANGE_HZ)
        )
        #: The bits of `pull` above its point. The product with it has as many zeros at its end.
        self.whole_bits = max(self.most_pull.bit_length() - self.pull_point, 0)

        #: By the sample periods between the conversions learnt from: the share of the error that
        #: corrects the estimate, and (1 + cos) / 2 of the angle that the mains turns through.
        spacings, one = range(self.stride + self.longest + 1), 1 << TABLE_BITS
        follow = FOLLOW_MS * config.fs / 1000
        self.gains = [
            round(one * 2 * n / follow / max(2 - 2 * cos(n * angle), LEAST_MAGNIFICATION))
            for n in spacings
        ]
        self.cosines = [min(round(one * (1 + cos(n * angle)) / 2), one - 1) for n in spacings]

        #: Shifted left by this, the change over two sample periods is about as large as the hum.
        self.slope_shift = round(-log2(2 * sin(angle)))
        #: A correction, divided by the hum's size and multiplied by about this, is added to `pull`.
        self.tuning = round(pull_per_hz * 2**self.pull_point / (2 * pi * TUNE_MS / 1000))

        #: An estimate of twice full scale is no hum, and is dropped. That bounds every word.
        self.largest = 1 << config.width + FRACTION_BITS
        self.faint, self.first_limit = (
            min(config.counts(uv) << FRACTION_BITS, self.largest >> 3)
            for uv in (FAINT_UV, FIRST_LIMIT_UV)
        )
