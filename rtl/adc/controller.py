"""What every ADC controller looks like from the chain's side."""

from math import ceil, inf

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ...golden.config import Config
from ...golden.errors import InputError
from ..core import Core
from ..streams import reading
from .pacer import Pacer, interval_port
from .timer import GridTimer


class Controller(Core):
    """A source of readings, one for each conversion that is due.

    Ports:
        o: The readings.
        interval: In direct sampling only. For each reading, the slots until the next.
        lost: Pulses for each reading that is only a stand-in for a missed conversion.
        lead_off: High while an electrode is off.
        error: High while the converter does not answer as it should.
        pins: The converter's pins, at their electrical levels.
    """

    o: stream.Interface
    interval: stream.Interface
    lost: Signal
    lead_off: Signal
    error: Signal
    pins: wiring.PureInterface

    latency = 0

    def __init__(
        self, config: Config, pins: dict[str, wiring.Member], *, clock_hz: float, least_hz: float
    ) -> None:
        if not least_hz <= clock_hz < inf:
            raise InputError(
                f"this converter cannot sample at {config.fs:g} Hz on a clock of {clock_hz:g} Hz: "
                f"use at least {ceil(least_hz)} Hz"
            )
        self.config = config
        self.timer = GridTimer(fs=config.fs, clock_hz=clock_hz)
        super().__init__(
            {
                "o": Out(stream.Signature(reading(config))),
                **interval_port(config),
                "lost": Out(1),
                "lead_off": Out(1),
                "error": Out(1),
                "pins": Out(wiring.Signature(pins)),
            }
        )

    def _add_pacer(self, m: Module) -> Pacer:
        """Add the timer, and a pacer that drives the handshakes and `lost`."""
        m.submodules.timer = self.timer
        m.submodules.pacer = pacer = Pacer(self.config)
        m.d.comb += [
            self.o.valid.eq(pacer.o.valid),
            pacer.o.ready.eq(self.o.ready),
        ]
        m.d.sync += self.lost.eq(pacer.lost)
        if interval_port(self.config):
            wiring.connect(m, wiring.flipped(self.interval), pacer.interval)
        return pacer
