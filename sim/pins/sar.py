"""Pin models of the 12-bit SAR converters, each behind an AD8232 with its lead-off pins."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from .chip import (
    MS,
    NEGATIVE_ELECTRODE,
    NS,
    US,
    Chip,
    SpiLimits,
    SpiSlave,
    Violation,
    latch,
    positive_electrode,
)

_BITS = 12
_LEAD_OFF = {"lo_plus": Out(1), "lo_minus": Out(1)}


class Ad7476(Chip):
    """Analog Devices' AD7476A, which holds its input as CS falls.

    It starts powered down, as it may, and powers down again if CS rises between SCLK's second and
    tenth fall. The frame that wakes it has wrong data.
    """

    LIMITS = SpiLimits(
        cs_setup=10 * NS, cs_high=10 * NS, sclk_period=50 * NS, sclk_level=0, output_delay=40 * NS
    )
    LONGEST_PERIOD = 50 * US

    def __init__(self, *, clock_hz: float) -> None:
        super().__init__(_LEAD_OFF, _BITS, clock_hz)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spi = SpiSlave(m, self, self.LIMITS, self.LONGEST_PERIOD)
        m.d.comb += Cat(self.lo_plus, self.lo_minus).eq(self.electrodes_off)
        falls, before = latch(m, 5)
        with m.If(self.cs_n):
            m.d.comb += falls.eq(0)
        with m.Elif(spi.fall & (before < 16)):
            m.d.comb += falls.eq(before + 1)

        powered, held = Signal(), Signal(_BITS)
        waking = self.stopwatch(m, spi.select & ~powered, 1 * US).under(1 * US)
        m.d.comb += self.sampled.eq(spi.select)
        with m.If(spi.select):
            m.d.sync += held.eq(Mux(powered & ~waking, self.code, ~self.code))
        with m.If(spi.deselect & (before >= 2)):
            m.d.sync += powered.eq(before >= 10)
        spi.drive(m, Cat(Const(0, 4), held[::-1]).bit_select(falls, 1), enable=falls < 16)

        low, period = spi.since_fall.cycles, spi.since_rise.cycles
        high = Signal.like(period)
        with m.If(spi.fall):
            m.d.sync += high.eq(period)
        # The first rise of a frame ends no whole period.
        risen = Signal()
        m.d.sync += risen.eq(~self.cs_n & (risen | spi.rise))
        too_slow = spi.since_rise.over(self.LONGEST_PERIOD)
        uneven = (5 * high < 2 * period) | (5 * low < 2 * period)
        self.forbid(m, Violation.SCLK_SLOW, spi.rise & risen & too_slow)
        self.forbid(m, Violation.SCLK_DUTY, spi.rise & risen & ~too_slow & uneven)

        # A frame that is cut short frees the output, and resumes tracking, as CS rises.
        freed = (falls == 16) & (before == 15) | spi.deselect & (before < 16)
        tracking = spi.rise & (before == 13) | spi.deselect & (before <= 13)
        for violation, event, least in [
            (Violation.QUIET_TIME, freed, (36 + 50) * NS),
            (Violation.ACQUISITION, tracking, 250 * NS),
        ]:
            self.forbid(m, violation, spi.select & self.stopwatch(m, event, least).under(least))
        return m


class _Mcp320x(Chip):
    """Microchip's converters at their 2.7 V limits, in SPI mode 0 or 3."""

    LIMITS: SpiLimits
    #: The input is held at the fall of this clock, and the null bit is driven.
    HOLD_CLOCK: int
    LONGEST_HOLD = 1.2 * MS

    def _convert(self, m: Module, spi: SpiSlave, start: Signal | int, code: Signal) -> Signal:
        """Count clocks from the first rise with `start` high, and return the count."""
        off = self.electrodes_off
        m.d.comb += [
            self.lo_plus.eq(Cat(off[positive_electrode(n)] for n in range(self.leads)).any()),
            self.lo_minus.eq(off[NEGATIVE_ELECTRODE]),
        ]
        # If CS is low at power-up, nothing happens until it has been high.
        armed, rises = Signal(), Signal(6)
        driven, _ = latch(m, 6)  # the clock whose fall came last
        with m.If(self.cs_n):
            m.d.sync += [armed.eq(1), rises.eq(0)]
            m.d.comb += driven.eq(0)
        with m.Elif(spi.rise & armed & ((rises > 0) | start) & ~rises.all()):
            m.d.sync += rises.eq(rises + 1)
        with m.Elif(spi.fall):
            m.d.comb += driven.eq(rises)

        held = Signal(_BITS)
        m.d.comb += self.sampled.eq(spi.fall & (rises == self.HOLD_CLOCK))
        with m.If(self.sampled):
            m.d.sync += held.eq(code)
        # The null bit, the code from its top, the code again from its bottom, and then zeros.
        sent = Cat(Const(0, self.HOLD_CLOCK + 1), held[::-1], held[1:])
        spi.drive(m, sent.bit_select(driven, 1), enable=driven >= self.HOLD_CLOCK)

        holding = (rises >= self.HOLD_CLOCK) & (rises <= self.HOLD_CLOCK + _BITS)
        drooped = self.stopwatch(m, self.sampled, self.LONGEST_HOLD).over(self.LONGEST_HOLD)
        self.forbid(m, Violation.DROOP, spi.rise & holding & drooped)
        return rises


class Mcp3201(_Mcp320x):
    """The MCP3201, which has no data input."""

    LIMITS = SpiLimits(
        cs_setup=100 * NS,
        cs_high=625 * NS,
        sclk_period=1250 * NS,
        sclk_level=312 * NS,
        output_delay=200 * NS,
    )
    HOLD_CLOCK = 2

    def __init__(self, *, clock_hz: float) -> None:
        super().__init__(_LEAD_OFF, _BITS, clock_hz)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._convert(m, SpiSlave(m, self, self.LIMITS), 1, self.code)
        return m


class Mcp3208(_Mcp320x):
    """The MCP3208, with the leads on single-ended inputs from `channel` on, and the others at 0."""

    LIMITS = SpiLimits(
        cs_setup=100 * NS,
        cs_high=500 * NS,
        sclk_period=1000 * NS,
        sclk_level=250 * NS,
        output_delay=200 * NS,
        din_setup=50 * NS,
        din_hold=50 * NS,
    )
    HOLD_CLOCK = 6

    def __init__(self, *, clock_hz: float, channel: int = 0, leads: int = 1) -> None:
        self._channel = channel
        super().__init__({"mosi": In(1), **_LEAD_OFF}, _BITS, clock_hz, leads)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spi = SpiSlave(m, self, self.LIMITS)
        choice, code = Signal(4), Signal(_BITS)  # SGL, D2, D1, D0
        for lead in range(self.leads):
            with m.If(choice == 0b1000 | self._channel + lead):
                m.d.comb += code.eq(self.code_of(lead))
        rises = self._convert(m, spi, self.mosi, code)
        with m.If(spi.rise & (rises < 5)):
            m.d.sync += choice.eq(Cat(self.mosi, choice))
        return m
