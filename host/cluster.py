"""Send a batch to Dask workers that share a file system."""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ..golden.errors import InputError
from .failures import LESS_MEMORY, Failure

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Done = TypeVar("Done")

_CONNECT_S, _POLL_S = 10, 0.5
#: How long to wait while the cluster has no worker at all. A batch queue can be slow to start one.
_IDLE_S = 600


def _fingerprint() -> str:
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in ("golden", "rtl", "sim", "host"):
        for path in sorted((root / folder).rglob("*")):
            if path.suffix in (".py", ".cpp", ".toml"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


#: Taken on import, so that a worker which has outlived an edit still tells of the code it loaded.
_SOURCE = _fingerprint()
#: Elaborating and drawing are not safe in threads, which a worker may have several of.
_ONE_AT_A_TIME = threading.Lock()


def on_cluster(
    attempt: Callable[[Item], Done | Failure],
    items: Sequence[Item],
    address: str,
    show: Callable[[float], None],
    notify: Callable[[str], None],
) -> Iterator[Done | Failure]:
    """Yield `attempt(item)` for each item in order. Dask repeats the work of a worker that dies."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask: pip install 'ecgate[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
        raise InputError(f"cannot reach a Dask scheduler at {address} ({error}): {cure}") from None
    with client:
        futures = [client.submit(_on_worker, _Job(attempt, item), pure=False) for item in items]
        lost = None
        for item, future in zip(items, futures, strict=True):
            try:
                lost = lost or _wait(client, future, futures, show, notify)
                yield (
                    Failure(f"{item}: {lost}")
                    if lost and not future.done()
                    else _result(future, item)
                )
            except (OSError, CancelledError):
                lost = f"the scheduler at {address} has gone away"
                yield Failure(f"{item}: {lost}")


class _Job:
    """One item's work, which Dask passes on as it is: it takes tuples and dataclasses apart."""

    def __init__(self, attempt: Callable[[Item], object], item: Item) -> None:
        self.attempt, self.item, self.source = attempt, item, _SOURCE


def _on_worker(job: _Job) -> object:
    if job.source != _SOURCE:
        return Failure(
            f"{job.item}: a worker has loaded other ecgate source than this command: "
            "install the same on all, and restart the workers"
        )
    with _ONE_AT_A_TIME:
        return job.attempt(job.item)


def _wait(
    client: "Client",
    future: "Future",
    futures: Sequence["Future"],
    show: Callable[[float], None],
    notify: Callable[[str], None],
) -> str | None:
    """Wait for one result. If there is no point in waiting longer, say why."""
    idle_since = None
    while not future.done():
        with suppress(TimeoutError):
            future.exception(_POLL_S)
        show(sum(each.done() for each in futures))
        if future.done() or client.nthreads():
            idle_since = None
        elif idle_since is None:
            idle_since = time.monotonic()
            notify(f"the cluster has no workers: waiting up to {_IDLE_S} s for one")
        elif time.monotonic() - idle_since > _IDLE_S:
            return "the cluster has no workers: start some with `dask worker ADDRESS`"
    return None


def _result(future: "Future", item: object) -> Done | Failure:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Failure(
            f"{item}: every worker that took it died, perhaps out of memory: {LESS_MEMORY}"
        )
    except ImportError as error:
        return Failure(f"{item}: a worker cannot load ecgate ({error}): install it on every worker")
