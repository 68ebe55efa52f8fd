"""The constants of the link's format, which docs/link/format.md and leads.md give to the byte."""

import struct
from binascii import crc_hqx
from dataclasses import dataclass
from enum import StrEnum
from math import ceil

from ..config import Baseline, Config, Sampling
from ..sampling.bounded_plan import Tolerance
from ..streams import AREA_WIDTH, FLAGS, FRACTION_BITS, PHASE_BITS
from .rice_plan import most_bits

#: The format's version for one lead, and for several.
VERSION, LEADS_VERSION = 1, 2
VERSION_BITS = 3
SEQUENCE_BITS = 4
#: The top bit of the period number stays set once reached, so a wrap never looks like a reset.
PERIOD_BITS = 22
#: A slot's place in its period.
PLACE_BITS = 8
#: The lead that a mark of version 2 is about.
LEAD_BITS = 3
OVERFLOW_BITS = 7
SHORT_SKIP_BITS = 5
LONG_SKIP_BITS = PLACE_BITS + PHASE_BITS
FRACTION_WIDTH = FRACTION_BITS + 2

#: With bounded sampling a frame covers this many periods, or its header would be a tenth of it.
BOUNDED_PERIODS = 2
#: One in so many frames carries the description, not counting those that resume a full one.
DESCRIBE_EVERY = 4
#: A frame that holds this many bytes ends with the next slot. A slot takes at most 112 bits, so
#: there is room for the one that crosses this line, the next, and the checksum.
FULL_BYTES = 223
#: With notes, a slot takes at most 135 bits.
FULL_BYTES_WITH_NOTES = 217
#: A note is an extension of one byte, with these bits from the lowest. The first two are levels.
NOTE_BITS = (*FLAGS, "trigger")
NOTE_LEVELS = 0b11
#: No frame is longer on the wire, without its delimiter. So COBS never needs its code 255.
MAX_FRAME_BYTES = 254
CRC_POLYNOMIAL = 0x1021

_SAMPLINGS = (Sampling.FIXED, Sampling.ADAPTIVE, Sampling.DIRECT, Sampling.BOUNDED)
_BASELINES = (Baseline.OFF, Baseline.LINEAR, Baseline.WPL)
#: Where `step_bits` lies in the description's byte of options.
_STEP_SHIFT = 3
#: Where the number of leads, less one, lies in the description's byte for the width.
_LEADS_SHIFT = 5


class Event(StrEnum):
    """The bits that open each event: the code that no sample has, then the kind."""

    SHORT_SKIP = "00011"
    MARK = "000101"
    LONG_SKIP = "0001001"
    EXTENSION = "0001000"


#: The longest mark of version 2 without its beat's measures.
_MARK_BITS = len(Event.MARK) + 1 + PLACE_BITS + LEAD_BITS + 5
#: What only a slot's first lead can have: a beat's measures and a note.
_SHARED_BITS = FRACTION_WIDTH + AREA_WIDTH + len(Event.EXTENSION) + 16
#: The longest skip, which is the code for a line across a whole frame.
_SKIP_BITS = 2 * (PLACE_BITS + 1) + 1
#: The longest header without a description; and the checksum and the code of COBS.
_HEADER_BYTES, _SEAL_BYTES = 6, 3


def version(config: Config) -> int:
    """The version of the format that a chain sends."""
    return VERSION if config.leads == 1 else LEADS_VERSION


def noted_fields(config: Config, flags: bool) -> tuple[str, ...]:
    """The fields of a slot that notes carry."""
    fields = (*(FLAGS if flags else ()), *(("trigger",) if config.trigger else ()))
    return tuple(name for name in fields if name not in marked_fields(config))


def marked_fields(config: Config) -> tuple[str, ...]:
    """The flags of a lead, in the order that its marks carry them."""
    return (*(("noise",) if config.leads > 1 else ()), "lead_off", "clipped")


def full_bytes(config: Config, noted: tuple[str, ...] = ()) -> int:
    """A frame that holds this many bytes as a slot's last lead comes ends with that slot."""
    if config.leads == 1:
        return FULL_BYTES_WITH_NOTES if noted else FULL_BYTES
    # A frame that just falls short must have room for that lead, and for one more whole slot.
    bits = (config.leads + 1) * (_MARK_BITS + 2 * config.width + 1) + _SHARED_BITS + _SKIP_BITS
    return MAX_FRAME_BYTES - _SEAL_BYTES - ceil(bits / 8)


def checksum(payload: bytes) -> bytes:
    """CRC-16/GENIBUS. It is inverted so that a trailing zero cannot come or go unnoticed."""
    return (crc_hqx(payload, 0xFFFF) ^ 0xFFFF).to_bytes(2)


def next_period(period: int) -> int:
    """The number of the period after this one."""
    top = 1 << PERIOD_BITS - 1
    return (period + 1) % (2 * top) | period & top


