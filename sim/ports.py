"""A core's ports as the engines see them: flat signals, and payloads as plain bits."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from amaranth.hdl import (
    ClockDomain,
    Const,
    Elaboratable,
    Fragment,
    Module,
    Shape,
    ShapeLike,
    Signal,
    Value,
)
from amaranth.lib import data, stream, wiring
from numpy.typing import ArrayLike, NDArray

from ..golden.inputs import field_of, whole_within
from ..golden.streams import limits, records
from ..rtl.sequencer.machine import Sequencer, sequencers_in
from .watch import Watcher

MAX_BITS = 64
Bits = NDArray[np.uint64]
#: The name of the level on which the watcher reports.
FAULT = "program fault"
# An engine may keep a compiled core, and then does not elaborate it again.
_watchers: WeakKeyDictionary[wiring.Component, Watcher] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class StreamPort:
    """One stream. `shape` is its payload's; `can_wait` is False if it is always ready."""

    name: str
    shape: ShapeLike
    payload: Signal
    valid: Signal
    ready: Signal
    can_wait: bool


class Fixture:
    """`core` in a clock domain of its own, with each port brought out as a plain signal."""

    def __init__(self, core: wiring.Component) -> None:
        self.core = core
        self.domain = ClockDomain("sync")
        self.inputs: list[StreamPort] = []
        self.outputs: list[StreamPort] = []
        self.levels: dict[str, Signal] = {}  # the ports that are no streams
        self._inward: list[tuple[Value, Value]] = []  # each as target and source
        self._outward: list[tuple[Value, Value]] = []  # each as target and source
        for name, member in core.signature.members.items():
            port = getattr(core, name)
            if member.is_port:
                inward = member.flow is wiring.In
                self.levels[name] = self._bring_out(port, f"level{len(self.levels)}", inward)
            elif isinstance(member.signature, stream.Signature):
                self._add_stream(name, port, member.signature.members["payload"].flow is wiring.In)
        self.levels[FAULT] = Signal(32, name=f"level{len(self.levels)}")

    def _add_stream(self, name: str, port: stream.Interface, inward: bool) -> None:
        group = self.inputs if inward else self.outputs
        prefix = f"{'in' if inward else 'out'}{len(group)}"
        group.append(
            StreamPort(
                name,
                port.payload.shape(),
                self._bring_out(port.payload, f"{prefix}_payload", inward),
                self._bring_out(port.valid, f"{prefix}_valid", inward),
                self._bring_out(port.ready, f"{prefix}_ready", not inward),
                not isinstance(port.ready, Const),
            )
        )

    def _bring_out(self, port: Value, name: str, inward: bool) -> Signal:
        value = Value.cast(port)
        if len(value) > MAX_BITS:
            raise ValueError(f"{value!r} is wider than the {MAX_BITS} bits that a port may have")
        outer = Signal(max(len(value), 1), name=name)
        if not inward:
            self._outward.append((outer, value))
        elif not isinstance(value, Const):
            self._inward.append((value, outer))
        return outer

    @property
    def signals(self) -> list[Signal]:
        streams = self.inputs + self.outputs
        return [
            self.domain.clk,
            self.domain.rst,
            *(signal for s in streams for signal in (s.payload, s.valid, s.ready)),
            *self.levels.values(),
        ]

    def module(self) -> Module:
        m = self._around_core()
        m.d.comb += _joined(self._inward)
        return m

    def latched(self) -> tuple[Module, list[Signal]]:
        """The module and its ports, with inputs and reset that take effect on an edge of `load`.

        Verilator works out all that depends on an input at every clock edge, changed or not.
        Behind registers, the inputs cost time only when they change.
        """
        m = self._around_core()
        m.domains.load = load = ClockDomain(reset_less=True)
        reset = Signal(name="reset")
        m.d.load += [*_joined(self._inward), self.domain.rst.eq(reset)]
        return m, [load.clk, reset, *(s for s in self.signals if s is not self.domain.rst)]

    def _around_core(self) -> Module:
        m = Module()
        m.domains.sync = self.domain
        m.submodules.core, sequencers = elaborated(self.core)
        m.submodules.watcher = _watchers[self.core] = watcher = Watcher(sequencers)
        m.d.comb += _joined([*self._outward, (self.levels[FAULT], watcher.fault)])
        return m

    def explain(self, fault: int) -> Exception:
        """The error for what a simulation of this core has shown on the level `FAULT`."""
        return _watchers[self.core].explain(fault)


def elaborated(core: Elaboratable) -> tuple[Fragment, list[Sequencer]]:
    fragment = Fragment.get(core, None)
    return fragment, list(sequencers_in(fragment))


def _joined(pairs: list[tuple[Value, Value]]) -> list[object]:
    return [target.eq(source) for target, source in pairs]


def pack(shape: ShapeLike, values: ArrayLike) -> Bits:
    """Payloads as bits. A record needs every field of the layout, and may have others."""
    values = np.asarray(values)
    if not isinstance(shape, data.Layout):
        return _pack_plain(Shape.cast(shape), values, "a sample")
    bits = np.zeros(len(values), np.uint64)
    for name, field in shape:
        column = _pack_plain(Shape.cast(field.shape), field_of(values, name), f"field {name!r}")
        bits |= column << np.uint64(field.offset)
    return bits


def unpack(shape: ShapeLike, bits: Bits) -> NDArray[Any]:
    """Bits as int64 values, or as records of them."""
    if not isinstance(shape, data.Layout):
        return _unpack_plain(Shape.cast(shape), bits)
    return records(
        **{
            str(name): _unpack_plain(Shape.cast(field.shape), bits >> np.uint64(field.offset))
            for name, field in shape
        }
    )


def _pack_plain(shape: Shape, values: NDArray[Any], what: str) -> Bits:
    low, high = limits(shape.width) if shape.signed else (0, (1 << shape.width) - 1)
    return whole_within(values, low, high, what).view(np.uint64) & np.uint64((1 << shape.width) - 1)


def _unpack_plain(shape: Shape, bits: Bits) -> NDArray[np.int64]:
    spare = MAX_BITS - shape.width
    top = bits << np.uint64(spare)
    return top.view(np.int64) >> spare if shape.signed else (top >> np.uint64(spare)).view(np.int64)
