"""Every core that can be exported, by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any, TypedDict, Unpack

from amaranth.lib import wiring

from ...golden.adc.adc_plan import Adc, fit_config
from ...golden.beats.combiner_plan import CombinerPlan
from ...golden.beats.detector_plan import DetectorPlan
from ...golden.config import Baseline, Config, Sampling
from ...golden.errors import InputError
from ...golden.link.uart_plan import DEFAULT_BAUD
from ...golden.sampling.profile import load_profile
from ..adc.choose import controller_for
from ..baseline.knots import KnotPicker
from ..baseline.remover import BaselineRemover
from ..baseline.wpl import WplEngine
from ..beats.combiner import LeadCombiner
from ..beats.detector import BeatDetector
from ..beats.marker import BeatMarker
from ..beats.meter import BeatMeter
from ..chain import Chain
from ..interpolation.interpolator import Interpolator
from ..link.frame_queue import FrameQueue
from ..link.framer import Framer
from ..link.uart import UartTx
from ..mains.notch import Notch
from ..sampling.adaptive import AdaptiveSampler
from ..sampling.bounded import BoundedSampler
from ..sampling.direct import DirectSampler
from ..sampling.direct_adc import DirectAdc
from ..trigger.trigger import Trigger


@dataclass(frozen=True, kw_only=True)
class Pins:
    """What the cores with pins need besides a `Config`. `adc_gain` is `fit_config`'s `gain`."""

    clock_hz: float = 12e6
    baud: float = DEFAULT_BAUD
    adc_gain: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.clock_hz <= 1e9:
            raise InputError(f"a clock of {self.clock_hz:g} Hz is impossible: give up to 1e9 Hz")


class Options(TypedDict, total=False):
    """What shapes a core besides its `Config` and `Pins`.

    Attributes:
        adc: Size any core for this converter's microvolts a count.
        flags: Give it the fields `noise`, `rapid` and `pace`, if it can have them.
        parallel: The interpolator's pipelined form.
        width: The interpolator's bits in a sample, 8 to 24, in place of the configuration's.
        interval_width: The WPL engine's bits in the distance between two knots.
    """

    adc: Adc | str
    flags: bool
    parallel: bool
    width: int
    interval_width: int


@dataclass(frozen=True)
class Entry:
    """How to make one core.

    Attributes:
        kind: Its class. `Recipe.build` gives it the arguments that it names.
        parameters: The fields of `Config` and `Pins` that shape it.
        implies: The options that asking for this core turns on, unless they are on already.
        adc: The converter that it controls.
        options: Those of `Options` that are its own, with their defaults.
    """

    kind: Callable[..., wiring.Component]
    parameters: tuple[str, ...] = ()
    implies: Mapping[str, Any] = field(default_factory=dict)
    adc: Adc | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def takes(self, option: str) -> bool:
        """Whether the core can be given this one of `Options`."""
        named = option == "flags" and option in signature(self.kind).parameters
        return named or option == "adc" or option in self.options

    def configure(self, config: Config, pins: Pins, adc: Adc | str | None = None) -> Config:
        """`config` as this core needs it, at the scale of its own converter or else of `adc`."""
        off: dict[str, object] = {
            "mains": None,
            "upsample": 1,
            "sampling": Sampling.FIXED,
            "baseline": Baseline.OFF,
        }
        off["leads"] = 1
        turned_on = {k: v for k, v in self.implies.items() if getattr(config, k) == off[k]}
        config = replace(config, **turned_on)
        if (needed := self.implies.get("sampling", config.sampling)) != config.sampling:
            raise InputError(
                f"this core is for {needed} sampling, not {config.sampling}: "
                "ask for sampler (adaptive), direct or bounded"
            )
        if self.adc and adc and Adc(adc) is not self.adc:
            raise InputError(f"this core controls adc {self.adc}, not {adc}: leave the adc out")
        adc = self.adc or adc
        return fit_config(config, adc, gain=pins.adc_gain) if adc else config


_SCALE = ("fs", "width", "lsb_uv", "leads")
_DETECTING = (*_SCALE, "min_qrs_uv")
_LINK = (
    "baseline",
    "mains",
    "upsample",
    "stages",
    "sampling",
    "profile",
    "tolerance_uv",
    "trigger",
)
_CURVE = {"baseline": Baseline.WPL}

