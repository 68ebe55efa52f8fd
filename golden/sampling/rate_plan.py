"""The rate controller's constants, and what they come to at one sample rate."""

from ..config import Config
from ..errors import InputError
from .profile import Intervals, intervals_for

#: Slopes are taken over at least this long, so that noise counts the same at any sample rate.
SPAN_MS = 6
#: A slope is steep above 2**-STEEP_SHIFT of the peak, held between these limits.
STEEP_SHIFT, LEAST_UV_PER_MS, MOST_UV_PER_MS = 2, 2, 9
#: A beat is a slope above half of the peak and above this.
BEAT_UV_PER_MS = 5
REFRACTORY_MS = 200
#: The peak loses 2**-shift of itself at each beat, and at each slope after LOST_MS without one.
BEAT_FADE_SHIFT, LOST_FADE_SHIFT, LOST_MS = 2, 6, 1500
#: A burst of conversions lasts this long after a steep slope, and after a beat.
HOLD_MS, QRS_MS = 28, 64
#: A counter rises during slopes that are steep, or not small beside the peak, and otherwise falls.
#: Above this the signal is restless.
RESTLESS_MS = 160
#: Beats closer than this leave no quiet stretch between their waves.
FAST_RR_MS = 400
#: A pacing pulse is at least this high, and 2**PULSE_SHIFT times the changes around it.
PULSE_UV, PULSE_SHIFT = 150, 2
#: The changes before a pulse count for 2**-shift less with each span.
STIR_FADE_SHIFT = 3
#: Full rate holds for this many slopes after a pulse, which is about 24 s.
PACED_SPANS = 4000
#: With mains, no interval comes within this share of its period, where hum looks like a level.
BLIND_PERIODS = 0.15
#: P is expected P_MS + RR / 2**P_SHIFT before a beat; T ends T_MS + RR / 2**T_SHIFT after it.
P_MS, P_SHIFT = 150, 4
T_MS, T_SHIFT = 260, 3
LONGEST_RR_MS, OVERDUE_MS = 2000, 500


def direct_intervals(config: Config) -> Intervals:
    """The profile's intervals in whole sample periods, shortened where they would hide hum."""
    intervals = intervals_for(config)
    if config.mains is None:
        return intervals
    longest = int((1 - BLIND_PERIODS) * config.fs / config.mains)
    return Intervals(*(min(interval, longest) for interval in intervals))


def require_one_lead(config: Config) -> None:
    """For `DirectAdc`, whose converter gives one value for each start pulse."""
    if config.leads > 1:
        raise InputError(
            f"DirectAdc drives a converter of one lead, not {config.leads}: use DirectSampler"
        )


class RatePlan:
    """The constants that the model and the RTL share, in sample periods and counts."""

    def __init__(self, config: Config) -> None:
        self.intervals = direct_intervals(config)
        self.longest = max(self.intervals)
        self.span = config.samples(SPAN_MS)
        self.least, self.most, self.beat = (
            config.counts(uv_per_ms * 1000 * self.span / config.fs)
            for uv_per_ms in (LEAST_UV_PER_MS, MOST_UV_PER_MS, BEAT_UV_PER_MS)
        )
        self.pulse = config.counts(PULSE_UV)
        self.refractory, self.lost = config.samples(REFRACTORY_MS), config.samples(LOST_MS)
        self.hold, self.qrs_length = config.samples(HOLD_MS), config.samples(QRS_MS)
        self.restless, self.fast = config.samples(RESTLESS_MS), config.samples(FAST_RR_MS)
        self.p_length, self.t_length = config.samples(P_MS), config.samples(T_MS)
        self.grace = config.samples(OVERDUE_MS)
        self.forgotten = config.samples(LONGEST_RR_MS) + self.grace
