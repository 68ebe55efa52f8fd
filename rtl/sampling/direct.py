"""The direct sampler: it asks the ADC for conversions, and refills the even grid."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.sampling.rate_plan import direct_intervals
from ..core import Core
from ..mains.canceller import HumCanceller
from ..sequencer import SharedSequencer
from ..streams import reading
from .rate import RateController, interval_shape
from .refill import Refill, refilled


class DirectSampler(Core):
    """Answer each conversion with the `interval` to the next, and give every sample of the grid.

    With `Config.mains`, the hum is taken out of each conversion first. A sample comes out with the
    first conversion at or after it, so at most `latency` sample periods late. Once the samples of
    the conversion before have left `o`, the interval is on offer within `cycles`.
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
        self.latency = max(direct_intervals(config)) - 1
        self.cycles = max(self._controller.cycles, self._refill.cycles)
        self._canceller = HumCanceller(config) if config.mains else None
        if self._canceller:
            self._shared = SharedSequencer(self._canceller, self._controller)
            self.cycles += self._canceller.cycles + self._shared.cycles

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.controller = controller = self._controller
        m.submodules.refill = refill = self._refill
        wiring.connect(m, controller.o, wiring.flipped(self.interval))
        wiring.connect(m, refill.o, wiring.flipped(self.o))
        source = self._cancel_hum(m, self._canceller) if self._canceller else self.i
        # Both take a conversion in one cycle, while the controller still shows the gap before it.
        m.d.comb += [
            source.ready.eq(controller.i.ready & refill.i.ready),
            controller.i.valid.eq(source.valid & refill.i.ready),
            refill.i.valid.eq(source.valid & controller.i.ready),
            controller.i.payload.eq(source.payload.value),
            refill.i.payload.gap.eq(controller.o.payload),
        ]
        for name, _ in self.i.payload.shape():
            m.d.comb += refill.i.payload[name].eq(source.payload[name])
        return m

    def _cancel_hum(self, m: Module, canceller: HumCanceller) -> stream.Interface:
        """The conversions, less the hum."""
        m.submodules.canceller, m.submodules.shared = canceller, self._shared
        taken = self.i.payload
        cleaned = stream.Signature(taken.shape()).create(path=("cleaned",))
        # The gap before a conversion is the last one's interval, so only one is inside at a time.
        busy, faults = Signal(), Signal(2)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [busy.eq(1), faults.eq(Cat(taken.lead_off, taken.clipped))]
        with m.If(self.interval.valid & self.interval.ready):
            m.d.sync += busy.eq(0)
        m.d.comb += [
            canceller.i.payload.value.eq(taken.value),
            canceller.i.payload.gap.eq(self.interval.payload),
            canceller.i.valid.eq(self.i.valid & ~busy),
            self.i.ready.eq(canceller.i.ready & ~busy),
            cleaned.payload.value.eq(canceller.o.payload),
            Cat(cleaned.payload.lead_off, cleaned.payload.clipped).eq(faults),
            cleaned.valid.eq(canceller.o.valid),
            canceller.o.ready.eq(cleaned.ready),
        ]
        return cleaned
