"""Where knots lie and how they are judged, in samples and counts."""

from ..config import Config
from ..streams import MIN_RR_MS

LATENCY_MS = 2000
#: The learned offsets and the running means keep this many bits below a count or a sample.
OFFSET_BITS, SCATTER_BITS, RR_BITS, STRETCH_BITS = 6, 4, 3, 5
#: The PR knot steps back from a wide QRS, or one that is marked late, at most this often.
PR_RETREATS = 2
#: Halvings that find the line between two knots at the time of a third.
BISECTIONS = 5
#: The first knots move an offset by half of their error, and those from this count on by 1/8.
STEADY_COUNT = 8
#: Knots are counted up to this many. By then the knot after T has come forward to its place, and
#: an offset moves by only 1/32 of an error, so that wander hardly shakes it.
SETTLED_COUNT = 64
#: Until there are this many knots, the mean RR interval moves by a half and not by an eighth.
YOUNG_COUNT = 16
#: Kinds of knot, by the offset that they learn. The PR knot is the reference and has none, nor
#: has a median once a beat is overdue. Those well between T and P are at rest.
NO_OFFSET, AT_REST, AFTER_T = range(3)

_WORD = 16


class KnotPlan:
    """The knot picker's constants for one configuration."""

    def __init__(self, config: Config) -> None:
        samples = config.samples

        # Two levels are compared by half their difference, which fits the width of a sample.
        def distance(uv: float) -> int:
            return config.counts(uv / 2)

        # A level is the mean of two 20 ms means, each blind to 50 Hz. They lie an odd number of
        # half periods of 60 Hz apart, which cancels that. Taps count back from a mean's middle.
        self.taps = tuple(round((2.5 * k - 8.75) * config.fs / 1000) for k in range(8))
        self.pr_gap, self.tp_gap = (round(halves * config.fs / 120) for halves in (1, 3))

        #: Knots are never closer, so one artefact of 100 ms cannot reach two of them.
        self.spacing = samples(MIN_RR_MS)
        self.pr_age = samples(70)
        self.pr_retreat = samples(40)
        self.p_lead = samples(180)

        #: A T wave ends this long after its R peak, plus an eighth of the mean RR interval.
        self.t_end = samples(230)
        #: It ends later after an early or tall beat, and with a stretch that follows a long QT.
        self.t_delay = samples(80)
        #: At the start it is taken to end 75 ms later still, and this much less with each knot.
        self.caution_step = samples(75 * (1 << STRETCH_BITS) / SETTLED_COUNT)
        self.max_t_end = samples(500)
        self.stretch_step = samples(25) << STRETCH_BITS
        self.stretch_decay = -(-self.stretch_step // 128)
        self.max_stretch = samples(200) << STRETCH_BITS
        #: The knot after T is taken once it is this old, and so cannot be on the next P wave.
        self.t_age = self.pr_age + self.spacing
        self.first_rr = samples(800)
        self.max_rr = samples(1500)
        #: A beat's height is taken from this far back, clear of any QRS that it may have hidden.
        self.foot_age = samples(320)
        #: A beat this much taller than the tallest of late may be an artefact.
        self.taller = distance(1200)
        self.first_height = distance(2000)

        #: With no beat to go by, a knot is the median of these taps. Their step suits no mains.
        #: Their middle is old enough to leave the next PR knot room for a step back.
        self.median_taps = tuple(round((35 + 45 * k) * config.fs / 1000) for k in range(11))
        self.median_age = self.median_taps[5]
        self.median_wait = self.median_age + samples(300)
        #: A signal that stands still for less than this is taken for padding or a gap.
        self.max_still = samples(2000)

        self.tolerance = distance(30)
        self.first_scatter = distance(12) << SCATTER_BITS
        self.max_scatter = distance(200)
        #: Neighbours further apart than this may have a step or an artefact between them.
        self.jump = distance(1000)

        # An offset and its largest step fill a word at 1 µV a count. To spare a block RAM, finer
        # counts narrow both limits by up to half before they widen the word.
        self.word = max(config.width, _WORD, config.counts(16000).bit_length() + 1)
        self.max_error = min(distance(300), 150 << self.word - _WORD)
        self.max_offset = min(config.counts(350), 350 << self.word - _WORD) << OFFSET_BITS
        #: Either of these shows that the knot after T is still on the wave.
        self.on_t_stray = distance(300)
        self.on_t_offset = self.max_offset * 3 // 7

        self.latency = samples(LATENCY_MS)
        # A knot is known once the next is taken, and each comes at most `wait` after a beat.
        # These two limits on passing over a beat therefore keep every knot within the latency.
        wait = self.max_t_end + self.t_age
        self.skip_from_known = self.latency - wait
        self.skip_from_pending = self.latency - 2 * wait

        self.history = self.median_taps[-1] + 1
        self.interval_width = self.latency.bit_length()
