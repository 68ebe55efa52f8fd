"""What goes into a core of the catalog on its bench, and what the models say must come out."""

from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

import numpy as np
from amaranth.hdl import Shape
from amaranth.lib import data, wiring
from numpy.typing import NDArray

from ...golden.adc import models
from ...golden.adc.adc_plan import ADS129X_BITS, SAR_BITS, SIGMA_DELTAS, Adc
from ...golden.chain import Chain
from ...golden.config import Baseline, Config, Sampling
from ...golden.leads import in_turn
from ...golden.link.uart import UartTx
from ...golden.link.uart_plan import BITS_PER_BYTE
from ...golden.sampling.direct import DirectSampler
from ...golden.sampling.direct_adc import DirectAdc
from ...golden.sampling.profile import intervals_for
from ...golden.streams import Records, Samples, columns, limits, records
from ...golden.synthetic import synthetic_ecg
from ...rtl.export.catalog import Recipe
from ..pins.choose import chip_for
from ..stimulus import every_field, full_scale_steps_then_noise

#: Of the built-in ECG, beyond what fills the core.
SECONDS = 2.5
#: A conversion or a byte on a pin takes thousands of clocks, so the built-in signal has only a few.
_CONVERSIONS, _BYTES = 15, 24
_CONVERTING_CYCLES = 500_000
_LONGEST_STALL, _LONGEST_INTERVAL = 100, 2047
#: No core takes longer from reset to its first item, but for a converter's own start-up.
_START_UP_CYCLES = 100_000
_CONVERTER_START_UP_S = 1.5
_READING = ("value", "lead_off", "clipped")

#: By the name of the wire in the bench: one value for each item.
Columns = dict[str, Samples]


@dataclass(frozen=True, kw_only=True)
class Vectors:
    """The items of each stream. A stream `x` has the wires `x_valid` and `x_ready`.

    Attributes:
        stimulus, expected: By the name of the stream.
        quiet: Clock cycles after the last item in which no other may come, unless None.
        patience: The most clock cycles in which nothing moves.
        longest_stall: In clock cycles.
        least_gap: Clock cycles between two inputs.
        wires: The bench's wires that are no ports of the core.
        glue: Verilog that drives those wires. `cycle` counts the clocks.
        driven: The core's inputs that `glue` drives. Any other without a stimulus is tied low.
        chip: A converter's pin model, which takes the stream `code`.
    """

    stimulus: dict[str, Columns]
    expected: dict[str, Columns]
    quiet: int | None
    patience: int = _START_UP_CYCLES
    longest_stall: int = _LONGEST_STALL
    least_gap: int = 0
    wires: dict[str, Shape] = field(default_factory=dict)
    glue: str = ""
    driven: tuple[str, ...] = ()
    chip: wiring.Component | None = None


def vectors_for(
    recipe: Recipe, readings: Records | None = None, *, seconds: float = SECONDS
) -> Vectors:
    """The vectors for `readings`, or else for a built-in ECG with noise, hum and overloads."""
    core, config = recipe.build(), recipe.config
    if recipe.entry.adc:
        return _for_controller(recipe, core, readings)
    if "start" in core.signature.members:
        return _for_own_converter(recipe, core, readings, seconds)
    builtin = readings is None
    takes_bytes = core.i.payload.shape() == Shape(8)
    behind_chain = takes_bytes or recipe.name == "framer"
    latency = Chain(config).latency if behind_chain else core.latency
    signal: NDArray[Any]
    if readings is None:
        signal = _built_in(config, seconds + latency / config.fs)
    else:
        signal = _through_the_meter(_flushed(readings, latency, config), config, core)

    if behind_chain:
        seen = _stages_of(Chain(config), signal)
        signal = seen["framer"][takes_bytes]
    elif recipe.name == "wpl":
        signal = _knots(signal["value"], 2 ** len(core.i.payload.interval) - 1, builtin)
    elif recipe.name == "interpolator":
        signal = records(value=(signal["value"] << core.width) >> config.width)
    if recipe.name == "uart":
        return _for_uart(recipe, core, np.r_[0, 255, signal[:_BYTES]] if builtin else signal)

    items = _fitted(signal, core.i)
    model = recipe.build(getattr(import_module("...golden", __package__), type(core).__name__))
    expected = {"o": _wires("o", model.process(items), core.o)}
    if "pulse" in core.signature.members and config.leads == 1:
        expected["o"]["pulse"] = model.pulse
    if "interval" in core.signature.members:
        # The model picks its conversions from the whole grid. The core is given only those.
        asked, intervals = _conversions(items, config)
        items, expected["interval"] = items[asked], {"interval_payload": intervals}
    longest_stall = min(_LONGEST_STALL, 4 * core.cycles)
    return Vectors(
        stimulus={"i": _wires("i", items, core.i)},
        expected=expected,
        quiet=2 * core.cycles + 32,
        patience=_START_UP_CYCLES + 2 * core.cycles,
        longest_stall=longest_stall,
        # The queue drops frames, as it is meant to, if its reader is slower than its writer.
        least_gap=longest_stall if recipe.name == "queue" else 0,
    )


