"""Electrode offset removal, which lets a 24-bit converter feed a 16-bit chain."""

from collections.abc import Callable

from amaranth.hdl import Cat, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.adc.adc_plan import ADS129X_BITS, ADS129X_RAIL_BITS, creep_bits, dropped_bits
from ...golden.config import Config
from ..core import Core
from ..leads import count_leads


class OffsetRemover(Core):
    """Subtract an offset that holds still, creeps or jumps, as the model of this name describes.

    `code` is a conversion without its dropped bits. A pulse on `start` takes it; two cycles later
    `done` pulses, and `value` and `clipped` hold from then until the next `start`. With several
    leads the codes come in turn, each at least two cycles after the last `done`.
    """

    code: Signal
    start: Signal
    done: Signal
    value: Signal
    clipped: Signal

    def __init__(self, config: Config) -> None:
        self._creep_bits, self._leads = creep_bits(config), config.leads
        bits = ADS129X_BITS - dropped_bits(config)
        super().__init__(
            {
                "code": In(signed(bits)),
                "start": In(1),
                "done": Out(1),
                "value": Out(signed(config.width)),
                "clipped": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(self.value)
        # Creeping can take the offset one count past the highest code, but no further.
        difference = Signal(signed(len(self.code) + 1))
        lead = count_leads(m, self._leads, self.done)
        offset, move = self._keep_offsets(m, lead, difference.shape())
        m.d.comb += self.value.eq(difference)
        top = difference[width - 1 :]
        overflow = top.any() & ~top.all()
        negative = difference[-1]
        far = difference[width - 2] != negative

        started, judge = Signal(), Signal()
        # Shift registers: bit 0 is of the lead judged last, and the top bit of the next one.
        creeping, downwards = Signal(self._leads), Signal(self._leads)
        count = Signal(self._creep_bits)
        m.d.sync += [judge.eq(self.start), self.done.eq(judge)]
        with m.If(self.start):
            rail = self.code[-ADS129X_RAIL_BITS:]
            m.d.sync += [
                difference.eq(self.code - offset),
                self.clipped.eq((rail[:-1] ^ rail[-1].replicate(len(rail) - 1)).all()),
            ]
        jumping = overflow | ~started
        with m.If(judge):
            creeps = ~jumping & (far | creeping[-1] & (negative == downwards[-1]))
            m.d.sync += [creeping.eq(Cat(creeps, creeping)), downwards.eq(Cat(negative, downwards))]
            with m.If(lead == 0):
                m.d.sync += count.eq(count + 1)
            with m.If(lead == self._leads - 1):
                m.d.sync += started.eq(1)
            with m.If(jumping):
                move(self.code)
                m.d.sync += [difference.eq(0), self.clipped.eq(self.clipped | started)]
        with m.If(self.done & creeping[0] & (count == 0)):
            move(offset + Mux(downwards[0], -1, 1))
        return m

    def _keep_offsets(
        self, m: Module, lead: Value, shape: Shape
    ) -> tuple[Value, Callable[[Value], None]]:
        """The offset of `lead`, and a function that gives it a new value at the next clock edge."""
        if self._leads == 1:
            offset = Signal(shape)

            def assign(value: Value) -> None:
                m.d.sync += offset.eq(value)

            return offset, assign

        m.submodules.offsets = offsets = Memory(
            shape=shape, depth=self._leads, init=[], attrs={"no_rw_check": 1}
        )
        write, read = offsets.write_port(), offsets.read_port()
        m.d.comb += [write.addr.eq(lead), read.addr.eq(lead)]

        def store(value: Value) -> None:
            m.d.comb += [write.data.eq(value), write.en.eq(1)]

        return read.data, store
