"""Consistent overhead byte stuffing (Cheshire and Baker 1999)."""

from amaranth.hdl import Module, Signal
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.link.framer_plan import MAX_FRAME_BYTES
from ..core import Core
from .crc import framed


class CobsEncoder(Core):
    """Store a frame of up to 253 bytes, then send it without zeros, and a zero after it.

    Each zero is overwritten with the distance to the next, once that is known. While `i.ready`
    is high, `address` is one more than the number of bytes stored.
    """

    i: stream.Interface
    o: stream.Interface
    address: Signal

    latency = 0
    cycles = 2 * MAX_FRAME_BYTES + 5

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(framed(8))),
                "o": Out(stream.Signature(8)),
                "address": Out(8),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Nothing is read while it is written, so Yosys need not add logic for a collision.
        m.submodules.frame = frame = Memory(shape=8, depth=256, init=[], attrs={"no_rw_check": 1})
        write, read = frame.write_port(), frame.read_port()
        address = self.address
        last_zero, distance = Signal(8), Signal(8)
        ending = Signal(reset_less=True)

        m.d.comb += [read.addr.eq(address), self.o.payload.eq(read.data)]
        advance, rewind = Signal(), Signal()
        with m.FSM() as fsm:
            with m.State("Reserve"):  # the place of a code
                m.d.comb += advance.eq(1)
                m.next = "Store"

            with m.State("Store"):
                m.d.comb += [self.i.ready.eq(1), write.en.eq(self.i.valid)]
                m.d.sync += ending.eq(self.i.payload.end)
                with m.If(self.i.valid & (self.i.payload.data == 0)):
                    m.next = "Patch"
                with m.Elif(self.i.valid):
                    m.d.comb += advance.eq(1)

            with m.State("Patch"):
                m.d.comb += [write.en.eq(1), rewind.eq(ending)]
                m.d.sync += last_zero.eq(address)
                m.next = "Reserve"
                with m.If(ending):
                    m.next = "Fetch"

            with m.State("Fetch"):
                m.d.comb += advance.eq(1)
                m.next = "Send"

            with m.State("Send"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & (read.data == 0)):
                    m.d.comb += rewind.eq(1)
                    m.next = "Reserve"
                with m.Elif(self.o.ready):
                    m.next = "Fetch"

        with m.If(advance):
            m.d.sync += [address.eq(address + 1), distance.eq(distance + 1)]
        with m.If(fsm.ongoing("Patch") | rewind):
            m.d.sync += distance.eq(0)
        with m.If(rewind):
            m.d.sync += [address.eq(0), last_zero.eq(0)]

        m.d.comb += read.en.eq(fsm.ongoing("Fetch"))
        with m.If(fsm.ongoing("Patch")):
            m.d.comb += [write.addr.eq(last_zero), write.data.eq(distance)]
        with m.Else():
            m.d.comb += [write.addr.eq(address), write.data.eq(self.i.payload.data)]
        return m
