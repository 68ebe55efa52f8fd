"""Put frames' samples back on the even grid."""

from dataclasses import replace

import numpy as np

from ...golden.link.framer_plan import NOTE_BITS, NOTE_LEVELS, Description
from ...golden.streams import AREA_UV_MS, FRACTION_BITS, PHASE_BITS, limits
from .curves import lines, spline
from .parse import Body
from .piece import BEAT, KEPT, Piece

#: A knot's pull on a cubic spline falls to about a quarter with each knot between, so beyond
#: this many it is a few parts in 100 000.
_REACH = 8
#: How far the spline may swing beyond what its knots bear out: about a recording's own noise.
_SLACK_UV = 15


class Grid:
    """Turn each frame into a piece.

    With thinned samples, a frame's last slots wait until the next frame has given the curve the
    knots after them. So the result depends on the frames alone, not on when their bytes came.
    """

    def __init__(self, description: Description) -> None:
        self._link = description
        self._held = Piece()
        self._knots = np.zeros((2, 0))  # slots and counts

    def add(self, start: int, body: Body, overflow: bool) -> Piece:
        """Take the frame that starts at a slot. After a gap, call `flush` first."""
        piece = self._flagged(start, body, overflow)
        if not self._link.thinned:
            piece.uv[:] = body.values * self._link.config.lsb_uv
            return piece
        new = np.array([start + body.ticks / (1 << PHASE_BITS), body.values])
        self._knots = np.concatenate([self._knots, new], axis=1)
        slots, piece = self._knots[0], Piece.join([self._held, piece])
        if self._link.bounded:
            settled = max(piece.end - self._link.span, int(slots.max(initial=-1)) + 1)
        else:
            settled = max(start, int(slots[-_REACH])) if len(slots) >= _REACH else start
        piece, self._held = piece.split(settled) if settled < piece.end else (piece, Piece())
        return self._drawn(piece)

    def flush(self) -> Piece:
        """Give up what is held, and forget it: no curve is drawn across a gap."""
        piece = self._drawn(self._held)
        self._held, self._knots = Piece(), np.zeros((2, 0))
        return piece

    def _flagged(self, start: int, body: Body, overflow: bool) -> Piece:
        link = self._link
        piece = Piece.blank(start, link.rate, body.slots)
        piece.overflow[0] = overflow
        for at, note in body.notes.items():
            for bit, name in enumerate(NOTE_BITS):
                end = None if NOTE_LEVELS >> bit & 1 else at + 1
                getattr(piece, name)[at:end] = note >> bit & 1
        beats = []
        for mark in body.marks:
            piece.lead_off[mark.slot :], piece.clipped[mark.slot :] = mark.lead_off, mark.clipped
            if mark.beat:
                slot = start + mark.slot + mark.fraction * link.config.upsample / 2**FRACTION_BITS
                beats.append(
                    (slot / link.rate, mark.area * AREA_UV_MS if link.measured else np.nan)
                )
        return replace(piece, beats=np.array(beats, BEAT))

    def _drawn(self, piece: Piece) -> Piece:
        config = self._link.config
        slots, counts = self._knots
        first, last = slots.searchsorted([piece.start, piece.end])
        self._knots = self._knots[:, max(last - _REACH, 0) :]
        kept = np.empty(last - first, KEPT)
        kept["time_s"] = slots[first:last] / piece.rate
        kept["uv"] = counts[first:last] * config.lsb_uv
        at = np.arange(piece.start, piece.end, dtype=float)
        if self._link.bounded:
            curve = lines(slots, counts, at)
        else:
            curve = spline(slots, counts, at, _SLACK_UV / config.lsb_uv)
        return replace(piece, uv=curve.clip(*limits(config.width)) * config.lsb_uv, kept=kept)
