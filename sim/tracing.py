"""Step through a core's microprograms on the RTL."""

from dataclasses import dataclass

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from numpy.typing import ArrayLike

from ..rtl.sequencer.isa import Op
from ..rtl.sequencer.listing import Listing
from ..rtl.sequencer.machine import Sequencer
from .harness import Simulation
from .ports import elaborated
from .watch import finishing

_Event = data.StructLayout({"cycle": 32, "address": 12, "operand": 16})


@dataclass(frozen=True)
class Step:
    """One instruction that was carried out.

    Attributes:
        source: The file and line of the statement that it is part of.
        variable: The variable that it wrote, if any.
        value: The accumulator as it began, which is what a store or an output writes.
    """

    cycle: int
    address: int
    instruction: str
    source: str
    variable: str | None
    value: int

    def __str__(self) -> str:
        wrote = f"{self.variable} = {self.value}" if self.variable else ""
        return f"{self.cycle:8} {self.address:5}  {self.instruction:<34} {self.source:<22} {wrote}"


def trace(core: wiring.Component, inputs: ArrayLike, *, engine: str = "verilator") -> list[Step]:
    """Every instruction that the core's sequencers run while `inputs` goes into its stream `i`."""
    tapped = _Tapped(core)
    with Simulation(tapped, engine=engine) as simulation:
        seen = simulation.feed(i=inputs)
    steps = []
    for n, sequencer in enumerate(tapped.sequencers):
        listing = Listing(sequencer.image)
        texts = [listing.instruction(at) for at in range(len(sequencer.image.code))]
        events, values = seen[f"event{n}"].tolist(), seen[f"value{n}"].tolist()
        for (cycle, address, operand), value in zip(events, values, strict=True):
            i, variable = sequencer.image.code[address], None
            if i.op is Op.STORE and i.cell and not i.cell.history:
                variable = listing.words[operand % (1 << (len(listing.words) - 1).bit_length())]
            elif i.op in (Op.STORE, Op.OUT):
                variable = texts[address].partition(" ")[2]
            steps.append(Step(cycle, address, texts[address], str(i.site), variable, value))
    return sorted(steps, key=lambda step: step.cycle)


class _Tapped(wiring.Component):
    """A core with two more streams for each sequencer, which tell of each instruction."""

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        self._fragment, self.sequencers = elaborated(core)
        members = dict(core.signature.members)
        for n, sequencer in enumerate(self.sequencers):
            for name, shape in (("event", _Event), ("value", sequencer.acc.shape())):
                members[f"{name}{n}"] = wiring.Out(stream.Signature(shape, always_ready=True))
        super().__init__(members)
        for name in core.signature.members:
            setattr(self, name, getattr(core, name))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self._fragment
        cycle = Signal(32)
        m.d.sync += cycle.eq(cycle + 1)
        for n, sequencer in enumerate(self.sequencers):
            self._tap(m, sequencer, n, cycle)
        return m

    def _tap(self, m: Module, sequencer: Sequencer, n: int, cycle: Signal) -> None:
        event, value = getattr(self, f"event{n}"), getattr(self, f"value{n}")
        m.d.comb += [
            event.valid.eq(finishing(m, sequencer)),
            event.payload.cycle.eq(cycle),
            event.payload.address.eq(sequencer.pc - 1),
            event.payload.operand.eq(sequencer.operand),
            value.valid.eq(event.valid),
            value.payload.eq(sequencer.acc),
        ]
