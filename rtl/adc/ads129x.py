"""What the controllers of TI's ADS1292 and ADS1298 have in common."""

from amaranth.hdl import Array, Module, Signal, Value
from amaranth.lib import wiring

from ...golden.config import Config
from .ads129x_player import PINS, ScriptPlayer
from .ads129x_script import Setup
from .controller import Controller
from .offset import OffsetRemover
from .pacer import Pacer

# A read must be over before the chip, whose clock may run fast, reloads its output register.
_BUSY_SHARE = 0.9
# DRDY may stay high for as little as four of the chip's clocks, and must be seen.
_LEAST_CLOCK_RATIO = 200 / 512
# Two strobes can fall between the samples of a slow chip. Three cannot.
_SILENT_SLOTS = 3


class Ads129x(Controller):
    """Start the chip, check it, and read each lead at every DRDY, less its electrode offset.

    The chip's own clock sets the rate. A wrong ID, register or status word, or a missing DRDY,
    raises `error` and starts over. Until a good sample comes, the last one is repeated at the
    nominal rate, flagged as lead-off and counted as lost, so that time goes on.
    """

    def __init__(self, config: Config, setup: Setup, *, clock_hz: float) -> None:
        self.setup = setup
        self.player = ScriptPlayer(config, setup, clock_hz=clock_hz)
        self.cycles = self.player.read_cycles
        least_hz = max(_LEAST_CLOCK_RATIO * setup.chip_hz, self.cycles * config.fs / _BUSY_SHARE)
        super().__init__(config, PINS, clock_hz=clock_hz, least_hz=least_hz)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pacer = self._add_pacer(m)
        m.submodules.player = player = self.player
        m.submodules.remover = remover = OffsetRemover(self.config)
        wiring.connect(m, player.pins, wiring.flipped(self.pins))

        # Slots since the last good sample, which become stand-ins once the chip has failed.
        quiet = Signal(range(_SILENT_SLOTS + 1))
        streaming, stand_in = Signal(), Signal()
        with m.If(player.deliver):
            m.d.sync += [quiet.eq(0), streaming.eq(1), self.error.eq(0)]
            m.d.sync += self.lead_off.eq(player.lead_off.any())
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
            remover.code.eq(player.code),
        ]
        read = self._read_one if self.config.leads == 1 else self._read_several
        with m.If(pacer.convert):
            m.d.sync += self.lost.eq(stand_in)
        read(m, pacer, remover, stand_in)
        return m

    def _read_one(self, m: Module, pacer: Pacer, remover: OffsetRemover, stand_in: Value) -> None:
        """The remover's own registers hold the reading."""
        reading = self.o.payload
        m.d.comb += [
            remover.start.eq(pacer.convert & self.player.deliver),
            pacer.done.eq(remover.done | stand_in),
            reading.value.eq(remover.value),
            reading.clipped.eq(remover.clipped),
        ]
        with m.If(pacer.convert):
            m.d.sync += reading.lead_off.eq(self.player.lead_off | stand_in)

    def _read_several(
        self, m: Module, pacer: Pacer, remover: OffsetRemover, stand_in: Value
    ) -> None:
        """Each code goes to the bank as it arrives, and is kept if its frame proves good."""
        setup, player = self.setup, self.player
        order = sorted(range(self.config.leads), key=setup.channels.__getitem__)
        bank = self._add_bank(m, pacer, self.o.payload.shape(), order)
        needed = Array(
            sum(1 << setup.sensed[::-1].index(name) for name in inputs) for inputs in setup.inputs
        )
        standing_in = Signal()
        with m.If(pacer.convert):
            m.d.sync += standing_in.eq(stand_in)
        m.d.comb += [
            remover.start.eq(player.coded),
            bank.put.eq(remover.done),
            bank.reading.value.eq(remover.value),
            bank.reading.lead_off.eq((player.lead_off & needed[bank.lead]).any()),
            bank.reading.clipped.eq(remover.clipped),
            bank.keep.eq(pacer.convert & player.deliver),
            pacer.done.eq(pacer.convert),
            self.o.payload.eq(bank.o.payload),
            self.o.payload.lead_off.eq(bank.o.payload.lead_off | standing_in),
        ]
