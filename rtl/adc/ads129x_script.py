"""An ADS129x's start-up and read loop, as a script with one step for each SCLK period."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from enum import IntEnum

from amaranth.lib import data

from ...golden.adc.adc_plan import ADS129X_BITS, dropped_bits
from ...golden.config import Config

#: A pause outlasts the longest wait for a first conversion: 36 ms at 125 Hz on the slowest clock.
PAUSE_MS = 64
#: A chip needs up to 135 ms, but the capacitor at VCAP1 needs half a second.
POWER_UP_PAUSES = 12
#: Steps that outlast the four chip clocks which a command takes to decode.
DECODE_STEPS = 5
#: Steps with RESET low: over the 4 chip clocks that reset, far short of the 4 ms that power down.
RESET_STEPS = 12

RDATAC, SDATAC, RDATA, RREG, WREG = 0x10, 0x11, 0x12, 0x20, 0x40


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
    CODE_DONE = 5
    SEND_0 = 8
    SEND_1 = 9
    EXPECT_0 = 10
    EXPECT_1 = 11
    CODE_BIT = 12
    LEAD_OFF_BIT = 13


class Phase(IntEnum):
    """How far start-up has come, as the levels of the START and RESET pins."""

    RESET = 0b00
    AWAKE = 0b01
    STARTED = 0b11


STEP = data.StructLayout({"action": Action, "cs_n": 1, "reset_n": 1, "start": 1})

_BITS = {
    "0": Action.EXPECT_0,
    "1": Action.EXPECT_1,
    "x": Action.SEND_0,
    "X": Action.SEND_0,
    "c": Action.CODE_BIT,
    "!": Action.CODE_DONE,
    "L": Action.LEAD_OFF_BIT,
}


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What one chip is told, and what it answers.

    Bits are strings. An `x` is written as 0 and an `X` as 1, and neither is checked when read. An
    input is named by its channel and side, as in `2P`.

    Attributes:
        chip_hz: The chip's own clock. SCLK is no faster, so every byte has its time to decode.
        identity: The ID register.
        registers: All the others, from address 1.
        reference: The one that turns the reference on, which a reset turns off.
        reference_ms: How long the reference takes to settle.
        status: Each bit of the status word, or the input whose lead-off it shows.
        channel_count: Channels in a frame.
        channels: For each lead, its channel, from 1.
        inputs: For each lead, the inputs that must be on the skin.
    """

    chip_hz: float
    identity: str
    registers: dict[str, str]
    reference: str
    reference_ms: int
    status: tuple[str, ...]
    channel_count: int
    channels: tuple[int, ...]
    inputs: tuple[Set[str], ...]

    @staticmethod
    def channel_registers(count: int, used: Sequence[int]) -> dict[str, str]:
        """A channel in use has its electrodes at gain 6. Any other is off, with inputs shorted."""
        return {f"CH{n}SET": "00000000" if n in used else "10000001" for n in range(1, count + 1)}

    @property
    def written(self) -> bytes:
        """What the registers are set to."""
        levels = str.maketrans("xX", "01")
        return bytes(int(bits.translate(levels), 2) for bits in self.registers.values())

    @property
    def sensed(self) -> list[str]:
        """The inputs that some lead needs, in the status word's order."""
        return [name for name in self.status if any(name in needed for needed in self.inputs)]


class Script:
    """The steps, with the index of the first (`loop`) of those that repeat for each sample."""

    def __init__(self, config: Config, setup: Setup) -> None:
        self.steps: list[dict[str, int]] = []
        self._setup, self._phase = setup, Phase.RESET
        # With one lead, a channel that is off shows whether the chip has reset itself. Several
        # leads may leave none off, so a register is read instead, which streaming would forbid.
        self._streaming = config.leads == 1
        self._add(Action.IDLE, RESET_STEPS, cs_n=0)  # every input low, as while the supplies rise
        self._reset()
        self._configure()
        self._phase = Phase.STARTED
        self.loop = len(self.steps)
        self._read_sample(dropped=dropped_bits(config))

    def _reset(self) -> None:
        self._phase = Phase.AWAKE
        self._add(Action.PAUSE, POWER_UP_PAUSES)
        self._phase = Phase.RESET
        self._add(Action.IDLE, RESET_STEPS)
        self._phase = Phase.AWAKE
        self._add(Action.PAUSE)

    def _configure(self) -> None:
        setup, last = self._setup, len(self._setup.registers) - 1
        self._command([SDATAC])
        self._command([RREG, 0], setup.identity)
        self._add(Action.CHECK)
        self._command([WREG + 1, last, *setup.written])
        self._command([RREG + 1, last], "".join(setup.registers.values()))
        self._add(Action.CHECK)
        self._add(Action.PAUSE, setup.reference_ms // PAUSE_MS + 1)
        if self._streaming:
            self._command([RDATAC])

    def _read_sample(self, dropped: int) -> None:
        setup = self._setup
        self._add(Action.AWAIT_DRDY)
        self._add(Action.IDLE, DECODE_STEPS)  # the first DRDY needs a modulator clock to itself
        frame = "".join(
            "L" if bit in setup.sensed else bit if bit in _BITS else "x" for bit in setup.status
        )
        code = (ADS129X_BITS - dropped) * "c" + dropped * "x" + "!" * (not self._streaming)
        for channel in range(1, setup.channel_count + 1):
            frame += code if channel in setup.channels else ADS129X_BITS * "0"
        if self._streaming:
            self._command([], frame)
        else:
            self._command([RDATA], frame)
            address = 1 + list(setup.registers).index(setup.reference)
            self._command([RREG + address, 0], setup.registers[setup.reference])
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
