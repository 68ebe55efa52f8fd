"""Drive and check the streams of an exported core from your own cocotb tests."""

import random
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import (
    ClockCycles,
    ReadOnly,
    RisingEdge,
    SimTimeoutError,
    with_timeout,
)
from numpy.typing import ArrayLike

from .benches.runner import BenchError, run_tests

__all__ = ["BenchError", "StreamChecker", "StreamDriver", "run_tests", "start"]

_PERIOD_NS = 10
#: Long enough for any core to clear its memories after reset.
_PATIENCE_CYCLES = 200_000


async def start(dut: Any) -> None:
    """Start `clk` at 100 MHz, and hold `rst` for two edges. Make the streams' ends first."""
    dut.rst.value = 1
    Clock(dut.clk, _PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0


class _End:
    def __init__(
        self, dut: Any, name: str, chance: float, longest: int, seed: int, patience: int
    ) -> None:
        self._dut, self._name = dut, name
        self._valid, self._ready = self._port("valid"), self._port("ready")
        self._chance, self._longest, self._patience = chance, longest, patience
        self._random = random.Random(f"{name} {seed}")
        #: The items that have moved so far.
        self.count = 0

    def _port(self, field: str) -> Any:
        if not hasattr(self._dut, port := f"{self._name}_{field}"):
            raise AttributeError(f"the design has no port {port}: see the header of its file")
        return getattr(self._dut, port)

    def _rows(self, items: ArrayLike) -> list[dict[str, int]]:
        array = np.asarray(items)
        if names := array.dtype.names:
            return [dict(zip(names, row, strict=True)) for row in array.tolist()]
        return [{"payload": value} for value in array.tolist()]

    def _stall(self) -> int:
        stalls = self._random.random() < self._chance
        return self._random.randint(1, self._longest) if stalls else 0

    async def _edge_with(self, signal: Any, failure: str) -> None:
        """Wait for a clock edge at which `signal` is high, without waking at every other."""

        async def wait() -> None:
            while True:
                await ReadOnly()
                if signal.value != 1:
                    await RisingEdge(signal)
                await RisingEdge(self._dut.clk)
                if signal.value == 1:
                    return

        try:
            await with_timeout(wait(), self._patience * _PERIOD_NS, "ns")
        except SimTimeoutError:
            raise AssertionError(f"item {self.count} of {self._name} {failure}") from None


class StreamDriver(_End):
    """The source of the input stream `name`.

    Args:
        gaps: The chance of a pause before an item.
        longest: The most clocks in a pause.
        patience: The clocks of `start` after which an item that is not taken fails the test.
    """

    def __init__(
        self,
        dut: Any,
        name: str = "i",
        *,
        gaps: float = 0.2,
        longest: int = 40,
        seed: int = 0,
        patience: int = _PATIENCE_CYCLES,
    ) -> None:
        super().__init__(dut, name, gaps, longest, seed, patience)
        self._valid.value = 0

    async def send(self, items: ArrayLike) -> None:
        """Offer whole numbers on `NAME_payload`, or each field of records on `NAME_field`."""
        for row in self._rows(items):
            if clocks := self._stall():
                await ClockCycles(self._dut.clk, clocks)
            for field, value in row.items():
                self._port(field).value = value
            self._valid.value = 1
            await self._edge_with(self._ready, "was never taken")
            self._valid.value = 0
            self.count += 1


class StreamChecker(_End):
    """The sink of the output stream `name`.

    Args:
        holds: The chance that an item is kept waiting. It must then stay as it is.
        longest: The most clocks that it waits.
        patience: The clocks of `start` after which an item that has not come fails the test.
    """

    def __init__(
        self,
        dut: Any,
        name: str = "o",
        *,
        holds: float = 0.2,
        longest: int = 40,
        seed: int = 0,
        patience: int = _PATIENCE_CYCLES,
    ) -> None:
        super().__init__(dut, name, holds, longest, seed, patience)
        self._ready.value = 0

    async def expect(self, items: ArrayLike) -> None:
        """Take these items, as a model gives them. The first that differs fails the test."""
        rows = self._rows(items)
        if not rows:
            raise ValueError("no item is expected: give the model more than `latency` inputs")
        for row in rows:
            clocks = self._stall()
            self._ready.value = int(not clocks)
            await self._edge_with(self._valid, "never came")
            self._compare(row)
            for left in reversed(range(clocks)):
                self._ready.value = int(not left)
                await RisingEdge(self._dut.clk)
                self._compare(row)
            self._ready.value = 0
            self.count += 1

    async def expect_nothing(self, clocks: int) -> None:
        """Fail the test if another item is on offer after so many clocks."""
        await ClockCycles(self._dut.clk, clocks)
        if self._valid.value != 0:
            raise AssertionError(f"item {self.count} of {self._name} is one too many")

    def _compare(self, row: dict[str, int]) -> None:
        where = f"item {self.count} of {self._name}"
        if self._valid.value != 1:
            raise AssertionError(f"{where} was withdrawn")
        for field, wanted in row.items():
            port = self._port(field)
            got, bits = port.value, len(port)
            if got.is_resolvable:
                # Not every simulator tells whether a port is signed, so the expected value decides.
                got = int(got)
                if bits > 1 and got >> bits - 1 and wanted < 1 << bits - 1:
                    got -= 1 << bits
            if not isinstance(got, int) or got != wanted:
                raise AssertionError(f"{where}: {self._name}_{field} is {got}, expected {wanted}")
