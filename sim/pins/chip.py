"""What the converters' pin models share: ports, violations, and the timing of an SPI slave.

The models are Amaranth, so the same one serves Amaranth's simulator, Verilator, cocotb and the
proofs. They run on the controller's clock and measure time in its cycles. They take their figures
from the data sheets and share none with the controllers.
"""

from dataclasses import dataclass
from enum import IntFlag, auto
from math import ceil, floor

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.hdl import ValueLike as Bit
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

NS, US, MS = 1e-9, 1e-6, 1e-3
# Keeps a time that is exactly so many cycles from rounding to one more.
_SLACK = 1e-6
#: The bit of `Chip.electrodes_off` that the leads share.
NEGATIVE_ELECTRODE = 1


class Violation(IntFlag):
    """The rules that a controller can break."""

    CS_SETUP = auto()
    CS_HOLD = auto()
    CS_HIGH = auto()
    SCLK_HIGH = auto()
    SCLK_LOW = auto()
    SCLK_FAST = auto()
    SCLK_SLOW = auto()
    SCLK_DUTY = auto()
    DIN_SETUP = auto()
    DIN_HOLD = auto()
    # SAR converters
    QUIET_TIME = auto()
    ACQUISITION = auto()
    DROOP = auto()
    # ADS1292 and ADS1298
    NOT_RESET = auto()
    RESET_PULSE = auto()
    COMMAND_WAIT = auto()
    DECODE_TIME = auto()
    REGISTER_SCLK = auto()
    COMMAND_IN_RDATAC = auto()
    UNKNOWN_COMMAND = auto()
    FIXED_BITS = auto()
    REFERENCE = auto()
    READ_IN_UPDATE = auto()


@dataclass(frozen=True, kw_only=True)
class SpiLimits:
    """Least times in seconds, but for `output_delay`, which is the chip's longest."""

    cs_setup: float
    cs_high: float
    sclk_period: float
    sclk_level: float
    output_delay: float
    cs_hold: float = 0
    din_setup: float = 0
    din_hold: float = 0
    #: In SPI mode 1 the chip takes DIN at SCLK's fall and changes DOUT at its rise.
    mode_1: bool = False


class Stopwatch:
    """The time since `event` was last high, up to `longest` seconds. It starts out run down."""

    def __init__(self, m: Module, event: Bit, longest: float, clock_hz: float) -> None:
        self._event, self._clock_hz = event, clock_hz
        most = floor(longest * clock_hz) + 2
        self.cycles = Signal(range(most + 1), init=most)
        m.d.sync += self.cycles.eq(Mux(event, 1, self.cycles + (self.cycles < most)))

    def under(self, seconds: float) -> Value:
        """The event before this cycle's was less than so long ago."""
        return self.cycles < ceil(seconds * self._clock_hz - _SLACK)

    def over(self, seconds: float) -> Value:
        """The event before this cycle's was more than so long ago."""
        return self.cycles > floor(seconds * self._clock_hz + _SLACK)

    def within(self, seconds: float) -> Value:
        """Like `under`, but an event in this very cycle counts."""
        return self.under(seconds) | (self._event if seconds else 0)


def positive_electrode(lead: int) -> int:
    """A lead's own bit of `Chip.electrodes_off`."""
    return lead + (lead >= NEGATIVE_ELECTRODE)


def edges(m: Module, level: Value, init: int = 0) -> tuple[Value, Value]:
    """Whether `level` has just risen, and whether it has just fallen."""
    last = Signal(init=init)
    m.d.sync += last.eq(level)
    return level & ~last, ~level & last


def latch(m: Module, bits: int) -> tuple[Signal, Signal]:
    """State that follows a pin within the cycle: its value now, to assign in `comb`, and before."""
    now, before = Signal(bits), Signal(bits)
    m.d.comb += now.eq(before)
    m.d.sync += before.eq(now)
    return now, before


