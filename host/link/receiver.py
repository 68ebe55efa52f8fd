"""From the link's bytes to an even grid with marked gaps."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...golden.config import Config
from ...golden.link import framer_plan as link
from ...golden.link.framer_plan import Description
from .frames import Deframer
from .grid import Grid
from .parse import Frame, read_body, read_header, version_of
from .piece import Piece

#: One damaged frame in 65 536 passes its checksum, and its time is then random. So a jump of more
#: periods than this is not believed until a frame with a description bears it out.
_TRUSTED_JUMP = 1 << 10
#: Frames that wait for a description: half an hour of ECG, in a megabyte.
_MOST_WAITING = 4096
_LONGEST_BLANK = 1 << 16


@dataclass
class Losses:
    """What has gone wrong on a link.

    Attributes:
        damaged_frames: Stretches of bytes that were not a good frame. Joining late makes one.
        lost_frames: Frames missing between those received, for whatever reason.
        lost_slots: Slots marked as a gap.
        overflows: Frames and conversions that the board says it has dropped since its reset.
        resets: Times that the board has started again.
        foreign_frames: Good frames of a later version of the format.
    """

    damaged_frames: int = 0
    lost_frames: int = 0
    lost_slots: int = 0
    overflows: int = 0
    resets: int = 0
    foreign_frames: int = 0


@dataclass(frozen=True)
class _Clock:
    """Where the last frame ended: by the board's counters, and as a slot of the output."""

    version: int
    period: int
    place: int
    sequence: int
    slot: int


