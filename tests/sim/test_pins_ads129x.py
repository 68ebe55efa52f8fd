"""The ADS129x models against a master that follows the data sheet, and one that does not."""

from functools import cache

import pytest
from amaranth.hdl import Cat, Module
from amaranth.lib import wiring

from ecgate.sim.harness import Simulation
from ecgate.sim.pins.ads1292 import Ads1292
from ecgate.sim.pins.ads1298 import Ads1298
from ecgate.sim.pins.chip import Violation

#: Eight cycles to one of the chip's.
CLOCK_HZ = 4.096e6
T_CLK, T_MOD, MS = 8, 32, 4096
SDATAC, RDATAC = [0x11], [0x10]
SETTINGS = [0x02, 0xE0, 0x10, 0x81, 0x00, 0x2C, 0x0C, 0x00, 0x02, 0x07]
CODE = 0x923456


@cache
def model():
    return Ads1292(clock_hz=CLOCK_HZ)


class Master:
    def __init__(self, *, chip=None, power_up=2**12 * T_MOD, pulse=T_MOD, recovery=18 * T_CLK):
        self.chip = Simulation(chip or model())
        self.hold(1, cs_n=1, code=CODE)
        self.hold(power_up, reset_n=1)
        if pulse:
            self.hold(pulse, reset_n=0)
        self.hold(recovery - 1, reset_n=1)

    def hold(self, cycles, **levels):
        self.chip.set(**levels)
        self.chip.feed(cycles)

    def send(self, data, *, half=2, hold=4 * T_CLK, gap=2 * T_CLK, low=None):
        self.hold(1, cs_n=0)
        answer = 0
        for bit in "".join(f"{byte:08b}" for byte in data):
            self.hold(half, sclk=1, mosi=int(bit))
            answer = answer << 1 | self.chip.get("miso")
            self.hold(low or half, sclk=0)
        self.hold(hold - (low or half))
        self.hold(gap, cs_n=1, mosi=0)
        return answer.to_bytes(len(data))

    def read(self, address, count=1):
        return self.send([0x20 + address, count - 1, *count * [0]])[2:]

    def start(self, settings=SETTINGS, *, settling=100 * MS):
        self.send(SDATAC)
        self.send([0x41, len(settings) - 1, *settings])
        self.hold(settling)
        self.send(RDATAC)
        self.chip.set(start=1)
        return self

    def until_drdy(self, level=0):
        for cycles in range(10 * MS):
            if self.chip.get("drdy_n") == level:
                return cycles
            self.chip.feed(1)
        return None

    def frame(self, count=9):
        self.until_drdy()
        self.hold(T_MOD)
        return self.send(count * [0]).hex()

    @property
    def violations(self):
        return Violation(self.chip.get("violations"))


def test_registers_reset_and_read_back():
    master = Master()
    master.send(SDATAC)
    assert master.read(0, 12).hex(" ") == "53 02 80 10 00 00 00 00 00 00 02 0f"
    master.send([0x41, 9, *SETTINGS])
    assert list(master.read(1, 10)) == SETTINGS
    master.send([0x06], gap=9 * T_MOD)
    master.send(SDATAC)
    assert master.read(2) == b"\x80"
    assert not master.violations


def test_samples_come_on_time_and_a_frame_repeats():
    master = Master().start()
    assert master.until_drdy() == pytest.approx(1028 * T_MOD, abs=2)
    # Left unread, DRDY pulses high while the output register is reloaded.
    assert master.until_drdy(1) == pytest.approx(255 * T_MOD, abs=1)
    assert master.until_drdy(0) == pytest.approx(4 * T_CLK, abs=1)
    master.chip.set(code=0, electrodes_off=1)
    assert master.frame(18) == 2 * "c06000000000923456"
    assert master.frame() == "c26000000000000000"
    assert not master.violations


def test_drdy_rises_at_a_fall_of_sclk_even_with_cs_high():
    master = Master().start()
    master.until_drdy()
    master.hold(2, sclk=1)
    assert master.chip.get("drdy_n") == 0
    master.hold(2, sclk=0)
    assert master.chip.get("drdy_n") == 1


@pytest.mark.parametrize(("register", "value"), [(1, 0xA0), (6, 0x00)])
def test_lead_off_needs_its_comparators_and_its_sense_bits(register, value):
    master = Master().start([*SETTINGS[:register], value, *SETTINGS[register + 1 :]])
    master.chip.set(electrodes_off=3)
    assert master.frame().startswith("c060")


def test_registers_are_out_of_reach_while_streaming():
    master = Master().start()
    master.frame()
    assert master.send([0x20, 0, 0]).hex() == "c06000"
    master.send([0x43, 0, 0x30])
    master.send(SDATAC)
    assert master.read(3) == b"\x10"
    assert master.violations == Violation.COMMAND_IN_RDATAC


def test_cs_clears_a_partial_byte():
    master = Master()
    for levels in ({"cs_n": 0}, {"sclk": 1}, {"sclk": 0}, {"cs_n": 1}):
        master.hold(4 * T_CLK, **levels)
    master.send(SDATAC)
    assert master.read(0) == b"\x53"