class Chip(wiring.Component):
    """A converter.

    Ports:
        cs_n, sclk, miso and other pins: Named as the controller names them.
        code: What each lead would convert to at this instant, the first in the lowest bits.
        electrodes_off: Bit 1 is the negative electrode, which the leads share. The other bits are
            their positive electrodes, in order.
        sampled: Pulses as the chip takes `code`, or a part of it.
        violations: Each `Violation` so far.
    """

    def __init__(
        self,
        pins: dict[str, wiring.Member],
        bits: int,
        clock_hz: float,
        leads: int = 1,
        **ports: wiring.Member,
    ) -> None:
        self.clock_hz, self.bits, self.leads = clock_hz, bits, leads
        self._pins = {"cs_n": In(1, init=1), "sclk": In(1), "miso": Out(1), **pins}
        super().__init__(
            {
                **self._pins,
                "code": In(bits * leads),
                "electrodes_off": In(leads + 1),
                "sampled": Out(1),
                "violations": Out(len(Violation)),
                **ports,
            }
        )

    def code_of(self, lead: int) -> Value:
        return self.code.word_select(lead, self.bits)

    def attach(self, m: Module, pins: wiring.PureInterface) -> None:
        """Wire a controller's pins to this chip's. A pin that either side lacks is an error."""
        for name in {**self._pins, **pins.signature.members}:
            ours, theirs = getattr(self, name), getattr(pins, name)
            m.d.comb += ours.eq(theirs) if self._pins[name].flow == In else theirs.eq(ours)

    def forbid(self, m: Module, violation: Violation, condition: Bit) -> None:
        with m.If(condition):
            m.d.sync += self.violations[violation.bit_length() - 1].eq(1)

    def stopwatch(self, m: Module, event: Bit, longest: float) -> Stopwatch:
        return Stopwatch(m, event, longest, self.clock_hz)


class SpiSlave:
    """The edges on a chip's SPI pins, held against its limits.

    Attributes:
        select, deselect: CS has just fallen, or risen.
        rise, fall: The same for SCLK, while CS is low.
        since_rise, since_fall: Stopwatches on those, good for `longest` seconds.
    """

    def __init__(self, m: Module, chip: Chip, limits: SpiLimits, longest: float = 0) -> None:
        self._chip, self._limits = chip, limits
        self.deselect, self.select = edges(m, chip.cs_n, init=1)
        any_rise, self.any_fall = edges(m, chip.sclk)
        self.rise, self.fall = any_rise & ~chip.cs_n, self.any_fall & ~chip.cs_n

        longest = max(longest, limits.sclk_period, limits.cs_hold)
        self.since_rise = chip.stopwatch(m, self.rise, longest)
        self.since_fall = chip.stopwatch(m, self.fall, longest)
        selected = chip.stopwatch(m, self.select, limits.cs_setup)
        deselected = chip.stopwatch(m, self.deselect, limits.cs_high)
        rules = {
            Violation.CS_SETUP: (self.rise | self.fall) & selected.within(limits.cs_setup),
            Violation.CS_HOLD: self.deselect & self.since_fall.under(limits.cs_hold),
            Violation.CS_HIGH: self.select & deselected.under(limits.cs_high),
            Violation.SCLK_HIGH: self.fall & self.since_rise.under(limits.sclk_level),
            Violation.SCLK_LOW: self.rise & self.since_fall.under(limits.sclk_level),
            Violation.SCLK_FAST: self.rise & self.since_rise.under(limits.sclk_period),
        }
        if "mosi" in chip.signature.members:
            taken = self.fall if limits.mode_1 else self.rise
            since_taken = self.since_fall if limits.mode_1 else self.since_rise
            up, down = edges(m, chip.mosi)
            changed = chip.stopwatch(m, up | down, limits.din_setup)
            rules[Violation.DIN_SETUP] = taken & changed.within(limits.din_setup)
            rules[Violation.DIN_HOLD] = (
                (up | down) & ~chip.cs_n & since_taken.under(limits.din_hold)
            )
        for violation, broken in rules.items():
            chip.forbid(m, violation, broken)

    def drive(self, m: Module, bit: Bit, enable: Bit = 1) -> None:
        """Put `bit` on MISO. It reads wrong until the output delay is over, and 1 if undriven."""
        chip = self._chip
        since = self.since_rise if self._limits.mode_1 else self.since_fall
        # The controller takes this cycle's level at the end of the cycle.
        settling = since.within(max(0, self._limits.output_delay - 1 / chip.clock_hz))
        m.d.comb += chip.miso.eq(Mux(enable & ~chip.cs_n, bit ^ settling, 1))
