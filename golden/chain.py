"""The model of the whole chain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .baseline.remover import BaselineRemover
from .beats.detector import BeatDetector
from .beats.marker import BeatMarker
from .beats.meter import BeatMeter
from .chain_plan import choose_stages
from .config import Config
from .interpolation.interpolator import Interpolator
from .link.framer import Framer
from .mains.notch import Notch
from .sampling.adaptive import AdaptiveSampler
from .sampling.direct import DirectSampler
from .streams import Records, Samples, records

_KINDS = {
    "direct": DirectSampler,
    "notch": Notch,
    "detector": BeatDetector,
    "meter": BeatMeter,
    "marker": BeatMarker,
    "baseline": BaselineRemover,
    "interpolator": Interpolator,
    "sampler": AdaptiveSampler,
    "framer": Framer,
}


class Chain:
    """Readings in, the link's bytes out. See `rtl.Chain`.

    With direct sampling it is given every slot of the grid, and looks only at those it asks for.
    """

    def __init__(self, config: Config, *, measure: bool = True) -> None:
        self._stages = choose_stages(config, _KINDS, measure=measure)
        self._upsample = config.upsample
        self.latency = sum(stage.latency for stage in self._stages.values())
        # What waits for its sample to come through the stages: one item for each output slot.
        self._flags = _Waiting()
        self._beats = _Waiting()

    def process(self, readings: Records) -> Samples:
        """The bytes that these `value, lead_off, clipped` records complete."""
        return self.process_with_probe(readings)["o"]

    def process_with_probe(self, readings: Records) -> dict[str, NDArray[Any]]:
        """The bytes as `o` and, if there is a baseline remover, its output as `probe`."""
        stages, ports = self._stages, {}
        if "direct" in stages:
            readings = stages["direct"].process(readings)
        kept = readings["kept"] if "direct" in stages else 1
        flags = records(lead_off=readings["lead_off"], clipped=readings["clipped"], kept=kept)
        self._flags.put(np.repeat(flags, self._upsample))

        samples = readings["value"]
        if "notch" in stages:
            samples = stages["notch"].process(samples)
        detected = stages["detector"].process(samples)
        signal = stages["meter" if "meter" in stages else "marker"].process(detected)
        self._beats.put(self._spread_beats(signal))
        if "baseline" in stages:
            signal = ports["probe"] = stages["baseline"].process(_marked(signal))
        if "sampler" in stages:
            signal = stages["sampler"].process(_marked(signal))
        values = signal["value"]
        if "interpolator" in stages:
            values = stages["interpolator"].process(values)

        flags, beats = self._flags.take(len(values)), self._beats.take(len(values))
        slots = records(
            value=values,
            beat=beats["beat"] & ~flags["lead_off"],
            kept=(signal if "sampler" in stages else flags)["kept"],
            phase=signal["phase"] if "sampler" in stages else 0,
            fraction=beats["fraction"],
            area=beats["area"],
            lead_off=flags["lead_off"],
            clipped=flags["clipped"],
        )
        return {"o": stages["framer"].process(slots), **ports}

    def _spread_beats(self, signal: Records) -> Records:
        """Each beat on the first output slot of its input sample."""
        beats = records(beat=np.zeros(len(signal) * self._upsample), fraction=0, area=0)
        for name in ("beat", "fraction", "area") if "meter" in self._stages else ("beat",):
            beats[name][:: self._upsample] = signal[name]
        return beats


class _Waiting:
    def __init__(self) -> None:
        self._items: Records | None = None

    def put(self, items: Records) -> None:
        self._items = items if self._items is None else np.concatenate([self._items, items])

    def take(self, count: int) -> Records:
        assert self._items is not None
        taken, self._items = self._items[:count], self._items[count:]
        return taken


def _marked(signal: Records) -> Records:
    return records(value=signal["value"], beat=signal["beat"])
