"""Proofs that the SPI controllers keep their converters' timing, whatever their inputs do.

The judges are the pin models' own rules. To use all of a SAR model, the induction must look back
over a whole frame, which the solver affords only at a low clock. The rules on neighbouring edges
need a shorter look, and are proved at a board's clock too.
"""

from math import ceil

from amaranth.hdl import Array, Assert, Assume, Cover, Module, Signal, Value
from amaranth.lib.wiring import In

from ...rtl.adc.ads129x import Ads129x
from ...rtl.adc.ads129x_player import ScriptPlayer
from ...rtl.adc.ads129x_script import STEP
from ...rtl.adc.controller import Controller
from ...rtl.adc.sar import SarAdc
from ..pins.ads129x import DataSheet
from ..pins.chip import Chip, SpiLimits, SpiSlave, Stopwatch, edges
from .runner import MONITOR, prove

_MARGIN = 6


def prove_sar_frames(controller: SarAdc, chip: Chip, *, clocks: int) -> None:
    """The controller breaks no rule of the chip, and every frame has so many `clocks`."""
    m = Module()
    m.submodules.controller, m.submodules.chip = controller, chip
    chip.attach(m, controller.pins)
    rise, _ = edges(m, controller.pins.sclk)
    deselect, _ = edges(m, controller.pins.cs_n, init=1)
    pulses = Signal(range(2 * clocks), attrs=MONITOR)
    m.d.sync += pulses.eq(pulses + rise)
    with m.If(controller.pins.cs_n):
        m.d.sync += pulses.eq(0)
    whole = deselect & (pulses == clocks)
    m.d.comb += [Assert(chip.violations == 0), Assert(whole | ~deselect), Cover(whole)]
    _frames_start_their_slots(m, controller)
    free = [chip.code, chip.electrodes_off, *_stream_inputs(controller)]
    prove(m, free, depth=controller.cycles, cover_from_any_state=True)


def prove_sar_edges(controller: SarAdc, limits: SpiLimits, *, clock_hz: float) -> None:
    """The controller keeps the least times between the edges of CS, SCLK and MOSI."""
    m = Module()
    _watch(m, controller, limits, clock_hz)
    _frames_start_their_slots(m, controller)
    _prove_watched(m, controller, ceil(limits.sclk_period * clock_hz))


def prove_ads129x_edges(controller: Ads129x, sheet: DataSheet, *, clock_hz: float) -> None:
    """The same for a chip on its slowest clock, with the limits on registers and on reset.

    SCLK never outruns the chip's clock, so every byte also has its time to decode.
    """
    m = Module()
    t_clk = 1 / sheet.slowest_hz
    spi = _watch(m, controller, sheet.spi_limits(sheet.slowest_hz), clock_hz)
    reset_n = controller.pins.reset_n
    released, pulled = edges(m, reset_n)
    m.d.comb += [
        Assert(~(spi.rise & spi.since_rise.under(1 / sheet.nominal_hz))),
        Assert(~spi.rise | reset_n),
        Assert(~(released & Stopwatch(m, pulled, 4 * t_clk, clock_hz).under(4 * t_clk))),
        Assert(controller.player.index < len(controller.player.script.steps)),
    ]
    _script_is_in_memory(m, controller.player)
    _prove_watched(m, controller, ceil(4 * t_clk * clock_hz))


def _script_is_in_memory(m: Module, player: ScriptPlayer) -> None:
    """Induction starts from any state, the memory's contents included, unless it is told them."""
    index, started = Signal.like(player.index), Signal()
    m.d.sync += [index.eq(player.index), started.eq(1)]
    words = Array(STEP.const(step).as_value() for step in player.script.steps)
    m.d.comb += Assume(~started | (player.step.as_value() == words[index]))


def _watch(m: Module, controller: Controller, limits: SpiLimits, clock_hz: float) -> SpiSlave:
    """Hold the controller's pins against `limits`, with no converter behind them."""
    pins = controller.pins
    outputs = [name for name in ("cs_n", "sclk", "mosi") if name in pins.signature.members]
    chip = _Listener({name: In(1) for name in outputs}, 1, clock_hz)
    m.submodules.controller, m.submodules.chip = controller, chip
    m.d.comb += [getattr(chip, name).eq(getattr(pins, name)) for name in outputs]
    spi = SpiSlave(m, chip, limits)
    m.d.comb += [
        Assert(chip.violations == 0),
        Cover(_seen(m, spi.select) & spi.rise),
        Cover(_seen(m, spi.fall) & spi.deselect),
    ]
    return spi


class _Listener(Chip):
    def elaborate(self, platform: object) -> Module:
        return Module()


def _prove_watched(m: Module, controller: Controller, longest_rule: int) -> None:
    pins = controller.pins
    free = [getattr(pins, name) for name, pin in pins.signature.members.items() if pin.flow == In]
    free += _stream_inputs(controller)
    prove(m, free, depth=longest_rule + _MARGIN, cover_from_any_state=True)


def _frames_start_their_slots(m: Module, controller: SarAdc) -> None:
    """The invariant that spares the induction a look back over a whole slot."""
    timer = controller.timer
    m.d.comb += [
        Assert(controller.pins.cs_n | (timer.elapsed < controller.frame_cycles + 2)),
        Assert(~timer.strobe | (timer.elapsed >= int(timer.period) - 1)),
    ]


def _stream_inputs(controller: Controller) -> list[Signal]:
    interval = getattr(controller, "interval", None)
    return [controller.o.ready, *([] if interval is None else [interval.valid, interval.payload])]


def _seen(m: Module, event: Value) -> Signal:
    """Whether `event` has happened, not counting the first cycles, whose state is arbitrary."""
    settled, seen = Signal(2, attrs=MONITOR), Signal(attrs=MONITOR)
    m.d.sync += [settled.eq(settled << 1 | 1), seen.eq(seen | event & settled.all())]
    return seen
