"""The controller for the 12-bit SAR converters: AD7476A, MCP3201 and MCP3208."""

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...golden.adc.adc_plan import (
    LEAD_ON_MS,
    SAR_BITS,
    SAR_FRAMES,
    SAR_MIN_SCLK_HZ,
    SAR_RAIL_BITS,
    Adc,
    half_period,
)
from ...golden.config import Config
from ...golden.errors import InputError
from .controller import Controller

# Cycles between the end of a frame and the next strobe: the handshakes, and the time CS stays high.
_SPARE_CYCLES = 8


class SarAdc(Controller):
    """Convert on demand, with `cs_n` falling a fixed two cycles after the slot's strobe.

    The first slot after a reset has a frame that is thrown away, since an AD7476A may be powered
    down. `lo_plus` and `lo_minus` take an AD8232's lead-off pins; tie them low if there are none.

    Args:
        config: The chain.
        adc: Which converter.
        clock_hz: The frequency of the `sync` clock.
        channel: The MCP3208's single-ended input.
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
        self._channel = channel
        self._half = half_period(clock_hz, frame.max_sclk_hz)
        self.frame_cycles = 2 * self._half * frame.clocks
        self.cycles = self.frame_cycles + _SPARE_CYCLES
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
        clock = self.timer.elapsed[low_bits + 1 :][: self._frame.clocks.bit_length()]
        busy, awake, flagged = Signal(), Signal(), Signal()
        m.d.comb += pacer.strobe.eq(strobe & awake)
        m.d.sync += [pins.cs_n.eq(~busy), pins.sclk.eq(busy & high)]
        with m.If(pacer.convert | strobe & ~awake):
            m.d.sync += busy.eq(1)
        with m.Elif(busy & (clock == self._frame.clocks)):
            m.d.sync += [busy.eq(0), awake.eq(1)]
            m.d.comb += pacer.done.eq(1)

        if self._frame.channels > 1:
            command = Const(int(f"11{self._channel:03b}"[::-1], 2))  # start, single-ended, channel
            m.d.sync += pins.mosi.eq(busy & command.bit_select(clock, 1))

        # MISO answers our own SCLK and has had half a period to settle: it needs no synchroniser.
        code = Signal(SAR_BITS)
        # No frame runs while a reading is on offer. Saying so makes the hold provable in one step.
        with m.If(busy & ~self.o.valid):
            m.d.sync += flagged.eq(self.lead_off)
            with m.If(high & ~pins.sclk):
                m.d.sync += code.eq(Cat(pins.miso, code))
        top = code[-SAR_RAIL_BITS:]
        m.d.comb += [
            self.o.payload.value.eq(Cat(code[:-1], ~code[-1]).as_signed()),
            self.o.payload.lead_off.eq(flagged),
            self.o.payload.clipped.eq(top.all() | ~top.any()),
        ]

        self._debounce(m)
        return m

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
