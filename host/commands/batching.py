"""What `run` and `score` share: where a batch runs, and where its report goes."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from ...golden.errors import InputError
from ..batch import OnProgress, run_batch
from ..engines import check_engine, settle_engine
from ..failures import Failure
from ..readers import output_names
from ..reports import Reports
from .options import ChainFlags, Jobs

Done = TypeVar("Done")


@dataclass(frozen=True)
class Job:
    """One input, and the name of its results."""

    path: Path
    name: str

    def __str__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class BatchFlags:
    """The options of a batch, as typed."""

    jobs: Jobs = None
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler."),
    ] = None
    report: Annotated[
        Path | None,
        typer.Option(
            "--json",
            metavar="FILE",
            help="A report as JSON; - prints it, and nothing else.",
            rich_help_panel="Verdict",
        ),
    ] = None
    junit: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A report as JUnit XML.", rich_help_panel="Verdict"),
    ] = None

    def __post_init__(self) -> None:
        if self.cluster is not None and not self.cluster.strip():
            raise InputError("--cluster is empty: give the scheduler's address")

    @property
    def reports(self) -> Reports:
        return Reports(self.report, self.junit)

    def engine(self, engine: str, vcd: Path | None = None) -> str:
        """The engine to ask for. Whether a cluster's workers have a compiler is for them to see."""
        check_engine(engine, vcd)
        return engine if self.cluster else settle_engine(engine, vcd)

    def place(self, path: Path) -> Path:
        """A path as the workers need it. A cluster's have working folders of their own."""
        return path.absolute() if self.cluster else path

    def chain(self, chain: ChainFlags) -> ChainFlags:
        """The chain options as the workers need them."""
        if chain.profile is None or not Path(chain.profile).is_file():
            return chain
        return replace(chain, profile=str(self.place(Path(chain.profile))))

    def run(
        self, task: Callable[[Job, OnProgress], Done], paths: Sequence[Path]
    ) -> Iterator[tuple[Job, Done | Failure, float]]:
        """Each input in order, with its result and the seconds that it took."""
        jobs = list(map(Job, map(self.place, paths), output_names(paths)))
        results = run_batch(partial(_timed, task), jobs, self.jobs, self.cluster)
        for job, result in zip(jobs, results, strict=True):
            yield (job, result, 0.0) if isinstance(result, Failure) else (job, *result)


def _timed(
    task: Callable[[Job, OnProgress], Done], job: Job, on_progress: OnProgress
) -> tuple[Done, float]:
    began = time.perf_counter()
    return task(job, on_progress), round(time.perf_counter() - began, 3)
