"""A model refuses what its core's input port could not carry."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .streams import (
    AREA_WIDTH,
    FLAGS,
    FRACTION_BITS,
    MOST_CLEARANCE,
    PHASE_BITS,
    Samples,
    limits,
    records,
)

_Model = TypeVar("_Model")
#: A field that is not listed here, and does not depend on the core's size, is one bit.
_RANGES = {
    "byte": (0, 255),
    "clearance": (0, MOST_CLEARANCE),
    "phase": (0, (1 << PHASE_BITS) - 1),
    "fraction": limits(FRACTION_BITS + 2),
    "area": limits(AREA_WIDTH),
}


def whole_within(values: ArrayLike, low: int, high: int, what: str) -> Samples:
    """`values` as integers, if each is a whole number in this range."""
    given = np.asarray(values)
    if given.ndim != 1 or given.dtype.kind not in "biuf":
        raise InputError(f"{what} must come as a flat array of numbers, not as {given!r:.60}")
    fitting = (given >= low) & (given <= high)
    if given.dtype.kind == "f":
        fitting &= given == np.floor(given)
    if not fitting.all():
        raise InputError(
            f"{what} of {given[~fitting][0]} does not fit: give whole numbers from {low} to {high}"
        )
    return given.astype(np.int64, copy=False)


def field_of(items: NDArray[Any], name: str) -> NDArray[Any]:
    if name not in (items.dtype.names or ()):
        raise InputError(f"the input has no field {name!r}: build it with `records`")
    return items[name]


def takes(*fields: str, plain: str = "value") -> Callable[[type[_Model]], type[_Model]]:
    """Decorate a model whose `process` takes records with these fields, or else plain values.

    The ranges follow from the arguments that the model is made with, as its core's port does.
    """

    def decorate(model: Any) -> Any:
        make, process, parameters = model.__init__, model.process, signature(model.__init__)

        @wraps(make)
        def initialise(self: Any, *arguments: object, **options: object) -> None:
            make(self, *arguments, **options)
            bound = parameters.bind(self, *arguments, **options)
            bound.apply_defaults()
            self._ranges = _ranges(fields or (plain,), bound.arguments)

        @wraps(process)
        def checked(self: Any, *arguments: ArrayLike, **options: Any) -> Any:
            items = np.asarray(arguments[0] if arguments else options.pop(first, None))
            if fields:
                items = checked_records(items, self._ranges)
            else:
                low, high = self._ranges[plain]
                items = whole_within(items, low, high, "a sample")
            return process(self, items, *arguments[1:], **options)

        first = list(signature(process).parameters)[1]
        model.__init__, model.process = initialise, checked
        return model

    return decorate


def checked_records(items: NDArray[Any], ranges: dict[str, tuple[int, int]]) -> NDArray[Any]:
    """`items` as a stream of records, if it has each of these fields within its range."""
    for name, (low, high) in ranges.items():
        whole_within(field_of(items, name), low, high, f"field {name!r}")
    if all(items.dtype[name] == np.int64 for name in ranges):
        return items
    return records(**{name: items[name] for name in items.dtype.names or ()})


def _ranges(fields: tuple[str, ...], made_with: dict[str, Any]) -> dict[str, tuple[int, int]]:
    config = made_with.get("config")
    sized = {
        "value": limits(made_with.get("width") or getattr(config, "width", 1)),
        "age": (0, made_with.get("max_age", 0)),
        "interval": (0, (1 << made_with.get("interval_width", 0)) - 1),
    }
    names = (*fields, *(FLAGS if made_with.get("flags") and len(fields) > 1 else ()))
    return {name: (_RANGES | sized).get(name, (0, 1)) for name in names}
