"""Work through many inputs on several cores or machines, behind one progress bar."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, TypeVar

from rich.progress import Progress

from ..golden.errors import InputError
from .console import console, warn
from .failures import FORESEEN, LESS_MEMORY, Failure, explain

Item = TypeVar("Item")
Done = TypeVar("Done")
#: Told what share of one item is done, from 0 to 1.
OnProgress = Callable[[float], None]

_REFRESH_S = 0.2
_shares: Any = None  # in a worker: the array through which it reports


def run_batch(
    work: Callable[[Item, OnProgress], Done],
    items: Sequence[Item],
    jobs: int | None = None,
    cluster: str | None = None,
) -> Iterator[Done | Failure]:
    """Yield `work(item, on_progress)` for each item in order, or the `Failure` that stopped it.

    `work` and the items must be picklable. `jobs` defaults to the number of cores. With `cluster`,
    the address of a Dask scheduler, its workers take the items instead.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs cannot be {jobs}: give 1 or more")
    jobs = min(jobs or _cores(), len(items))
    # Standard output is left alone, so that it can be piped while the bar is on the terminal.
    bar = Progress(
        console=console,
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task("working", total=len(items))

    def show(completed: float) -> None:
        bar.start()
        bar.update(task, completed=completed, refresh=True)

    results: Iterator[Done | Failure]
    if cluster:
        from .cluster import on_cluster

        results = on_cluster(
            partial(_attempt, work, on_progress=_ignore), items, cluster, show, warn
        )
    elif jobs > 1:
        results = _in_parallel(work, items, jobs, show)
    else:
        results = _in_turn(work, items, show)
    try:
        for result in results:
            if not bar.disable:
                bar.stop()  # the caller is about to print
            yield result
    finally:
        if not bar.disable:
            bar.stop()


def _in_turn(
    work: Callable[[Item, OnProgress], Done], items: Sequence[Item], show: OnProgress
) -> Iterator[Done | Failure]:
    for number, item in enumerate(items):
        show(number)
        yield _attempt(work, item, partial(_after, show, number))


def _in_parallel(
    work: Callable[[Item, OnProgress], Done], items: Sequence[Item], jobs: int, show: OnProgress
) -> Iterator[Done | Failure]:
    """A killed process breaks its whole pool. The next item then runs alone, as the suspect."""
    done, alone = 0, False
    while done < len(items):
        rest = items[done : done + 1 if alone else None]
        try:
            for result in _in_pool(work, rest, min(jobs, len(rest)), partial(_after, show, done)):
                done += 1
                yield result
        except BrokenProcessPool:
            if not alone:
                alone = True
                continue
            cause = "its process was killed, most likely for want of memory"
            yield Failure(f"{items[done]}: {cause}: {LESS_MEMORY}")
            done += 1
        alone = False


def _in_pool(
    work: Callable[[Item, OnProgress], Done], items: Sequence[Item], jobs: int, show: OnProgress
) -> Iterator[Done | Failure]:
    shares = multiprocessing.Array("d", len(items) + 1, lock=False)  # the last asks for a stop
    pool = ProcessPoolExecutor(jobs, initializer=_join, initargs=(shares,))
    try:
        futures = [
            pool.submit(_attempt, work, item, partial(_report, number))
            for number, item in enumerate(items)
        ]
        for number, future in enumerate(futures):
            while not wait([future], _REFRESH_S).done:
                show(sum(shares))
            shares[number] = 1
            yield future.result()
    finally:
        shares[-1] = 1
        pool.shutdown(cancel_futures=True)


def _attempt(
    work: Callable[[Item, OnProgress], Done], item: Item, on_progress: OnProgress
) -> Done | Failure:
    try:
        return work(item, on_progress)
    except FORESEEN as error:
        return explain(error, str(item))


def _after(show: OnProgress, done: int, share: float) -> None:
    show(done + share)


def _ignore(share: float) -> None:
    pass


def _join(shares: Any) -> None:
    global _shares
    _shares = shares
    # On Ctrl-C the parent asks for a stop, so that a worker unwinds where it can clean up.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _report(number: int, share: float) -> None:
    if _shares[-1]:
        raise InputError("interrupted")
    _shares[number] = share


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
