"""Read one frame's payload. Anything that a framer could not have sent raises `ValueError`."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...golden.link import framer_plan as link
from ...golden.link import rice
from ...golden.link.framer_plan import Description, Event
from ...golden.streams import AREA_WIDTH, PHASE_BITS, Samples, saturate


class Frame(NamedTuple):
    """A frame's header, and its body, which only a description makes readable."""

    sequence: int
    period: int
    place: int
    overflow: int | None
    description: bytes | None
    body: bytes


class Mark(NamedTuple):
    """A slot with a beat or new flags. `slot` counts from the start of the frame."""

    slot: int
    lead_off: bool
    clipped: bool
    beat: bool
    fraction: int = 0
    area: int = 0


class Body(NamedTuple):
    """What a frame holds. `ticks` are the samples' times, in quarter slots from its start."""

    slots: int
    ticks: Samples
    values: Samples
    marks: list[Mark]
    notes: dict[int, int]  # by slot


def version_of(payload: bytes) -> int:
    """The format's version, which all versions keep in the same place."""
    return payload[0] >> 8 - link.VERSION_BITS


def read_header(payload: bytes) -> Frame:
    """Split a payload of version 1."""
    bits = _Bits(payload)
    bits.take(link.VERSION_BITS)
    described, sequence = bits.take(1), bits.take(link.SEQUENCE_BITS)
    resumed, overflowed, period = bits.take(1), bits.take(1), bits.take(link.PERIOD_BITS)
    place = bits.take(link.PLACE_BITS) if resumed else 0
    overflow = bits.take(link.OVERFLOW_BITS + 1) if overflowed else None
    description = bits.take_counted() if described else None
    return Frame(sequence, period, place, overflow, description, payload[bits.at // 8 :])


def read_body(frame: Frame, description: Description) -> Body:
    """Decode a frame's samples and events."""
    bits = _Bits(frame.body)
    if frame.place >= description.period:
        raise ValueError("the frame starts outside its period")
    place = description.place_in_span(frame.period, frame.place)
    events = _Events(description, place, slots=description.span - place)
    width, text, find = description.config.width, bits.text, bits.text.find
    shift, escape = rice.LEVEL_SHIFT, rice.ESCAPE_ZEROS
    folded: list[int] = []
    # With bounded sampling a skip comes before each sample, and the two levels take turns.
    paired = description.bounded
    level, other_level = rice.FIRST_SKIP_LEVEL if paired else rice.FIRST_LEVEL, rice.FIRST_LEVEL
    at = 0
    while (one := find("1", at)) >= 0:
        if one == at:
            top = 1 << (order := level >> shift)
            at += order + 1
            folded.append(value := int(text[one:at], 2) ^ top)
            level -= 2 if value < top >> 1 else level > 0
        elif (zeros := one - at) != escape:
            excess = zeros - (zeros > escape)
            at = one + (level >> shift) + excess
            folded.append(int(text[one:at], 2))
            level += excess
        else:
            bits.at = at
            events.read(bits, len(folded))
            at = bits.at
            continue
        if paired:
            level, other_level = other_level, level
    if not 0 <= len(text) - at < 8 or max(folded, default=0) >> width:
        raise ValueError("the codes do not fit the frame")
    if paired:
        ticks, values = _line_ends(folded, description)
    else:
        ticks, values = events.ticks(len(folded)), rice.restore(folded, width)
    if len(ticks) and ticks[-1] >> PHASE_BITS >= events.slots:
        raise ValueError("a sample lies outside the frame")
    return Body(events.slots, ticks, values, events.marks, events.notes)


def _line_ends(codes: list[int], description: Description) -> tuple[Samples, Samples]:
    width = description.config.width
    slots = (np.array(codes[::2], np.int64) + 1).cumsum() - 1
    values = rice.restore_lines(codes[1::2], width) << description.step_bits
    if len(codes) % 2 or (values != saturate(values, width)).any():
        raise ValueError("a line has no end within the samples' range")
    return slots << PHASE_BITS, values


class _Bits:
    def __init__(self, data: bytes) -> None:
        self.text = f"{int.from_bytes(data):0{8 * len(data)}b}" if data else ""
        self.at = 0

    def take(self, count: int) -> int:
        self.at += count
        if self.at > len(self.text):
            raise ValueError("the frame ends inside a field")
        return int(self.text[self.at - count : self.at] or "0", 2)

    def take_signed(self, count: int) -> int:
        value = self.take(count)
        return value - (value >> count - 1 << count)

    def take_counted(self) -> bytes:
        length = self.take(8)
        return self.take(8 * length).to_bytes(length)

    def take_event(self) -> Event:
        for event in _EVENTS:
            if self.text.startswith(event, self.at):
                self.at += len(event)
                return event
        raise ValueError("the frame ends inside an event")


_EVENTS = tuple(Event)
_SKIP_BITS = {Event.SHORT_SKIP: link.SHORT_SKIP_BITS, Event.LONG_SKIP: link.LONG_SKIP_BITS}


@dataclass
class _Events:
    description: Description
    place: int
    slots: int
    marks: list[Mark] = field(default_factory=list)
    notes: dict[int, int] = field(default_factory=dict)
    skips: dict[int, int] = field(default_factory=dict)

    def read(self, bits: _Bits, samples_before: int) -> None:
        event = bits.take_event()
        if event is Event.MARK:
            self._read_mark(bits)
        elif event is Event.EXTENSION:
            # Any other extension is of a later release, and is passed over.
            if len(data := bits.take_counted()) == 1 and not data[0] >> len(link.NOTE_BITS):
                self.notes[self.marks[-1].slot if self.marks else 0] = data[0]
        elif self.description.bounded:
            raise ValueError("bounded sampling has no skip events")
        else:
            self.skips[samples_before] = bits.take(_SKIP_BITS[event])

    def _read_mark(self, bits: _Bits) -> None:
        period = bits.take(1) if self.description.bounded else 0
        slot = self.description.place_in_span(period, bits.take(link.PLACE_BITS)) - self.place
        if not (self.marks[-1].slot if self.marks else -1) < slot < self.slots:
            raise ValueError("a mark is out of place")
        lead_off, clipped, last, beat = (bool(bits.take(1)) for _ in range(4))
        fraction = area = 0
        if beat and self.description.measured:
            fraction, area = bits.take_signed(link.FRACTION_WIDTH), bits.take_signed(AREA_WIDTH)
        self.marks.append(Mark(slot, lead_off, clipped, beat, fraction, area))
        if last:
            self.slots = slot + 1

    def ticks(self, samples: int) -> Samples:
        if not self.description.thinned:
            if not 0 < samples == self.slots:
                raise ValueError("the samples do not fill the slots")
            return np.arange(samples) << PHASE_BITS
        intervals = np.ones(samples, np.int64)
        for first, skip in self.skips.items():
            intervals[first:] = skip + 1
        return intervals.cumsum() - 1
