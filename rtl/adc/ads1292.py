"""The controller for TI's ADS1292 and ADS1292R."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring

from ...golden.adc.adc_plan import Adc, check_fitted
from ...golden.config import Config
from .ads1292_player import PINS, ScriptPlayer
from .controller import Controller
from .offset import OffsetRemover

# A read must be over before the chip, whose clock may run fast, reloads its output register.
_BUSY_SHARE = 0.9
#: DRDY may stay high for as little as 7.6 µs, and must be seen.
MIN_CLOCK_HZ = 200e3
# Two strobes can fall between the samples of a slow chip. Three cannot.
_SILENT_SLOTS = 3


class Ads1292(Controller):
    """Start the chip, check it, and read channel 2 at each DRDY, less the electrode offset.

    The chip's own clock sets the rate. A wrong ID, register or status word, or a missing DRDY,
    raises `error` and starts over. Until a good sample comes, the last one is repeated at the
    nominal rate, flagged as lead-off and counted as lost, so that time goes on.
    """

    def __init__(self, config: Config, *, clock_hz: float) -> None:
        check_fitted(config, Adc.ADS1292)
        self.player = ScriptPlayer(config, clock_hz=clock_hz)
        self.cycles = self.player.read_cycles
        least_hz = max(MIN_CLOCK_HZ, self.cycles * config.fs / _BUSY_SHARE)
        super().__init__(config, PINS, clock_hz=clock_hz, least_hz=least_hz)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pacer = self._add_pacer(m)
        m.submodules.player = player = self.player
        m.submodules.remover = remover = OffsetRemover(self.config)
        wiring.connect(m, player.pins, wiring.flipped(self.pins))

        # Slots since the last good sample, which become stand-ins once the chip has failed.
        quiet = Signal(range(_SILENT_SLOTS + 1))
        streaming, stand_in, flagged = Signal(), Signal(), Signal()
        with m.If(player.deliver):
            m.d.sync += [quiet.eq(0), streaming.eq(1), self.error.eq(0)]
            m.d.sync += self.lead_off.eq(player.lead_off)
        with m.Elif(self.timer.strobe & (streaming | self.error)):
            m.d.sync += quiet.eq(quiet + 1)
        with m.Elif(self.error & quiet.any()):
            m.d.sync += quiet.eq(quiet - 1)
            m.d.comb += stand_in.eq(1)
        with m.If(player.failed):
            m.d.sync += [streaming.eq(0), self.error.eq(1)]

        m.d.comb += [
            player.strobe.eq(self.timer.strobe),
            player.give_up.eq(quiet == _SILENT_SLOTS),
            pacer.strobe.eq(player.deliver | stand_in),
            pacer.done.eq(remover.done | stand_in),
            remover.code.eq(player.code),
            remover.start.eq(pacer.convert & player.deliver),
            self.o.payload.value.eq(remover.value),
            self.o.payload.lead_off.eq(flagged),
            self.o.payload.clipped.eq(remover.clipped),
        ]
        with m.If(pacer.convert):
            m.d.sync += self.lost.eq(stand_in)
            m.d.sync += flagged.eq(player.lead_off | stand_in)
        return m
