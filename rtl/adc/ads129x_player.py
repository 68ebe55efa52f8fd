"""Plays an ADS129x's script on its pins."""

from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.adc.adc_plan import ADS129X_BITS, dropped_bits, half_period
from ...golden.config import Config
from ..core import Core
from .ads129x_script import PAUSE_MS, STEP, Action, Script, Setup

PINS = {
    **{name: Out(1) for name in ("cs_n", "sclk", "mosi", "reset_n", "start")},
    **{name: In(1) for name in ("miso", "drdy_n")},
}


class ScriptPlayer(Core):
    """Take one step of the script in each SCLK period, in SPI mode 1.

    Ports:
        strobe: The nominal sample rate, which times the pauses.
        give_up: Stop waiting for DRDY. The wait also ends after one pause.
        code: The last channel that was read.
        lead_off: With one lead, whether an input is off. With more, a bit for each of
            `Setup.sensed`, the first at the top.
        coded: With several leads, pulses as each one's `code` is whole. It holds a cycle longer.
        deliver: Pulses when a frame has passed its checks.
        failed: Pulses as the script starts over.
    """

    pins: wiring.PureInterface
    strobe: Signal
    give_up: Signal
    code: Signal
    lead_off: Signal
    coded: Signal
    deliver: Signal
    failed: Signal

    def __init__(self, config: Config, setup: Setup, *, clock_hz: float) -> None:
        self.script = Script(config, setup)
        self._several = config.leads > 1
        self._half = half_period(clock_hz, setup.chip_hz)
        self._pause_strobes = config.samples(PAUSE_MS)
        self.index = Signal(range(len(self.script.steps)))
        self.step = Signal(STEP)
        self.read_cycles = 2 * self._half * (len(self.script.steps) - self.script.loop + 2)
        super().__init__(
            {
                "pins": Out(wiring.Signature(PINS)),
                "strobe": In(1),
                "give_up": In(1),
                "code": Out(signed(ADS129X_BITS - dropped_bits(config))),
                "lead_off": Out(len(setup.sensed) if self._several else 1),
                "coded": Out(1),
                "deliver": Out(1),
                "failed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        steps = self.script.steps
        m.submodules.script = script = Memory(shape=STEP, depth=len(steps), init=steps)
        port = script.read_port()
        m.d.comb += [port.addr.eq(self.index), self.step.eq(port.data)]
        drdy_n = Signal()
        m.submodules.drdy = FFSynchronizer(self.pins.drdy_n, drdy_n, reset_less=False)
        # A reset does not clear the memory's output, so its first word afterwards is stale.
        fetched = Signal()
        m.d.sync += fetched.eq(1)
        with m.If(fetched):
            self._play(m, drdy_n)
        return m

    def _play(self, m: Module, drdy_n: Signal) -> None:
        step, action, pins, index = self.step, self.step.action, self.pins, self.index
        phase = Signal(range(2 * self._half))
        m.d.sync += [
            phase.eq(phase + 1),
            pins.sclk.eq((action >= Action.SEND_0) & (phase < self._half)),
            pins.mosi.eq(action == Action.SEND_1),
            pins.cs_n.eq(step.cs_n),
            pins.reset_n.eq(step.reset_n),
            pins.start.eq(step.start),
        ]

        wrong = Signal()
        with m.If(phase == self._half):  # SCLK is about to fall
            with m.If(action == Action.EXPECT_0):
                m.d.sync += wrong.eq(wrong | pins.miso)
            with m.If(action == Action.EXPECT_1):
                m.d.sync += wrong.eq(wrong | ~pins.miso)
            with m.If(action == Action.CODE_BIT):
                m.d.sync += self.code.eq(Cat(pins.miso, self.code))
            with m.If(action == Action.LEAD_OFF_BIT):
                off = Cat(pins.miso, self.lead_off) if self._several else self.lead_off | pins.miso
                m.d.sync += self.lead_off.eq(off)

        # Only a fresh edge will do: after an old one, the chip may reload in the middle of a read.
        awaiting = action == Action.AWAIT_DRDY
        was_high, ready = Signal(), Signal()
        m.d.sync += [was_high.eq(drdy_n), ready.eq(awaiting & (ready | was_high & ~drdy_n))]
        with m.If(awaiting):
            m.d.sync += self.lead_off.eq(0)

        strobes = Signal(range(self._pause_strobes + 1))
        paused = strobes[-1]  # at each of the chip's rates, a pause is a power of two of strobes
        with m.If(self.strobe):
            m.d.sync += strobes.eq(strobes + 1)

        ending = phase == 2 * self._half - 2  # the memory takes a cycle to bring the next step
        m.d.sync += [self.failed.eq(0), self.deliver.eq(0)]
        if self._several:
            m.d.sync += self.coded.eq(ending & (action == Action.CODE_DONE))
        with m.If(ending):
            checking = (action == Action.CHECK) | (action == Action.DELIVER)
            with m.If(checking & wrong | awaiting & (paused | self.give_up)):
                m.d.sync += self.failed.eq(1)
                m.d.sync += [index.eq(0), wrong.eq(0)]
            with m.Elif(action == Action.DELIVER):
                m.d.sync += self.deliver.eq(1)
                m.d.sync += index.eq(self.script.loop)
            with m.Elif(~(awaiting & ~ready | (action == Action.PAUSE) & ~paused)):
                m.d.sync += [index.eq(index + 1), strobes.eq(0)]
