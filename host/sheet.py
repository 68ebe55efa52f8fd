"""The picture of several leads: a sheet of ECG paper, true to scale when it is printed."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ..golden.config import Baseline, Config
from ..golden.streams import Floats
from .drawing import SHADES, drawable, heart_rate, save
from .events import find_events
from .link import Piece
from .montage import Montage
from .readers.channels import standard_lead

MM_PER_S, MM_PER_MV = 25, 10
#: A whole number, so that every line of the grid falls on the pixels alike.
PIXELS_PER_MM = 8
_MM_PER_INCH = 25.4
#: The page is A4 on its side, unless there are too many rows. The grid also fits US Letter.
_PAGE_MM, _GRID_MM = (297, 210), (260, 160)
_LEFT_MM, _BOTTOM_MM = 18, 25
#: The calibration pulse has this much of each row, before time begins.
_PULSE_MM = 10
_LEAST_ROW_MM = 20
#: How far a lead's name stands above its zero line.
_LABEL_MM = 7
_TWELVE = (("I", "aVR", "V1", "V4"), ("II", "aVL", "V2", "V5"), ("III", "aVF", "V3", "V6"))
_RHYTHM = "II"
_COLUMN_S = 2.5
#: In less signal than this the last column might hold no beat, so all show the same time.
_CONSECUTIVE_S = 9
_INK, _FINE, _BOLD, _DERIVED = "#111111", "#f8d7d7", "#eb9f9f", "#0b4f8a"


class Strip(NamedTuple):
    """A stretch of one lead, and where it begins on the grid."""

    lead: int
    row: int
    start_s: float
    end_s: float
    left_mm: float

    def x_mm(self, times_s: Floats) -> Floats:
        return self.left_mm + (times_s - self.start_s) * MM_PER_S


class Sheet:
    """Up to ten seconds of every lead at 25 mm/s and 10 mm/mV.

    The twelve standard leads get three rows of four and a rhythm strip. Others get a row each.

    Args:
        piece: The signal, with a column for each measured lead.
        config: The chain that made it.
        montage: The leads to draw.
        title: The first line.
        notes: What the sheet should say besides.

    Attributes:
        figure: The page.
        grid: The axes, in millimetres from the grid's lower left corner.
    """

    def __init__(
        self, piece: Piece, config: Config, montage: Montage, title: str, notes: Sequence[str] = ()
    ) -> None:
        self._montage, self._notes = montage, [*notes]
        self._times_s = np.arange(len(piece.uv)) / piece.rate
        self._seconds = len(piece.uv) / piece.rate
        self._mm = montage.spread(piece.uv) / 1000 * MM_PER_MV
        if config.baseline is Baseline.OFF:
            self._mm = self._mm - [_middle(lead) for lead in self._mm.T]
            self._notes.append("each lead is centred on its median")
        self._events, found = find_events(piece, config, montage.measured)
        self._legend: dict[str, Artist] = {}
        strips = self._lay_out()

        rows = strips[-1].row + 1
        self._height = max(_GRID_MM[1], _LEAST_ROW_MM * rows)
        self._page = np.array([_PAGE_MM[0], _PAGE_MM[1] + self._height - _GRID_MM[1]])
        self.figure = Figure(tuple(self._page / _MM_PER_INCH))
        box = np.array([[_LEFT_MM, _BOTTOM_MM], [_GRID_MM[0], self._height]]) / self._page
        self.grid = self.figure.add_axes(tuple(box.ravel()))
        self._paper()
        zeros, edges = self._place_rows(strips)
        for zero in zeros:
            pulse_mm = zero + MM_PER_MV * np.array([0, 0, 1, 1, 0, 0])
            self.grid.plot([1, 3, 3, 8, 8, 9], pulse_mm, _INK, lw=0.7, gid="pulse")
        for strip in strips:
            self._trace(strip, zeros[strip.row])
            self._flags(strip, edges[strip.row + 1], edges[strip.row])
        beats_s = piece.beats["time_s"] - piece.start / piece.rate
        self._beats(strips[-1].x_mm(beats_s), found.trusted)
        self._words(title, config, heart_rate(beats_s, found.trusted))

    def save(self, path: Path, pixels_per_mm: int = PIXELS_PER_MM) -> None:
        """Write a PNG, which states its resolution."""
        save(self.figure, path, pixels_per_mm * _MM_PER_INCH * (1 + 1e-9))

    def _lay_out(self) -> list[Strip]:
        leads = list(map(standard_lead, self._montage.names))
        if sorted(map(str, leads)) != sorted(name for row in _TWELVE for name in row):
            return [Strip(n, n, 0, self._seconds, _PULSE_MM) for n in range(len(leads))]
        starts_s = _COLUMN_S * np.arange(4)
        if self._seconds < _CONSECUTIVE_S:
            starts_s[:] = max(self._seconds - _COLUMN_S, 0) / 2
            self._notes.append(f"every column begins at {starts_s[0]:.2f} s of the rhythm strip")
        lefts_mm = _PULSE_MM + _COLUMN_S * MM_PER_S * np.arange(4)
        strips = [
            Strip(leads.index(name), row, start_s, start_s + _COLUMN_S, left_mm)
            for row, names in enumerate(_TWELVE)
            for name, start_s, left_mm in zip(names, starts_s, lefts_mm, strict=True)
        ]
        return [*strips, Strip(leads.index(_RHYTHM), len(_TWELVE), 0, self._seconds, _PULSE_MM)]

    def _samples(self, strip: Strip) -> tuple[Floats, Floats]:
        inside = (self._times_s >= strip.start_s) & (self._times_s < strip.end_s)
        return strip.x_mm(self._times_s[inside]), self._mm[inside, strip.lead]

    def _place_rows(self, strips: list[Strip]) -> tuple[Floats, Floats]:
        """Each row's zero line, and the edges between rows. Tall waves get more room."""
        room = np.tile([MM_PER_MV + 1.0, 4], (strips[-1].row + 1, 1))
        for strip in strips:
            mm = np.nan_to_num(self._samples(strip)[1])
            reach = np.minimum([mm.max(initial=0) + 2, 2 - mm.min(initial=0)], 40)
            room[strip.row] = np.maximum(room[strip.row], reach)
        spare = self._height - room.sum()
        if spare >= 0:
            room += spare / room.size
        else:  # rows may overlap each other, but not the grid's edge
            inner = room.reshape(-1)[1:-1]
            inner *= 1 + spare / inner.sum()
        levels = self._height - np.cumsum([0, *room.ravel()])
        step = 5 if spare >= 2.5 * room.size else 1
        return step * np.round(levels[1::2] / step), levels[::2]

    def _paper(self) -> None:
        width, height = _GRID_MM[0], self._height
        for step, colour, pixels in (1, _FINE, 1), (5, _BOLD, 2):
            points = pixels / PIXELS_PER_MM / _MM_PER_INCH * 72
            pen = {"colors": colour, "linewidth": points, "zorder": 0, "clip_on": False}
            self.grid.vlines(np.arange(0, width + 1, step), 0, height, **pen)  # type: ignore[arg-type]
            self.grid.hlines(np.arange(0, height + 1, step), 0, width, **pen)  # type: ignore[arg-type]
        self.grid.set(xlim=(0, width), ylim=(0, height))
        self.grid.set_axis_off()

    def _trace(self, strip: Strip, zero: float) -> None:
        name = self._montage.names[strip.lead]
        derived = name in self._montage.derived
        label = drawable(standard_lead(name) or name) + "*" * derived
        colour, (x_mm, mm) = _DERIVED if derived else _INK, self._samples(strip)
        self.grid.plot(x_mm, zero + mm, colour, lw=0.6, gid=label)
        if (np.abs(zero + mm - self._height / 2) > self._height / 2).any():
            self._notes.append(f"{label} runs off the grid")
        if strip.left_mm > _PULSE_MM:
            for side in (-1, 1):
                self.grid.plot(
                    [strip.left_mm] * 2, [zero + 2 * side, zero + 5 * side], _INK, lw=0.7
                )
        label += " (no signal)" * bool(np.isnan(mm).all())
        # The label moves right, by up to 15 mm, to where the trace stays under it.
        tall_mm = x_mm[mm > _LABEL_MM - 1]
        places = strip.left_mm + 1.5 + np.arange(15)
        clear = (
            x for x in places if not ((tall_mm > x - 1) & (tall_mm < x + 3 * len(label))).any()
        )
        words = self.grid.text(next(clear, places[0]), zero + _LABEL_MM, label, parse_math=False)
        words.set(color=colour, size=10, weight="bold")

    def _flags(self, strip: Strip, low: float, high: float) -> None:
        """A derived lead has the flags of I and II."""
        sources = np.compress(self._montage.weights[strip.lead] != 0, self._montage.measured)
        for event in self._events:
            shown = strip.start_s <= event.start_s < strip.end_s
            shown |= event.start_s < strip.start_s < event.end_s
            if shown and event.lead in ("", *sources):
                times_s = np.clip([event.start_s, event.end_s], strip.start_s, strip.end_s)
                (left, right), colour = strip.x_mm(times_s), SHADES[event.kind]
                # The edge keeps an instant visible.
                paint = {"facecolor": (colour, 0.22), "edgecolor": (colour, 0.7), "linewidth": 0.5}
                area = Rectangle((left, low), right - left, high - low, gid=event.kind, zorder=1)
                self.grid.add_patch(area).set(**paint)
                self._legend[event.kind.replace("_", " ")] = key = Patch()
                key.set(**paint)

    def _beats(self, x_mm: Floats, trusted: np.ndarray) -> None:
        for chosen, marker, label in (trusted, "^", "beat"), (~trusted, "x", "untrusted beat"):
            if chosen.any():
                marks = Line2D(x_mm[chosen], [-1.6] * chosen.sum(), ls="", marker=marker, ms=3.5)
                marks.set(color=_INK, clip_on=False, gid=label)
                self._legend[label] = self.grid.add_line(marks)

    def _words(self, title: str, config: Config, bpm: float | None) -> None:
        def write(x_mm: float, y_mm: float, text: str, size: float, **style: str) -> None:
            words = self.grid.text(x_mm, y_mm, drawable(text), size=size, parse_math=False)
            words.set(**{"color": _INK, **style})

        top, right = self._height, _GRID_MM[0]
        chain = (
            f"baseline {config.baseline}, mains {config.mains or 'off'}, {config.sampling} sampling"
        )
        rate = f"{bpm:.0f} beats a minute.  " if bpm else ""
        write(0, top + 9, title if len(title) <= 90 else f"{title[:89]}…", 12, weight="bold")
        write(0, top + 3, f"{rate}{config.fs:g} Hz, {chain}", 9)
        write(
            right, top + 3, "Not a medical device. Not for diagnosis.", 9, ha="right", weight="bold"
        )
        write(
            0,
            -8,
            f"{MM_PER_S} mm/s, {MM_PER_MV} mm/mV when printed at 100 %. Pulse: 1 mV, 0.2 s.",
            9,
        )
        for note in self._montage.notes:
            write(0, -12.5, f"* {note}", 9, color=_DERIVED)
        if notes := "; ".join(dict.fromkeys(self._notes)):
            write(0, -17 if self._montage.derived else -12.5, f"Note: {notes}", 8)
        if self._legend:
            self.grid.legend(
                self._legend.values(),
                self._legend,
                loc="upper right",
                bbox_to_anchor=(1, -4.5 / top),
                ncols=4,
                fontsize=8,
                frameon=False,
                borderpad=0,
                borderaxespad=0,
                handlelength=1.2,
                columnspacing=1.2,
            )


def _middle(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return float(np.median(present)) if len(present) else 0.0
