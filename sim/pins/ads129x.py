"""What the pin models of TI's ADS1292 and ADS1298 share: commands, resets and the frame."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from .chip import NS, Chip, SpiLimits, SpiSlave, Violation, edges, latch

RESET, RDATAC, SDATAC, RDATA, RREG, WREG = 0x06, 0x10, 0x11, 0x12, 0x20, 0x40

_BITS = 24
_JUNK = 0x5A5A5A
_FRACTION_BITS = 16
#: The output register is reloaded in so many of the chip's clocks before DRDY falls.
_UPDATE_CLOCKS = 4


@dataclass(frozen=True, kw_only=True)
class DataSheet:
    """One chip's figures. Times are in its own clocks, unless their names say otherwise.

    Attributes:
        registers: By address, the value after reset, and bits 7 to 0, where 0 or 1 must be written
            so, `w` may be either and `r` ignores writes.
        first_channel_register: The address of CH1SET.
        periods, settling: By data rate, from one DRDY to the next, and from START to the first.
        power_down: RESET held low for longer than this powers the chip down, if it can.
        register_sclk: The shortest SCLK period in RREG and WREG.
    """

    nominal_hz: float
    slowest_hz: float
    channels: int
    registers: Sequence[tuple[int, str]]
    first_channel_register: int
    periods: Sequence[int]
    settling: Sequence[int]
    power_up: int
    power_down: int | None
    reset_pulse: int
    reset_command: int
    register_sclk: float
    reference_s: float
    output_delay_s: float

    def spi_limits(self, chip_hz: float) -> SpiLimits:
        return SpiLimits(
            cs_setup=6 * NS,
            cs_hold=4 / chip_hz,
            cs_high=2 / chip_hz,
            sclk_period=50 * NS,
            sclk_level=15 * NS,
            output_delay=self.output_delay_s,
            din_setup=10 * NS,
            din_hold=10 * NS,
            mode_1=True,
        )

    def mask(self, address: int, kinds: str) -> int:
        """A register's bits of these kinds."""
        return sum(1 << 7 - n for n, kind in enumerate(self.registers[address][1]) if kind in kinds)


