"""`ecgate run`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from ...golden.errors import InputError
from ..batch import OnProgress, run_batch
from ..console import complain, warn
from ..engines import settle_engine
from ..events import describe_events
from ..readers import find_inputs, output_names
from ..readers.names import files_of
from ..running import Summary, run
from .options import ChainFlags, Engine, InputFlags, Jobs, check_for_batch, opened


@dataclass(frozen=True)
class _Task:
    chain: ChainFlags
    source: InputFlags
    out: Path
    engine: str
    plot: bool
    vcd: Path | None
    protect: list[Path]

    def __call__(self, item: tuple[Path, str], on_progress: OnProgress) -> Summary:
        path, name = item
        with opened(path, self.chain, self.source) as (recording, config):
            return run(
                recording,
                config,
                self.out,
                name=name,
                engine=self.engine,
                plot=self.plot,
                vcd=self.vcd,
                protect=self.protect,
                on_progress=on_progress,
            )


def command(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Recordings, or folders of them.")
    ],
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("out"),
    engine: Engine = "verilator",
    jobs: Jobs = None,
    plot: Annotated[bool, typer.Option(help="Draw the first ten seconds.")] = True,
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one input's waveforms.")
    ] = None,
    chain: ChainFlags,
    source: InputFlags,
) -> int:
    """Take recordings through the chain in the RTL, and check it against the models."""
    check_for_batch(chain, source)
    engine = settle_engine(engine, vcd)
    paths = find_inputs(inputs)
    if vcd is not None and len(paths) > 1:
        raise InputError(f"--vcd holds the waveforms of one input, not {len(paths)}: give one")
    protect = [file for path in paths for file in files_of(path)]
    task = _Task(chain, source, out, engine, plot, vcd, protect)

    status = 0
    for result in run_batch(task, list(zip(paths, output_names(paths), strict=True)), jobs):
        if isinstance(result, InputError):
            complain(str(result))
            status = status or 2
            continue
        for warning in result.warnings:
            warn(f"{result.name}: {warning}")
        print(describe(result), flush=True)
        if result.mismatches:
            status = 1
    return status


def describe(summary: Summary) -> str:
    """One line for one run."""
    source = summary.input
    verdict = "models only"
    if summary.mismatches is not None:
        verdict = f"{summary.mismatches} mismatches under {summary.engine}"
    thinning = ""
    if 0 < summary.kept < summary.samples:
        thinning = f"1 sample in {summary.samples / summary.kept:.2f} kept, "
    seconds = source["samples"] / source["fs"]
    beats = f"{summary.beats} beats" + f" ({summary.untrusted} not trusted)" * bool(
        summary.untrusted
    )
    flagged = ", ".join(describe_events(summary.events, seconds))
    return (
        f"{summary.name}: channel {source['channel']}, {source['fs']:g} Hz, {source['unit']}, "
        f"{seconds:.1f} s: {beats}, {thinning}{verdict}; "
        + (f"flagged: {flagged}" if flagged else "nothing flagged")
    )
