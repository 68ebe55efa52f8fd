"""A recording through the chain, into files."""

import json
import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..golden.baseline.remover_plan import UNCLEANED_TAIL_S
from ..golden.config import Baseline, Config, Sampling
from .changes import CHANGES_SUFFIX, Against, compare, other_settings
from .engines import Waveform
from .events import Totals
from .files import check_replaceable, create, staged
from .link import Piece
from .mismatch import Mismatch, locate
from .processing import Processing
from .readers import Recording, output_names
from .readers.recording import ONE_LEAD
from .replacing import Earlier
from .writers import record
from .writers.record import RecordWriter, check_name, record_suffixes

_WAVEFORM = ".mismatch.vcd"
#: The endings of all the files that a run can write.
SUFFIXES = (
    *(s for s in record.SUFFIXES if s != ".edf"),
    ".json",
    ".png",
    _WAVEFORM,
    CHANGES_SUFFIX,
)
SUMMARY_VERSION = 1
PICTURE_S = 10
TAIL_NOTE = (
    f"wander in the last {UNCLEANED_TAIL_S:g} s of a recording is not removed: "
    "no beat follows to measure it by"
)


@dataclass(frozen=True)
class Summary:
    """What NAME.json holds; docs/cli.md describes each field."""

    name: str
    engine: str
    config: dict[str, Any]
    input: dict[str, Any]
    mismatches: int | None
    samples: int
    beats: int
    kept: int
    link_bytes: int
    clipped: int
    lost: int
    missing: int
    warnings: list[str]
    format_version: int = SUMMARY_VERSION
    events: Totals = field(default_factory=dict)
    untrusted: int = 0
    triggers: int = 0
    first_mismatch: Mismatch | None = None
    changes: dict[str, int] | None = None
    changed: list[str] = field(default_factory=list)
    uncleaned_tail_s: float = 0.0
    leads: list[str] = field(default_factory=lambda: list(ONE_LEAD))
    derived: list[str] = field(default_factory=list)
    lead_events: dict[str, Totals] = field(default_factory=dict)


def run(
    recording: Recording,
    config: Config,
    out: Path,
    *,
    name: str | None = None,
    engine: str = "verilator",
    plot: bool = True,
    vcd: Path | None = None,
    protect: Iterable[Path] = (),
    on_progress: Callable[[float], None] | None = None,
    vcd_window_s: tuple[float, float] | None = None,
    against: Against | None = None,
    replay: Callable[[float | None], str] | None = None,
    derive: bool = False,
) -> Summary:
    """Run a recording through a chain and write its files in `out`, all of them or none.

    Args:
        recording: The input.
        config: The chain, at the recording's rate and with as many leads.
        out: The folder, which is created if need be.
        name: The files' name; by default the recording's.
        engine: "verilator", "amaranth", or "golden" for the models alone.
        plot: Whether to draw NAME.png, which shows the first ten seconds: of several leads, as
            a sheet of ECG paper.
        vcd: A file for the waveforms.
        protect: Files that must not be overwritten, besides the recording's own.
        on_progress: Told the share that is done, from time to time.
        vcd_window_s: The seconds of input that the waveforms cover; by default all.
        against: An earlier run to compare with.
        replay: Gives the command that repeats this run for so many seconds, or whole for None.
        derive: Whether to add III, aVR, aVL and aVF to a recording that has I and II.
    """
    name = name or output_names([recording.path or Path(recording.name)])[0]
    check_name(name)
    inputs = [*recording.files, *protect]
    suffixes = [*record_suffixes(config), ".json", *[".png"] * plot]
    outputs = [out / f"{name}{suffix}" for suffix in suffixes]
    check_replaceable([*outputs, *filter(None, [vcd])], inputs)
    if against:
        against.check(out)
    earlier = Earlier(out, name, recording)

    with ExitStack() as stack:
        scratch = stack.enter_context(staged(out, protect=inputs, tag=name))
        draft_vcd = stack.enter_context(staged(vcd.parent)) / vcd.name if vcd else None
        waveform = Waveform(draft_vcd, vcd_window_s) if draft_vcd else None
        processing = Processing(recording, config, engine, waveform, derive=derive)
        summary = _write_record(processing, scratch, name, earlier.comment, plot, on_progress)
        summary.warnings.extend(earlier.warnings)
        if found := locate(processing, scratch / f"{name}{_WAVEFORM}"):
            command = replay(_enough_s(processing, found)) if replay else None
            summary = replace(summary, first_mismatch=replace(found, replay=command))
        if against:
            counts, lines = compare(against, scratch, name)
            summary = replace(summary, changes=counts, changed=lines)
            summary.warnings.extend(other_settings(against, name, summary.config))
        with create(scratch / f"{name}.json") as file:
            file.write(json.dumps(asdict(summary), indent=2).encode() + b"\n")
        unwritten = [suffix for suffix in SUFFIXES if not (scratch / f"{name}{suffix}").exists()]
    earlier.remove(unwritten, [*inputs, *filter(None, [vcd])])
    return summary


