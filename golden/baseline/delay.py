"""A fixed delay."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .delay_plan import check_length


class DelayLine:
    """Give each item back once `length` more have been taken."""

    def __init__(self, *, length: int) -> None:
        check_length(length)
        self.latency = length
        self._held: NDArray[Any] | None = None

    def process(self, items: NDArray[Any]) -> NDArray[Any]:
        """The items that these push out."""
        if self._held is not None:
            items = np.concatenate([self._held, items])
        self._held = items[-self.latency :].copy()
        return items[: -self.latency]
