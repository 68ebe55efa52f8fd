"""The ADS1292's start-up and read loop, as a script with one step for each SCLK period."""

from enum import IntEnum

from amaranth.lib import data

from ...golden.adc.adc_plan import ADS1292_BITS, ADS1292_RATES, ads1292_shift
from ...golden.config import Config

#: Registers may be clocked at twice the chip's clock. Once leaves room for its tolerance.
MAX_SCLK_HZ = 512e3
#: A pause outlasts the longest wait for a first conversion: 36 ms at 125 Hz on the slowest clock.
PAUSE_MS = 64
#: The chip needs 36 ms, but the capacitor at VCAP1 needs half a second.
POWER_UP_PAUSES = 12
REFERENCE_PAUSES = 2
#: Steps that outlast the four chip clocks which a command takes to decode.
DECODE_STEPS = 5
#: Steps with PWDN/RESET low: over the 9 µs that reset, and far short of the 4 ms that power down.
RESET_STEPS = 12

SDATAC, RDATAC, RREG, WREG = 0x11, 0x10, 0x20, 0x40


class Action(IntEnum):
    """What a step does. Those from `SEND_0` on pulse SCLK.

    A bit that is not as expected is remembered until `CHECK` or `DELIVER`, which then start the
    script over. So a command always ends cleanly.
    """

    IDLE = 0
    PAUSE = 1
    AWAIT_DRDY = 2
    CHECK = 3
    DELIVER = 4
    SEND_0 = 8
    SEND_1 = 9
    EXPECT_0 = 10
    EXPECT_1 = 11
    CODE_BIT = 12
    LEAD_OFF_BIT = 13


class Phase(IntEnum):
    """How far start-up has come, as the levels of the START and PWDN/RESET pins."""

    RESET = 0b00
    AWAKE = 0b01
    STARTED = 0b11


STEP = data.StructLayout({"action": Action, "cs_n": 1, "reset_n": 1, "start": 1})

_BITS = {
    "0": Action.EXPECT_0,
    "1": Action.EXPECT_1,
    "x": Action.SEND_0,
    "c": Action.CODE_BIT,
    "L": Action.LEAD_OFF_BIT,
}


def registers(config: Config) -> dict[str, str]:
    """Registers 1 to 11, in order. An `x` is written as 0 and not checked when read back."""
    return {
        "CONFIG1": f"{ADS1292_RATES.index(config.fs):08b}",  # continuous, at this rate
        "CONFIG2": "11100000",  # lead-off comparators and the 2.42 V reference on
        "LOFF": "00010000",  # 6 nA DC, tripping at 95 % and 5 %
        "CH1SET": "10000001",  # off, with its inputs shorted
        "CH2SET": "00000000",  # the electrodes, at gain 6
        "RLD_SENS": "00101100",  # right-leg drive from channel 2
        "LOFF_SENS": "00001100",  # lead-off on both inputs of channel 2
        "LOFF_STAT": "000xxxxx",  # a 512 kHz clock
        "RESP1": "00000010",  # no respiration
        "RESP2": "00000111",  # internal RLD reference; RESP_FREQ, which only the R part may clear
        "GPIO": "000000xx",  # outputs, low: the data sheet forbids inputs that float
    }


class Script:
    """The steps, with the index of the first (`loop`) of those that repeat for each sample."""

    def __init__(self, config: Config) -> None:
        self.steps: list[dict[str, int]] = []
        self._phase = Phase.RESET
        self._add(Action.IDLE, RESET_STEPS, cs_n=0)  # every input low, as while the supplies rise
        self._reset()
        self._configure(list(registers(config).values()))
        self._phase = Phase.STARTED
        self.loop = len(self.steps)
        self._read_sample(dropped=ads1292_shift(config))

    def _reset(self) -> None:
        self._phase = Phase.AWAKE
        self._add(Action.PAUSE, POWER_UP_PAUSES)
        self._phase = Phase.RESET
        self._add(Action.IDLE, RESET_STEPS)
        self._phase = Phase.AWAKE
        self._add(Action.PAUSE)

    def _configure(self, values: list[str]) -> None:
        self._command([SDATAC])
        self._command([RREG, 0], "01x10011")  # the ID: 53, or 73 for the R part
        self._add(Action.CHECK)
        written = [int(value.replace("x", "0"), 2) for value in values]
        self._command([WREG + 1, len(values) - 1, *written])
        self._command([RREG + 1, len(values) - 1], "".join(values))
        self._add(Action.CHECK)
        self._add(Action.PAUSE, REFERENCE_PAUSES)
        self._command([RDATAC])

    def _read_sample(self, dropped: int) -> None:
        self._add(Action.AWAIT_DRDY)
        self._add(Action.IDLE, DECODE_STEPS)  # the first DRDY needs a modulator clock to itself
        status = "1100" + "xLLxx" + "xx" + 13 * "0"
        # A channel that is off reads zero. Anything else means that the chip has reset itself.
        channel_1 = ADS1292_BITS * "0"
        channel_2 = (ADS1292_BITS - dropped) * "c" + dropped * "x"
        self._command([], status + channel_1 + channel_2)
        self._add(Action.DELIVER)

    def _command(self, sent: list[int], answer: str = "") -> None:
        self._add(Action.IDLE, cs_n=0)
        for bit in "".join(f"{byte:08b}" for byte in sent):
            self._add(Action.SEND_1 if bit == "1" else Action.SEND_0, cs_n=0)
        for bit in answer:
            self._add(_BITS[bit], cs_n=0)
        self._add(Action.IDLE, DECODE_STEPS, cs_n=0)
        self._add(Action.IDLE, DECODE_STEPS)

    def _add(self, action: Action, count: int = 1, *, cs_n: int = 1) -> None:
        levels = {"cs_n": cs_n, "reset_n": self._phase & 1, "start": self._phase >> 1}
        self.steps += count * [{"action": action, **levels}]