def _built_in(config: Config, seconds: float) -> Records:
    ecg = synthetic_ecg(seconds, config.fs, wander_uv=200, noise_uv=10).uv
    hum = 40 * np.sin(2 * np.pi * (config.mains or 50) * np.arange(len(ecg)) / config.fs)
    first = every_field(ecg + hum, replace(config, leads=1))
    leads = [first.copy() for _ in range(config.leads)]
    for n, lead in enumerate(leads[1:], 1):
        lead["value"], lead["noise"] = lead["value"] // -(n + 1), np.roll(lead["noise"], 99 * n)
    return in_turn(leads)


def _conversions(grid: Records, config: Config) -> tuple[Samples, Samples]:
    """The samples of the grid that direct sampling asks for, and the interval after each."""
    sampler = DirectSampler(config)
    asked = np.flatnonzero(sampler.process(_flushed(grid, sampler.latency + 1, config))["kept"])
    inside = asked[asked < len(grid)]
    return inside, np.diff(asked[:: config.leads] // config.leads)[: len(inside) // config.leads]


def _flushed(readings: Records, count: int, config: Config) -> Records:
    return np.concatenate([readings, np.tile(readings[-config.leads :], count)])


def _stages_of(chain: Chain, signal: Records) -> dict[str, tuple[NDArray[Any], ...]]:
    """Each stage's input and output, by its name."""
    seen: dict[str, tuple[NDArray[Any], ...]] = {}
    readings = records(**columns(signal, *_READING))
    chain.process_with_probe(readings, lambda name, *ends: seen.update({name: ends}))
    return seen


def _through_the_meter(readings: Records, config: Config, core: wiring.Component) -> Records:
    """The readings with the beats and flags that the stages before this core would give it."""
    names = {name for name, _ in core.i.payload.shape()} if _is_record(core.i) else set()
    if not names & {"age", "beat"}:
        return readings
    plain = replace(
        config, mains=None, upsample=1, kernels=(), sampling=Sampling.FIXED, profile=None,
        tolerance_uv=None, baseline=Baseline.OFF, trigger=False,
    )  # fmt: skip
    chain = Chain(plain)
    seen = _stages_of(chain, _flushed(readings, chain.latency, config))
    # A combiner and a meter are given their own input; the later stages, the meter's output.
    found = seen["combiner" if "clearance" in names else "meter"]["age" not in names][
        : len(readings)
    ]
    return records(**columns(readings, *_READING) | columns(found, *found.dtype.names or ()))


def _knots(values: Samples, longest: int, corners: bool) -> Records:
    """Every few samples as a knot. The corners are a new curve and the longest interval."""
    intervals = np.random.default_rng(0).integers(1, min(longest, 12), len(values), endpoint=True)
    places = np.cumsum(intervals) - intervals[0]
    knots = records(value=values[places[places < len(values)]], interval=0)
    knots["interval"] = intervals[: len(knots)]
    if corners:
        knots["interval"][-3:-1] = 0, min(longest, _LONGEST_INTERVAL)
    return knots


def _is_record(port: Any) -> bool:
    return isinstance(port.payload, data.View)


def _fitted(signal: NDArray[Any], port: Any) -> NDArray[Any]:
    """Only the fields that a stream has. One that the signal lacks is zero."""
    have = signal.dtype.names or ()
    if not _is_record(port):
        return signal["value"] if have else signal
    return records(**{str(n): signal[n] if n in have else 0 for n, _ in port.payload.shape()})


def _wires(stream: str, items: NDArray[Any], port: Any) -> Columns:
    if not _is_record(port):
        return {f"{stream}_payload": items}
    return {f"{stream}_{name}": items[name] for name, _ in port.payload.shape()}


def _for_uart(recipe: Recipe, core: wiring.Component, sent: NDArray[Any]) -> Vectors:
    """The line is compared on the first and the last clock of each bit."""
    bit = core.cycles // BITS_PER_BYTE
    levels = recipe.build(UartTx).process(sent).reshape(-1, bit)
    return Vectors(
        stimulus={"i": {"i_payload": sent}},
        expected={"line": {"tx": levels[:, sorted({0, bit - 1})].ravel()}},
        quiet=2 * core.cycles,
        patience=4 * core.cycles,
        longest_stall=core.cycles,
        wires={"line_valid": Shape(1)},
        glue=f"""\
  // A byte's start bit sets off the stream `line`: the first and the last clock of each bit.
  integer in_byte = 0;
  wire sending = in_byte != 0 || tx !== 1'b1;
  assign line_valid = sending && (in_byte % {bit} == 0 || in_byte % {bit} == {bit - 1});
  always @(posedge clk) if (!rst && sending) in_byte <= (in_byte + 1) % {core.cycles};
""",
    )


def _for_controller(recipe: Recipe, core: wiring.Component, readings: Records | None) -> Vectors:
    """The controller against its converter's pin model. Each reading's time is compared too."""
    config, adc, clock_hz = recipe.config, Adc(str(recipe.entry.adc)), recipe.pins.clock_hz
    bits = ADS129X_BITS if adc in SIGMA_DELTAS else SAR_BITS
    if readings is None:
        codes = full_scale_steps_then_noise(bits, _CONVERSIONS * config.leads)
        codes -= 0 if adc in SIGMA_DELTAS else limits(bits)[0]
    else:
        codes = models.quantise(readings["value"] * config.lsb_uv, config, adc)
    stimulus: dict[str, Columns] = {}
    intervals = np.ones(len(codes) // config.leads, np.int64)
    if "interval" in core.signature.members:
        intervals = np.resize([1, min(3, max(intervals_for(config))), 1], len(intervals))
        stimulus["interval"] = {"interval_payload": intervals[:-1]}
    slots = np.cumsum(intervals) - intervals

    if adc is Adc.NONE:
        result = models.PatternAdc(config).process(slots)
    elif adc in SIGMA_DELTAS:
        result = models.OffsetRemover(config).process(codes)
    else:  # the first conversion only wakes the converter
        result, codes = models.SarAdc().process(codes), np.pad(codes, (config.leads, 0))
    wires = {"period": Shape(32)}
    if adc is not Adc.NONE:
        at_once = config.leads if adc in SIGMA_DELTAS else 1
        stimulus["code"] = {f"code{n}": codes[n::at_once] for n in range(at_once)}
        wires |= dict.fromkeys(stimulus["code"], Shape(bits))
        wires |= dict.fromkeys(("code_valid", "code_ready"), Shape(1))
    period = clock_hz / config.fs
    return Vectors(
        stimulus=stimulus,
        expected={"o": {**_wires("o", result, core.o), "period": slots.repeat(config.leads)}},
        quiet=None,
        patience=round(8 * period + (adc in SIGMA_DELTAS) * _CONVERTER_START_UP_S * clock_hz),
        # A reading that waits into the next conversion is lost, as it is meant to be.
        longest_stall=max(1, min(_LONGEST_STALL, int(period - core.cycles) // (4 * config.leads))),
        wires=wires,
        glue=_periods("o_valid", period),
        chip=None if adc is Adc.NONE else chip_for(adc, clock_hz=clock_hz, leads=config.leads),
    )


def _for_own_converter(
    recipe: Recipe, core: wiring.Component, readings: Records | None, seconds: float
) -> Vectors:
    """The bench is the converter. It answers each `start`, whose time is compared too."""
    config = recipe.config
    period = recipe.pins.clock_hz / config.fs
    if readings is None:
        count = max(_CONVERSIONS, round(_CONVERTING_CYCLES / period))
        readings = _built_in(config, seconds)[:count]
    asked, _ = _conversions(readings, config)
    model = recipe.build(DirectAdc)
    result = model.process(*(readings[name] for name in _READING))
    return Vectors(
        stimulus={"conversion": columns(readings[asked], *_READING)},
        expected={"o": _wires("o", result, core.o), "starts": {"period": asked}},
        quiet=None,
        patience=_START_UP_CYCLES + round((core.latency + 2) * period),
        # The samples up to a conversion come together, and must have left before the next.
        longest_stall=max(1, min(_LONGEST_STALL, core.conversion_cycles // (core.latency + 3))),
        wires={
            "period": Shape(32),
            **dict.fromkeys(("conversion_valid", "conversion_ready", "starts_valid"), Shape(1)),
        },
        driven=("done",),
        glue=_periods("start", period)
        + """\
  reg converting = 0;
  always @(posedge clk) converting <= !rst && (start || converting && !done);
  assign starts_valid = start;
  assign conversion_ready = converting;
  assign done = conversion_valid && converting;
""",
    )


def _periods(event: str, period: float) -> str:
    return f"""\
  // While {event} is high, `period` counts the sample periods since it first was.
  integer first = -1;
  wire [31:0] now = {event} ? cycle : 0;
  always @(posedge clk) if (!rst && {event} && first < 0) first <= cycle;
  assign period = {event} && first >= 0 ? $rtoi((now - first) / {period!r} + 0.5) : 0;
"""
