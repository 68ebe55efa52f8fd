"""The whole design, from the converter's pins to the UART pin, for no board in particular."""

from math import ceil, log2

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..golden.adc.adc_plan import Adc, check_leads
from ..golden.config import MAX_INTERVAL_MS, Baseline, Config, Sampling
from ..golden.errors import InputError
from ..golden.link.framer_plan import Description
from ..golden.link.uart_plan import BITS_PER_BYTE, DEFAULT_BAUD
from ..golden.streams import MIN_RR_MS
from ..rtl.adc.choose import controller_for
from ..rtl.chain import Chain
from ..rtl.core import Core
from ..rtl.link.frame_queue import FrameQueue
from ..rtl.link.uart import UartTx

LEDS = ("led_beat", "led_lead_off", "led_error")
#: An LED stays on for one to two times this long.
BEAT_FLASH_MS, LOSS_FLASH_MS = 64, 1000

# Cycles of routine work: about twice what real ECG and full-scale noise take on average.
_SAMPLE_CYCLES, _OUTPUT_SLOT_CYCLES = 250, 25
# A direct sampler's hum canceller: for a conversion, and for each sample period since the last.
_HUM_CYCLES, _HUM_STEP_CYCLES = 350, 42
# With several leads, the notch and the WPL engine take turns with the meter, and every sampler is a
# program. A direct sampler's has a deadline.
_SHARED_CYCLES = 100
_SAMPLER_CYCLES = {Sampling.ADAPTIVE: 150, Sampling.DIRECT: 850, Sampling.BOUNDED: 350}
# No chain's worst case is longer.
_MOST_CHAIN_CYCLES = 20_000
# Time for a direct sampler's next conversion, and for the chain's work on the last sample.
_TAIL_MS = 100
_FASTEST_CLOCK_HZ = 1e9


def slowest_clock_hz(config: Config, chain_cycles: int = _MOST_CHAIN_CYCLES) -> float:
    """The slowest clock that leaves time for every sample, and for the worst case once a beat."""
    each_sample = _SAMPLE_CYCLES + _OUTPUT_SLOT_CYCLES * config.upsample
    if config.leads > 1:
        in_turn = bool(config.mains) + (config.baseline is not Baseline.OFF)
        each_sample += _SHARED_CYCLES * in_turn + _SAMPLER_CYCLES.get(config.sampling, 0)
    if config.mains and config.sampling is Sampling.DIRECT:
        # The next conversion may be due one sample period after this one.
        each_sample += _HUM_CYCLES + _HUM_STEP_CYCLES * config.samples(MAX_INTERVAL_MS)
    return config.leads * (config.fs * each_sample + chain_cycles * 1000 / MIN_RR_MS)


def slowest_baud(config: Config, *, measure: bool = True) -> float:
    """The slowest line that carries any signal, full-scale noise included."""
    return BITS_PER_BYTE * Description.of(config, measure).peak_bytes_per_second


