"""The direct sampler: it asks the ADC for conversions, and refills the even grid."""

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.sampling.profile import intervals_for
from ..core import Core
from ..streams import reading
from .rate import RateController, interval_shape
from .refill import Refill, refilled


class DirectSampler(Core):
    """Answer each conversion with the `interval` to the next, and give every slot of the grid.

    A slot comes out with the first conversion at or after it, so at most `latency` slots late. Once
    a conversion is taken, its interval does not wait for `o`.
    """

    i: stream.Interface
    o: stream.Interface
    interval: stream.Interface

    def __init__(self, config: Config) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(reading(config))),
                "o": Out(stream.Signature(refilled(config))),
                "interval": Out(stream.Signature(interval_shape(config))),
            }
        )
        self._controller, self._refill = RateController(config), Refill(config)
        self.latency = max(intervals_for(config)) - 1
        self.cycles = max(self._controller.cycles, self._refill.cycles)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.controller = controller = self._controller
        m.submodules.refill = refill = self._refill
        wiring.connect(m, controller.o, wiring.flipped(self.interval))
        wiring.connect(m, refill.o, wiring.flipped(self.o))
        # Both take a conversion in one cycle, while the controller still shows the gap before it.
        m.d.comb += [
            self.i.ready.eq(controller.i.ready & refill.i.ready),
            controller.i.valid.eq(self.i.valid & refill.i.ready),
            refill.i.valid.eq(self.i.valid & controller.i.ready),
            controller.i.payload.eq(self.i.payload.value),
            refill.i.payload.gap.eq(controller.o.payload),
        ]
        for name, _ in self.i.payload.shape():
            m.d.comb += refill.i.payload[name].eq(self.i.payload[name])
        return m
