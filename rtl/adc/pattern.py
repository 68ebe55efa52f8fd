"""A built-in ECG, for a board with no converter."""

from amaranth.hdl import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib.memory import Memory

from ...golden.adc.pattern_plan import PATTERN_FADE_BITS, PATTERN_WANDER_BITS, PatternPlan
from ...golden.config import Config
from ..leads import count_leads
from .controller import Controller
from .pacer import Pacer


class PatternAdc(Controller):
    """Play one beat from a table over and over, on a triangle of wander. It has no pins.

    Each further lead is an eighth smaller than the one before.
    """

    cycles = 3

    def __init__(self, config: Config, *, clock_hz: float) -> None:
        self._plan = PatternPlan(config)
        self.cycles += config.leads - 1
        super().__init__(config, {}, clock_hz=clock_hz, least_hz=self.cycles * config.fs)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pacer, beat = self._add_pacer(m), self._plan.beat.tolist()
        shape = Shape.cast(range(min(beat), max(beat) + 1))
        m.submodules.table = table = Memory(shape=shape, depth=len(beat), init=beat)
        port = table.read_port()

        phase = Signal(self._plan.wander_bits)
        with m.If(self.timer.strobe):
            m.d.sync += [port.addr.eq(port.addr + 1), phase.eq(phase + 1)]
            with m.If(port.addr == len(beat) - 1):
                m.d.sync += port.addr.eq(0)

        triangle = phase[:-1] ^ phase[-1].replicate(len(phase) - 1)
        scaled = (triangle << PATTERN_WANDER_BITS)[len(triangle) :][:PATTERN_WANDER_BITS]
        wander = Cat(scaled[:-1], ~scaled[-1]).as_signed()
        m.d.comb += [pacer.strobe.eq(self.timer.strobe), pacer.done.eq(pacer.convert)]
        value = Signal((port.data + wander).shape())
        with m.If(pacer.convert):
            m.d.sync += value.eq(port.data + wander)
        played = value if self.config.leads == 1 else self._fade(m, pacer, value)
        m.d.comb += self.o.payload.value.eq(played)
        return m

    def _fade(self, m: Module, pacer: Pacer, first: Signal) -> Value:
        """Drive `o`'s handshake, and return each lead's value in turn."""
        moving, later = self.o.valid & self.o.ready, Signal.like(first)
        lead = count_leads(m, self.config.leads, moving)
        value = Mux(lead == 0, first, later)
        with m.If(moving):
            m.d.sync += later.eq(value - (value >> PATTERN_FADE_BITS))
        m.d.comb += [
            self.o.valid.eq(pacer.o.valid),
            pacer.o.ready.eq(self.o.ready & (lead == self.config.leads - 1)),
        ]
        return value