class Top(Core):
    """ADC controller, chain, frame queue and UART. Every output comes from a flip-flop.

    Args:
        config: The chain, from `fit_config`.
        adc: The converter.
        clock_hz: The frequency of the `sync` clock.
        baud: The serial line's rate.
        measure: Whether the fine R time and the QRS area are found.
        channel: The MCP3208's input for the first lead.

    Attributes:
        pins: The converter's pins, at their electrical levels.
        tx: The serial line.
        led_beat: Flashes for each beat, as it leaves the chain.
        led_lead_off: On while any lead's electrode is off.
        led_error: On while the converter fails, and for a second or two after any loss.
        trigger: With `Config.trigger`, the R trigger's pulse.
        latency: Slots that must follow a sample for it to be sure to have left `tx`.
        slowest_clock_hz: The least clock at which this chain keeps up.

    Raises:
        InputError: The converter, the clock or the line cannot carry this configuration.
    """

    pins: wiring.PureInterface
    tx: Signal
    led_beat: Signal
    led_lead_off: Signal
    led_error: Signal
    trigger: Signal

    def __init__(
        self,
        config: Config,
        adc: Adc | str,
        *,
        clock_hz: float,
        baud: float = DEFAULT_BAUD,
        measure: bool = True,
        channel: int = 0,
    ) -> None:
        self.config, self.adc, self.channel = config, Adc(adc), channel
        self.clock_hz, self.baud, self.measure = clock_hz, baud, measure
        if not 0 < clock_hz <= _FASTEST_CLOCK_HZ:
            raise InputError(f"a clock of {clock_hz:g} Hz is impossible: give up to 1e9 Hz")
        check_leads(config, self.adc)
        self._chain = Chain(config, measure=measure, slot_cycles=clock_hz / config.fs)
        options = "the sample rate or upsample" + ", or take fewer leads" * (config.leads > 1)
        self.slowest_clock_hz = slowest_clock_hz(config, self._chain.cycles)
        if clock_hz < (least := self.slowest_clock_hz):
            raise InputError(
                f"this chain needs a clock of {ceil(least)} Hz, not {clock_hz:.0f}: "
                f"raise the clock, or lower {options}"
            )
        self._controller = controller_for(config, adc, clock_hz=clock_hz, channel=channel)
        self._uart = UartTx(clock_hz=clock_hz, baud=baud)
        if baud < (least := slowest_baud(config, measure=measure)):
            raise InputError(
                f"{config.fs * config.upsample * config.leads:g} samples a second can need "
                f"{ceil(least)} baud, not {baud:.0f}: raise the baud rate, or lower {options}"
            )
        self._queue = FrameQueue()
        draining_s = self._queue.depth * BITS_PER_BYTE / baud
        self.latency = self._chain.latency + ceil(config.fs * draining_s) + config.samples(_TAIL_MS)
        outputs = dict.fromkeys((*LEDS, *["trigger"] * config.trigger), Out(1))
        pins = self._controller.signature.members["pins"]
        super().__init__({"pins": pins, "tx": Out(1, init=1), **outputs})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.adc = adc = self._controller
        m.submodules.chain = chain = self._chain
        m.submodules.queue = queue = self._queue
        m.submodules.uart = uart = self._uart
        wiring.connect(m, adc.pins, wiring.flipped(self.pins))
        wiring.connect(m, chain.o, queue.i)
        wiring.connect(m, queue.o, uart.i)
        m.d.comb += self.tx.eq(uart.tx)

        wiring.connect(m, adc.o, chain.i)
        if self.config.trigger:
            m.d.comb += self.trigger.eq(chain.trigger)
        if self.config.sampling is Sampling.DIRECT:
            wiring.connect(m, chain.interval, adc.interval)

        # A dropped frame waits for a cycle in which no conversion is lost, so that both count.
        dropped = Signal()
        m.d.sync += dropped.eq(queue.lost | dropped & adc.lost)
        m.d.comb += chain.lost.eq(adc.lost | dropped)
        self._light_leds(m)
        return m

    def _light_leds(self, m: Module) -> None:
        adc, chain = self._controller, self._chain
        beat_bits, loss_bits = (
            round(log2(self.config.samples(ms))) for ms in (BEAT_FLASH_MS, LOSS_FLASH_MS)
        )
        slots = Signal(loss_bits)
        with m.If(adc.timer.strobe):
            m.d.sync += slots.eq(slots + 1)
        _stretch(m, self.led_beat, chain.beat, adc.timer.strobe & slots[:beat_bits].all())
        _stretch(m, self.led_error, chain.lost | adc.error, adc.timer.strobe & slots.all())
        m.d.comb += self.led_lead_off.eq(adc.lead_off)


def _stretch(m: Module, led: Signal, event: Value, strobe: Value) -> None:
    """Light `led` from `event` until the second `strobe` after it."""
    fresh = Signal()
    with m.If(event):
        m.d.sync += [led.eq(1), fresh.eq(1)]
    with m.Elif(strobe):
        m.d.sync += [led.eq(fresh), fresh.eq(0)]
