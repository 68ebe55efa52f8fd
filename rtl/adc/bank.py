"""One sample period's readings of several leads, held while the next are gathered."""

from collections.abc import Sequence

from amaranth.hdl import Array, Cat, Module, Mux, ShapeLike, Signal
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..core import Core
from ..leads import count_leads


class ReadingBank(Core):
    """Take readings in the converter's order, and give them in the leads' order, as often as asked.

    Args:
        shape: A reading.
        order: The lead of each reading, as they arrive.

    Ports:
        put: Stores `reading`. Each sample period must have one for every lead.
        lead: The lead that `put` stores next.
        keep: With or after the last `put`, and while no period is asked for. Makes those readings
            the ones to give. Until the first, they are zeros.
        period: Each transfer gives one reading of every lead on `o`, and ends with the last.
    """

    put: Signal
    reading: Signal
    lead: Signal
    keep: Signal
    period: stream.Interface
    o: stream.Interface

    def __init__(self, shape: ShapeLike, order: Sequence[int]) -> None:
        self._shape, self._order = shape, order
        super().__init__(
            {
                "put": In(1),
                "reading": In(shape),
                "lead": Out(range(len(order))),
                "keep": In(1),
                "period": In(stream.Signature(0)),
                "o": Out(stream.Signature(shape)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        leads = len(self._order)
        m.submodules.readings = readings = Memory(
            shape=self._shape, depth=2 * leads, init=[], attrs={"no_rw_check": 1}
        )
        write, read = readings.write_port(), readings.read_port()
        given_half, filled = Signal(), Signal()
        with m.If(self.keep):
            m.d.sync += [given_half.eq(~given_half), filled.eq(1)]

        moving = self.o.valid & self.o.ready
        given = count_leads(m, leads, moving)
        m.d.sync += self.o.valid.eq(self.period.valid & ~moving)  # a read takes a cycle
        m.d.comb += [
            self.lead.eq(Array(self._order)[count_leads(m, leads, self.put)]),
            write.addr.eq(Cat(~given_half, self.lead)),
            write.data.eq(self.reading),
            write.en.eq(self.put),
            read.addr.eq(Cat(given_half, given)),
            self.o.payload.eq(Mux(filled, read.data, 0)),
            self.period.ready.eq(moving & (given == leads - 1)),
        ]
        return m
