"""Turn a link's bytes into records as they come."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from ...golden.adc import usual_lead_names
from ...golden.config import Config
from ...golden.errors import InputError
from ...golden.link.framer_plan import version
from ..events import Totals
from ..files import create, staged, write_text
from ..link import Losses, Piece, Receiver
from ..montage import Montage, by_lead
from ..readers.recording import ONE_LEAD
from ..survey import Survey
from ..writers.record import RecordWriter

#: Slots gathered into one write, which is much quicker than writing each frame.
_BATCH = 1 << 14
CAPTURE_VERSION = 1
_SHEET_S = 10


@dataclass
class Captured:
    """One record of a capture. NAME.json holds the same.

    Attributes:
        name: The record's name.
        config: What the board said of its chain.
        board_start_s: The time of the first sample, from the board's reset.
        losses: What went wrong on the link.
        seconds: The record's length, gaps included.
        beats: The number of beats.
        lead_off_s: How long any electrode was off.
        clipped: Samples at which the input was at a rail, in all leads together.
        events: The `count` and the `seconds` of each kind of event that occurred.
        untrusted: Beats that lie in a `noise` event.
        triggers: How often the R trigger rose.
        warnings: Once the record has ended: why it has no beats, or why its sampler saved little.
        leads: The names of the record's signals.
        derived: Those of them that the host derived from I and II.
        lead_events: With several leads, `events` for each that has had some of its own.
    """

    name: str
    config: Config
    board_start_s: float
    losses: Losses
    seconds: float = 0.0
    beats: int = 0
    lead_off_s: float = 0.0
    clipped: int = 0
    events: Totals = field(default_factory=dict)
    untrusted: int = 0
    triggers: int = 0
    warnings: list[str] = field(default_factory=list)
    format_version: int = CAPTURE_VERSION
    leads: list[str] = field(default_factory=lambda: list(ONE_LEAD))
    derived: list[str] = field(default_factory=list)
    lead_events: dict[str, Totals] = field(default_factory=dict)


def describe_chain(config: Config) -> str:
    """The part of a configuration that the link carries, in words."""
    return f"{config.leads} leads, " * (config.leads > 1) + (
        f"{config.fs:g} Hz, upsample {config.upsample}, {config.sampling} sampling, "
        f"baseline {config.baseline}, mains {config.mains or 'off'}, "
        f"{config.width} bits of {config.lsb_uv:.4g} uV"
    )


class Recorder:
    """Write one record, and a new one each time the board comes back with another configuration.

    It is a context manager, which ends the last record.

    Args:
        folder: Where the files go.
        names: Gives the name of each new record.
        source: A line for the headers that says where the bytes came from.
        duration_s: How much signal to write in all, or None for no limit.
        edf: Whether each record is also written as EDF when it ends.
        watch: Called after each write, with the piece and its record.
        leads: A name for each of the board's leads; by default those of its usual wiring.
        derive: Whether to add III, aVR, aVL and aVF.
        plot: Whether a record of several leads gets a sheet of its first ten seconds when it ends.

    Attributes:
        records: The records so far.
        receiver: The receiver of the last of them.
    """

    def __init__(
        self,
        folder: Path,
        names: Iterator[str],
        source: str,
        *,
        duration_s: float | None = None,
        edf: bool = False,
        watch: Callable[[Piece, Captured], None] | None = None,
        leads: Sequence[str] | None = None,
        derive: bool = False,
        plot: bool = False,
    ) -> None:
        self._leads, self._derive, self._plot = leads, derive, plot
        self._folder, self._names, self._source = folder, names, source
        self._duration_s, self._edf, self._watch = duration_s, edf, watch
        self._open: _Record | None = None
        self.receiver = Receiver()
        self.records: list[Captured] = []
        self.full = False

    def feed(self, data: bytes) -> None:
        """Decode and write. Once `duration_s` is reached `full` is set, and the rest ignored."""
        batch: list[Piece] = []
        for piece in self.receiver.pieces(data):
            batch.append(piece)
            if piece.end - batch[0].start >= _BATCH:
                self._write(Piece.join(batch))
                batch.clear()
                if self.full:
                    return
        self._write(Piece.join(batch))
        if self.receiver.successor and not self.full:
            self._end_record()
            self.receiver = self.receiver.successor
            self.feed(b"")

    def flush(self) -> None:
        """Leave the files whole, with all that has been decoded."""
        if self._open:
            self._open.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._end_record(cleanly=error_type is None)

    def _end_record(self, *, cleanly: bool = True) -> None:
        try:
            # After an error some slots may be unwritten, and the last ones would not join on.
            if cleanly and not self.full:
                self._write(self.receiver.finish())
        finally:
            record, self._open = self._open, None
            if record:
                record.close()

    def _write(self, piece: Piece) -> None:
        if self._duration_s is not None and len(piece.uv):
            left = round((self._duration_s - sum(r.seconds for r in self.records)) * piece.rate)
            if not self.records:
                left = max(left, 1)
            if left <= len(piece.uv):
                piece, self.full = piece.split(piece.start + left)[0], True
        if not len(piece.uv):
            return
        if self._open is None:
            config, start_s = self.receiver.config, piece.start / piece.rate
            assert config
            montage, warnings = self._montage(config)
            summary = Captured(next(self._names), config, start_s, self.receiver.losses)
            summary.leads, summary.derived = list(montage.names), list(montage.derived)
            summary.warnings = warnings
            plot = self._plot and config.leads > 1
            self._open = _Record(self._folder, summary, self._source, montage, self._edf, plot)
            self.records.append(summary)
        self._open.write(piece)
        if self._watch:
            self._watch(piece, self.records[-1])

    def _montage(self, config: Config) -> tuple[Montage, list[str]]:
        """Options that do not fit the board are an error, unless a recording is under way."""
        usual = usual_lead_names(config) if config.leads > 1 else ONE_LEAD
        try:
            if self._leads and len(self._leads) != config.leads:
                raise InputError(
                    f"--leads names {len(self._leads)} lead(s), and the board sends "
                    f"{config.leads}: name each, or drop --leads"
                )
            return Montage(self._leads or usual, derive=self._derive), []
        except InputError as error:
            if not self.records:
                raise
            return Montage(usual), [f"recorded as {', '.join(usual)}, because {error}"]


class _Record:
    """The files of one record: a `RecordWriter`'s, NAME.flags.csv, NAME.json and a sheet."""

    def __init__(
        self, folder: Path, summary: Captured, source: str, montage: Montage, edf: bool, plot: bool
    ) -> None:
        comments = [
            source,
            f"ecgate link version {version(summary.config)}: {describe_chain(summary.config)}",
            f"starts {summary.board_start_s:.3f} s after the board's reset",
        ]
        self._json, self._summary = folder / f"{summary.name}.json", summary
        with ExitStack() as stack:
            self._writer = stack.enter_context(
                RecordWriter(
                    folder,
                    summary.name,
                    summary.config,
                    comments=comments,
                    edf=edf,
                    montage=montage,
                )
            )
            self._flags = stack.enter_context(create(folder / f"{summary.name}.flags.csv"))
            self._stack = stack.pop_all()
        self._flags.write(b"time_s,missing,lead_off,clipped,overflow\n")
        self._survey = Survey(summary.config)
        self._montage, self._plot = montage, plot
        self._opening: list[Piece] = []
        self._state = -1
        self._lead_off_slots = 0
        self._flushed = False

    def write(self, piece: Piece) -> None:
        flags = np.isnan(piece.uv), piece.lead_off, piece.clipped
        missing, lead_off, clipped = (by_lead(flag).any(1) for flag in flags)
        states = missing * 8 + lead_off * 4 + clipped * 2 + piece.overflow
        for n in np.diff(states, prepend=self._state).nonzero()[0].tolist():
            time_s = (self._writer.length + n) / piece.rate
            self._flags.write(f"{time_s:.6f},{','.join(f'{states[n]:04b}')}\n".encode())
        self._state = states[-1]
        if self._plot and (room := round(_SHEET_S * piece.rate) - self._writer.length) > 0:
            self._opening.append(piece.split(piece.start + room)[0])
        self._writer.write(piece)
        self._survey.add(piece)
        self._lead_off_slots += int(lead_off.sum())
        summary = self._summary
        summary.seconds, summary.beats = self._writer.length / piece.rate, self._writer.beats
        summary.lead_off_s = self._lead_off_slots / piece.rate
        summary.events, summary.untrusted = self._writer.events, self._writer.untrusted
        summary.triggers, summary.lead_events = self._writer.triggers, self._writer.lead_events
        summary.clipped += int(piece.clipped.sum())
        self._flushed = False

    def flush(self) -> None:
        if not self._flushed:
            self._flags.flush()
            self._writer.flush()
            self._write_json()
            self._flushed = True

    def close(self) -> None:
        with self._stack:
            self._summary.warnings += self._survey.warnings
            self._write_json()
        if self._opening:
            from ..sheet import Sheet  # Matplotlib is slow to load

            summary, piece = self._summary, Piece.join(self._opening)
            with staged(self._json.parent) as scratch:
                sheet = Sheet(piece, summary.config, self._montage, f"Record {summary.name}")
                sheet.save(scratch / f"{summary.name}.png")

    def _write_json(self) -> None:
        facts = asdict(self._summary)
        del facts["config"]["kernels"], facts["config"]["profile"]
        write_text(self._json, json.dumps(facts, indent=2) + "\n")
