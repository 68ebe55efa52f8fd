"""The rate controller's constants, and what they come to at one sample rate."""

from ..config import Config
from .profile import intervals_for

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
#: The signal is restless when slopes that are not calm have outlasted calm ones by this long.
RESTLESS_MS = 160
#: P is expected P_MS + RR / 2**P_SHIFT before a beat; T ends T_MS + RR / 2**T_SHIFT after it.
P_MS, P_SHIFT = 150, 4
T_MS, T_SHIFT = 260, 3
LONGEST_RR_MS, OVERDUE_MS = 2000, 500


class RatePlan:
    """The constants that the model and the RTL share, in slots and counts."""

    def __init__(self, config: Config) -> None:
        self.intervals = intervals_for(config)
        self.longest = max(self.intervals)
        self.span = config.samples(SPAN_MS)
        self.least, self.most, self.beat = (
            config.counts(uv_per_ms * 1000 * self.span / config.fs)
            for uv_per_ms in (LEAST_UV_PER_MS, MOST_UV_PER_MS, BEAT_UV_PER_MS)
        )
        self.refractory, self.lost = config.samples(REFRACTORY_MS), config.samples(LOST_MS)
        self.hold, self.qrs_length = config.samples(HOLD_MS), config.samples(QRS_MS)
        self.restless = config.samples(RESTLESS_MS)
        self.p_length, self.t_length = config.samples(P_MS), config.samples(T_MS)
        self.grace = config.samples(OVERDUE_MS)
        self.forgotten = config.samples(LONGEST_RR_MS) + self.grace
