"""The beat detector's constants, and what they come to at one sample rate.

Sizes and intervals are compared as base-2 logarithms, so that every ratio is a difference and no
single artefact can outweigh a run of beats. A constant with no unit in its name is such a
logarithm. A `_SHARE` is a fraction, as (numerator, bits). A running mean moves by its error shifted
right by its `_BITS`.
"""

from math import ceil, inf, log2
from typing import TypeVar

import numpy as np

from ..config import Config
from ..streams import Samples

_Whole = TypeVar("_Whole", int, Samples)

#: A logarithm counts so many steps to a doubling.
OCTAVE = 256

# Pacing pulses

#: A median of three samples this far apart removes any narrower spike.
SPIKE_MS = 6.3
#: Below this rate the harmonics that a median makes of mains hum would fold into the QRS band.
MEDIAN_HZ = 220
#: A pulse stands this far out from the median; the second figure holds below `MEDIAN_HZ`.
PULSE_UV, SLOW_PULSE_UV = 800, 1500
#: A smaller spike than a pulse, from this size up, is held out for so many blocks and not flagged.
SPIKE_UV, SPIKE_BLOCKS = 250, 2
#: The mean move of their neighbours is under this share of them, unlike at the tip of a QRS.
PULSE_SHARE = (3, 4)
#: One move is taken from this long before it, where any mains hum was in the same phase.
BEFORE_MS = 18
#: A spike of this size is a pulse whatever its neighbours do, for they may be at the rails.
HUGE_PULSE_UV = 5000
#: The signal is then held for as long as an anti-alias filter rings, within these times.
RINGING_SAMPLES, LEAST_HOLD_MS, MOST_HOLD_MS = 9, 20, 40
#: So many pulses can wait for their flag to be due. It is a power of two.
WAITING_PULSES = 16

# The filter

#: Whole numbers of samples are summed into blocks, at about this rate.
BLOCK_HZ = 180
#: Two moving sums, each a period of one mains frequency, make the smooth signal.
SMOOTH_MS = (1000 / 50, 1000 / 60)
#: Sharpness is the second difference, at `CURVE_MS`, of the slope over `SLOPE_MS`.
SLOPE_MS = 22
CURVE_MS = 17
#: Prominence is how far the smooth signal stands out from its values this long before and after.
PROMINENCE_MS = 50

# Rapid rhythms

#: Slow work is done this often.
TICK_MS = 33
#: The size of the waves is their prominence over this time, in `2**-WAVE_BITS` counts.
WAVE_MS = 90
WAVE_BITS = 2
MEAN_BITS, CREST_BITS, BACKGROUND_BITS = 5, 6, 3
#: The waves are continuous while their mean is over this share of their crest, and this size.
RAPID_SHARE = (13, 5)
RAPID_UV = 50
#: The flag rises when that has held for so many ticks, and falls when it has not.
RAPID_TICKS = 40
#: A polarity is a count of votes within this limit.
LEAN_LIMIT = 8

# Peaks

#: A peak is a sharpness that nothing exceeds for this long.
HOLD_MS = 100
#: The search for the greatest prominence starts this long before a peak.
SEARCH_MS = 60
#: A jump is a step when this share of it exceeds the prominence and the mean flank.
STEP_SHARE = (11, 4)
#: So many slopes around a peak, `SLOPE_MS` apart, are compared with the template.
TEMPLATE_SLOPES = 6
#: Sharpness is calibrated at each rate so that a bell curve of this deviation has this edge.
BELL_MS, BELL_EDGE = 12, 118

# The decision