class Receiver:
    """Decode a link. No input makes it raise, and how the bytes are chunked changes nothing.

    Attributes:
        description: What the board says of itself; None until that has been heard.
        losses: Counts of what has gone wrong so far.
        successor: None until the board restarts with another configuration. This receiver is
            then finished, and the successor holds what came after and takes all further bytes.
    """

    def __init__(self) -> None:
        self.description: Description | None = None
        self.losses = Losses()
        self.successor: Receiver | None = None
        self._deframer = Deframer()
        self._unread: deque[Frame] = deque()
        self._waiting: deque[Frame] = deque(maxlen=_MOST_WAITING)
        self._clock: _Clock | None = None
        self._grid: Grid | None = None
        self._described: bytes | None = None
        self._overflow_count = 0

    @property
    def config(self) -> Config | None:
        """The board's configuration, without kernels or profile; None until it has been heard."""
        return self.description.config if self.description else None

    def feed(self, data: bytes) -> Piece:
        """Take more bytes, and return the slots that they complete."""
        return self._joined(list(self.pieces(data)))

    def finish(self) -> Piece:
        """Return the last few slots, which were waiting for later samples."""
        pieces = list(self.pieces(b""))
        self.losses.damaged_frames += len(self._waiting)
        self._waiting.clear()
        return self._joined([*pieces, self._counted(self._grid.flush())] if self._grid else [])

    def pieces(self, data: bytes) -> Iterator[Piece]:
        """Like `feed`, in pieces of bounded size however long a gap is. Run it to its end."""
        if self.successor:
            self.successor._queue(data)
            return
        self._queue(data)
        while self._unread:
            pieces = self._sort(self._unread.popleft())
            yield from (self._counted(piece) for piece in pieces if len(piece.uv))

    def _joined(self, pieces: list[Piece]) -> Piece:
        """Once the leads are known, even an empty piece has their columns."""
        leads = self.description.config.leads if self.description else 1
        return Piece.join(pieces or [Piece.blank(0, np.nan, 0, leads)])

    def _counted(self, piece: Piece) -> Piece:
        self.losses.lost_slots += int(
            np.isnan(piece.uv if piece.uv.ndim == 1 else piece.uv[:, 0]).sum()
        )
        return piece

    def _queue(self, data: bytes) -> None:
        damaged = self._deframer.damaged
        for payload in self._deframer.feed(data):
            if version_of(payload) not in (link.VERSION, link.LEADS_VERSION):
                self.losses.foreign_frames += 1
                continue
            try:
                self._unread.append(read_header(payload))
            except ValueError:
                self.losses.damaged_frames += 1
        self.losses.damaged_frames += self._deframer.damaged - damaged

    def _sort(self, frame: Frame) -> Iterator[Piece]:
        """Place a frame now, with any that were waiting for it, or make it wait."""
        expected = self._clock is not None and _follows(self._clock, frame)
        if frame.description is None and not expected:
            self._waiting.append(frame)
            return
        if frame.description is not None and not self._accept(frame, frame.description):
            return
        ready = [frame]
        while not expected and self._waiting and _precedes(self._waiting[-1], ready[-1]):
            ready.append(self._waiting.pop())
        self.losses.damaged_frames += len(self._waiting)
        self._waiting.clear()
        for each in reversed(ready):
            yield from self._place(each)

    def _accept(self, frame: Frame, text: bytes) -> bool:
        """Read a frame's description. False if the frame is not for this receiver to place."""
        if text == self._described:
            return True
        try:
            description = Description.from_bytes(text)
            read_body(frame, description)
        except ValueError:
            self.losses.damaged_frames += 1
            return False
        if self.description is None:
            self.description, self._grid = description, Grid(description)
        elif description != self.description:
            self._hand_over(frame)
            return False
        self._described = text
        return True

    def _hand_over(self, frame: Frame) -> None:
        self.successor = Receiver()
        self.successor._deframer = self._deframer
        self.successor._unread.extend([*self._waiting, frame, *self._unread])
        self._waiting.clear()
        self._unread.clear()

    def _place(self, frame: Frame) -> Iterator[Piece]:
        assert self.description and self._grid
        try:
            body = read_body(frame, self.description)
        except ValueError:
            self.losses.damaged_frames += 1
            return
        clock = self._clock
        start = self._locate(frame, self.description)
        if clock and start > clock.slot:
            yield self._grid.flush()
            for at in range(clock.slot, start, _LONGEST_BLANK):
                slots = min(_LONGEST_BLANK, start - at)
                yield Piece.blank(at, self.description.rate, slots, self.description.config.leads)
        period, place = frame.period, frame.place + body.slots
        if place > self.description.period:
            period, place = link.next_period(period), place - self.description.period
        self._clock = _Clock(frame.version, period, place, frame.sequence, start + body.slots)
        yield self._grid.add(start, body, self._count_overflows(frame))

    def _locate(self, frame: Frame, description: Description) -> int:
        """The frame's first slot. What is missing before it is counted."""
        period, span = description.period, description.span
        clock, since_reset = self._clock, frame.period * period + frame.place
        if clock is None:
            return since_reset
        periods = _periods_between(clock, frame)
        if periods is None:
            # The bytes cannot tell how long the board was down: a gap of one period marks it.
            self.losses.resets += 1
            self._overflow_count = 0
            self.losses.lost_frames += _frames_missing(since_reset, span, frame.sequence)
            return clock.slot + period + since_reset
        gap = periods * period + frame.place - clock.place
        if gap:
            self.losses.lost_frames += _frames_missing(
                gap, span, frame.sequence - clock.sequence - 1
            )
        return clock.slot + gap

    def _count_overflows(self, frame: Frame) -> bool:
        if frame.overflow is None:
            return False
        modulus = 1 << link.OVERFLOW_BITS
        fresh, count = divmod(frame.overflow, modulus)
        rise = (count - self._overflow_count) % modulus
        if not rise and (fresh or not self.losses.overflows):
            rise = modulus
        self._overflow_count = count
        self.losses.overflows += rise
        return rise > 0


def _periods_between(before: _Clock | Frame, frame: Frame) -> int | None:
    """How many periods later the frame is; None if it is not later, so the board was reset."""
    top = 1 << link.PERIOD_BITS - 1
    periods = frame.period - before.period
    if before.period & frame.period & top:
        periods %= top
    return None if (periods, frame.place) < (0, before.place) else periods


def _follows(before: _Clock | Frame, frame: Frame) -> bool:
    periods = _periods_between(before, frame)
    return before.version == frame.version and periods is not None and periods <= _TRUSTED_JUMP


def _precedes(before: Frame, frame: Frame) -> bool:
    return _follows(before, frame) and (before.period, before.place) != (frame.period, frame.place)


def _frames_missing(slots: int, span: int, by_sequence: int) -> int:
    """The fewest frames that cover so many slots and agree with the sequence numbers."""
    fewest = -(-slots // span)
    return fewest + (by_sequence - fewest) % (1 << link.SEQUENCE_BITS)
