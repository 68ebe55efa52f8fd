"""What a capture shows while it runs, and says when it ends."""

import time
from collections import deque
from datetime import timedelta
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.live import Live
from rich.text import Text

from ...golden.streams import FLAGS
from ..events import describe_events, on_leads
from ..link import Losses, Piece
from ..montage import by_lead, derivation_note
from .recorder import Captured, describe_chain

TRACE_S = 4.0
#: Rows for each lead, as the terminal's height allows.
_LEAST_ROWS, _TRACE_ROWS = 2, 10
#: The trace is never scaled up beyond this, so that noise does not fill it.
_LEAST_SPAN_UV = 1000.0
#: The rate is the mean over this many intervals, and unknown after a pause longer than this.
_INTERVALS, _STALE_S = 8, 4.0
_REFRESH_S = 0.1
#: The bit of each dot in a braille character, by row and column.
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_BLANK_BRAILLE = 0x2800
#: Each flag's sign under the trace and its style. Where they meet, the later one shows.
_SIGNS = {
    "clipped": ("c", "yellow"),
    "lead_noise": ("-", "yellow"),
    "noise": ("~", "black on yellow"),
    "rapid": ("!", "white on magenta"),
    "lead_off": ("x", "white on red"),
    "pace": ("^", "bold cyan"),
}


