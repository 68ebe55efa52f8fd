"""The direct sampler: it asks the ADC for conversions, and refills the even grid."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.sampling.rate_plan import direct_intervals
from ..core import Core
from ..leads import count_leads
from ..mains.canceller import HumCanceller
from ..sequencer import Microcoded, SharedSequencer
from ..streams import reading
from .rate import RateController, interval_shape
from .refill import LeadsRefill, Refill, refilled


class DirectSampler(Core):
    """Answer each conversion with the `interval` to the next, and give every sample of the grid.

    With `Config.mains`, the hum is taken out of each conversion first. A sample comes out with the
    first conversion at or after it, so at most `latency` sample periods late. Once the samples of
    the conversion before have left `o`, the interval is on offer within `cycles`.

    Several leads are converted at the same instants. Each period of conversions is answered once,
    after its last lead, and `cycles` is for each lead.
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
        self.leads, self.latency = config.leads, max(direct_intervals(config)) - 1
        self._controller = RateController(config)
        self._refill: Refill | LeadsRefill
        self._canceller = HumCanceller(config) if config.mains else None
        programs: list[Microcoded] = [*filter(None, [self._canceller]), self._controller]
        if config.leads == 1:
            self._refill = Refill(config)
            self.cycles = max(self._controller.cycles, self._refill.cycles)
        else:
            self._refill = LeadsRefill(config)
            self.cycles = self._controller.cycles + self._refill.cycles
            programs.append(self._refill)
        self._shared = SharedSequencer(*programs) if len(programs) > 1 else None
        self.cycles += sum(core.cycles for core in (self._canceller, self._shared) if core)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.controller = controller = self._controller
        m.submodules.refill = refill = self._refill
        wiring.connect(m, controller.o, wiring.flipped(self.interval))
        wiring.connect(m, refill.o, wiring.flipped(self.o))
        source = self._cancel_hum(m, self._canceller) if self._canceller else self.i
        if self._shared:
            m.submodules.shared = self._shared
        # The refill must take a conversion while the controller still shows the gap before it.
        if self.leads == 1:
            m.d.comb += [
                source.ready.eq(controller.i.ready & refill.i.ready),
                controller.i.valid.eq(source.valid & refill.i.ready),
                refill.i.valid.eq(source.valid & controller.i.ready),
            ]
        else:
            # Two programs on one sequencer are never ready together, so the refill goes first.
            refill_has_it = Signal()
            early = Const(0) if self._canceller else self._one_at_a_time(m)
            with m.If(Mux(refill_has_it, controller.i.ready, refill.i.valid & refill.i.ready)):
                m.d.sync += refill_has_it.eq(~refill_has_it)
            m.d.comb += [
                source.ready.eq(controller.i.ready & refill_has_it),
                controller.i.valid.eq(refill_has_it),
                refill.i.valid.eq(source.valid & ~refill_has_it & ~early),
            ]
        m.d.comb += [
            controller.i.payload.eq(source.payload.value),
            refill.i.payload.gap.eq(controller.o.payload),
        ]
        for name, _ in self.i.payload.shape():
            m.d.comb += refill.i.payload[name].eq(source.payload[name])
        return m

    def _one_at_a_time(self, m: Module) -> Signal:
        """High while a conversion is inside. A period's last is, until its interval has gone.

        The gap before a conversion is the last period's interval, so it must wait for that.
        """
        busy, taken = Signal(), self._controller.i
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += busy.eq(1)
        with m.If(self.interval.valid & self.interval.ready):
            m.d.sync += busy.eq(0)
        if self.leads > 1:
            moving = taken.valid & taken.ready
            with m.If(moving & (count_leads(m, self.leads, moving) != self.leads - 1)):
                m.d.sync += busy.eq(0)
        return busy

    def _cancel_hum(self, m: Module, canceller: HumCanceller) -> stream.Interface:
        """The conversions, less the hum."""
        m.submodules.canceller = canceller
        taken = self.i.payload
        cleaned = stream.Signature(taken.shape()).create(path=("cleaned",))
        busy, faults = self._one_at_a_time(m), Signal(2)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += faults.eq(Cat(taken.lead_off, taken.clipped))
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
