"""A fixed delay in one single-port memory."""

from amaranth.hdl import Module, ShapeLike, Signal
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.baseline.delay_plan import check_length
from ..core import Core


class DelayLine(Core):
    """Give each item back once `length` more have been taken.

    The memory is never read and written in one cycle, so a UP5K can keep it in SPRAM.
    """

    i: stream.Interface
    o: stream.Interface

    cycles = 3

    def __init__(self, shape: ShapeLike, *, length: int) -> None:
        check_length(length)
        self.latency = length
        self._shape = shape
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ring = ring = Memory(
            shape=self._shape, depth=self.latency + 1, init=[], attrs={"single_port": 1}
        )
        write, read = ring.write_port(), ring.read_port()
        address = Signal(range(self.latency + 1))
        full, fetching = Signal(), Signal()
        m.d.comb += [
            self.i.ready.eq(~fetching & ~self.o.valid),
            write.addr.eq(address),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid & self.i.ready),
            read.addr.eq(address),
            read.en.eq(fetching & ~write.en),
            self.o.payload.eq(read.data),
        ]

        # The place after the newest item holds the oldest.
        m.d.sync += fetching.eq(write.en)
        with m.If(write.en):
            m.d.sync += address.eq(address + 1)
            with m.If(address == self.latency):
                m.d.sync += [address.eq(0), full.eq(1)]
        with m.If(fetching):
            m.d.sync += self.o.valid.eq(full)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
