"""Run any core or chain on arrays, under Verilator or Amaranth's simulator."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self
from weakref import finalize

from amaranth.lib import wiring
from numpy.typing import ArrayLike, NDArray

from ..golden.errors import InputError
from .amaranth_engine import AmaranthBackend
from .engine import NO_STALLS, Backend, Outcome, Stalls
from .ports import FAULT, Fixture, pack, unpack
from .verilator import find_compiler, find_verilator
from .verilator_engine import VerilatorBackend

_STAND_IN = "Amaranth's much slower simulator stands in for Verilator"
_BACKENDS: dict[str, Callable[..., Backend]] = {
    "verilator": VerilatorBackend,
    "amaranth": AmaranthBackend,
}
_DEFAULT_CYCLES = 256
#: Long enough for any core to clear its memories after reset.
START_UP_CYCLES = 100_000
_FAULTS = {
    Outcome.STUCK: "stopped taking input",
    Outcome.UNSTEADY: "changed or withdrew an output that had not been taken",
    Outcome.FLOODED: "gives output without end",
}


class StreamError(RuntimeError):
    """The design broke the rules of a stream."""


def why_unusable(engine: str) -> str | None:
    """The warning to give if `engine` is Verilator and cannot run here."""
    if engine != "verilator":
        return None
    if find_compiler() is None:
        return f"no C++ compiler was found, so {_STAND_IN}"
    try:
        find_verilator()
    except InputError as error:
        return f"{error}. Until then, {_STAND_IN}"
    return None


class Simulation:
    """A core that keeps its state from one `feed` to the next.

    A core's `cycles` attribute, the most that one input can take, tells the harness when the core
    has nothing more to give.

    Args:
        core: Any component. Its streams may have plain or struct payloads of up to 64 bits.
        stalls: Random input gaps and output stalls.
        engine: "verilator" or "amaranth". Without Verilator or a C++ compiler the first falls back
            to the second, with a warning; the attribute `engine` says which ran.
        vcd: A file for the waveforms, complete after `close`.
    """

    def __init__(
        self,
        core: wiring.Component,
        *,
        stalls: Stalls = NO_STALLS,
        engine: str = "verilator",
        vcd: Path | None = None,
    ) -> None:
        if engine not in _BACKENDS:
            raise InputError(f"the engine cannot be {engine!r}: use {' or '.join(_BACKENDS)}")
        self.engine = engine
        if reason := why_unusable(engine):
            self.engine = "amaranth"
            warnings.warn(reason, RuntimeWarning, stacklevel=2)
        self._fixture = Fixture(core)
        # Twice, since a pipeline may still hold an earlier item when it takes the last.
        self._quiet = 2 * getattr(core, "cycles", _DEFAULT_CYCLES) + 32
        self._backend = _BACKENDS[self.engine](self._fixture, stalls, vcd and Path(vcd))
        self._finalizer = finalize(self, self._backend.close)

    @property
    def cycles(self) -> int:
        """Clock cycles of work so far."""
        return self._backend.cycles

    @property
    def slowest(self) -> int:
        """The most cycles that have passed between two items on the first input."""
        return self._backend.slowest

    def feed(self, cycles: int = 0, /, **inputs: ArrayLike) -> dict[str, NDArray[Any]]:
        """Offer an array on each named input, and return what came out of every output.

        It runs until the core is idle or, if `cycles` is given, for exactly that long. Input that
        was not taken stays on offer. Raises `StreamError` if the core breaks a stream's rules, and
        `ProgramError` if its microprogram wraps a value or passes a loop's bound.
        """
        ports = {port.name: (n, port) for n, port in enumerate(self._fixture.inputs)}
        for name, values in inputs.items():
            if name not in ports:
                raise ValueError(f"there is no input stream {name!r}: use {', '.join(ports)}")
            number, port = ports[name]
            self._backend.queue(number, pack(port.shape, values))
        outcome = self._backend.run(self._quiet, self._quiet + START_UP_CYCLES, cycles)
        if fault := self.get(FAULT):
            raise self._fixture.explain(fault)
        if outcome is not Outcome.DONE:
            raise StreamError(f"{type(self._fixture.core).__name__} {_FAULTS[outcome]}")
        return {
            port.name: unpack(port.shape, self._backend.collect(n))
            for n, port in enumerate(self._fixture.outputs)
        }

    def set(self, **levels: int) -> None:
        """Set inputs that are not streams."""
        for name, value in levels.items():
            mask = (1 << len(self._fixture.levels[name])) - 1
            self._backend.set_level(list(self._fixture.levels).index(name), value & mask)

    def get(self, name: str) -> int:
        """The bits now on a port that is not a stream."""
        return self._backend.get_level(list(self._fixture.levels).index(name))

    def reset(self) -> None:
        """Hold reset for one cycle, and withdraw the input still on offer."""
        self._backend.reset()

    def record(self, on: bool) -> None:
        """Pause the waveform, or go on with it. Time runs on in a pause."""
        self._backend.record(on)

    def close(self) -> None:
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def simulate(
    core: wiring.Component,
    inputs: ArrayLike,
    stalls: Stalls = NO_STALLS,
    *,
    engine: str = "verilator",
) -> NDArray[Any]:
    """All that comes out of the core's stream `o` when `inputs` goes into `i`."""
    with Simulation(core, stalls=stalls, engine=engine) as simulation:
        return simulation.feed(i=inputs)["o"]
