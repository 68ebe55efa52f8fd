"""Put frames' samples back on the even grid."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...golden.link.framer_plan import NOTE_BITS, NOTE_LEVELS, Description, marked_fields
from ...golden.streams import AREA_UV_MS, FRACTION_BITS, PHASE_BITS, Floats, limits
from .curves import lines, spline
from .parse import Body
from .piece import BEAT, Piece, kept_dtype

#: A knot's pull on a cubic spline falls to about a quarter with each knot between, so beyond
#: this many it is a few parts in 100 000.
_REACH = 8
#: How far the spline may swing beyond what its knots bear out: about a recording's own noise.
_SLACK_UV = 15


class Grid:
    """Turn each frame into a piece.

    With thinned samples, a frame's last slots wait until later frames have given the curve the
    knots after them, or for as long as a whole frame lasts. So the result depends on the frames
    alone, not on when their bytes came.
    """

    def __init__(self, description: Description) -> None:
        self._link, self._leads = description, description.config.leads
        self._held = Piece()
        self._knots = np.zeros((1 + self._leads, 0))  # slots, then each lead's counts

    def add(self, start: int, body: Body, overflow: bool) -> Piece:
        """Take the frame that starts at a slot. After a gap, call `flush` first."""
        piece = self._flagged(start, body, overflow)
        if not self._link.thinned:
            piece.uv[:] = self._in_uv(body.values)
            return piece
        new = np.array([start + body.ticks / (1 << PHASE_BITS), *body.values])
        self._knots = np.concatenate([self._knots, new], axis=1)
        slots, piece = self._knots[0], Piece.join([self._held, piece])
        if self._link.bounded:
            settled = int(slots.max(initial=-1)) + 1
        else:
            settled = int(slots[-_REACH]) if len(slots) >= _REACH else 0
        settled = max(settled, piece.end - self._link.span, piece.start)
        piece, self._held = piece.split(settled) if settled < piece.end else (piece, Piece())
        return self._drawn(piece)

    def flush(self) -> Piece:
        """Give up what is held, and forget it: no curve is drawn across a gap."""
        piece = self._drawn(self._held)
        self._held, self._knots = Piece(), self._knots[:, :0]
        return piece

    def _flagged(self, start: int, body: Body, overflow: bool) -> Piece:
        link = self._link
        piece = Piece.blank(start, link.rate, body.slots, self._leads)
        piece.overflow[0] = overflow
        for at, note in body.notes.items():
            for bit, name in enumerate(NOTE_BITS):
                end = None if NOTE_LEVELS >> bit & 1 else at + 1
                getattr(piece, name)[at:end] = note >> bit & 1
        names = ["lead_noise" if name == "noise" else name for name in marked_fields(link.config)]
        columns = [getattr(piece, name).reshape(-1, self._leads) for name in names]
        beats = []
        for mark in body.marks:
            for column, flag in zip(columns, mark.flags, strict=True):
                column[mark.slot :, mark.lead] = flag
            if mark.beat:
                slot = start + mark.slot + mark.fraction * link.config.upsample / 2**FRACTION_BITS
                beats.append(
                    (slot / link.rate, mark.area * AREA_UV_MS if link.measured else np.nan)
                )
        if self._leads > 1:
            piece.noise[:] = (piece.lead_noise | piece.lead_off).all(axis=1)
        return replace(piece, beats=np.array(beats, BEAT))

    def _drawn(self, piece: Piece) -> Piece:
        config = self._link.config
        slots, counts = self._knots[0], self._knots[1:]
        first, last = slots.searchsorted([piece.start, piece.end])
        self._knots = self._knots[:, max(last - _REACH, 0) :]
        kept = np.empty(last - first, kept_dtype(self._leads))
        kept["time_s"] = slots[first:last] / piece.rate
        kept["uv"] = self._in_uv(counts[:, first:last])
        at = np.arange(piece.start, piece.end, dtype=float)
        if self._link.bounded:
            curves = [lines(slots, lead, at) for lead in counts]
        else:
            curves = [spline(slots, lead, at, _SLACK_UV / config.lsb_uv) for lead in counts]
        uv = self._in_uv(np.array(curves).clip(*limits(config.width)))
        return replace(piece, uv=uv, kept=kept)

    def _in_uv(self, counts: NDArray[np.number]) -> Floats:
        """From a row for each lead to the shape that a piece has."""
        shaped = counts.T if self._leads > 1 else counts[0]
        return np.asarray(shaped, float) * self._link.config.lsb_uv
