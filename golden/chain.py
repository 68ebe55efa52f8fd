"""The model of the whole chain."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .baseline.remover import BaselineRemover
from .beats.combiner import LeadCombiner
from .beats.detector import BeatDetector
from .beats.marker import BeatMarker
from .beats.meter import BeatMeter
from .chain_plan import LEVELS, SAMPLERS, choose_stages, silenced_by_lead_off
from .config import Config
from .inputs import checked_records
from .interpolation.interpolator import Interpolator
from .leads import Periods
from .link.framer import Framer, make_slots
from .mains.notch import Notch
from .sampling.adaptive import AdaptiveSampler
from .sampling.bounded import BoundedSampler
from .sampling.direct import DirectSampler
from .streams import FLAGS, Records, Samples, columns, limits, records
from .trigger.trigger import Trigger

OnStage = Callable[[str, NDArray[Any], NDArray[Any]], None]

_KINDS = {
    "direct": DirectSampler,
    "notch": Notch,
    "trigger": Trigger,
    "detector": BeatDetector,
    "combiner": LeadCombiner,
    "meter": BeatMeter,
    "marker": BeatMarker,
    "baseline": BaselineRemover,
    "interpolator": Interpolator,
    "sampler": AdaptiveSampler,
    "bounded": BoundedSampler,
    "framer": Framer,
}


class Chain:
    """Readings in, the link's bytes out. See `rtl.Chain`.

    With direct sampling it is given every slot of the grid, and looks only at those it asks for.
    """

    def __init__(self, config: Config, *, measure: bool = True) -> None:
        self._stages = choose_stages(config, _KINDS, measure=measure)
        self._upsample, self._leads = config.upsample, config.leads
        self._periods = Periods(config.leads)
        self._ranges = {"value": limits(config.width), "lead_off": (0, 1), "clipped": (0, 1)}
        self.latency = sum(stage.latency for stage in self._stages.values())
        # What goes round the stages, to meet its sample again: one item for each output slot.
        self._waiting: defaultdict[str, Samples] = defaultdict(lambda: np.zeros(0, np.int64))

    def process(self, readings: Records) -> Samples:
        """The bytes that these `value, lead_off, clipped` records complete."""
        return self.process_with_probe(readings)["o"]

    def process_with_probe(
        self, readings: Records, on_stage: OnStage | None = None
    ) -> dict[str, NDArray[Any]]:
        """The bytes as `o` and, if there is a baseline remover, its output as `probe`.

        `on_stage` is given each stage's name, input and output, in the signal's order.
        """
        stages, ports = self._stages, {}
        readings = checked_records(np.asarray(readings), self._ranges)

        def through(name: str, items: NDArray[Any]) -> NDArray[Any]:
            if name not in stages:
                return items
            result: NDArray[Any] = stages[name].process(items)
            if on_stage:
                on_stage(name, items, result)
            return result

        readings = through("direct", self._periods.take(readings).reshape(-1))
        self._hold(readings, "lead_off", "clipped", *(["kept"] if "direct" in stages else []))
        samples = through("notch", readings["value"])
        if "trigger" in stages:
            self._hold(through("trigger", samples), "trigger")
        signal = through("detector", samples)
        if "combiner" in stages:
            found = columns(signal, "value", "age", *FLAGS, "clearance")
            signal = through("combiner", records(**found, lead_off=readings["lead_off"]))
        signal = through("marker", through("meter", signal))
        self._hold(signal, "beat", "fraction", "area", *FLAGS)
        for name in ("baseline", *SAMPLERS):
            if name in stages:
                signal = through(
                    name,
                    records(**columns(signal, "value", "beat", *FLAGS)),
                )
                if name == "baseline":
                    ports["probe"] = records(**columns(signal, "value", "beat", "baseline", "knot"))
        values = through("interpolator", signal["value"])

        fields = columns(signal, "kept", "phase")
        for name, waiting in self._waiting.items():
            fields[name], self._waiting[name] = waiting[: len(values)], waiting[len(values) :]
        for name in fields.keys() & silenced_by_lead_off(self._leads):
            fields[name] = fields[name] & ~fields["lead_off"]
        return {"o": through("framer", make_slots(values, **fields)), **ports}

    def _hold(self, stream: Records, *names: str) -> None:
        """A level covers all its sample's output slots. Anything else goes on the first."""
        for name, column in columns(stream, *names).items():
            spread = np.repeat(column.reshape(-1, 1, self._leads), self._upsample, axis=1)
            if name not in LEVELS:
                spread[:, 1:] = 0
            self._waiting[name] = np.concatenate([self._waiting[name], spread.reshape(-1)])
