"""What every ADC controller looks like from the chain's side."""

from collections.abc import Sequence
from math import ceil, inf

from amaranth.hdl import Module, ShapeLike, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ...golden.config import Config
from ...golden.errors import InputError
from ..core import Core
from ..streams import reading
from .bank import ReadingBank
from .pacer import Pacer, interval_port
from .timer import GridTimer


class Controller(Core):
    """A source of readings, one of each lead in turn for each conversion that is due.

    Ports:
        o: The readings.
        interval: In direct sampling only. After each conversion's last lead, the slots until
            the next.
        lost: Pulses for each missed conversion, whose readings are only stand-ins.
        lead_off: High while any electrode is off.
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
        self.config, self.least_hz = config, least_hz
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
        """Add the timer, and a pacer that drives `lost` and, with one lead, `o`'s handshake."""
        m.submodules.timer = self.timer
        m.submodules.pacer = pacer = Pacer(self.config)
        if self.config.leads == 1:
            m.d.comb += [self.o.valid.eq(pacer.o.valid), pacer.o.ready.eq(self.o.ready)]
        m.d.sync += self.lost.eq(pacer.lost)
        if interval_port(self.config):
            wiring.connect(m, wiring.flipped(self.interval), pacer.interval)
        return pacer

    def _add_bank(
        self, m: Module, pacer: Pacer, shape: ShapeLike, order: Sequence[int]
    ) -> ReadingBank:
        """Add a bank that drives `o`'s handshake, with several leads."""
        m.submodules.bank = bank = ReadingBank(shape, order)
        wiring.connect(m, pacer.o, bank.period)
        m.d.comb += [self.o.valid.eq(bank.o.valid), bank.o.ready.eq(self.o.ready)]
        return bank
