"""The sample grid's clock."""

from math import floor

from amaranth.hdl import Module, Signal
from amaranth.lib.wiring import Out

from ...golden.adc.adc_plan import grid_period
from ..core import Core


class GridTimer(Core):
    """Pulse `strobe` once a slot: strobe n comes `floor(n * period)` cycles after the first.

    A rate that does not divide the clock is exact on average and never a whole cycle off.
    `elapsed` counts the cycles of a slot, and is zero in the cycle after `strobe`.
    """

    strobe: Signal
    elapsed: Signal

    def __init__(self, *, fs: float, clock_hz: float) -> None:
        self.period = grid_period(fs, clock_hz)
        super().__init__({"strobe": Out(1), "elapsed": Out(range(floor(self.period) + 1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        whole, part = divmod(self.period.numerator, self.period.denominator)

        # A count that rises from zero first has all the set bits of `last` when it equals it.
        last = whole - 2
        almost = Signal()
        m.d.comb += almost.eq((self.elapsed & last == last) & ~self.strobe)
        m.d.sync += [self.elapsed.eq(self.elapsed + 1), self.strobe.eq(almost)]
        with m.If(self.strobe):
            m.d.sync += self.elapsed.eq(0)

        if part:
            # The parts of a cycle add up in `owed`; each whole one makes a slot a cycle longer.
            cycle = self.period.denominator
            owed = Signal(range(-cycle, cycle), init=-cycle)
            with m.If(almost & (owed >= 0)):
                m.d.sync += [owed.eq(owed - cycle), self.strobe.eq(0)]
                m.d.sync += self.elapsed.eq(self.elapsed)
            with m.If(self.strobe):
                m.d.sync += owed.eq(owed + part)
        return m
