"""The beat meter's constants, and what they come to at one sample rate."""

from math import ceil, floor, log2

from ..config import Config
from ..errors import InputError
from ..streams import AREA_UV_MS, FRACTION_BITS, MIN_RR_MS

#: How far a mark may move.
SEARCH_MS = 50
#: The search measures heights from the mean of the samples this far either side of the mark.
LEVEL_MS = (75, 100)
#: A peak has risen a quarter of the way this long before; a pacing spike has not.
RISE_MS = 4
#: The longest flat top whose middle is found.
PLATEAU_MS = 32
#: The lead's polarity is a count of votes, from `-LEAN_LIMIT` to `LEAN_LIMIT - 1`.
LEAN_LIMIT = 8
#: The area is two spans around the peak, less a span that starts `FLANK_MS` out on each side.
SPAN_MS = 40
FLANK_MS = 50
#: The area is summed in strips: a power of two of samples, as near this time as may be from below.
STRIP_MS = 2.5
AREA_GAIN_BITS = 10

ONE = 1 << FRACTION_BITS


def check_max_age(max_age: int) -> None:
    """Refuse a look-back that no detector can have."""
    if not isinstance(max_age, int) or max_age < 1:
        raise InputError(f"max_age cannot be {max_age!r}: use the detector's, a count of samples")


class MeterPlan:
    """The meter's windows in samples, or in strips where a name says so."""

    def __init__(self, config: Config, max_age: int) -> None:
        check_max_age(max_age)
        self.min_rr = config.samples(MIN_RR_MS)
        self.search = config.samples(SEARCH_MS)
        self.level_taps = [side * config.samples(ms) for ms in LEVEL_MS for side in (-1, 1)]
        self.rise = round(RISE_MS * config.fs / 1000) if RISE_MS * config.fs >= 1000 else 0

        # Above 800 Hz a strip is several samples, and all the meter's work steps by it.
        strip_log = floor(log2(STRIP_MS * config.fs / 1000))
        strip_ms = 2.0**strip_log * 1000 / config.fs
        self.stride = 1 << max(strip_log, 0)
        self.strip_bits = max(-strip_log, 0)
        self.plateau_steps = config.samples(PLATEAU_MS) // self.stride
        self.span_strips = round(SPAN_MS / strip_ms)
        self.flank_strips = round(FLANK_MS / strip_ms)

        gain = strip_ms * config.lsb_uv / AREA_UV_MS
        self.area_shift = AREA_GAIN_BITS - 1 - floor(log2(gain))
        self.area_gain = floor(gain * 2**self.area_shift)

        #: No sample further than this from the detector's mark is read.
        outer = ceil((self.flank_strips + self.span_strips) * 2.0**strip_log)
        self.reach = self.search + outer + self.stride + 1
        #: A beat is measured when the detector's mark is this old.
        self.due = max(max_age, self.reach)
        self.latency = self.due + self.search
        #: The detector's flags are `max_age` late already.
        self.pace_delay = self.latency - max_age