REFRACTORY_MS = 190
#: A peak is judged alone if no rival has come by the time it is this old.
MAX_AGE_MS = 850
#: After this long with no beat, the level of beats is learnt afresh, from `START_UV` or more. A
#: blunt peak lowers that by its edge.
LOST_MS = 3500
START_UV = 780
START_RR_MS = 800
#: Until there is a beat, a peak this far under `START_UV` confirms none within `T_WAVE_MS`.
FAINT = OCTAVE
#: Nothing lower is ever a beat. The level of noise starts here.
FLOOR_UV = 30
#: A peak this far under the level of beats is noise, and is not measured.
NEGLIGIBLE = 1096
#: The threshold lies under the level of beats by this, plus a share of their clearance.
LEAST_DEPTH = 256
DEPTH_SHARE = (6, 4)
#: A peak may fall this far short of the threshold if the next beat then fits the rhythm.
SEARCH_BACK = 280
#: A peak that no other has followed in time needs this much over the threshold.
UNRIVALLED = 32
#: Stiffness is the weight of rhythm and template. It falls by one for `2**STIFFNESS_STEP_BITS` of
#: clearance. It and the weight of bluntness are fractions of `WEIGHT_BITS` bits.
WEIGHT_BITS = 5
GREATEST_STIFFNESS = 29
LEAST_STIFFNESS = 3
STIFFNESS_STEP_BITS = 5
#: A peak gains nothing by exceeding the level of beats by more than this.
HEADROOM = 168
#: Bluntness has this weight, in sixteenths, when beats and noise have the same edge. It rises by
#: one for each `2**WEIGHT_STEP_BITS` that the noise is sharper. `SHARP_SHARE` is taken off it.
NEUTRAL_WEIGHT = 4
WEIGHT_STEP_BITS = 3
SHARP_SHARE = (3, 4)
#: A background within this margin of the level of beats counts as sharper noise.
BACKGROUND_MARGIN = 184
BUSY_BITS = 1
#: A peak pays for an edge over this, and for being less than this far out of the background.
GREATEST_EDGE = 360
CONTRAST = 320
CONTRAST_SHARE = (6, 3)
#: A match with the template counts up to this.
GREATEST_MATCH = 648
MATCH_SHARE = (4, 3)
#: A step pays this, and is never a beat if it is this far over the level of beats.
STEP_PENALTY = 444
STEP_MARGIN = 416
#: A peak gains `LIKENESS`, less a share of how it differs from the beat before. It pays no more for
#: being early than `TWIN_FACTOR` times that difference, or a sudden tachycardia would be halved.
LIKENESS = 216
LIKENESS_SHARE = (4, 3)
TWIN_FACTOR = 8
#: An octave early costs four times the stiffness, and an octave late twice this share of it.
LATE_SHARE = (3, 3)
#: Up to `T_WAVE_MS` after a beat, a peak pays twice this share of how much lower it is.
T_WAVE_MS = 355
T_WAVE_SHARE = (4, 3)
#: It pays double for the shortfall of an interval under both this and the rhythm's.
SHORT_RR_MS = 255
#: No one interval counts as further than this from the rhythm.
RR_LIMIT = 200
RR_BITS = 3
#: The mean distance from the rhythm, times this, adds to the clearance that loosens the stiffness.
IRREGULARITY_FACTOR = 1
IRREGULARITY_BITS = 2
EDGE_BITS = 6
TEMPLATE_BITS = 5
KNOWN_BITS = 2
#: The bits of a level's rise, and of its fall.
LEVEL_BITS = (4, 1)
NOISE_BITS = (2, 4)

# P waves

#: No P wave is more prominent than this.
P_WAVE_UV = 330
#: A peak's P score is how far its edge falls short of `P_EDGE`, plus a share of how far its
#: prominence falls short of `P_WAVE_UV`.
P_EDGE = -80
P_SHARE = (5, 3)
#: A peak is small if it is this far under the known beats. It is then a P wave if it scores over
#: zero, and doubtful above `DOUBTFUL_IF_SMALL`. Any other is doubtful above `DOUBTFUL`.
SMALL = 240
DOUBTFUL_IF_SMALL = -48
DOUBTFUL = 320
#: After a doubtful beat, the next small one is doubtful at a score this much lower.
WARINESS = 96

# Noise

