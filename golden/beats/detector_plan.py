"""The beat detector's constants, and what they come to at one sample rate.

Heights and intervals are compared as base-2 logarithms, so that every ratio is a difference and
no single artefact can outweigh a run of beats.
"""

from math import ceil, log2

from ..config import Config

#: A logarithm counts so many steps to a doubling.
OCTAVE = 256

# The filter

#: A median of three samples this far apart removes any narrower pulse, such as a pacing spike.
SPIKE_MS = 5
#: Below this rate the harmonics that a median makes of mains hum would fold into the QRS band, so
#: there it replaces only a sample that is more than `SPIKE_UV` away from it.
MEDIAN_HZ = 220
SPIKE_UV = 1500
#: Whole numbers of samples are summed into blocks, at about this rate.
BLOCK_HZ = 180
#: Two moving sums, each a period of one mains frequency, make the smooth signal.
SMOOTH_MS = (1000 / 50, 1000 / 60)
#: Sharpness is the second difference, at `CURVE_MS`, of the slope over `SLOPE_MS`.
SLOPE_MS = 22
CURVE_MS = 17
#: A peak is a sharpness that nothing exceeds for this long.
HOLD_MS = 110
#: Prominence is how far the smooth signal stands out from its values this long before and after.
PROMINENCE_MS = 50
#: The search for the greatest prominence starts this long before a peak.
SEARCH_MS = 60
#: A height is this fraction (numerator, bits) prominence and the rest sharpness.
PROMINENCE_SHARE = (11, 5)
#: A jump is a step, not a beat, when this fraction of it exceeds the prominence and the mean flank.
STEP_SHARE = (9, 4)
#: The lead's polarity is a count of votes within this limit.
LEAN_LIMIT = 8

# The decision

REFRACTORY_MS = 190
#: A peak is judged alone if no rival has come by the time it is this old.
MAX_AGE_MS = 850
#: After this long with no beat, the level of beats is learnt afresh, from `START_UV` or more.
LOST_MS = 3500
START_UV = 600
#: Nothing lower is ever a beat. The level of noise starts here.
FLOOR_UV = 30
START_RR_MS = 800
#: The threshold lies below the level of beats by the least depth plus a fraction of the
#: clearance between beats and noise, up to the greatest depth.
LEAST_DEPTH = round(0.9 * OCTAVE)
DEPTH_SHARE = (3, 3)
GREATEST_DEPTH = round(2.4 * OCTAVE)
#: Stiffness is the penalty of being off the rhythm, in octaves of height for an octave of interval.
#: It has `STIFFNESS_BITS` bits, of which the lowest four are a fraction, and it falls by a quarter
#: for each octave of clearance.
STIFFNESS_BITS = 5
GREATEST_STIFFNESS = 27
LEAST_STIFFNESS = 2
#: A peak earns nothing by exceeding the level of beats by more than this.
HEADROOM = round(0.5 * OCTAVE)
#: Unlikeness is the mean difference in sharpness and prominence from the beat before. A peak earns
#: `LIKENESS` less half of it, and pays no more for being early than `TWIN_FACTOR` times it, or a
#: sudden tachycardia would be followed at half its rate.
LIKENESS = round(0.5 * OCTAVE)
TWIN_FACTOR = 6
#: Up to `T_WAVE_MS` after a beat, a peak pays again for being more than `T_WAVE_MARGIN` lower.
T_WAVE_MS = 360
T_WAVE_MARGIN = round(0.4 * OCTAVE)
#: Each running level moves by its error shifted right so far.
RISE_BITS, FALL_BITS, NOISE_BITS, RR_BITS = 3, 2, 3, 4
#: No one interval counts as further than this from the rhythm.
RR_LIMIT = OCTAVE // 2


def log(value: int) -> int:
    """`OCTAVE` times the base-2 logarithm of a positive number, linear within each octave."""
    octaves = value.bit_length() - 1
    return (octaves - 1) * OCTAVE + (value * OCTAVE >> octaves)


class DetectorPlan:
    """The constants in samples, blocks and counts. Times are in blocks unless said otherwise."""

    def __init__(self, config: Config) -> None:
        self.block_samples = max(1, round(config.fs / BLOCK_HZ))
        self.spike_samples = round(SPIKE_MS * config.fs / 1000)

        def blocks(ms: float) -> int:
            return max(1, round(ms * config.fs / self.block_samples / 1000))

        # Coarse counts are shifted up to keep the sums exact enough, in a wider word if need be.
        wanted = max(0, ceil(log2(config.lsb_uv)))
        self.word = max(16, config.width + max(0, wanted - 1))
        spare = min(wanted, self.word - config.width)

        # Each of the three sums first shifts its terms right, to keep the gain so far under 1/2.
        # Any two values of the smooth signal then differ by less than a word can hold.
        self.smooth = first, second = blocks(SMOOTH_MS[0]), blocks(SMOOTH_MS[1])
        terms = [
            self.block_samples,
            self.block_samples * first,
            self.block_samples * first * second,
        ]
        bits = [count.bit_length() for count in terms]
        self.shifts = (bits[0] + 1 - spare, bits[1] - bits[0], bits[2] - bits[1])
        counts_per_uv = terms[2] / 2 ** sum(self.shifts) / config.lsb_uv

        #: In the counts of the median, which come after the first shift.
        spike = round(SPIKE_UV / config.lsb_uv / 2 ** self.shifts[0])
        self.spike = min(spike, 1 << self.word - 2) if config.fs < MEDIAN_HZ else 0
        self.slope, self.curve = blocks(SLOPE_MS), blocks(CURVE_MS)
        #: Four slopes add up to a sharpness.
        self.steepest = (1 << self.word - 3) - 1
        self.hold, self.prominence = blocks(HOLD_MS), blocks(PROMINENCE_MS)
        #: How far back a peak lies in the smooth signal when it is found.
        self.centre = self.hold + self.slope // 2 + self.curve
        #: How far back its mark may lie.
        self.nearest, self.furthest = self.prominence, self.centre + blocks(SEARCH_MS)
        #: How far back the smooth signal is read.
        self.reach = max(2 * self.centre, self.furthest + self.prominence)

        #: Samples from what a block of the smooth signal shows to the first sample of the next.
        self.lag_samples = self.spike_samples + (self.block_samples * (first + second - 1) + 1) // 2
        #: No beat lies before this block, where the filter's own start would look like a peak.
        self.first = self.lag_samples // self.block_samples + self.prominence
        self.patience = (config.samples(MAX_AGE_MS) - self.lag_samples) // self.block_samples
        self.max_age = self.patience * self.block_samples + self.lag_samples

        self.refractory, self.t_wave = blocks(REFRACTORY_MS), blocks(T_WAVE_MS)
        self.lost = blocks(LOST_MS)
        self.start_rr = log(blocks(START_RR_MS))
        self.start = round(OCTAVE * log2(START_UV * counts_per_uv))
        self.floor = round(OCTAVE * log2(FLOOR_UV * counts_per_uv))
