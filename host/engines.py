"""A chain under one of the three engines, with the RTL held against the model as it goes."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from amaranth.lib import wiring
from numpy.typing import NDArray

from ..golden import chain as model
from ..golden.config import Config
from ..golden.errors import InputError
from ..golden.streams import Records, columns, records
from ..rtl.chain import Chain
from ..sim.harness import Simulation, why_unusable
from ..sim.on_demand import OnDemand
from .console import warn

ENGINES = ("verilator", "amaranth", "golden")


def check_engine(engine: str, vcd: Path | None = None) -> None:
    """Refuse an engine that does not exist, or cannot do what is asked."""
    if engine not in ENGINES:
        raise InputError(f"the engine cannot be {engine!r}: use {', '.join(ENGINES)}")
    if vcd is not None and engine == "golden":
        raise InputError("the models have no waveforms: drop --vcd, or use another engine")


def settle_engine(engine: str, vcd: Path | None = None) -> str:
    """The engine that a command will use, with a word to the user if it is not the one asked."""
    check_engine(engine, vcd)
    if reason := why_unusable(engine):
        warn(reason)
    return "amaranth" if reason else engine


@dataclass(frozen=True)
class Waveform:
    """A VCD file, and the seconds of input that it covers; None for all."""

    path: Path
    window_s: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.window_s and not 0 <= self.window_s[0] < self.window_s[1] < math.inf:
            raise InputError(
                "--vcd-window cannot be {:g}:{:g}: give rising seconds from 0".format(
                    *self.window_s
                )
            )


class Difference(NamedTuple):
    """An item in which two streams differ. A value is None if its stream lacks the item."""

    item: int
    field: str
    rtl: int | None
    model: int | None


class Comparison:
    """Find where two streams differ, however each is cut into pieces.

    Attributes:
        received: The RTL's items so far.
        unequal: Items that both streams have, and that differ.
    """

    def __init__(self) -> None:
        self.received = self.unequal = self._compared = 0
        self._first: Difference | None = None
        self._rest: tuple[NDArray[Any], NDArray[Any]] | None = None

    def add(self, got: NDArray[Any], expected: NDArray[Any]) -> None:
        self.received += len(got)
        if got.dtype.names:
            names = [name for name in got.dtype.names if name in (expected.dtype.names or ())]
            got, expected = (records(**columns(items, *names)) for items in (got, expected))
        if self._rest is not None:
            got, expected = map(np.concatenate, zip(self._rest, (got, expected), strict=True))
        common = min(len(got), len(expected))
        wrong = np.flatnonzero(got[:common] != expected[:common])
        if len(wrong) and not self._first:
            self._first = self._difference(int(wrong[0]), got, expected)
        self.unequal += len(wrong)
        self._compared += common
        self._rest = got[common:], expected[common:]

    @property
    def mismatches(self) -> int:
        """Items that differ, and items that only one of the streams has."""
        return self.unequal + sum(map(len, self._rest or ()))

    @property
    def first(self) -> Difference | None:
        """The first of them."""
        if self._first or not self._rest or not self.mismatches:
            return self._first
        return self._difference(0, *self._rest)

    def _difference(self, n: int, got: NDArray[Any], expected: NDArray[Any]) -> Difference:
        def value(items: NDArray[Any], name: str) -> int | None:
            return int((items[name] if items.dtype.names else items)[n]) if n < len(items) else None

        name = next(f for f in got.dtype.names or ["value"] if value(got, f) != value(expected, f))
        return Difference(self._compared + n, name, value(got, name), value(expected, name))


class CheckedChain:
    """One run of a chain. An RTL engine's outputs are the RTL's; the model only checks them."""

    def __init__(self, config: Config, engine: str, waveform: Waveform | None = None) -> None:
        vcd = waveform.path if waveform else None
        check_engine(engine, vcd)
        self._model = model.Chain(config)
        self.latency = self._model.latency
        self._comparisons: dict[str, Comparison] = {}
        self._simulation = None
        if engine != "golden":
            self._simulation = Simulation(gateware(config), engine=engine, vcd=vcd)
        self.engine = self._simulation.engine if self._simulation else engine
        # The readings still to come before the waveform starts, and before it ends.
        self._window: list[int] | None = None
        if waveform and waveform.window_s:
            start_s, end_s = waveform.window_s
            self._window = [
                config.leads * edge
                for edge in (math.floor(start_s * config.fs), math.ceil(end_s * config.fs))
            ]

    def feed(self, readings: Records) -> dict[str, NDArray[Any]]:
        """The link's bytes as `o` and, if there is a baseline remover, its output as `probe`."""
        if self._simulation is None:
            return self._model.process_with_probe(readings)
        with ThreadPoolExecutor(1) as beside:  # compiled RTL leaves Python free for the model
            modelling = beside.submit(self._model.process_with_probe, readings)
            got = self._simulate(self._simulation, readings)
            expected = modelling.result()
        for port, items in expected.items():
            self._comparisons.setdefault(port, Comparison()).add(got[port], items)
        return got

    def _simulate(self, simulation: Simulation, readings: Records) -> dict[str, NDArray[Any]]:
        if self._window is None:
            return simulation.feed(i=readings)
        outputs = []
        for recorded, part in zip(
            (False, True, False), np.split(readings, self._window), strict=True
        ):
            if len(part):
                simulation.record(recorded)
                outputs.append(simulation.feed(i=part))
        self._window = [max(edge - len(readings), 0) for edge in self._window]
        return {port: np.concatenate([ports[port] for ports in outputs]) for port in outputs[0]}

    @property
    def first_difference(self) -> tuple[str, Difference] | None:
        """A port on which the RTL differs from the model, and how it first does."""
        found = ((port, comparison.first) for port, comparison in self._comparisons.items())
        return next(((port, first) for port, first in found if first), None)

    @property
    def mismatches(self) -> int | None:
        """Bytes and probed samples in which the RTL differs from the model; None with no RTL."""
        if self._simulation is None:
            return None
        return sum(comparison.mismatches for comparison in self._comparisons.values())

    @property
    def cycles(self) -> int | None:
        """Clock cycles simulated so far; None with no RTL."""
        return self._simulation.cycles if self._simulation else None

    def close(self) -> None:
        if self._simulation is not None:
            self._simulation.close()


@lru_cache(maxsize=8)
def gateware(config: Config) -> wiring.Component:
    """The design that is simulated. Keeping it spares a batch from elaborating it again."""
    return on_grid(Chain(config, probe=True))


def on_grid(core: wiring.Component) -> wiring.Component:
    """A core that takes every sample of a recording, even if it asks an ADC only for some."""
    return OnDemand(core) if "interval" in core.signature.members else core
