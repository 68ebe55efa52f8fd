"""Electrode offset removal, which lets a 24-bit converter feed a 16-bit chain."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...golden.adc.adc_plan import ADS1292_BITS, ADS1292_RAIL_BITS, ads1292_shift, creep_bits
from ...golden.config import Config
from ..core import Core


class OffsetRemover(Core):
    """Subtract an offset that holds still, creeps or jumps, as the model of this name describes.

    `code` is a conversion without its dropped bits. A pulse on `start` takes it; two cycles later
    `done` pulses, and `value` and `clipped` hold from then until the next `start`.
    """

    code: Signal
    start: Signal
    done: Signal
    value: Signal
    clipped: Signal

    def __init__(self, config: Config) -> None:
        self._creep_bits = creep_bits(config)
        bits = ADS1292_BITS - ads1292_shift(config)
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
        offset = Signal(signed(len(self.code) + 1))
        difference = Signal(offset.shape())
        m.d.comb += self.value.eq(difference)
        top = difference[width - 1 :]
        overflow = top.any() & ~top.all()
        negative = difference[-1]
        far = difference[width - 2] != negative

        started, judge, creeping, downwards = Signal(), Signal(), Signal(), Signal()
        count = Signal(self._creep_bits)
        m.d.sync += [judge.eq(self.start), self.done.eq(judge)]
        with m.If(self.start):
            rail = self.code[-ADS1292_RAIL_BITS:]
            m.d.sync += [
                difference.eq(self.code - offset),
                self.clipped.eq((rail[:-1] ^ rail[-1].replicate(len(rail) - 1)).all()),
            ]
        with m.If(judge):
            m.d.sync += [started.eq(1), count.eq(count + 1), downwards.eq(negative)]
            with m.If(overflow | ~started):
                m.d.sync += [offset.eq(self.code), difference.eq(0), creeping.eq(0)]
                m.d.sync += self.clipped.eq(self.clipped | started)
            with m.Else():
                m.d.sync += creeping.eq(far | creeping & (negative == downwards))
        with m.If(self.done & creeping & (count == 0)):
            m.d.sync += offset.eq(offset + Mux(downwards, -1, 1))
        return m
