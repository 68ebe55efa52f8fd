"""The beat detector's model: its filter, peak finder and classifier, joined."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..inputs import takes
from ..leads import EachLead
from ..streams import FLAGS, MOST_CLEARANCE, Records, Samples, columns, records
from .classifier import Classifier
from .detector_plan import DetectorPlan
from .peaks import PeakFinder
from .smoother import Smoother


@takes()
class BeatDetector:
    """Pass each sample on as `value`. An `age` above zero says a beat lay so many samples back.

    Beats come in order, at least the refractory time apart and at most `max_age` samples late.
    With `flags`, the fields `noise`, `rapid` and `pace` describe the sample `max_age` back.
    """

    latency = 0

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        self._plan = plan = DetectorPlan(config)
        self._smoother, self._finder = Smoother(plan), PeakFinder(plan)
        self._classifier = Classifier(plan)
        self._count = self._noise_until = 0
        self._latest = records(age=0, noise=0, rapid=0, clearance=0)
        self._extra = (*(FLAGS if flags else ()), *(["clearance"] if config.leads > 1 else []))
        self.max_age = plan.max_age
        if config.leads > 1:
            each = EachLead(partial(BeatDetector, flags=flags), config)
            for model in each.models:
                vars(model)["_extra"] = self._extra
            vars(self)["process"] = each.process

    def process(self, samples: ArrayLike) -> Records:
        classifier, values = self._classifier, np.asarray(samples, np.int64)
        smoothed, first = self._smoother.process(values), self._finder.blocks
        peaks, rapid = self._finder.process(smoothed.blocks, smoothed.smooth)
        for peak in peaks:
            classifier.wait_until(peak.found_at)
            classifier.consider(peak)
        classifier.wait_until(self._finder.blocks - 1)

        # What a block settles is told with the next block's samples; an age with its first alone.
        settled = np.concatenate([self._latest, self._verdicts(first, rapid)])
        block, place = np.divmod(self._count + np.arange(len(values)), self._plan.block_samples)
        told, self._latest = settled[block - first], settled[-1:].copy()
        self._count += len(values)
        known = {**columns(told, "noise", "rapid", "clearance"), "pace": smoothed.pace}
        extra = {name: known[name] for name in self._extra}
        return records(value=values, age=told["age"] * (place == 0), **extra)

    def _verdicts(self, first: int, rapid: Samples) -> Records:
        """What was settled at each block from `first` on."""
        plan, classifier = self._plan, self._classifier
        verdicts = records(age=0, noise=0, rapid=rapid, clearance=self._latest["clearance"][0])
        ages, noise = verdicts["age"], verdicts["noise"]
        for now, at in classifier.beats:
            ages[now - first] = (now - at) * plan.block_samples + plan.lag_samples
        noise[: max(self._noise_until - first, 0)] = 1
        for now in classifier.doubts:
            left = self._noise_until // plan.tick - now // plan.tick + plan.noise_step
            left = min(max(left, plan.noise_ticks), plan.most_noise_ticks)
            self._noise_until = (now // plan.tick + left) * plan.tick
            noise[now - first : self._noise_until - first] = 1
        if "clearance" in self._extra:
            for now, clearance in classifier.clearances:
                verdicts["clearance"][now - first :] = min(clearance, MOST_CLEARANCE)
        classifier.beats, classifier.doubts, classifier.clearances = [], [], []
        return verdicts
