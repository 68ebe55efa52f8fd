"""A built-in ECG, for a board with no converter."""

from amaranth.hdl import Cat, Module, Shape, Signal
from amaranth.lib.memory import Memory

from ...golden.adc.pattern_plan import PATTERN_WANDER_BITS, PatternPlan
from ...golden.config import Config
from .controller import Controller


class PatternAdc(Controller):
    """Play one beat from a table over and over, on a triangle of wander. It has no pins."""

    cycles = 3

    def __init__(self, config: Config, *, clock_hz: float) -> None:
        self._plan = PatternPlan(config)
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
        m.d.comb += self.o.payload.value.eq(value)
        return m
