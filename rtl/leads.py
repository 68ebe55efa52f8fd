"""Streams that carry several leads in turn: item `n` is of lead `n % leads`."""

from amaranth.hdl import Const, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from .core import Core


def count_leads(m: Module, leads: int, step: Value) -> Value:
    """The lead of a stream's next item, if `step` is high as each item moves."""
    if leads == 1:
        return Const(0)
    lead = Signal(range(leads))
    with m.If(step):
        m.d.sync += lead.eq(Mux(lead == leads - 1, 0, lead + 1))
    return lead


class Repeater(Core):
    """Give each sample period's items, one for each lead, `times` over: a power of two."""

    i: stream.Interface
    o: stream.Interface

    def __init__(self, shape: ShapeLike, *, leads: int, times: int) -> None:
        self._leads, self._times = leads, times
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        moving, time = self.o.valid & self.o.ready, Signal(range(self._times))
        with m.If(moving & (count_leads(m, self._leads, moving) == self._leads - 1)):
            m.d.sync += time.eq(time + 1)
        earlier = self.o.payload
        for lead in range(self._leads):
            later, earlier = earlier, Signal.like(earlier, name=f"held{lead}", reset_less=True)
            with m.If(moving):
                m.d.sync += earlier.eq(later)
        m.d.comb += [self.o.payload.eq(earlier), self.o.valid.eq(1)]
        with m.If(time == 0):
            m.d.comb += [
                self.o.payload.eq(self.i.payload),
                self.o.valid.eq(self.i.valid),
                self.i.ready.eq(self.o.ready),
            ]
        return m
