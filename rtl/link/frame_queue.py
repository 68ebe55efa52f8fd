"""Where the link loses frames, if it must."""

from amaranth.hdl import Module, Signal
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.link.frame_queue_plan import DEPTH, check_depth
from ..core import Core


class FrameQueue(Core):
    """Queue frames that end in a zero byte. `i.ready` is always high.

    A frame leaves only once all of it is stored. One that does not fit is dropped whole, and
    `lost` is high for the cycle after its zero.

    Args:
        depth: The most bytes held, a power of two. The default fills one iCE40 block RAM.
    """

    i: stream.Interface
    o: stream.Interface
    lost: Signal

    def __init__(self, *, depth: int = DEPTH) -> None:
        check_depth(depth)
        self.depth = depth
        self.latency = 0
        self.cycles = 3
        super().__init__(
            {"i": In(stream.Signature(8)), "o": Out(stream.Signature(8)), "lost": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The address being written is never one being read.
        m.submodules.ring = ring = Memory(
            shape=8, depth=self.depth, init=[], attrs={"no_rw_check": 1}
        )
        write, read = ring.write_port(), ring.read_port()
        head = Signal(range(self.depth))  # the next byte to write
        whole = Signal.like(head)  # where the last complete frame ends
        tail = Signal.like(head)  # the next byte to read
        dropping = Signal()

        after = (head + 1)[: len(head)]
        ends = self.i.payload == 0
        m.d.comb += [
            self.i.ready.eq(1),
            write.addr.eq(head),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid),
        ]
        m.d.sync += self.lost.eq(0)
        with m.If(self.i.valid & (dropping | (after == tail))):
            m.d.sync += [head.eq(whole), dropping.eq(~ends), self.lost.eq(ends)]
        with m.Elif(self.i.valid):
            m.d.sync += head.eq(after)
            with m.If(ends):
                m.d.sync += whole.eq(after)

        free = ~self.o.valid | self.o.ready
        m.d.comb += [
            read.addr.eq(tail),
            read.en.eq(free & (tail != whole)),
            self.o.payload.eq(read.data),
        ]
        with m.If(free):
            m.d.sync += self.o.valid.eq(read.en)
        with m.If(read.en):
            m.d.sync += tail.eq(tail + 1)
        return m
