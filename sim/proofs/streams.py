"""The rule that every stream keeps: an item that is offered stays until it is taken."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from amaranth.hdl import Assert, Assume, Module, Signal, Value
from amaranth.lib import wiring

from ..engine import Stalls
from ..harness import Simulation
from ..ports import Fixture, unpack
from .runner import MONITOR, ProofError, prove

REACH_CYCLES = 5000


def stream_holds(m: Module, stream: Any) -> tuple[Value, Value]:
    """Whether `stream` was kept waiting in the last cycle, and whether it has kept the rule."""
    payload = Value.cast(stream.payload)
    waited, last = Signal(attrs=MONITOR), Signal.like(payload)
    m.d.sync += [waited.eq(stream.valid & ~stream.ready), last.eq(payload)]
    return waited, ~waited | stream.valid & (payload == last)


def prove_outputs_hold(
    core: wiring.Component, lemmas: Iterable[Value] = (), *, reached: Collection[str] = ()
) -> None:
    """Prove that each of a core's outputs holds under back-pressure, if its inputs do.

    A core that never offers anything would pass that, and its first item is usually too far from
    reset for a solver. So each output must also give an item in a simulation from reset.

    Args:
        core: Any component with streams.
        lemmas: Invariants that the induction needs. They are proved too.
        reached: Outputs that the caller has seen give items. The others have `REACH_CYCLES` of
            random input to do so.
    """
    fixture = Fixture(core)
    m = fixture.module()
    m.d.comb += [Assert(lemma) for lemma in lemmas]
    for port in fixture.inputs:
        m.d.comb += Assume(stream_holds(m, port)[1])
    for port in fixture.outputs:
        m.d.comb += Assert(stream_holds(m, port)[1])
    prove(m, fixture.signals, depth=5, covered_elsewhere=True)

    if unseen := [port.name for port in fixture.outputs if port.name not in reached]:
        random = np.random.default_rng(0)
        inputs = {
            port.name: unpack(port.shape, random.integers(0, 2**64, REACH_CYCLES, np.uint64))
            for port in fixture.inputs
        }
        with Simulation(core, stalls=Stalls(holds=0.5), engine="amaranth") as simulation:
            outputs = simulation.feed(REACH_CYCLES, **inputs)
        if silent := [name for name in unseen if not len(outputs[name])]:
            raise ProofError(f"the proof may be vacuous: {silent[0]} gave no item from reset")
