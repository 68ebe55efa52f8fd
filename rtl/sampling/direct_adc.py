"""Direct sampling with any converter that has a start pulse and a done strobe."""

from math import ceil, inf

from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.config import Config, Sampling
from ...golden.errors import InputError
from ...golden.sampling.rate_plan import require_one_lead
from ..adc.pacer import Pacer
from ..adc.timer import GridTimer
from ..core import Core
from .direct import DirectSampler
from .refill import refilled

# The cycles of a sample period that go on the start pulse and the pacer's handshakes.
_HANDSHAKE_CYCLES = 8


class DirectAdc(Core):
    """Start your converter only when a sample matters, and give every sample of the even grid.

    This is a `DirectSampler` with its timer. With `Config.mains` it cancels the hum.

    Args:
        config: The sample rate, width, scale, mains and profile.
        clock_hz: The frequency of the `sync` clock.

    Attributes:
        start: Pulses when a conversion is due, always at the same point of a sample period.
        done: Pulse it when the result is ready, with `start` or up to `conversion_cycles` later.
            It is ignored while no conversion is awaited.
        value: The result, signed. It is read with `done`, as are `lead_off` and `clipped`.
        o: The samples. Those up to a conversion come together, once it is done.
        lost: Pulses when a conversion was not started because `done` or `o.ready` came late. The
            last result stands in for it.
        conversion_cycles: The most cycles from `start` to `done` at which nothing is lost.

    Raises:
        InputError: There are several leads, or the clock leaves no time to choose an interval.
    """

    start: Signal
    done: Signal
    value: Signal
    lead_off: Signal
    clipped: Signal
    o: stream.Interface
    lost: Signal

    def __init__(self, config: Config, *, clock_hz: float) -> None:
        require_one_lead(config)
        self._sampler = DirectSampler(config)
        self.latency = self._sampler.latency
        self.cycles = self._sampler.cycles + _HANDSHAKE_CYCLES
        if not (least := self.cycles * config.fs) <= clock_hz < inf:
            raise InputError(
                f"direct sampling at {config.fs:g} Hz cannot run on a clock of {clock_hz:g} Hz: "
                f"use at least {ceil(least)} Hz"
            )
        self.conversion_cycles = int(clock_hz / config.fs) - self.cycles
        self._timer = GridTimer(fs=config.fs, clock_hz=clock_hz)
        self._pacer = Pacer(Config(fs=config.fs, sampling=Sampling.DIRECT))
        super().__init__(
            {
                "start": Out(1),
                "done": In(1),
                "value": In(signed(config.width)),
                "lead_off": In(1),
                "clipped": In(1),
                "o": Out(stream.Signature(refilled(config))),
                "lost": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.timer = self._timer
        m.submodules.pacer = pacer = self._pacer
        m.submodules.sampler = sampler = self._sampler
        wiring.connect(m, sampler.interval, pacer.interval)
        wiring.connect(m, sampler.o, wiring.flipped(self.o))

        awaited, taken = Signal(), sampler.i.payload
        m.d.sync += [self.start.eq(pacer.convert), self.lost.eq(pacer.lost)]
        with m.If(pacer.convert):
            m.d.sync += awaited.eq(1)
        with m.Elif(pacer.done):
            m.d.sync += [
                awaited.eq(0),
                taken.value.eq(self.value),
                Cat(taken.lead_off, taken.clipped).eq(Cat(self.lead_off, self.clipped)),
            ]
        m.d.comb += [
            pacer.strobe.eq(self._timer.strobe),
            pacer.done.eq(self.done & awaited),
            sampler.i.valid.eq(pacer.o.valid),
            pacer.o.ready.eq(sampler.i.ready),
        ]
        return m
