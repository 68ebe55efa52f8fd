"""`ecgate run`."""

import shlex
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ...golden.errors import InputError
from ..batch import OnProgress
from ..changes import Against
from ..console import complain, say, warn
from ..engines import Waveform
from ..events import describe_events
from ..failures import Failure
from ..files import sweep
from ..montage import derivation_note
from ..readers import find_inputs, output_names
from ..readers.names import files_of
from ..reports import Case
from ..running import SUFFIXES, TAIL_NOTE, Summary, run
from .batching import BatchFlags, Job
from .options import ChainFlags, Derive, Engine, InputFlags, check_for_batch, opened


def _verdict(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Verdict", show_default=False)


@dataclass(frozen=True)
class AgainstFlags:
    """The options that compare with an earlier run, as typed."""

    against: Annotated[Path | None, _verdict("DIR", "Exit with 1 if this run differs.")] = None
    within_uv: Annotated[float, _verdict("UV", "How far a sample may differ (0).")] = 0
    within_ms: Annotated[float, _verdict("MS", "How far a beat or an event may move (0).")] = 0
    within_area: Annotated[float, _verdict("UV_MS", "How far a QRS area may differ (0).")] = 0

    def settle(self, batch: BatchFlags, out: Path) -> Against | None:
        limits = self.within_uv, self.within_ms, self.within_area
        if self.against is None:
            if any(limits):
                raise InputError("the --within options need an earlier run: add --against DIR")
            return None
        against = Against(batch.place(self.against), *limits)
        against.check(out)
        return against


@dataclass(frozen=True)
class _Task:
    chain: ChainFlags
    source: InputFlags
    out: Path
    engine: str
    plot: bool
    vcd: Path | None
    vcd_window_s: tuple[float, float] | None
    against: Against | None
    protect: list[Path]
    derive: bool

    def __call__(self, job: Job, on_progress: OnProgress) -> Summary:
        with opened(job.path, self.chain, self.source) as (recording, config):
            return run(
                recording,
                config,
                self.out,
                name=job.name,
                engine=self.engine,
                plot=self.plot,
                vcd=self.vcd,
                vcd_window_s=self.vcd_window_s,
                against=self.against,
                replay=partial(self._replay, job.path),
                protect=self.protect,
                on_progress=on_progress,
                derive=self.derive,
            )

    def _replay(self, path: Path, duration_s: float | None) -> str:
        source = replace(self.source, duration=duration_s) if duration_s else self.source
        return replay_command(path, self.chain, source, self.engine, self.out / "replay")


def replay_command(
    path: Path, chain: ChainFlags, source: InputFlags, engine: str, out: Path
) -> str:
    """The command that runs one input of a batch again."""
    given = {
        f"--{field.name.replace('_', '-')}": value
        for flags in (chain, source)
        for field in fields(flags)
        if (value := getattr(flags, field.name)) != field.default
    }
    words = ["ecgate", "run", f"./{path}" if str(path).startswith("-") else str(path)]
    for flag, value in {**given, "--engine": engine, "--out": out}.items():
        words += [flag] if value is True else [flag, str(value)]
    return shlex.join(words)


def command(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Recordings, or folders of them.")
    ],
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("out"),
    engine: Engine = "verilator",
    plot: Annotated[bool, typer.Option(help="Draw the first ten seconds.")] = True,
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one input's waveforms.")
    ] = None,
    vcd_window: Annotated[
        str | None, typer.Option(metavar="FROM:TO", help="Only these seconds of the waveforms.")
    ] = None,
    derive: Derive = False,
    batch: BatchFlags,
    earlier: AgainstFlags,
    chain: ChainFlags,
    source: InputFlags,
) -> int:
    """Take recordings through the chain in the RTL, and check it against the models."""
    check_for_batch(chain, source)
    if derive and source.leads is None:
        raise InputError("--derive needs leads I and II: add --leads all, or --leads I,II")
    engine, window_s = batch.engine(engine, vcd), _parse_window(vcd_window, vcd)
    against, paths = earlier.settle(batch, out), find_inputs(inputs)
    if vcd is not None and len(paths) > 1:
        raise InputError(f"--vcd holds the waveforms of one input, not {len(paths)}: give one")
    protect = [batch.place(file) for path in paths for file in files_of(path)]
    names = output_names(paths)
    files = [f"{name}{suffix}" for name in names for suffix in SUFFIXES]
    batch.reports.check(
        [*protect, *(against.folder / file for file in files if against)],
        [*(out / file for file in files), *filter(None, [vcd])],
    )
    out, vcd = batch.place(out), vcd and batch.place(vcd)
    task = _Task(
        batch.chain(chain), source, out, engine, plot, vcd, window_s, against, protect, derive
    )

    cases, summaries = [], []
    for job, result, seconds in batch.run(task, paths):
        if isinstance(result, Failure):
            cases.append(Case.failed(job.name, job.path, result))
        else:
            summaries.append(result)
            notes = [describe(result), *result.warnings]
            cases.append(
                Case(job.name, str(job.path), seconds, _failures(result, out), notes=notes)
            )
            for warning in result.warnings:
                warn(f"{result.name}: {warning}")
            if not batch.reports.printed:
                say(describe(result))
        for line in (*cases[-1].errors, *cases[-1].failures):
            complain(line)
    if any(summary.uncleaned_tail_s for summary in summaries) and not batch.reports.printed:
        say(f"note: {TAIL_NOTE}")
    sweep(out, names)
    return batch.reports.write("run", cases, {"records": list(map(asdict, summaries))})


def _parse_window(text: str | None, vcd: Path | None) -> tuple[float, float] | None:
    if text is None:
        return None
    if vcd is None:
        raise InputError("--vcd-window needs a file for the waveforms: add --vcd FILE")
    try:
        start_s, end_s = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--vcd-window cannot be {text!r}: give FROM:TO in seconds") from None
    return Waveform(vcd, (start_s, end_s)).window_s


def _failures(summary: Summary, out: Path) -> list[str]:
    lines = []
    if summary.mismatches:
        lines.append(f"the RTL differs from the model {summary.mismatches} times")
    if found := summary.first_mismatch:
        lines.append(str(found))
        lines += [f"waveform: {out / found.waveform}"] if found.waveform else []
        lines += [f"replay: {found.replay}"] if found.replay else []
    return [f"{summary.name}: {line}" for line in (*lines, *summary.changed)]


def describe(summary: Summary) -> str:
    """One line for one run."""
    source = summary.input
    seconds = source["samples"] / source["fs"]
    parts = [
        f"{summary.beats} beats" + f" ({summary.untrusted} not trusted)" * bool(summary.untrusted)
    ]
    if 0 < summary.kept < summary.samples:
        parts.append(f"1 sample in {summary.samples / summary.kept:.2f} kept")
    if summary.mismatches is None:
        parts.append("models only")
    else:
        parts.append(f"{summary.mismatches} mismatches under {summary.engine}")
    if summary.changes is not None:
        parts.append("changed" if summary.changes else "unchanged")
    flagged = ", ".join(describe_events(summary.events, seconds, summary.lead_events))
    noun = "leads" if "leads" in source else "channel"
    return (
        f"{summary.name}: {noun} {source['channel']}, {source['fs']:g} Hz, {source['unit']}, "
        f"{seconds:.1f} s: {', '.join(parts)}; "
        + (f"flagged: {flagged}" if flagged else "nothing flagged")
        + f"; {derivation_note(summary.derived)}" * bool(summary.derived)
    )
