"""A recording through the chain, into files."""

import json
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..golden.config import Config, Sampling
from .events import Totals
from .files import check_replaceable, staged
from .link import Piece
from .processing import Processing
from .readers import Recording, output_names
from .writers.record import RecordWriter, record_suffixes

SUMMARY_VERSION = 1
PICTURE_S = 10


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
) -> Summary:
    """Run a recording through a chain and write its files in `out`, all of them or none.

    Args:
        recording: The input.
        config: The chain, at the recording's rate.
        out: The folder, which is created if need be.
        name: The files' name; by default the recording's.
        engine: "verilator", "amaranth", or "golden" for the models alone.
        plot: Whether to draw NAME.png, which shows the first ten seconds.
        vcd: A file for the waveforms.
        protect: Files that must not be overwritten, besides the recording's own.
        on_progress: Told the share that is done, from time to time.
    """
    name = name or output_names([recording.path or Path(recording.name)])[0]
    inputs = [*recording.files, *protect]
    suffixes = [*record_suffixes(config), ".json", *[".png"] * plot]
    outputs = [out / f"{name}{suffix}" for suffix in suffixes]
    check_replaceable([*outputs, *filter(None, [vcd])], inputs)

    with ExitStack() as stack:
        scratch = stack.enter_context(staged(out))
        draft_vcd = stack.enter_context(staged(vcd.parent)) / vcd.name if vcd else None
        processing = Processing(recording, config, engine, draft_vcd)
        source = recording.path.name if recording.path else recording.name
        comments = [f"ecgate run of {source} from {recording.start_s:g} s: {recording.describe()}"]
        opening: list[Piece] = []
        kept = 0
        with RecordWriter(
            scratch, name, config, offset_uv=processing.offset_uv, comments=comments
        ) as writer:
            for piece in processing.pieces(on_progress):
                writer.write(piece)
                kept += len(piece.uv if config.sampling is Sampling.FIXED else piece.kept)
                if piece.start < PICTURE_S * piece.rate:
                    opening.append(piece.until(PICTURE_S))
        if plot:
            from .picture import draw

            draw(scratch / f"{name}.png", processing, Piece.join(opening))
        summary = _summarise(name, processing, writer, kept)
        text = json.dumps(asdict(summary), indent=2, ensure_ascii=True)
        (scratch / f"{name}.json").write_text(f"{text}\n")
    return summary


def _summarise(name: str, processing: Processing, writer: RecordWriter, kept: int) -> Summary:
    recording, readings, config = processing.recording, processing.readings, processing.config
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
            "offset_uv": readings.offset_uv,
        },
        mismatches=processing.chain.mismatches,
        samples=writer.length,
        beats=writer.beats,
        kept=kept,
        link_bytes=processing.link_bytes,
        clipped=readings.clipped,
        lost=processing.lost,
        missing=readings.missing,
        warnings=processing.warnings,
        events=writer.events,
        untrusted=writer.untrusted,
        triggers=writer.triggers,
    )
