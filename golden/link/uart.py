"""The serial line: 8 data bits, least significant first, no parity and one stop bit."""

import numpy as np
from numpy.typing import ArrayLike

from ..streams import Samples
from .uart_plan import BITS_PER_BYTE, DEFAULT_BAUD, bit_cycles


class UartTx:
    """Bytes to the level of the line in each clock cycle, with no idle time between them."""

    latency = 0

    def __init__(self, *, clock_hz: float, baud: float = DEFAULT_BAUD) -> None:
        self._bit_cycles = bit_cycles(clock_hz, baud)

    def process(self, data: ArrayLike) -> Samples:
        """The line while these bytes are sent."""
        framed = np.asarray(data, np.int64)[:, None] << 1 | 1 << BITS_PER_BYTE - 1
        return np.repeat(framed >> np.arange(BITS_PER_BYTE) & 1, self._bit_cycles)
