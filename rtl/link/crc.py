"""Bits to bytes, with a check at the end of each frame."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from ...golden.link.framer_plan import CRC_POLYNOMIAL
from ..core import Core


def framed(width: int) -> StructLayout:
    """An item of a frame, or with `end` set and `data` zero, the news that the frame is over."""
    return StructLayout({"data": width, "end": 1})


class CrcPacker(Core):
    """Pack bits into bytes, highest first; at the end pad with zeros and add the checksum.

    `i.ready` is low while a byte waits at the output, and an end is taken as it leaves.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 0
    cycles = 36

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(framed(1))), "o": Out(stream.Signature(framed(8)))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        crc = Signal(16, init=0xFFFF)
        count = Signal(3)
        # Past the padding come three bytes: two of the checksum, and the zero of the end. The
        # CRC register is empty by then, having been shifted out.
        tail = Signal(2)
        byte = self.o.payload.data

        closing = self.i.payload.end & (count == 0)
        checking = tail != 0
        bit = Mux(checking, ~crc[-1] & (tail != 3), self.i.payload.data)
        feedback = ~checking & (crc[-1] ^ self.i.payload.data)
        m.d.comb += self.o.payload.end.eq(tail == 3)

        with m.If(self.o.valid):
            with m.If(self.o.ready):
                m.d.sync += self.o.valid.eq(0)
                with m.If(checking):
                    m.d.sync += tail.eq(tail + 1)
                with m.If(self.o.payload.end):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += crc.eq(crc.init)
        with m.Elif(self.i.valid & closing & ~checking):
            m.d.sync += tail.eq(1)
        with m.Elif(self.i.valid):
            m.d.comb += self.i.ready.eq(~self.i.payload.end)
            m.d.sync += [
                byte.eq(Cat(bit, byte)),
                crc.eq(crc << 1 ^ Mux(feedback, CRC_POLYNOMIAL, 0)),
                count.eq(count + 1),
                self.o.valid.eq(count == 7),
            ]
        return m
