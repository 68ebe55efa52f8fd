"""A queue for what has to pass by a core that does not need it."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .core import Core


class SideQueue(Core):
    """Hold at least `depth` items in block RAM, in order.

    It is half the size of Amaranth's FIFOs: it keeps no count, and never reads a word that is
    being written.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, shape: Any, *, depth: int) -> None:
        self._shape = shape
        self._address_bits = depth.bit_length()  # one word always stays free
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.items = items = Memory(
            shape=self._shape, depth=1 << self._address_bits, init=[], attrs={"no_rw_check": 1}
        )
        write, read = items.write_port(), items.read_port()
        head = Signal(self._address_bits)
        after_head = Signal.like(head)
        tail = Signal.like(head)
        m.d.comb += [
            after_head.eq(head + 1),
            self.i.ready.eq(after_head != tail),
            write.addr.eq(head),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid & self.i.ready),
            read.addr.eq(tail),
            read.en.eq((head != tail) & (~self.o.valid | self.o.ready)),
            self.o.payload.eq(read.data),
        ]
        with m.If(write.en):
            m.d.sync += head.eq(after_head)
        with m.If(read.en):
            m.d.sync += [tail.eq(tail + 1), self.o.valid.eq(1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
