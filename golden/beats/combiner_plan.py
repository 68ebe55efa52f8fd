"""The lead combiner's constants, and what they come to at one sample rate.

Leads are compared by a handicap, which is in units of time so that it adds to how early a beat is.
"""

from ..config import Config
from ..errors import InputError
from ..streams import MOST_CLEARANCE
from .detector_plan import OCTAVE
from .meter_plan import check_max_age

#: Beats of different leads that come within this time of the first are one beat.
WINDOW_MS = 135
REFRACTORY_MS = 165
#: A lead's handicap falls by this for each octave that its beats stand above its noise.
OCTAVE_MS = 180
#: It rises by this for each beat in a row that the lead has missed, up to `MOST_MISSES` of them.
MISS_MS, MOST_MISSES = 220, 3
#: A beat that is not early stands unless a lead without it is better than any with it by this.
BENEFIT_MS = 330
#: That margin grows by this for each lead by which those with the beat outnumber those without.
VOTE_MS = 100
#: When no usable lead has seen a beat, every lead is flagged as noise for this long.
DOUBT_MS = 1500
FIRST_RR_MS, LONGEST_RR_MS, LONGEST_SILENCE_MS = 800, 2800, 8000
#: The mean RR interval keeps so many bits below a sample, and moves by that share of its error.
RR_BITS = 3
GAIN_BITS = 8
#: The bits of a word in a lead's delay line. Those above the first two are the flags.
HIT, OFF, FLAGS_SHIFT = 1, 2, 2


class CombinerPlan:
    """The constants in samples."""

    def __init__(self, config: Config, max_age: int) -> None:
        check_max_age(max_age)
        if config.leads < 2:
            raise InputError("a combiner needs several leads: set leads to 2 or more")
        samples = config.samples
        #: The detector's, and the combiner's own.
        self.due, self.window = max_age, samples(WINDOW_MS)
        self.max_age = self.due + self.window
        self.refractory, self.doubt = samples(REFRACTORY_MS), samples(DOUBT_MS)
        self.miss, self.benefit = samples(MISS_MS), samples(BENEFIT_MS)
        self.vote = samples(VOTE_MS)
        self.first_rr, self.longest_rr = samples(FIRST_RR_MS), samples(LONGEST_RR_MS)
        self.silence = samples(LONGEST_SILENCE_MS)
        #: Samples of handicap for a step of clearance: twice `gain / 2**GAIN_BITS`.
        self.gain = round(OCTAVE_MS * config.fs / 1000 / OCTAVE * 2 ** (GAIN_BITS - 1))
        #: More than any handicap.
        self.worst = self.silence + MOST_MISSES * self.miss + 1
        #: Less than any handicap.
        self.usable = -2 * MOST_CLEARANCE - 1
        margin = self.benefit + config.leads * self.vote
        largest = max(self.longest_rr << RR_BITS, self.worst + margin)
        self.word = max(config.width, largest.bit_length() + 1)
