"""A pin model of TI's ADS1292 and ADS1292R on their internal clock."""

from math import ceil

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from .chip import MS, NS, Chip, SpiLimits, SpiSlave, Violation, edges, latch

NOMINAL_HZ = 512e3
SLOWEST_HZ = 1 / 2.17e-6

RESET, RDATAC, SDATAC, RREG, WREG = 0x06, 0x10, 0x11, 0x20, 0x40
ID, CONFIG1, CONFIG2, LOFF, CH1SET, CH2SET, RLD_SENS, LOFF_SENS, LOFF_STAT, RESP1, RESP2, GPIO = (
    range(12)
)
#: By address: the value after reset, and bits 7 to 0, where 0 or 1 must be written so, `w` may be
#: either and `r` ignores writes. Single-shot mode and CLK_DIV are not modelled, so they must be 0.
REGISTERS = (
    (0x53, "rrrrrrrr"),
    (0x02, "00000www"),
    (0x80, "1wwww0ww"),
    (0x10, "www1ww0w"),
    (0x00, "wwwwwwww"),
    (0x00, "wwwwwwww"),
    (0x00, "wwwwwwww"),
    (0x00, "00wwwwww"),
    (0x00, "000rrrrr"),
    (0x00, "wwwwww1w"),
    (0x02, "w0000ww1"),
    (0x0C, "0000wwrr"),
)
#: By data rate, in modulator clocks.
PERIODS = (1024, 512, 256, 128, 64, 32, 16)
SETTLING = (4100, 2052, 1028, 516, 260, 132, 68)

_FRAME_BITS = 72
_JUNK = 0x5A5A5A
_FRACTION_BITS = 16


def spi_limits(chip_hz: float) -> SpiLimits:
    return SpiLimits(
        cs_setup=6 * NS,
        cs_hold=4 / chip_hz,
        cs_high=2 / chip_hz,
        sclk_period=50 * NS,
        sclk_level=15 * NS,
        output_delay=12 * NS,
        din_setup=10 * NS,
        din_hold=10 * NS,
        mode_1=True,
    )


