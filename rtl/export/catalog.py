"""Every core that can be exported, by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from amaranth.lib import wiring

from ...golden.adc.adc_plan import Adc, fit_config
from ...golden.config import Baseline, Config, Sampling
from ...golden.errors import InputError
from ...golden.link.uart_plan import DEFAULT_BAUD
from ...golden.sampling.profile import load_profile
from ..adc.choose import controller_for
from ..baseline.knots import KnotPicker
from ..baseline.remover import BaselineRemover
from ..baseline.wpl import WplEngine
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
from ..sampling.direct import DirectSampler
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


@dataclass(frozen=True)
class Entry:
    """How to make one core.

    Attributes:
        make: The core, from a configuration that `configure` has been over.
        parameters: The fields of `Config` and `Pins` that shape it.
        implies: The options that asking for this core turns on, unless they are on already.
        adc: The converter that it controls.
    """

    make: Callable[[Config, Pins], wiring.Component]
    parameters: tuple[str, ...]
    implies: Mapping[str, Any] = field(default_factory=dict)
    adc: Adc | None = None

    def configure(self, config: Config, pins: Pins) -> Config:
        """`config` as this core needs it."""
        off = {"mains": None, "upsample": 1, "sampling": Sampling.FIXED, "baseline": Baseline.OFF}
        turned_on = {k: v for k, v in self.implies.items() if getattr(config, k) == off[k]}
        config = replace(config, **turned_on)
        if (needed := self.implies.get("sampling", config.sampling)) != config.sampling:
            raise InputError(
                f"this core is for {needed} sampling, not {config.sampling}: "
                "ask for sampler (adaptive) or direct"
            )
        return fit_config(config, self.adc, gain=pins.adc_gain) if self.adc else config


def _plain(core: Callable[[Config], wiring.Component], *parameters: str, **implies: Any) -> Entry:
    return Entry(lambda config, _: core(config), parameters, implies)


def _after_detector(core: Callable[..., wiring.Component], *parameters: str) -> Entry:
    return _plain(lambda config: core(config, max_age=BeatDetector(config).max_age), *parameters)


def _controller(adc: Adc) -> Entry:
    return Entry(
        lambda config, pins: controller_for(config, adc, clock_hz=pins.clock_hz),
        (*_SCALE, "sampling", "clock_hz"),
        adc=adc,
    )


def _wpl(config: Config) -> WplEngine:
    return WplEngine(width=config.width, linear=config.baseline is Baseline.LINEAR)


_SCALE = ("fs", "width", "lsb_uv")
_WHOLE = (*_SCALE, "baseline", "mains", "upsample", "stages", "sampling", "profile")

CORES: dict[str, Entry] = {
    "interpolator": _plain(Interpolator, "width", "upsample", "stages", upsample=8),
    "wpl": _plain(_wpl, "width", "baseline", baseline=Baseline.WPL),
    "beats": _plain(BeatDetector, *_SCALE),
    "marker": _after_detector(BeatMarker, *_SCALE),
    "meter": _after_detector(BeatMeter, *_SCALE),
    "knots": _plain(KnotPicker, *_SCALE, baseline=Baseline.WPL),
    "baseline": _plain(BaselineRemover, *_SCALE, "baseline", baseline=Baseline.WPL),
    "notch": _plain(Notch, *_SCALE, "mains", mains=50),
    "trigger": _plain(Trigger, *_SCALE, "min_qrs_uv"),
    "sampler": _plain(AdaptiveSampler, *_SCALE, "profile", sampling=Sampling.ADAPTIVE),
    "direct": _plain(DirectSampler, *_SCALE, "profile", sampling=Sampling.DIRECT),
    "framer": _plain(Framer, *_WHOLE),
    "queue": _plain(lambda _: FrameQueue()),
    "uart": Entry(
        lambda _, pins: UartTx(clock_hz=pins.clock_hz, baud=pins.baud), ("clock_hz", "baud")
    ),
    **{"pattern" if adc is Adc.NONE else adc.value: _controller(adc) for adc in Adc},
    "chain": _plain(Chain, *_WHOLE),
}


def find_core(name: str) -> Entry:
    """The entry of that name."""
    if name not in CORES:
        raise InputError(f"there is no core {name!r}: use {', '.join(CORES)}")
    return CORES[name]


def make_core(name: str, config: Config, pins: Pins | None = None) -> wiring.Component:
    """A new core. Asking for one turns its option on: a notch is at 50 Hz if mains is off."""
    entry, pins = find_core(name), pins or Pins()
    return entry.make(entry.configure(config, pins), pins)


def core_parameters(name: str, config: Config, pins: Pins | None = None) -> dict[str, Any]:
    """The values that shape the core which `make_core` gives."""
    entry, pins = find_core(name), pins or Pins()
    config = entry.configure(config, pins)
    if config.sampling is not Sampling.FIXED:
        config = replace(config, profile=config.profile or load_profile())
    return {key: getattr(pins if hasattr(pins, key) else config, key) for key in entry.parameters}
