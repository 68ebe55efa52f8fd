"""Models of several leads. A stream carries them in turn: item `n` is of lead `n % leads`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, wraps
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .config import Config


class Model(Protocol):
    latency: int

    def process(self, items: NDArray[Any], /) -> NDArray[Any]: ...


_M = TypeVar("_M", bound=Model)


def in_turn(leads: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One stream from a stream for each lead."""
    return np.stack(leads, axis=1).reshape(-1)


class Periods:
    """Cuts a stream, however it is chunked, into whole sample periods."""

    def __init__(self, leads: int) -> None:
        self._leads = leads
        self._rest: NDArray[Any] | None = None

    def take(self, items: ArrayLike) -> NDArray[Any]:
        """The periods that these items complete: a row for each, and a column for each lead."""
        stream = np.asarray(items)
        if self._rest is not None and len(self._rest):
            stream = np.concatenate([self._rest, stream])
        whole = len(stream) - len(stream) % self._leads
        self._rest = stream[whole:].copy()
        return stream[:whole].reshape(-1, self._leads)


class EachLead:
    """A model of one lead for each lead. They must all give equally many items."""

    def __init__(self, make: Callable[[Config], Model], config: Config) -> None:
        self.models = [make(replace(config, leads=1)) for _ in range(config.leads)]
        self.latency = self.models[0].latency
        self._periods = Periods(config.leads)

    def process(self, items: ArrayLike) -> NDArray[Any]:
        columns = self._periods.take(items).T
        return self._merge([m.process(c) for m, c in zip(self.models, columns, strict=True)])

    def _merge(self, outputs: list[NDArray[Any]]) -> NDArray[Any]:
        return in_turn(outputs)


def each_lead(model: type[_M]) -> type[_M]:
    """Decorate a model of one lead, so that it serves as many as its `Config` has."""
    plain = model.__init__

    @wraps(plain)
    def initialise(self: _M, config: Config, **options: object) -> None:
        plain(self, replace(config, leads=1), **options)  # type: ignore[call-arg]
        if config.leads > 1:
            vars(self)["process"] = EachLead(partial(model, **options), config).process

    model.__init__ = initialise  # type: ignore[method-assign, assignment]
    return model
