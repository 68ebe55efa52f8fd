"""When to convert, and what to do when the chain is not ready."""

from amaranth.hdl import Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.adc.adc_plan import BACKLOG
from ...golden.config import Config, Sampling
from ..core import Core
from ..sampling.rate import interval_shape


def interval_port(config: Config) -> dict[str, wiring.Member]:
    """The `interval` stream, which only direct sampling has: slots until the next conversion."""
    if config.sampling is not Sampling.DIRECT:
        return {}
    return {"interval": In(stream.Signature(interval_shape(config)))}


class Pacer(Core):
    """Count slots down to each conversion, and offer exactly one reading for each that was due.

    `convert` pulses with the `strobe` at which a conversion is due, and `done` answers, then or
    later, when the reading is in place. `o` is that reading's handshake. If the last reading or
    its interval is still awaited at that strobe, the old reading is offered again in its place as
    soon as may be, and `lost` pulses. So times stay right for up to `BACKLOG` slots of delay;
    beyond that `lost` pulses for each slot, and the slot is gone.
    """

    strobe: Signal
    convert: Signal
    done: Signal
    o: stream.Interface
    interval: stream.Interface
    lost: Signal

    def __init__(self, config: Config) -> None:
        self._interval = interval_port(config)
        super().__init__(
            {
                "strobe": In(1),
                "convert": Out(1),
                "done": In(1),
                "o": Out(stream.Signature(0)),
                "lost": Out(1),
                **self._interval,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        interval = self.interval.payload if self._interval else Const(1)
        longest = 2 ** len(interval) - 1
        # Strobes to let pass before the next conversion; below zero, how many have been missed.
        skip = Signal(range(-BACKLOG - 1, longest))
        full = skip == -BACKLOG - 1
        renew = Signal()

        with m.If(self.strobe & full):
            m.d.comb += self.lost.eq(1)
        with m.Elif(self.strobe | renew):
            m.d.sync += skip.eq(skip + Mux(self.strobe, -1, interval))

        with m.FSM():
            with m.State("count"):
                with m.If(self.strobe & (skip == 0)):
                    m.d.comb += self.convert.eq(1)
                    m.next = "convert"
                    with m.If(self.done):
                        m.next = "offer"
                with m.Elif(~self.strobe & (skip < 0)):
                    m.d.comb += self.lost.eq(1)
                    m.next = "offer"
            with m.State("convert"):
                with m.If(self.done):
                    m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "renew"
            with m.State("renew"):
                m.d.comb += renew.eq(~self.strobe)
                if self._interval:
                    m.d.comb += self.interval.ready.eq(~self.strobe)
                    m.d.comb += renew.eq(self.interval.valid & self.interval.ready)
                with m.If(renew):
                    m.next = "count"
        return m