@pytest.mark.parametrize(
    ("start_up", "violation"),
    [
        ({"pulse": 0}, "NOT_RESET"),
        ({"power_up": 31 * MS, "recovery": 2 * MS}, "NOT_RESET"),
        ({"pulse": 2**9 * T_MOD + 2}, "NOT_RESET"),
        ({"pulse": T_MOD - 1}, "RESET_PULSE"),
        ({"recovery": 18 * T_CLK - 1}, "COMMAND_WAIT"),
    ],
)
def test_a_hasty_start_up_is_caught(start_up, violation):
    master = Master(**start_up)
    master.send(SDATAC)
    assert master.violations.name == violation


@pytest.mark.parametrize(
    ("data", "times", "violation"),
    [
        ([0x20, 0, 0], {"hold": 4 * T_CLK - 1}, "CS_HOLD"),
        ([0x20, 0, 0], {"gap": 2 * T_CLK - 1}, "CS_HIGH"),
        ([0x20, 0, 0], {"low": 1}, "DECODE_TIME|REGISTER_SCLK"),
        ([0x11, 0x20, 0, 0], {}, "COMMAND_WAIT"),
        ([0x06], {}, "COMMAND_WAIT"),
        ([0x42, 0, 0x20], {}, "FIXED_BITS"),
        ([0x43, 0, 0x12], {}, "FIXED_BITS"),
        ([0x7F], {}, "UNKNOWN_COMMAND"),
    ],
)
def test_a_bad_command_is_caught(data, times, violation):
    master = Master()
    master.send(SDATAC)
    master.send(data, **times)
    master.send(SDATAC)
    assert master.violations.name == violation


@pytest.mark.parametrize(
    ("settings", "settling", "violation"),
    [
        (SETTINGS, 99 * MS, "REFERENCE"),
        ([0x02, 0xC0, *SETTINGS[2:]], 101 * MS, "REFERENCE"),
        (SETTINGS[:8], 100 * MS, "FIXED_BITS"),
        ([*SETTINGS[:9], 0x03], 100 * MS, "FIXED_BITS"),
        ([0x07, *SETTINGS[1:]], 100 * MS, "FIXED_BITS"),
    ],
)
def test_starting_unprepared_is_caught(settings, settling, violation):
    master = Master().start(settings, settling=settling)
    master.hold(2)
    assert master.violations.name == violation


@pytest.mark.parametrize("wait", [0, 255 * T_MOD - 100])
def test_a_read_that_is_too_early_or_too_late_is_caught(wait):
    master = Master().start()
    master.until_drdy()
    master.hold(1 + wait)
    master.send(9 * [0])
    assert master.violations == Violation.READ_IN_UPDATE


def test_a_frame_after_rdata_outlasts_the_next_drdy():
    master = Master().start()
    master.send(SDATAC)
    master.until_drdy()
    master.hold(250 * T_MOD, code=0)
    assert master.send([0x12, *9 * [0]], half=8)[1:].hex() == "c06000000000923456"
    assert master.send([0x12, *9 * [0]])[1:].hex() == "c06000000000000000"
    assert not master.violations


class FourLeads(wiring.Component):
    """An ADS1298 whose `code` has a hexadecimal digit for each lead, to suit the harness."""

    def __init__(self):
        self.chip = Ads1298(clock_hz=4 * CLOCK_HZ, leads=4)
        super().__init__({**self.chip.signature.members, "code": wiring.In(24)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.chip = self.chip
        for name, member in self.signature.members.items():
            ours, its = getattr(self, name), getattr(self.chip, name)
            if name == "code":
                ours = Cat(Cat(ours.word_select(n, 4), 20 * [0]) for n in range(4))
            m.d.comb += its.eq(ours) if member.flow == wiring.In else ours.eq(its)
        return m


def test_the_ads1298_measures_a_lead_only_with_its_references():
    """Eight cycles to one of the chip's again, at 8000 samples a second."""
    master = Master(chip=FourLeads(), power_up=2**18 * T_CLK)
    master.send(SDATAC)
    assert master.read(0, 26).hex(" ") == "92 06 40 40" + 16 * " 00" + " ff" + 5 * " 00"
    good = {1: 0x82, 3: 0xCC, 4: 3, 0xD: 6, 0xE: 2, 0xF: 0xFF, 0x10: 0xFF, 0x17: 2, 0x18: 0x0B}
    good[0x19] = 0xD4

    def frame(changes):
        for address, value in (good | changes).items():
            master.send([0x40 + address, 0, value])
        master.hold(2000 * T_CLK)
        words = master.send([0x12, *27 * [0]])[1:].hex(" ", 3).split()
        return words[0], "".join(word[-1] if word != "5a5a5a" else "-" for word in words[1:])

    frame({})
    master.hold(4 * 150 * MS)
    master.chip.set(start=1, code=0x4321)
    assert frame({}) == ("c7100f", "-124---3"), "V3 to V6 are open"
    assert frame({0x18: 0x0D})[1] == "-124---3", "the right arm is on 3N too"
    for wrong_terminal in ({0x18: 0x03}, {0x18: 0x0A}, {0x18: 0x1B}, {0x19: 0x54}, {0x19: 0xD6}):
        assert frame(wrong_terminal)[1] == "-12-----"
    for wrong_drive in ({3: 0xC8}, {3: 0xC4}, {0xD: 0, 0xE: 0}, {0xD: 7}):
        assert frame(wrong_drive)[1] == "--------"
    master.chip.set(electrodes_off=0b01010)  # RA and V1
    assert frame({})[0] == "cf106f"
    assert frame({0x17: 0})[0] == frame({4: 0})[0] == "c0000f"
    assert not master.violations