def _write_record(
    processing: Processing,
    folder: Path,
    name: str,
    origin: str,
    plot: bool,
    on_progress: Callable[[float], None] | None,
) -> Summary:
    recording, config = processing.recording, processing.config
    source = recording.path.name if recording.path else recording.name
    about = f"ecgate run of {source} from {recording.start_s:g} s: {recording.describe()}"
    comments = [about, origin, *[TAIL_NOTE] * (config.baseline is not Baseline.OFF)]
    opening: list[Piece] = []
    kept = 0
    with RecordWriter(
        folder,
        name,
        config,
        offset_uv=processing.offset_uv,
        comments=comments,
        montage=processing.montage,
    ) as writer:
        for piece in processing.pieces(on_progress):
            writer.write(piece)
            kept += len(piece.uv if config.sampling is Sampling.FIXED else piece.kept)
            if piece.start < PICTURE_S * piece.rate:
                opening.append(piece.until(PICTURE_S))
    if plot:
        from .picture import draw  # Matplotlib is slow to load

        draw(folder / f"{name}.png", processing, Piece.join(opening))
    return _summarise(name, processing, writer, kept)


def _enough_s(processing: Processing, found: Mismatch) -> float | None:
    """Seconds that show a mismatch again; None if a part may be read unlike the whole."""
    recording, readings = processing.recording, processing.readings
    if found.due_s is None or recording.warnings or readings.offsets_uv.any():
        return None
    seconds = math.ceil(found.due_s) + 1
    return seconds if seconds < recording.duration_s and not readings.missing.any() else None


def _summarise(name: str, processing: Processing, writer: RecordWriter, kept: int) -> Summary:
    recording, readings, config = processing.recording, processing.readings, processing.config
    counts = readings.offsets_uv.tolist(), readings.clipped.tolist(), readings.missing.tolist()
    leads = [
        {"name": lead, "offset_uv": offset_uv, "clipped": clipped, "missing": missing}
        for lead, offset_uv, clipped, missing in zip(recording.leads, *counts, strict=True)
    ]
    return Summary(
        name=name,
        engine=processing.chain.engine,
        config={**asdict(config), "kernels": list(config.stages)},
        input={
            "path": str(recording.path) if recording.path else None,
            "channel": recording.channel,
            "fs": recording.fs,
            "unit": recording.unit,
            "start_s": recording.start_s,
            "samples": recording.length,
            "offset_uv": float(readings.offsets_uv[0]),
            **({"leads": leads} if len(leads) > 1 else {}),
        },
        mismatches=processing.chain.mismatches,
        samples=writer.length,
        beats=writer.beats,
        kept=kept,
        link_bytes=processing.link_bytes,
        clipped=int(readings.clipped.sum()),
        lost=processing.lost,
        missing=int(readings.missing.sum()),
        warnings=processing.warnings,
        events=writer.events,
        untrusted=writer.untrusted,
        triggers=writer.triggers,
        uncleaned_tail_s=0.0 if config.baseline is Baseline.OFF else UNCLEANED_TAIL_S,
        leads=list(processing.montage.names),
        derived=list(processing.montage.derived),
        lead_events=writer.lead_events,
    )