CORES: dict[str, Entry] = {
    "interpolator": Entry(
        Interpolator,
        ("width", "upsample", "stages", "leads"),
        {"upsample": 8},
        options={"parallel": False, "width": None},
    ),
    "wpl": Entry(WplEngine, ("width", "baseline"), _CURVE, options={"interval_width": 11}),
    "beats": Entry(BeatDetector, _DETECTING),
    "combiner": Entry(LeadCombiner, _SCALE, {"leads": 2}),
    "marker": Entry(BeatMarker, _SCALE),
    "meter": Entry(BeatMeter, _SCALE),
    "knots": Entry(KnotPicker, _SCALE, _CURVE),
    "baseline": Entry(BaselineRemover, (*_SCALE, "baseline"), _CURVE),
    "notch": Entry(Notch, (*_SCALE, "mains"), {"mains": 50}),
    "trigger": Entry(Trigger, _DETECTING),
    "sampler": Entry(AdaptiveSampler, (*_SCALE, "profile"), {"sampling": Sampling.ADAPTIVE}),
    "direct": Entry(DirectSampler, (*_SCALE, "mains", "profile"), {"sampling": Sampling.DIRECT}),
    "direct-adc": Entry(
        DirectAdc, (*_SCALE, "mains", "profile", "clock_hz"), {"sampling": Sampling.DIRECT}
    ),
    "bounded": Entry(BoundedSampler, (*_SCALE, "tolerance_uv"), {"sampling": Sampling.BOUNDED}),
    "framer": Entry(Framer, (*_SCALE, *_LINK)),
    "queue": Entry(FrameQueue),
    "uart": Entry(UartTx, ("clock_hz", "baud")),
    **{
        "pattern" if adc is Adc.NONE else adc.value: Entry(
            controller_for, (*_SCALE, "sampling", "profile", "clock_hz"), adc=adc
        )
        for adc in Adc
    },
    "chain": Entry(Chain, (*_DETECTING, *_LINK), options={"flags": None}),  # it always has them
}


def find_core(name: str) -> Entry:
    """The entry of that name."""
    if name not in CORES:
        raise InputError(f"there is no core {name!r}: use {', '.join(CORES)}")
    return CORES[name]


class Recipe:
    """One core of the catalog with everything about it decided, to build it or its model.

    Attributes:
        config: The configuration, with the core's own option on and its converter's scale.
    """

    def __init__(
        self, name: str, config: Config, pins: Pins | None = None, **options: Unpack[Options]
    ) -> None:
        self.name, self.entry, self.pins = name, find_core(name), pins or Pins()
        for option, value in options.items():
            if value is not False and not self.entry.takes(option):
                others = [other for other, entry in CORES.items() if entry.takes(option)]
                cure = f"it is for {', '.join(others)}" if others else "leave it out"
                raise InputError(f"{name} has no option {option.replace('_', ' ')}: {cure}")
        if config.leads > 1 and "leads" not in self.entry.parameters:
            raise InputError(f"{name} has no use for several leads: leave them out")
        self.config = self.entry.configure(config, self.pins, options.get("adc"))
        chosen = {**self.entry.options, **options}
        self._options = {key: value for key, value in chosen.items() if value is not None}

    def build(self, kind: Callable[..., Any] | None = None) -> Any:
        """A new core, or with `kind` another class of the same arguments, such as its model."""
        kind, config = kind or self.entry.kind, self.config
        names = signature(kind).parameters
        offered = {
            "config": config,
            "width": config.width,
            "linear": config.baseline is Baseline.LINEAR,
            "clock_hz": self.pins.clock_hz,
            "baud": self.pins.baud,
            "adc": self.entry.adc,
            **({"max_age": self._max_age()} if "max_age" in names else {}),
            **self._options,
        }
        return kind(**{name: offered[name] for name in names if name in offered})

    def _max_age(self) -> int:
        """That of the stage before this one in a chain."""
        max_age = DetectorPlan(self.config).max_age
        behind_combiner = self.config.leads > 1 and self.entry.kind is not LeadCombiner
        return CombinerPlan(self.config, max_age).max_age if behind_combiner else max_age

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that shape the core."""
        config, pins = self.config, self.pins
        if config.sampling in (Sampling.ADAPTIVE, Sampling.DIRECT):
            config = replace(config, profile=config.profile or load_profile())
        own = {k: getattr(pins if hasattr(pins, k) else config, k) for k in self.entry.parameters}
        return own | self._options


def make_core(
    name: str, config: Config, pins: Pins | None = None, **options: Unpack[Options]
) -> wiring.Component:
    """A new core. Asking for one turns its option on: a notch is at 50 Hz if mains is off."""
    return Recipe(name, config, pins, **options).build()


def core_parameters(name: str, config: Config, pins: Pins | None = None) -> dict[str, Any]:
    """The values that shape the core which `make_core` gives."""
    return Recipe(name, config, pins).parameters