class Ads129x(Chip, ABC):
    """The chip on its internal clock. `code` is each lead's voltage at gain 6.

    A channel that is set up otherwise, has no reference or has no electrodes gives junk. Commands
    other than RESET, RDATAC, SDATAC, RDATA, RREG and WREG are not modelled, and are violations.

    Args:
        clock_hz: The controller's clock.
        chip_hz: The chip's own, if not the nominal.
        respiration: Whether it is the R part.
        leads: How many have electrodes.

    Ports, beside those of `Chip`, for faults:
        absent: The chip is unplugged, and powers up when this falls.
        halted: Conversions stop.
        brown_out: The chip resets itself.
    """

    SHEET: DataSheet

    def __init__(
        self,
        *,
        clock_hz: float,
        chip_hz: float | None = None,
        respiration: bool = False,
        leads: int = 1,
    ) -> None:
        chip_hz = chip_hz or self.SHEET.nominal_hz
        self._t_clk, self._limits = 1 / chip_hz, self.SHEET.spi_limits(chip_hz)
        self._respiration = respiration
        pins = {"mosi": In(1), "reset_n": In(1), "start": In(1), "drdy_n": Out(1)}
        super().__init__(pins, _BITS, clock_hz, leads, absent=In(1), halted=In(1), brown_out=In(1))

    @abstractmethod
    def _live_bits(self) -> Mapping[int, Value]:
        """By address, the bits that a read finds set beside those that were written."""

    @abstractmethod
    def _status(self) -> Value:
        """The status word below its leading 1100."""

    @abstractmethod
    def _rate(self) -> Value:
        """The index into the data sheet's `periods`."""

    @abstractmethod
    def _reference(self) -> Value:
        """Whether the internal reference is on."""

    @abstractmethod
    def _unfit(self) -> Value:
        """Whether the registers hold something with which the chip must not be started."""

    @abstractmethod
    def _measured(self, channel: int) -> tuple[int, Value] | None:
        """The lead on a channel, from 1, and whether the shared registers let it be measured."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spi = SpiSlave(m, self, self._limits, self._t_clk)
        self._registers = [
            Signal(8, init=value, name=f"register{n}")
            for n, (value, _) in enumerate(self.SHEET.registers)
        ]
        self._streaming, self._fetching = Signal(init=1), Signal()
        reset_command, reading, answer = self._decode(m, spi)
        alive = self._power(m, spi, reset_command)
        frame = self._convert(m, spi, alive)

        # Each rise of SCLK puts out one more bit, of the frame or of a register.
        sent, fetched = Signal(range(len(frame))), Signal.like(frame)
        bit, _ = latch(m, 1)
        with m.If(~self._fetching):
            m.d.sync += fetched.eq(frame)  # so the frame after RDATA outlasts the next DRDY
        framing = self._streaming | self._fetching
        with m.If(self.cs_n | self.sampled & self._streaming):
            m.d.sync += sent.eq(0)
        with m.Elif(spi.rise & framing):
            m.d.sync += sent.eq(Mux(sent == len(frame) - 1, 0, sent + 1))
            m.d.comb += bit.eq(fetched.bit_select((len(frame) - 1 - sent).as_unsigned(), 1))
        with m.If(spi.rise & ~framing):
            m.d.comb += bit.eq(reading & answer.bit_select(~self._bit_count, 1))
        spi.drive(m, bit, enable=alive)
        return m

    def _power(self, m: Module, spi: SpiSlave, reset_command: Value) -> Value:
        """Follow power and resets, and return whether the chip is past its power-up."""
        sheet, t_clk, reset_n = self.SHEET, self._t_clk, self.reset_n
        released, pulled = edges(m, reset_n)
        low_for = self.stopwatch(m, pulled, (sheet.power_down or sheet.reset_pulse) * t_clk)
        supplied = Signal()
        m.d.sync += supplied.eq(1)
        off = ~supplied | self.absent
        if sheet.power_down:
            off |= ~reset_n & ~pulled & low_for.over(sheet.power_down * t_clk)
        alive = ~self.stopwatch(m, off, sheet.power_up * t_clk).within(sheet.power_up * t_clk)
        self.forbid(m, Violation.RESET_PULSE, released & low_for.under(sheet.reset_pulse * t_clk))

        was_reset = Signal()
        with m.If(~alive | ~reset_n | reset_command | self.brown_out):
            m.d.sync += [state.eq(state.init) for state in (*self._registers, self._streaming)]
        with m.If(~alive | ~reset_n | reset_command):
            m.d.sync += was_reset.eq(alive)
        early = spi.rise & (~alive | ~reset_n) | self._command & ~reset_command & ~was_reset
        self.forbid(m, Violation.NOT_RESET, early & ~self.absent)
        for event, wait in [(released, 18 * t_clk), (reset_command, sheet.reset_command * t_clk)]:
            waiting = self.stopwatch(m, event, wait).within(wait)
            self.forbid(m, Violation.COMMAND_WAIT, spi.rise & waiting)
        return alive

    def _decode(self, m: Module, spi: SpiSlave) -> tuple[Value, Value, Value]:
        """Act on bytes. Returns the RESET command, whether RREG is answering, and with what."""
        count, earlier = Signal(3), Signal(7)
        self._bit_count, byte = count, Cat(self.mosi, earlier)
        whole = spi.fall & (count == 7)
        with m.If(spi.fall):
            m.d.sync += [count.eq(count + 1), earlier.eq(byte)]

        address, left = Signal(5), Signal(6)
        counting, writing = Signal(), Signal()
        in_register_command = counting | (left > 0)
        self._command = command = whole & ~in_register_command & (byte != 0)
        is_register = (byte[5:] == RREG >> 5) | (byte[5:] == WREG >> 5)
        is_mode = (byte == SDATAC) | (byte == RDATAC)
        with m.If(command & is_mode):
            m.d.sync += self._streaming.eq(byte == RDATAC)
        with m.Elif(command & self._streaming):
            self.forbid(m, Violation.COMMAND_IN_RDATAC, (byte != RESET) & ~self.absent)
        with m.Elif(command & is_register):
            m.d.sync += [counting.eq(1), address.eq(byte[:5]), writing.eq(byte[6])]
        with m.Elif(command & (byte == RDATA)):
            m.d.sync += self._fetching.eq(1)
        with m.Elif(command):
            self.forbid(m, Violation.UNKNOWN_COMMAND, byte != RESET)
        with m.Elif(whole & counting):
            m.d.sync += [counting.eq(0), left.eq(byte[:5] + 1)]
        with m.Elif(whole & (left > 0)):
            m.d.sync += [left.eq(left - 1), address.eq(address + 1)]
            with m.If(writing):
                self._write(m, address, byte)
        with m.If(self.cs_n):
            m.d.sync += [count.eq(0), counting.eq(0), left.eq(0), self._fetching.eq(0)]

        decode = 4 * self._t_clk
        of_command = command | whole & in_register_command
        crowded = self.stopwatch(m, of_command, decode).under(decode)
        changing_mode = self.stopwatch(m, command & is_mode, decode).under(decode)
        too_fast = spi.since_rise.under(self._t_clk * self.SHEET.register_sclk)
        self.forbid(m, Violation.DECODE_TIME, of_command & crowded)
        self.forbid(m, Violation.COMMAND_WAIT, spi.rise & changing_mode)
        self.forbid(m, Violation.REGISTER_SCLK, spi.rise & in_register_command & too_fast)

        live = self._live_bits()
        values = [register | live.get(n, 0) for n, register in enumerate(self._registers)]
        answer = Signal(8)
        m.d.comb += answer.eq(Array(values)[address])
        return command & (byte == RESET), (left > 0) & ~writing, answer

    def _write(self, m: Module, address: Signal, byte: Value) -> None:
        mask = self.SHEET.mask
        with m.Switch(address):
            for n, register in enumerate(self._registers):
                with m.Case(n):
                    m.d.sync += register.eq(byte & mask(n, "01w") | register & mask(n, "r"))
                    self.forbid(m, Violation.FIXED_BITS, byte & mask(n, "01") != mask(n, "1"))

    def _convert(self, m: Module, spi: SpiSlave, alive: Value) -> Signal:
        """Convert while START is high, drive DRDY, and return the output register."""
        sheet = self.SHEET
        started, _ = edges(m, self.start)
        running = self.start & self.reset_n & alive & ~self.halted
        unready = self.stopwatch(m, ~self._reference(), sheet.reference_s)
        settling = unready.within(sheet.reference_s)
        self.forbid(m, Violation.REFERENCE, started & alive & settling)
        self.forbid(m, Violation.FIXED_BITS, started & alive & self._unfit())

        # The time to the next DRDY, in fractions of a cycle of the controller's clock.
        cycle = 1 << _FRACTION_BITS
        t_clk = self._t_clk * self.clock_hz * cycle
        remaining = Signal(range(ceil(max(sheet.settling) * t_clk) + 1))
        period, first = (
            Array(round(n * t_clk) for n in clocks)[self._rate()]
            for clocks in (sheet.periods, sheet.settling)
        )
        m.d.comb += self.sampled.eq(running & ~started & (remaining < cycle))
        m.d.sync += remaining.eq(remaining - cycle + Mux(self.sampled, period, 0))
        with m.If(~running | started):
            m.d.sync += remaining.eq(first)

        frame, unread, is_first = Signal(_BITS * (1 + sheet.channels)), Signal(), Signal()
        updating = running & ~started & (remaining < round(_UPDATE_CLOCKS * t_clk))
        with m.If(self.sampled):
            codes = (self._channel(n, settling) for n in range(sheet.channels, 0, -1))
            m.d.sync += frame.eq(Cat(*codes, self._status(), Const(0b1100, 4)))
            m.d.sync += [unread.eq(1), is_first.eq(0)]
        with m.Elif(spi.any_fall | started | ~alive):
            m.d.sync += unread.eq(0)
        with m.If(started):
            m.d.sync += is_first.eq(1)
        m.d.comb += self.drdy_n.eq(~unread | updating)

        update_s = _UPDATE_CLOCKS * self._t_clk
        fresh = self.stopwatch(m, self.sampled & is_first, update_s).under(update_s)
        clocked = (spi.rise | spi.fall) & self._streaming
        self.forbid(m, Violation.READ_IN_UPDATE, clocked & (updating | fresh))
        return frame

    def _channel(self, channel: int, settling: Value) -> Value:
        """A channel's code. One that is powered down reads zero."""
        setting = self._registers[self.SHEET.first_channel_register + channel - 1]
        code: Value = Const(_JUNK, _BITS)
        if measured := self._measured(channel):
            lead, usable = measured
            code = Mux(usable & (setting == 0) & ~settling, self.code_of(lead), code)
        return Mux(setting[7], 0, code)
