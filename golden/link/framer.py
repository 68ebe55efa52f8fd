"""The model of the framer: slots in, the link's bytes out."""

from bisect import bisect_left
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..inputs import takes
from ..streams import AREA_WIDTH, PHASE_BITS, Records, Samples, records
from . import framer_plan as link
from . import rice
from .framer_plan import Description, Event


def make_slots(value: ArrayLike, **fields: ArrayLike) -> Records:
    """A stream of slots. Unless the other fields say so, each is kept and has no beat or flag."""
    plain = dict.fromkeys(
        ("beat", "phase", "fraction", "area", "lead_off", "clipped", *link.NOTE_BITS), 0
    )
    return records(value=value, **{"kept": 1, **plain, **fields})


@takes("value", "beat", "kept", "phase", "fraction", "area", "lead_off", "clipped")
class Framer:
    """Code slots into frames, as docs/link/format.md describes. A frame leaves once it is complete.

    Several leads come in turn, and are sent as docs/link/leads.md describes. See `rtl.Framer`.

    Args:
        config: The chain that the slots come from.
        measure: Whether a beat's fraction and area are sent.
        first_period: The period number after a reset.
        flags: Whether slots have `noise`, `rapid` and `pace`.
    """

    def __init__(
        self, config: Config, *, measure: bool = True, first_period: int = 0, flags: bool = False
    ) -> None:
        self._link = Description.of(config, measure)
        self._noted = link.noted_fields(config, flags)
        self._marked = link.marked_fields(config)
        self._flags, self._leads = flags, config.leads
        self.latency = self._link.latency
        self._period, self._place, self._sequence = first_period, 0, 0
        self._waiting: Records | None = None
        self._lost = self._lost_told = 0
        self._header = ""
        # Slots that will probably fill a frame. Coding no more than these only saves time.
        self._enough = self._link.span

    def lose(self, count: int = 1) -> None:
        """Pulse `lost` so many times. The next frame to begin reports it."""
        self._lost += count

    def process(self, slots: Records) -> Samples:
        """The bytes of the frames that these slots complete."""
        if self._waiting is not None and len(self._waiting):
            slots = np.concatenate([self._waiting, slots.astype(self._waiting.dtype)])
        out, leads = bytearray(), self._leads
        while len(slots):
            self._header = self._header or self._open()
            rows = slots[: min(self._room, len(slots) // leads) * leads].reshape(-1, leads)
            words = self._words(rows[: self._enough]) if len(rows) > self._enough else None
            if not (words := words or self._words(rows)):
                break
            out += _seal(self._header + "".join(words))
            slots, sent = slots[len(words) :], len(words) // leads
            if sent < self._room or sent > self._enough:
                self._enough = sent + sent // 4 + 1
            self._header = ""
            self._sequence += 1
            periods, self._place = divmod(self._place + sent, self._link.period)
            for _ in range(periods):
                self._period = link.next_period(self._period)
        self._waiting = slots.copy()
        return np.frombuffer(out, np.uint8).astype(np.int64)

    @property
    def _room(self) -> int:
        """Slots from the start of the open frame to its end, unless it is cut short."""
        return self._link.span - self._link.place_in_span(self._period, self._place)

    def _open(self) -> str:
        every = link.DESCRIBE_EVERY * self._link.periods
        described = self._period % every == 0 and not self._place
        header = _bits(link.version(self._link.config), link.VERSION_BITS) + _flags(described)
        header += _bits(self._sequence, link.SEQUENCE_BITS) + _flags(self._place, self._lost)
        header += _bits(self._period, link.PERIOD_BITS)
        if self._place:
            header += _bits(self._place, link.PLACE_BITS)
        if self._lost:
            header += _flags(self._lost > self._lost_told) + _bits(self._lost, link.OVERFLOW_BITS)
            self._lost_told = self._lost
        if described:
            text = self._link.to_bytes()
            header += _bits(len(text), 8) + _bits(int.from_bytes(text), 8 * len(text))
        return header

    def _words(self, slots: Records) -> list[str] | None:
        """The bits of each item in the open frame, or None if these slots do not complete it.

        Here and below, `slots` has a row for each slot and a column for each lead.
        """
        if not len(slots):
            return None
        leads, shared = self._leads, slots[:, 0]
        samples = self._samples(slots)
        flags = np.zeros(slots.shape, np.int64)
        for name in self._marked:
            flags = 2 * flags + (slots[name] if self._flags or name != "noise" else 0)
        marked = np.diff(flags, axis=0, prepend=0) != 0
        marked[:, 0] |= shared["beat"] != 0
        notes = np.zeros(len(slots), np.int64)
        for name in self._noted:
            notes |= shared[name] << link.NOTE_BITS.index(name)
        noted = notes != np.concatenate([[0], notes[:-1] & link.NOTE_LEVELS])
        for n in noted.nonzero()[0].tolist():
            note = Event.EXTENSION + _bits(1, 8) + _bits(notes[n], 8)
            samples[n * leads] = note + samples[n * leads]
        marked[1:, 0] |= noted[1:]
        words = samples.copy()
        for n in np.flatnonzero(marked).tolist():
            words[n] = self._mark(slots, flags, n, last=False) + samples[n]

        bits_before = list(accumulate(map(len, words), initial=len(self._header)))
        full = bisect_left(bits_before, 8 * link.full_bytes(self._link.config, self._noted))
        if (last := full - full % leads + leads - 1) < len(words):
            return [*words[:last], self._mark(slots, flags, last, last=True) + samples[last]]
        return words if len(slots) == self._room else None

    def _samples(self, slots: Records) -> list[str]:
        width, leads = self._link.config.width, self._leads
        words = [""] * slots.size
        if not self._link.thinned:
            for lead, values in enumerate(slots["value"].T):
                words[lead::leads] = rice.encode(values, width)
            return words
        kept = slots["kept"][:, 0].nonzero()[0]
        first, *others = slots["value"][kept].T >> self._link.step_bits
        if self._link.bounded:
            codes = [rice.encode_lines(np.diff(kept, prepend=-1) - 1, first, width)]
            codes += [rice.encode_steps(values, width) for values in others]
        else:
            skips = np.diff((kept << PHASE_BITS) + slots["phase"][kept, 0], prepend=-1) - 1
            codes = [rice.encode(values, width) for values in (first, *others)]
            for n in np.diff(skips, prepend=0).nonzero()[0].tolist():
                codes[0][n] = _skip(skips[n]) + codes[0][n]
        for lead, column in enumerate(codes):
            for n, code in zip((kept * leads + lead).tolist(), column, strict=True):
                words[n] = code
        return words

    def _mark(self, slots: Records, flags: Samples, item: int, *, last: bool) -> str:
        n, lead = divmod(item, self._leads)
        slot = slots[n, lead]
        place = self._link.place_in_span(self._period, self._place + n)
        period, place = divmod(place, self._link.period)
        word = Event.MARK + _flags(period) * self._link.bounded + _bits(place, link.PLACE_BITS)
        word += _bits(lead, link.LEAD_BITS) * (self._leads > 1)
        beat = slot["beat"] and not lead
        word += _bits(flags[n, lead], len(self._marked)) + _flags(last, beat)
        if beat and self._link.measured:
            word += _bits(slot["fraction"], link.FRACTION_WIDTH) + _bits(slot["area"], AREA_WIDTH)
        return word


def _bits(value: int, width: int) -> str:
    return f"{int(value) % (1 << width):0{width}b}"


def _flags(*flags: int) -> str:
    return "".join("1" if flag else "0" for flag in flags)


def _skip(ticks: int) -> str:
    if ticks >> link.SHORT_SKIP_BITS:
        return Event.LONG_SKIP + _bits(ticks, link.LONG_SKIP_BITS)
    return Event.SHORT_SKIP + _bits(ticks, link.SHORT_SKIP_BITS)


def _seal(bits: str) -> bytes:
    """Pad to whole bytes, add the checksum, and replace the zeros (COBS)."""
    payload = (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)
    runs = (payload + link.checksum(payload)).split(b"\0")
    return b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"
