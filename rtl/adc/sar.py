"""The controller for the 12-bit SAR converters: AD7476A, MCP3201 and MCP3208."""

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...golden.adc.adc_plan import (
    LEAD_ON_MS,
    SAR_BITS,
    SAR_FRAMES,
    SAR_MIN_SCLK_HZ,
    SAR_RAIL_BITS,
    Adc,
    check_leads,
    half_period,
)
from ...golden.config import Config
from ...golden.errors import InputError
from .controller import Controller
from .pacer import Pacer

# Cycles between the end of a frame and the next strobe: the handshakes, and the time CS stays high.
_SPARE_CYCLES = 8


class SarAdc(Controller):
    """Convert on demand, with `cs_n` falling a fixed two cycles after the slot's strobe.

    The first slot after a reset has a frame that is thrown away, since an AD7476A may be powered
    down. `lo_plus` and `lo_minus` take an AD8232's lead-off pins; tie them low if there are none.

    An MCP3208 converts several leads one after the other, `sar_skew_s` apart. The one pair of
    lead-off pins stands for them all.

    Args:
        config: The chain.
        adc: Which converter.
        clock_hz: The frequency of the `sync` clock.
        channel: The MCP3208's single-ended input for the first lead. The others follow it.
    """

    def __init__(
        self, config: Config, adc: Adc | str, *, clock_hz: float, channel: int = 0
    ) -> None:
        adc = Adc(adc)
        if adc not in SAR_FRAMES:
            raise InputError(f"adc {adc} is no SAR converter: use {', '.join(SAR_FRAMES)}")
        self._frame = frame = SAR_FRAMES[adc]
        if channel not in range(frame.channels):
            raise InputError(f"adc {adc} has no channel {channel}: use one below {frame.channels}")
        check_leads(config, adc)
        if channel + config.leads > frame.channels:
            raise InputError(
                f"adc {adc} has no {config.leads} inputs from channel {channel} on: "
                f"start at channel {frame.channels - config.leads} or below"
            )
        self._channel = channel
        self._half = half_period(clock_hz, frame.max_sclk_hz)
        self.frame_cycles = 2 * self._half * (frame.stride * (config.leads - 1) + frame.clocks)
        self.cycles = self.frame_cycles + _SPARE_CYCLES + 2 * config.leads * (config.leads > 1)
        least_hz = max(2 * SAR_MIN_SCLK_HZ, self.cycles * config.fs)
        pins = {
            "cs_n": Out(1, init=1),
            "sclk": Out(1),
            **({"mosi": Out(1)} if frame.channels > 1 else {}),
            "miso": In(1),
            "lo_plus": In(1),
            "lo_minus": In(1),
        }
        super().__init__(config, pins, clock_hz=clock_hz, least_hz=least_hz)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pacer, pins, strobe = self._add_pacer(m), self.pins, self.timer.strobe

        # A frame starts with its slot, so the timer's low bits time it too.
        low_bits = self._half.bit_length() - 1
        high = self.timer.elapsed[low_bits]
        busy, awake = Signal(), Signal()
        starting = pacer.convert | strobe & ~awake
        reading = Signal(data.StructLayout({"code": SAR_BITS, "lead_off": 1}))
        if self.config.leads == 1:
            clock = self.timer.elapsed[low_bits + 1 :][: self._frame.clocks.bit_length()]
            lead, given = Const(0), reading
        else:
            clock = Signal(range(self._frame.stride))
            lead, given = self._take_turns(m, pacer, reading, busy, clock)
            with m.If(starting):
                m.d.sync += clock.eq(0)
        m.d.comb += pacer.strobe.eq(strobe & awake)
        m.d.sync += [pins.cs_n.eq(~busy), pins.sclk.eq(busy & high)]
        with m.If(starting):
            m.d.sync += busy.eq(1)
        with m.Elif(busy & (clock == self._frame.clocks)):
            m.d.sync += busy.eq(0)
            with m.If(lead == self.config.leads - 1):
                m.d.sync += awake.eq(1)
                m.d.comb += pacer.done.eq(1)

        if self._frame.channels > 1:
            channel = (self._channel + lead + Const(0, 3))[:3]
            command = Cat(1, 1, channel[::-1])  # start, single-ended, channel
            m.d.sync += pins.mosi.eq(busy & command.bit_select(clock, 1))

        # MISO answers our own SCLK and has had half a period to settle: it needs no synchroniser.
        # No frame runs while a reading is on offer. Saying so makes the hold provable in one step.
        with m.If(busy & ~self.o.valid):
            m.d.sync += reading.lead_off.eq(self.lead_off)
            with m.If(high & ~pins.sclk):
                m.d.sync += reading.code.eq(Cat(pins.miso, reading.code))
        code, top = given.code, given.code[-SAR_RAIL_BITS:]
        m.d.comb += [
            self.o.payload.value.eq(Cat(code[:-1], ~code[-1]).as_signed()),
            self.o.payload.lead_off.eq(given.lead_off),
            self.o.payload.clipped.eq(top.all() | ~top.any()),
        ]

        self._debounce(m)
        return m

    def _take_turns(
        self, m: Module, pacer: Pacer, reading: data.View, busy: Signal, clock: Signal
    ) -> tuple[Value, data.View]:
        """Run a frame for each lead. Returns the lead being converted, and the reading on offer."""
        bank = self._add_bank(m, pacer, reading.shape(), range(self.config.leads))
        m.d.comb += [
            bank.reading.eq(reading),
            bank.put.eq(busy & (clock == self._frame.clocks)),
            bank.keep.eq(pacer.done),
        ]
        # CS rests high for the SCLK period after each frame.
        with m.If(self.timer.elapsed[: self._half.bit_length()].all()):
            with m.If(busy):
                m.d.sync += clock.eq(clock + 1)
            with m.Elif(bank.lead != 0):
                m.d.sync += [clock.eq(0), busy.eq(1)]
        return bank.lead, bank.o.payload

    def _debounce(self, m: Module) -> None:
        """Raise `lead_off` after two strobes with a pin high, until `LEAD_ON_MS` with none."""
        off, was_off = Signal(), Signal()
        m.submodules.lead_off = FFSynchronizer(
            self.pins.lo_plus | self.pins.lo_minus, off, reset_less=False
        )
        slots = self.config.samples(LEAD_ON_MS)
        calm = Signal(range(slots))
        with m.If(self.timer.strobe):
            m.d.sync += [was_off.eq(off), calm.eq(calm + 1)]
            with m.If(off):
                m.d.sync += [calm.eq(0), self.lead_off.eq(self.lead_off | was_off)]
            with m.Elif(calm == slots - 1):
                m.d.sync += self.lead_off.eq(0)
