"""Which stages a chain has. The RTL and the model are both put together from this one plan."""

from collections.abc import Callable, Mapping
from typing import Any

from .config import Baseline, Config, Sampling


def choose_stages(
    config: Config, kinds: Mapping[str, Callable[..., Any]], *, measure: bool
) -> dict[str, Any]:
    """Make the stages that are on, in the signal's order. `kinds` has the class of each."""
    wanted = {
        "direct": config.sampling is Sampling.DIRECT,
        "notch": config.mains is not None,
        "detector": True,
        "meter": measure,
        "marker": not measure,
        "baseline": config.baseline is not Baseline.OFF,
        "interpolator": config.upsample > 1,
        "sampler": config.sampling is Sampling.ADAPTIVE,
        "framer": True,
    }
    stages: dict[str, Any] = {}
    for name in filter(wanted.get, wanted):
        if name in ("meter", "marker"):
            stages[name] = kinds[name](config, max_age=stages["detector"].max_age)
        elif name == "framer":
            stages[name] = kinds[name](config, measure=measure)
        else:
            stages[name] = kinds[name](config)
    return stages
