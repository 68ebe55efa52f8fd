"""Write what a receiver gives as a WFDB record with its beats, in constant memory."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from heapq import merge
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from ...golden.config import Config, Sampling
from ...golden.errors import InputError
from ...golden.streams import Floats
from ..events import Event, EventFinder, Totals
from ..files import create, make_folder
from ..link import Piece
from ..montage import Montage, by_lead
from .edf import write_edf
from .event_table import EventTable, cell, read_events
from .wfdb_files import AnnotationFile, SignalFile

SUFFIXES = (
    ".hea",
    ".dat",
    ".qrs",
    ".beats.csv",
    ".events.csv",
    ".samples.csv",
    ".triggers.csv",
    ".edf",
)


def record_suffixes(config: Config, *, edf: bool = False) -> list[str]:
    """The endings of the files that a `RecordWriter` makes."""
    wanted = {
        ".samples.csv": config.sampling is not Sampling.FIXED,
        ".triggers.csv": config.trigger,
        ".edf": edf,
    }
    return [suffix for suffix in SUFFIXES if wanted.get(suffix, True)]


def check_name(name: str) -> None:
    """Refuse a name that WFDB's readers would."""
    if not re.fullmatch(r"[A-Za-z0-9_-]+", name):
        raise InputError(f"a record cannot be called {name!r}: use letters, digits, - and _")


class RecordWriter:
    """Stream pieces into a WFDB record and its tables: the files that `record_suffixes` names.

    The record's time starts with the first piece. After `flush` the files open and hold all that
    was written, whatever then happens to the process. Files of the same name are replaced.

    Args:
        folder: Where the files go; it is created if need be.
        name: The record's name, of letters, digits, - and _.
        config: The chain that made the pieces.
        offset_uv: A constant added to the signal, to the nearest count, or one for each lead.
        comments: Lines for the header, which should say where the record came from.
        edf: Whether `close` also writes NAME.edf.
        montage: The leads' names, and which to derive. It is needed if there are several.

    Attributes:
        beats: Beats written so far.
        untrusted: How many of them lie in a `noise` event.
        triggers: R triggers written so far.
    """

    def __init__(
        self,
        folder: Path,
        name: str,
        config: Config,
        *,
        offset_uv: float | Floats = 0.0,
        comments: Iterable[str] = (),
        edf: bool = False,
        montage: Montage | None = None,
    ) -> None:
        check_name(name)
        montage = montage or Montage()
        if len(montage.measured) != config.leads:
            raise ValueError(
                f"the chain has {config.leads} lead(s): give a montage that names each"
            )
        make_folder(folder)
        self._stem, self._edf = folder / name, edf
        self._rate = config.fs * config.upsample
        self._origin: int | None = None
        self._last_beat_s = math.nan
        self._finder = EventFinder(config, montage.measured)
        self.beats = self.untrusted = self.triggers = 0
        with ExitStack() as stack:
            self._files: dict[str, BinaryIO] = {
                suffix: stack.enter_context(create(folder / f"{name}{suffix}"))
                for suffix in record_suffixes(config)
                if suffix != ".hea"
            }
            self._stack = stack.pop_all()
        self._signal = SignalFile(
            self._files[".dat"], self._stem, config, montage, offset_uv, comments
        )
        self._annotations = AnnotationFile(self._files[".qrs"], self._rate, len(montage.names))
        self._events = EventTable(self._files[".events.csv"])
        self._append(".triggers.csv", ["time_s"])
        self._append(".beats.csv", ["time_s,rr_ms,qrs_area_uv_ms,trusted"])
        columns = [cell(f"uv_{lead}") for lead in montage.measured] if config.leads > 1 else ["uv"]
        self._append(".samples.csv", [",".join(["time_s", *columns])])

    @property
    def length(self) -> int:
        """Samples written so far."""
        return self._signal.length

    @property
    def events(self) -> Totals:
        """The count and the seconds of each kind of event so far."""
        return self._finder.totals

    @property
    def lead_events(self) -> dict[str, Totals]:
        """The same for each of several leads that has had events of its own."""
        return self._finder.lead_totals

    def write(self, piece: Piece) -> None:
        """Append the next piece. NaN in its signal is written as missing."""
        if not len(piece.uv):
            return
        if self._origin is None:
            self._origin = piece.start
        if piece.start != self._origin + self.length:
            raise ValueError("a piece must start where the last one ended")
        origin_s = self._origin / self._rate
        self._signal.write(piece.uv)
        found = self._finder.add(piece)
        self._write_beats(piece, origin_s, found.trusted)
        beats_s = (piece.beats["time_s"] - origin_s).tolist()
        self._annotations.write(beats_s, found.begun, found.ended)
        self._events.write(found.ended, list(self._finder.running.values()))
        self._append(".triggers.csv", map("{:.6f}".format, found.triggers_s.tolist()))
        self.triggers += len(found.triggers_s)
        times_s = (piece.kept["time_s"] - origin_s).tolist()
        if times_s:
            leads = (by_lead(piece.kept["uv"]) + self._signal.offsets_uv).T.tolist()
            rows = map(("{:.6f}" + ",{:.10g}" * len(leads)).format, times_s, *leads)
            self._append(".samples.csv", (row.replace("nan", "") for row in rows))

    def flush(self) -> None:
        """Make the files whole. The header goes last, so it never promises more than is there."""
        self._events.flush()
        for file in self._files.values():
            file.flush()
        self._signal.write_header()

    def close(self) -> None:
        """Flush, and write the EDF file if one was asked for."""
        if self._files[".dat"].closed:
            return
        with self._stack:
            last_s = (self.length - 1) / self._rate
            cut_short = [replace(e, end_s=last_s) for e in self._finder.running.values()]
            self._annotations.write([], [], cut_short)
            self.flush()
        if self._edf and self.length:
            write_edf(self._stem, self._signal, self._edf_notes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _write_beats(self, piece: Piece, origin_s: float, trusted: NDArray[np.bool_]) -> None:
        missing = np.isnan(by_lead(piece.uv)).all(1)
        missing_s = (piece.start + np.flatnonzero(missing)) / self._rate - origin_s
        rows, gaps_passed = [], 0
        for (board_s, area), sure in zip(piece.beats.tolist(), trusted.tolist(), strict=True):
            time_s = board_s - origin_s
            # A gap may hide a beat, so no interval is given across one.
            if (gaps := int(missing_s.searchsorted(time_s))) > gaps_passed:
                self._last_beat_s, gaps_passed = math.nan, gaps
            rr_ms = 1000 * (time_s - self._last_beat_s)
            rows.append(f"{time_s:.6f},{rr_ms:.3f},{area:.0f},{sure:d}".replace("nan", ""))
            self._last_beat_s = time_s
        if len(missing_s) > gaps_passed:
            self._last_beat_s = math.nan
        self.beats += len(rows)
        self.untrusted += int((~trusted).sum())
        self._append(".beats.csv", rows)

    def _append(self, suffix: str, rows: Iterable[str]) -> None:
        if suffix in self._files and (text := "\n".join(rows)):
            self._files[suffix].write(text.encode() + b"\n")

    def _edf_notes(self) -> Iterator[Event]:
        with Path(f"{self._stem}.beats.csv").open(encoding="utf-8") as rows:
            next(rows)
            beats_s = (float(row.partition(",")[0]) for row in rows)
            beats = (Event(time_s, time_s, "beat") for time_s in beats_s)
            yield from merge(beats, read_events(Path(f"{self._stem}.events.csv")))
