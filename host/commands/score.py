"""`ecgate score`: the chain's beats against reference annotations."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import typer

from ...golden.errors import InputError
from ..batch import OnProgress
from ..console import complain, say, warn
from ..failures import Failure
from ..readers import find_inputs
from ..readers.names import files_of
from ..reports import Case
from ..scoring.match import LEARNING_S
from ..scoring.reference import annotation_file
from ..scoring.report import as_json, as_table, gross, shortfalls
from ..scoring.scorer import Score, score
from .batching import BatchFlags, Job
from .options import ChainFlags, Engine, InputFlags, check_for_batch, opened
from .run import replay_command

_Least = Annotated[
    float | None,
    typer.Option(
        metavar="PERCENT",
        help="Exit with 1 if the gross figure is lower.",
        rich_help_panel="Verdict",
    ),
]


@dataclass(frozen=True)
class _Task:
    chain: ChainFlags
    source: InputFlags
    engine: str
    annotator: str
    skip_s: float

    def __call__(self, job: Job, on_progress: OnProgress) -> Score:
        with opened(job.path, self.chain, self.source) as (recording, config):
            return score(
                recording,
                config,
                self.engine,
                annotator=self.annotator,
                skip_s=self.skip_s,
                on_progress=on_progress,
            )


def command(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Annotated recordings, or folders.")
    ],
    *,
    annotator: Annotated[str, typer.Option(metavar="EXT", help="The reference: NAME.EXT.")] = "atr",
    ec57: Annotated[bool, typer.Option("--ec57", help="Do not score the first 5 minutes.")] = False,
    min_se: _Least = None,
    min_ppv: _Least = None,
    min_f1: _Least = None,
    each: Annotated[
        bool,
        typer.Option("--each", help="Hold every record to them too.", rich_help_panel="Verdict"),
    ] = False,
    engine: Engine = "verilator",
    batch: BatchFlags,
    chain: ChainFlags,
    source: InputFlags,
) -> int:
    """Match the chain's beats with reference annotations, and give Se and +P."""
    least = _thresholds(se=min_se, ppv=min_ppv, f1=min_f1)
    check_for_batch(chain, source)
    engine = batch.engine(engine)
    task = _Task(batch.chain(chain), source, engine, annotator, LEARNING_S * ec57)
    paths = _annotated(inputs, annotator)
    batch.reports.check(
        file for p in paths for file in (*files_of(p), annotation_file(p, annotator))
    )

    cases, scores = [], {}
    for job, result, seconds in batch.run(task, paths):
        if isinstance(result, Failure):
            cases.append(Case.failed(job.name, job.path, result))
        else:
            scores[job.name] = result
            failures = shortfalls(job.name, result.tally, least if each else {})
            failures += _mismatch(task, job, result)
            notes = [*as_table({job.name: result})[:-1], *result.warnings]
            cases.append(Case(job.name, str(job.path), seconds, failures, notes=notes))
            for warning in result.warnings:
                warn(f"{job.name}: {warning}")
        for line in cases[-1].errors:
            complain(line)
    if scores:
        table = as_table(scores)
        cases.insert(
            0, Case("gross", None, failures=shortfalls("gross", gross(scores), least), notes=table)
        )
        if not batch.reports.printed:
            say(*table)
    for line in (line for case in cases for line in case.failures):
        complain(line)
    settings = {"engine": engine, "chain": asdict(chain), "annotator": annotator}
    return batch.reports.write("score", cases, as_json(scores, **settings, skip_s=task.skip_s))


def _thresholds(**percents: float | None) -> dict[str, float]:
    least = {figure: limit for figure, limit in percents.items() if limit is not None}
    for figure, limit in least.items():
        if not 0 <= limit <= 100:
            raise InputError(f"--min-{figure} cannot be {limit:g}: give a percentage, 0 to 100")
    return least


def _annotated(inputs: list[Path], annotator: str) -> list[Path]:
    """The recordings, less those that merely share a folder with annotated ones."""
    paths = []
    for given in inputs:
        found = find_inputs([given])
        kept = [path for path in found if annotation_file(path, annotator).is_file()]
        if len(found) > 1 and not kept:
            raise InputError(f"{given} has no .{annotator} files: name others with --annotator")
        if kept and (rest := [path.stem for path in found if path not in kept]):
            warn(f"{given}: not scored, having no .{annotator} file: {', '.join(rest)}")
        paths += kept or found
    return find_inputs(paths)


def _mismatch(task: _Task, job: Job, result: Score) -> list[str]:
    if not result.mismatches:
        return []
    lines = [f"the RTL differs from the model {result.mismatches} times"]
    if result.first_mismatch:
        again = replay_command(job.path, task.chain, task.source, task.engine, Path("replay"))
        lines += [str(result.first_mismatch), f"for its waveform: {again}"]
    return [f"{job.name}: {line}" for line in lines]