#: Noise is flagged when the level of beats is less than this over the recent noise, with the mean
#: difference between successive beats counted against it.
TRUSTED_CLEARANCE = 420
#: Less is asked under a rapid rhythm, whose waves leave no quiet between them.
RAPID_CLEARANCE = 160
#: More is asked among any other slow waves of this mean size, which are likely to be motion.
MOTION_UV, MOTION_CLEARANCE = 250, 600
RECENT_BITS = (3, 2)
UNLIKE_BITS = 1
#: Beats that differ by no more than this are trusted whatever lies between them, such as a tall T.
STEADY = 24
#: The flag starts `MAX_AGE_MS` before what raised it. Each doubt holds it a step longer, within
#: these limits, so that a lull in lasting noise is not trusted.
NOISE_HOLD_MS, NOISE_STEP_MS, LONGEST_NOISE_HOLD_MS = 1850, 300, 4000


def log(value: int) -> int:
    """`OCTAVE` times the base-2 logarithm of a positive number, linear within each octave."""
    octaves = value.bit_length() - 1
    return (octaves - 1) * OCTAVE + (value * OCTAVE >> octaves)


def share(value: _Whole, fraction: tuple[int, int]) -> _Whole:
    """A fraction, given as (numerator, bits), of a value, rounded down."""
    return value * fraction[0] >> fraction[1]


