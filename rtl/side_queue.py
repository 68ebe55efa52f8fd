"""A queue for what has to pass by a core that does not need it."""

from amaranth.hdl import Module, Mux, ShapeLike, Signal
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .core import Core


class SideQueue(Core):
    """Hold at least `depth` items in RAM, in order.

    It is half the size of Amaranth's FIFOs: it keeps no count, and never reads a word that is
    being written. With `single_port` it reads only while it does not write, which suits SPRAM.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, shape: ShapeLike, *, depth: int, single_port: bool = False) -> None:
        self._shape, self._single_port = shape, single_port
        self._address_bits = depth.bit_length()  # one word always stays free
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        kind = "single_port" if self._single_port else "no_rw_check"
        m.submodules.items = items = Memory(
            shape=self._shape, depth=1 << self._address_bits, init=[], attrs={kind: 1}
        )
        write, read = items.write_port(), items.read_port()
        head = Signal(self._address_bits)
        after_head = Signal.like(head)
        tail = Signal.like(head)
        m.d.comb += [
            after_head.eq(head + 1),
            self.i.ready.eq(after_head != tail),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid & self.i.ready),
        ]
        with m.If(write.en):
            m.d.sync += head.eq(after_head)
        with m.If(read.en):
            m.d.sync += tail.eq(tail + 1)

        wanted, arrives = (head != tail) & (~self.o.valid | self.o.ready), read.en
        if self._single_port:
            # An SPRAM's output is undefined after a write, so the item moves on to a register.
            address, arrives = Mux(write.en, head, tail), Signal(name="fetched")
            m.d.comb += [write.addr.eq(address), read.addr.eq(address)]
            m.d.comb += read.en.eq(wanted & ~write.en & ~arrives)
            m.d.sync += arrives.eq(read.en)
            with m.If(arrives):
                m.d.sync += self.o.payload.eq(read.data)
        else:
            m.d.comb += [write.addr.eq(head), read.addr.eq(tail), read.en.eq(wanted)]
            m.d.comb += self.o.payload.eq(read.data)
        with m.If(arrives):
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