@dataclass(frozen=True)
class Description:
    """What a listener must know to read the frames.

    Attributes:
        config: The chain. Its kernels and profile do not cross the link.
        measured: Whether beats come with a fine time and an area.
        period: Slots in a period.
        step_bits: With bounded sampling, the low bits of a sample, which are zero and not sent.
    """

    config: Config
    measured: bool
    period: int
    step_bits: int = 0

    @classmethod
    def of(cls, config: Config, measured: bool = True) -> "Description":
        """The description of a chain, with periods of half a second, or 256 slots from 500 Hz."""
        rate = config.fs * config.upsample
        step_bits = Tolerance.of(config).step_bits if config.sampling is Sampling.BOUNDED else 0
        return cls(config, measured, 1 << PLACE_BITS if rate >= 500 else int(rate / 2), step_bits)

    @property
    def rate(self) -> float:
        """Slots a second."""
        return self.config.fs * self.config.upsample

    @property
    def thinned(self) -> bool:
        """Whether only some slots have a sample."""
        return self.config.sampling is not Sampling.FIXED

    @property
    def bounded(self) -> bool:
        """Whether the samples are the ends of straight lines."""
        return self.config.sampling is Sampling.BOUNDED

    @property
    def periods(self) -> int:
        """Periods in a frame that is not cut short. It starts at a multiple of this."""
        return BOUNDED_PERIODS if self.bounded else 1

    @property
    def span(self) -> int:
        """Slots in such a frame."""
        return self.periods * self.period

    @property
    def latency(self) -> int:
        """Input samples that must follow a slot before its frame is sure to be complete."""
        return -(-(self.span - 1) // self.config.upsample)

    @property
    def peak_bytes_per_second(self) -> float:
        """Enough to carry full-scale noise in every slot. An ECG takes under half.

        With several leads it is enough for any samples, and for flags and beats that change with
        every input sample.
        """
        if self.config.leads > 1:
            return self._most_bytes_in_span() * self.rate / self.span
        samples = self.rate * (self.config.width + 1 + self.bounded) / 8
        # Header, description, note, checksum, stuffing, and the codes that find the noise's level.
        overhead = 15 + len(self.to_bytes()) / DESCRIBE_EVERY + self.config.width / 2
        return samples + overhead * (
            self.rate / self.span + samples / (FULL_BYTES_WITH_NOTES - overhead)
        )

    def _most_bytes_in_span(self) -> int:
        """A frame costs most at its start, so the worst case has as many frames as can be."""
        full = 8 * full_bytes(self.config)
        shortest = next((n for n in range(1, self.span) if self._most_bits(n) >= full), self.span)
        frames = ceil(self.span / shortest) + 1  # a description can cut one more short
        longest = ceil(self._most_bits(self.span / frames) / 8 + 7 / 8) + _SEAL_BYTES + 1
        return frames * longest + 1 + len(self.to_bytes())

    def _most_bits(self, slots: float) -> float:
        """The longest header and body of a frame with so many slots and no description."""
        config = self.config
        marked = min(slots, slots / config.upsample + 3)  # the frame's first and last slots too
        # A longer skip comes only after slots without samples, which save more than it costs.
        skips = slots * self.thinned * (len(Event.SHORT_SKIP) + SHORT_SKIP_BITS)
        each_lead = most_bits(slots, config.width) + marked * _MARK_BITS
        return 8 * _HEADER_BYTES + config.leads * each_lead + marked * _SHARED_BITS + skips

    def place_in_span(self, period: int, place: int) -> int:
        """Slots from where a whole frame would start to this place of this period."""
        return period % self.periods * self.period + place

    def to_bytes(self) -> bytes:
        """The description as a frame carries it, without its length."""
        config = self.config
        modes = (
            self.measured << 7
            | _SAMPLINGS.index(config.sampling) << 5
            | _BASELINES.index(config.baseline) << 3
            | config.upsample.bit_length() - 1
        )
        shape = config.leads - 1 << _LEADS_SHIFT | config.width
        fixed = bytes([self.period - 1, shape, modes, int(config.mains or 0)])
        text = fixed + _number(config.fs) + _number(config.lsb_uv)
        options = bytes([self.step_bits << _STEP_SHIFT | config.trigger])
        if config.tolerance_uv is not None:
            return text + options + _number(config.tolerance_uv)
        return text + options.rstrip(b"\0")

    @classmethod
    def from_bytes(cls, data: bytes) -> "Description":
        """Read a description, ignoring what later versions append; `ValueError` if it is none."""
        try:
            last_place, shape, modes, mains = data[:4]
            last_lead, width = divmod(shape, 1 << _LEADS_SHIFT)
            fs, rest = _take_number(data[4:])
            lsb_uv, options = _take_number(rest)
            sampling = _SAMPLINGS[modes >> 5 & 3]
            bounded = sampling is Sampling.BOUNDED
            config = Config(
                fs=fs,
                width=width,
                lsb_uv=lsb_uv,
                baseline=_BASELINES[modes >> 3 & 3],
                mains=mains or None,
                upsample=1 << (modes & 7),
                sampling=sampling,
                tolerance_uv=_take_number(options[1:])[0] if bounded else None,
                trigger=bool(options and options[0] & 1),
                leads=last_lead + 1,
            )
        except (IndexError, struct.error) as error:
            raise ValueError("not a description") from error
        step_bits = options[0] >> _STEP_SHIFT if bounded else 0
        return cls(config, bool(modes >> 7), last_place + 1, step_bits)


def _number(number: float) -> bytes:
    text = struct.pack(">d", number).rstrip(b"\0")
    return bytes([len(text)]) + text


def _take_number(data: bytes) -> tuple[float, bytes]:
    end = 1 + data[0]
    if end > len(data):
        raise ValueError("a number is cut short")
    return struct.unpack(">d", data[1:end].ljust(8, b"\0"))[0], data[end:]
