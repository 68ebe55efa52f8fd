"""Which stages a chain has. The RTL and the model are both put together from this one plan."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from .config import Baseline, Config, Sampling

#: The stages that choose samples behind the baseline remover.
SAMPLERS = ("sampler", "bounded")
#: The fields that hold for a sample's whole period. Any other marks an instant.
LEVELS = ("lead_off", "clipped", "kept", "noise", "rapid")


def silenced_by_lead_off(leads: int) -> tuple[str, ...]:
    """The fields that are cleared while their lead is off. A combiner sees to the beats itself."""
    return ("trigger",) if leads > 1 else ("beat", "trigger")


def choose_stages(
    config: Config, kinds: Mapping[str, Callable[..., Any]], *, measure: bool
) -> dict[str, Any]:
    """Make the stages that are on, in the signal's order. `kinds` has the class of each."""
    direct = config.sampling is Sampling.DIRECT
    wanted = {
        "direct": direct,
        "notch": config.mains is not None and not direct,
        "trigger": config.trigger,
        "detector": True,
        "combiner": config.leads > 1,
        "meter": measure,
        "marker": not measure,
        "baseline": config.baseline is not Baseline.OFF,
        "interpolator": config.upsample > 1,
        "sampler": config.sampling is Sampling.ADAPTIVE,
        "bounded": config.sampling is Sampling.BOUNDED,
        "framer": True,
    }
    stages: dict[str, Any] = {}
    options: dict[str, int] = {"flags": True, "measure": measure}
    for name in filter(wanted.get, wanted):
        takes = signature(kinds[name]).parameters
        stages[name] = kinds[name](config, **{key: options[key] for key in options if key in takes})
        if name in ("detector", "combiner"):
            options["max_age"] = stages[name].max_age
    return stages