class DetectorPlan:
    """The constants in samples, blocks and counts. Times are in blocks unless said otherwise."""

    def __init__(self, config: Config) -> None:
        self.block_samples = max(1, round(config.fs / BLOCK_HZ))
        self._block_ms = 1000 * self.block_samples / config.fs
        self._plan_filter(config)
        self._plan_pulses(config)
        self._plan_peaks()
        self._plan_decision(config)

    def _blocks(self, ms: float) -> int:
        return max(1, round(ms / self._block_ms))

    def _log_uv(self, uv: float) -> int:
        return round(OCTAVE * log2(uv * self._counts_per_uv))

    def _plan_filter(self, config: Config) -> None:
        # Coarse counts are shifted up to keep the sums exact enough, in a wider word if need be.
        wanted = max(0, ceil(log2(config.lsb_uv)))
        self.word = max(16, config.width + max(0, wanted - 1))
        spare = min(wanted, self.word - config.width)

        # Each of the three sums first shifts its terms right, to keep the gain so far under 1/2.
        # Any two values of the smooth signal then differ by less than a word can hold.
        self.smooth = first, second = self._blocks(SMOOTH_MS[0]), self._blocks(SMOOTH_MS[1])
        terms = [self.block_samples * count for count in (1, first, first * second)]
        bits = [count.bit_length() for count in terms]
        self.shifts = (bits[0] + 1 - spare, bits[1] - bits[0], bits[2] - bits[1])
        self._counts_per_uv = terms[2] / 2 ** sum(self.shifts) / config.lsb_uv

        self.slope, self.curve = self._blocks(SLOPE_MS), self._blocks(CURVE_MS)
        self.prominence, self.wave = self._blocks(PROMINENCE_MS), self._blocks(WAVE_MS)
        #: Four slopes add up to a sharpness. The size of the waves has the same limit.
        self.steepest = (1 << self.word - 3) - 1
        self.tick = self._blocks(TICK_MS)
        self.least_wave, self.motion = (
            self._in_word(uv * self._counts_per_uv * 2**WAVE_BITS) for uv in (RAPID_UV, MOTION_UV)
        )

    def _plan_pulses(self, config: Config) -> None:
        self.takes_median = config.fs >= MEDIAN_HZ
        #: The spacing of the median's samples. At 100 Hz and below a QRS can be one sample wide.
        self.spike_samples = max(2, config.samples(SPIKE_MS)) if self.takes_median else 1
        self.spike_samples *= config.fs > 100
        #: The ages of the median's three samples, and of the two levels before them.
        self.taps = [n * self.spike_samples for n in range(4)]
        self.taps.append(max(self.spike_samples + config.samples(BEFORE_MS), self.taps[-1]))
        #: In the counts of the median, which come after the first shift.
        sizes = (SPIKE_UV, PULSE_UV) if self.takes_median else (SLOW_PULSE_UV, SLOW_PULSE_UV)
        self.spike, self.pulse, self.huge_pulse = (
            self._in_word(uv / config.lsb_uv / 2 ** self.shifts[0])
            for uv in (*sizes, HUGE_PULSE_UV)
        )
        ringing_ms = min(max(1000 * RINGING_SAMPLES / config.fs, LEAST_HOLD_MS), MOST_HOLD_MS)
        self.ringing = ceil(ringing_ms / self._block_ms) + (self.block_samples > 1)
        #: The smooth signal is made this much later, so that a pulse's onset can be taken back.
        self.guard = int(self.spike_samples > 0)

    def _plan_peaks(self) -> None:
        self.hold = self._blocks(HOLD_MS)
        #: How far back a peak lies in the smooth signal when it is found.
        self.centre = self.hold + self.slope // 2 + self.curve
        #: How far after a mark its newest slope ends.
        self.template_lead = TEMPLATE_SLOPES // 2 * self.slope
        #: How far back a mark may lie.
        self.nearest = max(self.prominence, self.template_lead)
        self.furthest = self.centre + self._blocks(SEARCH_MS)
        #: How far back the smooth signal, and its slope, are read.
        self.reach = max(2 * self.centre, 2 * self.wave, self.furthest + self.nearest)
        #: The ages of the blocks in which a peak's swing is measured.
        later = self.guard + sum(self.smooth) // 2 - 1
        self.swing_ages = range(
            later + self.nearest - self.slope, later + self.furthest + self.slope
        )
        #: Added to the logarithm of a sharpness, to make up for the rounding of the lengths above.
        self.calibration = BELL_EDGE - round(OCTAVE * log2(self._bell_ratio()))

    def _bell_ratio(self) -> float:
        """The greatest sharpness of a bell curve, over its greatest prominence."""
        smooth = np.exp(-0.5 * (np.arange(-99, 99) * self._block_ms / BELL_MS) ** 2)
        for length in self.smooth:
            smooth = np.convolve(smooth, np.ones(length))
        sharpness = prominence = smooth
        for lag in (self.slope, self.curve, self.curve):
            sharpness = sharpness - np.roll(sharpness, lag)
        for lag in (self.prominence, self.prominence):
            prominence = prominence - np.roll(prominence, lag)
        return float(2 * abs(sharpness).max() / abs(prominence).max())

    def _plan_decision(self, config: Config) -> None:
        #: Samples from what a block of the smooth signal shows to the first sample of the next.
        blocks_behind = sum(self.smooth) - 1 + 2 * self.guard
        self.lag_samples = self.spike_samples + (self.block_samples * blocks_behind + 1) // 2
        #: No beat lies before this block, where the filter's own start would look like a peak.
        self.first = self.lag_samples // self.block_samples + self.nearest
        self.patience = (config.samples(MAX_AGE_MS) - self.lag_samples) // self.block_samples
        self.max_age = self.patience * self.block_samples + self.lag_samples

        self.refractory, self.t_wave = self._blocks(REFRACTORY_MS), self._blocks(T_WAVE_MS)
        self.lost = self._blocks(LOST_MS)
        self.start_rr, self.short_rr = (log(self._blocks(ms)) for ms in (START_RR_MS, SHORT_RR_MS))
        self.noise_ticks, self.noise_step, self.most_noise_ticks = (
            ceil(ms / self._block_ms / self.tick)
            for ms in (NOISE_HOLD_MS, NOISE_STEP_MS, LONGEST_NOISE_HOLD_MS)
        )
        self.p_wave = self._log_uv(P_WAVE_UV)

        # A smallest QRS that is under the usual limits lowers them.
        least_uv = inf if config.min_qrs_uv is None else max(config.min_qrs_uv, FLOOR_UV)
        self.start = self._log_uv(min(START_UV, 4 * least_uv))
        self.floor = self._log_uv(min(FLOOR_UV, least_uv / 3))
        #: In the counts of a block, which come after the second shift. Zero is no limit.
        per_uv = self.block_samples / 2 ** sum(self.shifts[:2]) / config.lsb_uv
        self.least_swing = self._in_word((config.min_qrs_uv or 0) * per_uv)

    def _in_word(self, counts: float) -> int:
        return min(round(counts), (1 << self.word - 1) - 1)
