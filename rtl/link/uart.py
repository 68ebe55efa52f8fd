"""The serial transmitter."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.link.uart_plan import BITS_PER_BYTE, DEFAULT_BAUD, bit_cycles
from ..core import Core


class UartTx(Core):
    """Send bytes as 8N1. `tx` comes from a flip-flop and idles high.

    A byte is read in place and taken only as its stop bit starts, since a stream's source holds
    its payload anyway. Bytes that are waiting follow each other with no gap.
    """

    i: stream.Interface
    tx: Signal

    latency = 0

    def __init__(self, *, clock_hz: float, baud: float = DEFAULT_BAUD) -> None:
        self._bit_cycles = bit_cycles(clock_hz, baud)
        self.cycles = BITS_PER_BYTE * self._bit_cycles
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        divider = Signal(range(self._bit_cycles))
        position = Signal(range(BITS_PER_BYTE))

        m.d.sync += divider.eq(divider + 1)
        with m.If(divider == self._bit_cycles - 1):
            m.d.sync += divider.eq(0)
            with m.If(self.i.valid):
                m.d.sync += self.tx.eq(Cat(0, self.i.payload, 1).bit_select(position, 1))
                m.d.sync += position.eq(position + 1)
                with m.If(position == BITS_PER_BYTE - 1):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += position.eq(0)
        return m
