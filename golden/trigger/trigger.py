"""Bit-exact model of the R trigger."""

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..inputs import takes
from ..leads import each_lead
from ..streams import Records, Samples, records
from .trigger_plan import GUARD_SHARE, HEIGHT_SHARE, LEARN_BITS, MEAN_SHARE, Share, TriggerPlan


@each_lead
@takes()
class Trigger:
    """Mark the sample on which each QRS first passes a threshold, without looking ahead.

    Attributes:
        pulse: The level of the core's `pulse` after each sample of the last `process`, with one
            lead.
    """

    latency = 0

    def __init__(self, config: Config) -> None:
        self._plan = TriggerPlan(config)
        self._past = np.empty(0, np.int64)
        self._state = (0, 0, 0, 0, 0, False)
        self.pulse = np.empty(0, np.int64)

    def process(self, samples: ArrayLike) -> Records:
        """Take the next samples, and give a `value, trigger` record for each."""
        values, plan = np.asarray(samples, np.int64), self._plan
        since, peak, height, guard, mean, fired = self._state
        ages = []
        for size in self._magnitudes(values).tolist():
            since += 1
            if since < plan.refractory:
                peak = max(peak, size)
            elif since == plan.refractory:
                height += (peak - height) >> LEARN_BITS
                guard = _part(peak, GUARD_SHARE)
                if not fired:  # what the start-up saw may be hum, which the mean has yet to learn
                    mean = max(mean, peak >> 1)
            else:
                guard -= _part(guard, plan.guard_rate)
                if since > plan.pause:
                    height -= _part(height, plan.fade_rate)
                threshold = _part(height, HEIGHT_SHARE) + guard + 2 * mean + _part(mean, MEAN_SHARE)
                if size > plan.floor and size > threshold:
                    since, peak, fired = 0, size, True
            mean += _part(size - mean, plan.mean_rate)
            ages.append(since if fired else plan.pulse)
        self._state = since, peak, height, guard, mean, fired
        age = np.array(ages, np.int64)
        self.pulse = (age < plan.pulse).astype(np.int64)
        return records(value=values, trigger=age == 0)

    def _magnitudes(self, values: Samples) -> Samples:
        """The filter's rectified output. The first sample stands in for those before it."""
        plan = self._plan
        if not values.size:
            return values
        reach = plan.lag + plan.span - 1
        known = np.concatenate([self._past if self._past.size else values[[0] * reach], values])
        self._past = known[-reach:].copy()
        differences = known[plan.lag :] - known[: -plan.lag]
        sums = np.convolve(differences, np.ones(plan.span, np.int64), "valid")
        return np.minimum(np.abs(sums), plan.ceiling) << plan.shift


def _part(value: int, share: Share) -> int:
    return value * share.numerator >> share.bits