class Ads1292(Chip):
    """The chip with electrodes on channel 2. `code` is their voltage at gain 6 and 2.42 V.

    A channel that is set up otherwise, or has no reference, gives junk. Commands other than RESET,
    RDATAC, SDATAC, RREG and WREG are not modelled, and count as violations.

    Args:
        clock_hz: The controller's clock.
        chip_hz: The chip's own.
        respiration: Whether it is the ADS1292R.

    Ports, beside those of `Chip`, for faults:
        absent: The chip is unplugged, and powers up when this falls.
        halted: Conversions stop.
        brown_out: The chip resets itself.
    """

    def __init__(
        self, *, clock_hz: float, chip_hz: float = NOMINAL_HZ, respiration: bool = False
    ) -> None:
        self._t_clk, self._t_mod = 1 / chip_hz, 4 / chip_hz
        self._limits = spi_limits(chip_hz)
        self._respiration = respiration
        pins = {"mosi": In(1), "reset_n": In(1), "start": In(1), "drdy_n": Out(1)}
        super().__init__(pins, 24, clock_hz, absent=In(1), halted=In(1), brown_out=In(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spi = SpiSlave(m, self, self._limits, self._t_clk)
        self._registers = [
            Signal(8, init=value, name=f"register{n}") for n, (value, _) in enumerate(REGISTERS)
        ]
        self._streaming = Signal(init=1)
        reset_command, reading, answer = self._decode(m, spi)
        alive = self._power(m, spi, reset_command)
        frame = self._convert(m, spi, alive)

        # Each rise of SCLK puts out one more bit, of the frame or of a register.
        sent = Signal(range(_FRAME_BITS))
        bit, _ = latch(m, 1)
        with m.If(self.cs_n | self.sampled):
            m.d.sync += sent.eq(0)
        with m.Elif(spi.rise):
            m.d.sync += sent.eq(Mux(sent == _FRAME_BITS - 1, 0, sent + 1))
            with m.If(self._streaming):
                m.d.comb += bit.eq(frame.bit_select((_FRAME_BITS - 1 - sent).as_unsigned(), 1))
            with m.Else():
                m.d.comb += bit.eq(reading & answer.bit_select(~sent[:3], 1))
        spi.drive(m, bit, enable=alive)
        return m

    def _power(self, m: Module, spi: SpiSlave, reset_command: Value) -> Value:
        """Follow power and resets, and return whether the chip is past its power-up."""
        t_mod, reset_n = self._t_mod, self.reset_n
        released, pulled = edges(m, reset_n)
        low_for = self.stopwatch(m, pulled, 2**9 * t_mod)
        supplied = Signal()
        m.d.sync += supplied.eq(1)
        off = ~supplied | self.absent | ~reset_n & ~pulled & low_for.over(2**9 * t_mod)
        alive = ~self.stopwatch(m, off, 2**12 * t_mod).within(2**12 * t_mod)
        self.forbid(m, Violation.RESET_PULSE, released & low_for.under(t_mod))

        was_reset = Signal()
        with m.If(~alive | ~reset_n | reset_command | self.brown_out):
            m.d.sync += [state.eq(state.init) for state in (*self._registers, self._streaming)]
        with m.If(~alive | ~reset_n | reset_command):
            m.d.sync += was_reset.eq(alive)
        early = spi.rise & (~alive | ~reset_n) | self._command & ~reset_command & ~was_reset
        self.forbid(m, Violation.NOT_RESET, early & ~self.absent)
        for event, wait in [(released, 18 * self._t_clk), (reset_command, 9 * t_mod)]:
            waiting = self.stopwatch(m, event, wait).within(wait)
            self.forbid(m, Violation.COMMAND_WAIT, spi.rise & waiting)
        return alive

    def _decode(self, m: Module, spi: SpiSlave) -> tuple[Value, Value, Value]:
        """Act on bytes. Returns the RESET command, whether RREG is answering, and with what."""
        count, earlier = Signal(3), Signal(7)
        byte = Cat(self.mosi, earlier)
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
        with m.Elif(command):
            self.forbid(m, Violation.UNKNOWN_COMMAND, byte != RESET)
        with m.Elif(whole & counting):
            m.d.sync += [counting.eq(0), left.eq(byte[:5] + 1)]
        with m.Elif(whole & (left > 0)):
            m.d.sync += [left.eq(left - 1), address.eq(address + 1)]
            with m.If(writing):
                self._write(m, address, byte)
        with m.If(self.cs_n):
            m.d.sync += [count.eq(0), counting.eq(0), left.eq(0)]

        decode = 4 * self._t_clk
        of_command = command | whole & in_register_command
        crowded = self.stopwatch(m, of_command, decode).under(decode)
        changing_mode = self.stopwatch(m, command & is_mode, decode).under(decode)
        too_fast = spi.since_rise.under(self._t_clk / 2)
        self.forbid(m, Violation.DECODE_TIME, of_command & crowded)
        self.forbid(m, Violation.COMMAND_WAIT, spi.rise & changing_mode)
        self.forbid(m, Violation.REGISTER_SCLK, spi.rise & in_register_command & too_fast)

        values: list[Value] = list(self._registers)
        values[ID] = Const(0x73 if self._respiration else 0x53)
        values[LOFF_STAT] = self._lead_off()
        values[GPIO] |= self._gpio_levels()
        answer = Signal(8)
        m.d.comb += answer.eq(Array(values)[address])
        return command & (byte == RESET), (left > 0) & ~writing, answer

    def _write(self, m: Module, address: Signal, byte: Value) -> None:
        with m.Switch(address):
            for n, register in enumerate(self._registers):
                with m.Case(n):
                    m.d.sync += register.eq(byte & _mask(n, "01w"))
                    self.forbid(m, Violation.FIXED_BITS, byte & _mask(n, "01") != _mask(n, "1"))

    def _gpio_levels(self) -> Value:
        """An output has the level that was written, and an input is pulled up."""
        return self._registers[GPIO][:2] | self._registers[GPIO][2:4]

    def _lead_off(self) -> Value:
        """IN1P_OFF, IN1N_OFF, IN2P_OFF, IN2N_OFF and RLD_STAT."""
        sensed = self._registers[LOFF_SENS][2:4] & self._registers[CONFIG2][6].replicate(2)
        return Cat(Const(0, 2), self.electrodes_off & sensed, 0)

    def _convert(self, m: Module, spi: SpiSlave, alive: Value) -> Signal:
        """Convert while START is high, drive DRDY, and return the output register."""
        registers = self._registers
        rate = registers[CONFIG1][:3]
        started, _ = edges(m, self.start)
        running = self.start & self.reset_n & alive & ~self.halted
        reference = registers[CONFIG2][5]
        settling = self.stopwatch(m, ~reference, 100 * MS).within(100 * MS)
        unfit = (rate == 7) | ~registers[RESP1][1] | ~registers[RESP2][0]
        if not self._respiration:
            unfit |= (registers[RESP1] != 0x02) | ~registers[RESP2][2]
        self.forbid(m, Violation.REFERENCE, started & alive & settling)
        self.forbid(m, Violation.FIXED_BITS, started & alive & unfit)

        # The time to the next DRDY, in fractions of a cycle of the controller's clock.
        cycle = 1 << _FRACTION_BITS
        t_mod = self._t_mod * self.clock_hz * cycle
        remaining = Signal(range(ceil(max(SETTLING) * t_mod) + 1))
        period, first = (Array(round(n * t_mod) for n in by)[rate] for by in (PERIODS, SETTLING))
        m.d.comb += self.sampled.eq(running & ~started & (remaining < cycle))
        m.d.sync += remaining.eq(remaining - cycle + Mux(self.sampled, period, 0))
        with m.If(~running | started):
            m.d.sync += remaining.eq(first)

        frame, unread, is_first = Signal(_FRAME_BITS), Signal(), Signal()
        updating = running & ~started & (remaining < round(t_mod))
        with m.If(self.sampled):
            usable = (registers[CH2SET] == 0) & ~settling & ~registers[CONFIG2][4]
            channel_1 = Mux(registers[CH1SET][7], Const(0, 24), _JUNK)
            channel_2 = Mux(registers[CH2SET][7], 0, Mux(usable, self.code, _JUNK))
            status = Cat(Const(0, 13), self._gpio_levels(), self._lead_off(), Const(0b1100, 4))
            m.d.sync += [frame.eq(Cat(channel_2, channel_1, status)), unread.eq(1), is_first.eq(0)]
        with m.Elif(spi.any_fall | started | ~alive):
            m.d.sync += unread.eq(0)
        with m.If(started):
            m.d.sync += is_first.eq(1)
        m.d.comb += self.drdy_n.eq(~unread | updating)

        fresh = self.stopwatch(m, self.sampled & is_first, self._t_mod).under(self._t_mod)
        clocked = (spi.rise | spi.fall) & self._streaming
        self.forbid(m, Violation.READ_IN_UPDATE, clocked & (updating | fresh))
        return frame


def _mask(address: int, kinds: str) -> int:
    return sum(1 << 7 - n for n, kind in enumerate(REGISTERS[address][1]) if kind in kinds)
