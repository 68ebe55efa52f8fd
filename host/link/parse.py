"""Read one frame's payload. Anything that a framer could not have sent raises `ValueError`."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...golden.link import framer_plan as link
from ...golden.link import rice
from ...golden.link.framer_plan import Description, Event
from ...golden.streams import AREA_WIDTH, PHASE_BITS, Samples, saturate


class Frame(NamedTuple):
    """A frame's header, and its body, which only a description makes readable."""

    version: int
    sequence: int
    period: int
    place: int
    overflow: int | None
    description: bytes | None
    body: bytes


class Mark(NamedTuple):
    """A lead's flags from a slot on, and maybe a beat. `slot` counts from the frame's start."""

    slot: int
    lead: int
    flags: list[int]  # as `marked_fields` names them
    beat: bool
    fraction: int = 0
    area: int = 0


class Body(NamedTuple):
    """What a frame holds. `ticks` are the samples' times, in quarter slots from its start.

    `values` has a row for each lead.
    """

    slots: int
    ticks: Samples
    values: Samples
    marks: list[Mark]
    notes: dict[int, int]  # by slot


def version_of(payload: bytes) -> int:
    """The format's version, which all versions keep in the same place."""
    return payload[0] >> 8 - link.VERSION_BITS


def read_header(payload: bytes) -> Frame:
    """Split a payload of version 1 or 2."""
    bits = _Bits(payload)
    version = bits.take(link.VERSION_BITS)
    described, sequence = bits.take(1), bits.take(link.SEQUENCE_BITS)
    resumed, overflowed, period = bits.take(1), bits.take(1), bits.take(link.PERIOD_BITS)
    place = bits.take(link.PLACE_BITS) if resumed else 0
    overflow = bits.take(link.OVERFLOW_BITS + 1) if overflowed else None
    description = bits.take_counted() if described else None
    return Frame(version, sequence, period, place, overflow, description, payload[bits.at // 8 :])


def read_body(frame: Frame, description: Description) -> Body:
    """Decode a frame's samples and events."""
    bits = _Bits(frame.body)
    if frame.version != link.version(description.config):
        raise ValueError("the frame's version is not for this number of leads")
    if frame.place >= description.period:
        raise ValueError("the frame starts outside its period")
    place = description.place_in_span(frame.period, frame.place)
    events = _Events(description, place, slots=description.span - place)
    width, text, find = description.config.width, bits.text, bits.text.find
    shift, escape = rice.LEVEL_SHIFT, rice.ESCAPE_ZEROS
    folded: list[int] = []
    # The leads' levels take turns. With bounded sampling the skips have the first turn.
    first_levels = [rice.FIRST_SKIP_LEVEL] * description.bounded
    first_levels += [rice.FIRST_LEVEL] * description.config.leads
    level, other_levels, turns = first_levels[0], deque(first_levels[1:]), len(first_levels)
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
        if other_levels:
            other_levels.append(level)
            level = other_levels.popleft()
    if not 0 <= len(text) - at < 8 or max(folded, default=0) >> width or len(folded) % turns:
        raise ValueError("the codes do not fit the frame")
    codes = [folded[turn::turns] for turn in range(turns)]
    if description.bounded:
        ticks, values = _line_ends(codes, description)
    else:
        ticks = events.ticks(len(codes[0]))
        values = np.array([rice.restore(lead, width) for lead in codes])
    if len(ticks) and ticks[-1] >> PHASE_BITS >= events.slots:
        raise ValueError("a sample lies outside the frame")
    return Body(events.slots, ticks, values, events.marks, events.notes)


def _line_ends(codes: list[list[int]], description: Description) -> tuple[Samples, Samples]:
    width = description.config.width
    slots = (np.array(codes[0], np.int64) + 1).cumsum() - 1
    values = (
        np.array([rice.restore_lines(lead, width) for lead in codes[1:]]) << description.step_bits
    )
    if (values != saturate(values, width)).any():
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

    def read(self, bits: _Bits, codes_before: int) -> None:
        samples_before, lead = divmod(codes_before, self.description.config.leads)
        event = bits.take_event()
        if event is Event.MARK:
            self._read_mark(bits)
        elif event is Event.EXTENSION:
            # Any other extension is of a later release, and is passed over.
            if len(data := bits.take_counted()) == 1 and not data[0] >> len(link.NOTE_BITS):
                self.notes[self.marks[-1].slot if self.marks else 0] = data[0]
        elif self.description.bounded or lead:
            raise ValueError("a skip event is out of place")
        else:
            self.skips[samples_before] = bits.take(_SKIP_BITS[event])

    def _read_mark(self, bits: _Bits) -> None:
        period = bits.take(1) if self.description.bounded else 0
        slot = self.description.place_in_span(period, bits.take(link.PLACE_BITS)) - self.place
        config = self.description.config
        lead = bits.take(link.LEAD_BITS) if config.leads > 1 else 0
        flags = [bits.take(1) for _ in link.marked_fields(config)]
        last, beat = bool(bits.take(1)), bool(bits.take(1))
        in_order = (slot, lead) > self.marks[-1][:2] if self.marks else slot >= 0
        if not (in_order and slot < self.slots and lead < config.leads):
            raise ValueError("a mark is out of place")
        if (beat and lead) or (last and lead < config.leads - 1):
            raise ValueError("a mark is of the wrong lead")
        fraction = area = 0
        if beat and self.description.measured:
            fraction, area = bits.take_signed(link.FRACTION_WIDTH), bits.take_signed(AREA_WIDTH)
        self.marks.append(Mark(slot, lead, flags, beat, fraction, area))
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