class Monitor:
    """Heart rate, lead-off, losses and, on request, the last seconds of the signal.

    On a terminal the display is redrawn in place. Otherwise it is a line for each second.
    """

    def __init__(self, console: Console, *, trace: bool = False) -> None:
        self._console, self._trace = console, trace
        self._live = Live(console=console, auto_refresh=False, redirect_stdout=False)
        self._record: Captured | None = None
        self._recent = Piece()
        self._leads: list[str] = []
        self._beats_s: deque[float] = deque(maxlen=_INTERVALS + 1)
        self._drawn_at = self._told_s = self._traced_s = 0.0

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def show(self, piece: Piece, record: Captured) -> None:
        """Take in the piece that has just been added to a record."""
        if record is not self._record:
            self._record, self._recent = record, Piece()
            self._told_s = self._traced_s = 0.0
            self._leads = [lead for lead in record.leads if lead not in record.derived]
            self._beats_s.clear()
            self._console.print(f"recording {record.name}: {describe_chain(record.config)}")
        self._recent = Piece.join([self._recent, piece])
        self._recent = self._recent.split(piece.end - round(TRACE_S * piece.rate))[1]
        self._beats_s.extend(piece.beats["time_s"].tolist())
        # An interval across a gap, noise or a time without electrodes means nothing.
        unseen = by_lead(np.isnan(piece.uv) | piece.lead_off).all(1)
        if len(blind := (unseen | piece.noise).nonzero()[0]):
            while self._beats_s and self._beats_s[0] * piece.rate < piece.start + blind[-1] + 1:
                self._beats_s.popleft()
        self._draw(record)

    @property
    def bpm(self) -> float | None:
        """The heart rate, if there are recent beats to tell it from."""
        beats_s = self._beats_s
        if len(beats_s) < 2 or self._recent.end / self._recent.rate - beats_s[-1] > _STALE_S:
            return None
        return 60 * (len(beats_s) - 1) / max(beats_s[-1] - beats_s[0], 1e-3)

    def _draw(self, record: Captured) -> None:
        if self._console.is_terminal:
            view = [self._status(record), *([self._picture()] if self._trace else [])]
            due = time.monotonic() - self._drawn_at >= _REFRESH_S
            self._live.update(Text("\n").join(view), refresh=due)
            self._drawn_at = time.monotonic() if due else self._drawn_at
        elif int(record.seconds) > self._told_s:
            self._console.print(self._status(record))
            self._told_s = int(record.seconds)
            if self._trace and record.seconds >= self._traced_s + TRACE_S:
                self._console.print(self._picture())
                self._traced_s = record.seconds

    def _status(self, record: Captured) -> Text:
        recent, losses = self._recent, describe_losses(record.losses)
        second = -round(recent.rate)
        off = self._flagged("LEAD OFF", recent.lead_off[-1:], "bold red")
        noise = self._flagged("NOISE", recent.noise[second:], "bold yellow")
        parts = [
            Text(str(timedelta(seconds=int(record.seconds)))),
            Text("--- bpm" if self.bpm is None else f"{self.bpm:3.0f} bpm", "bold"),
            *(off or [Text("leads on", "green")]),
            *self._flagged("clipping", recent.clipped[second:], "yellow"),
            *(noise or self._flagged("noise", recent.lead_noise[second:], "yellow")),
            *([Text("RAPID", "bold magenta")] if recent.rapid[second:].any() else []),
            *([Text("pacing", "cyan")] if recent.pace.any() else []),
            Text(losses, "yellow") if losses else Text("no losses"),
        ]
        return Text("   ").join(parts)

    def _flagged(self, words: str, flag: NDArray[np.bool_], style: str) -> list[Text]:
        """The words if the flag is ever set, with the leads that have it."""
        if flag.ndim == 2:
            words += f" on {'/'.join(compress(self._leads, flag.sum(0)))}"
        return [Text(words, style)] if flag.any() else []

    def _picture(self) -> Text:
        """Each lead, shaded by its flags, and under them all a row of signs."""
        recent, count = self._recent, len(self._leads)
        uv = np.full((round(TRACE_S * recent.rate), count), np.nan)
        uv[-len(recent.uv) :] = by_lead(recent.uv)
        height = min(max((self._console.height - 3) // count, _LEAST_ROWS), _TRACE_ROWS)
        names = [f"{lead[:8]} " for lead in self._leads] if count > 1 else [""]
        # Several leads share one margin, so that their times line up.
        indent, least = max(map(cell_len, names)), len("-10.0 mV") * (count > 1)
        rows = []
        for lead, name in enumerate(names):
            lines = draw_trace(
                uv[:, lead],
                self._console.width - indent,
                height if count > 1 else _TRACE_ROWS,
                braille=self._console.encoding.startswith("utf"),
                margin=least,
            ).split("\n")
            margin = indent + lines[0].index("mV") + len("mV ")
            lines = [set_cell_size(name * (not n), indent) + line for n, line in enumerate(lines)]
            styles = self._signs(slice(lead, lead + 1), margin)[1]
            rows += [_shaded(line, styles, margin) for line in lines]
        signs, styles = self._signs(slice(count), margin)
        return Text("\n").join([*rows, _shaded(" " * margin + signs, styles, margin)])

    def _signs(self, leads: slice, margin: int) -> tuple[str, list[str]]:
        """For each column of the trace, the sign and the style of these leads' flags."""
        columns, length = max(self._console.width - margin, 1), round(TRACE_S * self._recent.rate)
        signs, styles = [" "] * columns, [""] * columns
        for kind, (sign, style) in _SIGNS.items():
            flag = getattr(self._recent, kind)
            flagged = flag[:, leads].any(1) if flag.ndim == 2 else flag
            samples = flagged.nonzero()[0] + length - len(flag)
            for column in np.unique(samples * columns // length).tolist():
                signs[column], styles[column] = sign, style
        return "".join(signs), styles


def _shaded(line: str, styles: list[str], margin: int) -> Text:
    row = Text(line.ljust(margin + len(styles)) if any(styles) else line, "green")
    for column, style in enumerate(styles, margin):
        if style:
            row.stylize(style, column, column + 1)
    return row


def draw_trace(
    uv: NDArray[np.float64], width: int, rows: int, *, braille: bool = True, margin: int = 0
) -> str:
    """A signal as lines of text, with the mV of the top and bottom. Gaps are left blank.

    Each column spans all the samples in it, so no QRS is lost to the low resolution.
    The labels take at least `margin` characters.
    """
    present = uv[~np.isnan(uv)]
    low, high = (present.min(), present.max()) if len(present) else (0.0, 0.0)
    spare = max(_LEAST_SPAN_UV - (high - low), 0) / 2
    low, high = low - spare, high + spare
    labels = [f"{high / 1000:.1f} mV", *[""] * (rows - 2), f"{low / 1000:.1f} mV"]
    margin = max(margin, *map(len, labels))
    columns = max(width - margin - 1, 1)

    starts = np.arange(2 * columns) * len(uv) // (2 * columns)
    dot_rows = np.rint((high - uv) / (high - low) * (4 * rows - 1))
    # Each sample reaches back to the one before, so that steep edges are unbroken.
    before = np.where(np.isnan(uv), np.nan, np.concatenate([dot_rows[:1], dot_rows[:-1]]))
    top = np.fmin.reduceat(np.fmin(dot_rows, before), starts)
    bottom = np.fmax.reduceat(np.fmax(dot_rows, before), starts)
    heights = np.arange(4 * rows)[:, None]
    dots = ((top <= heights) & (heights <= bottom)).reshape(rows, 4, columns, 2)
    cells = (dots * _DOTS[:, None, :]).sum(axis=(1, 3)).tolist()

    def character(cell: int) -> str:
        return " " if not cell else chr(_BLANK_BRAILLE + cell) if braille else "*"

    return "\n".join(
        f"{label:>{margin}} {''.join(map(character, line))}".rstrip()
        for label, line in zip(labels, cells, strict=True)
    )


def describe_losses(losses: Losses) -> str:
    """The losses in words; empty if there are none."""
    counts = {
        "lost frame": losses.lost_frames,
        "damaged frame": losses.damaged_frames,
        "overflow": losses.overflows,
        "board reset": losses.resets,
    }
    return ", ".join(f"{n} {what}{'s' * (n > 1)}" for what, n in counts.items() if n)


def summarise(record: Captured, folder: Path) -> str:
    """One line on a finished record."""
    missing_s = record.losses.lost_slots / (record.config.fs * record.config.upsample)
    detected = {
        kind: record.events[kind] for kind in (*FLAGS, "lead_noise") if kind in record.events
    }
    parts = [
        len(record.leads) > 1 and f"leads {'/'.join(record.leads)}",
        f"{record.seconds:.1f} s",
        f"{record.beats} beat{'s' * (record.beats != 1)}",
        record.untrusted and f"{record.untrusted} not trusted",
        *describe_events(detected, record.seconds, record.lead_events),
        record.lead_off_s
        and f"lead off for {record.lead_off_s:.1f} s{on_leads('lead_off', record.lead_events)}",
        record.clipped and f"{record.clipped} clipped{on_leads('clipped', record.lead_events)}",
        missing_s and f"{missing_s:.1f} s missing",
        describe_losses(record.losses) or "no losses",
    ]
    note = f"; {derivation_note(record.derived)}" * bool(record.derived)
    return f"{folder / record.name}.hea: {', '.join(str(part) for part in parts if part)}{note}"
