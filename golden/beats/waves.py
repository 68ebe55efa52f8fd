"""The beat detector's watch for a fast, continuous oscillation."""

from typing import NamedTuple

import numpy as np

from ..streams import Samples
from . import detector_plan as k
from .detector_plan import DetectorPlan, share


class Waves(NamedTuple):
    """What is known at each block."""

    rapid: Samples  # 0, or the polarity of a rapid rhythm's waves: 1 or -1
    background: Samples  # the running mean of the sharpness
    mean: Samples  # the running mean of the waves' size


class WaveWatcher:
    """Compares the mean size of the waves with their crest, once a tick.

    Beats with a quiet baseline between them have a low mean, and a sine has a high one.
    """

    def __init__(self, plan: DetectorPlan) -> None:
        self._plan = plan
        self._until_tick = 0
        self._mean = self._crest = self._lean = self._count = self._rapid = self._background = 0

    def process(self, wave: Samples, sharpness: Samples) -> Waves:
        """Both have a value for each block. `wave` is the prominence over `WAVE_MS`."""
        first, tick = self._until_tick, self._plan.tick
        states = [(self._rapid, self._background, self._mean)]
        states += map(self._step, wave[first::tick].tolist(), sharpness[first::tick].tolist())
        self._until_tick = (first - len(wave)) % tick
        latest = (np.arange(len(wave)) - first) // tick + 1
        return Waves(*np.array(states, np.int64)[latest].T)

    def _step(self, wave: int, sharpness: int) -> tuple[int, int, int]:
        plan = self._plan
        size = min(abs(wave), plan.steepest) << k.WAVE_BITS
        self._background = follow(self._background, sharpness, k.BACKGROUND_BITS)
        self._mean = mean = follow(self._mean, size, k.MEAN_BITS)
        self._crest -= self._crest >> k.CREST_BITS
        if size > self._crest:
            self._crest = size
            self._lean = voted(self._lean, -1 if wave < 0 else 1)

        # Broadband noise is continuous too, but it is sharper than its waves are large.
        least = max(share(self._crest, k.RAPID_SHARE), plan.least_wave)
        if mean > least and mean >> k.WAVE_BITS > self._background:
            self._count = min(self._count + 1, k.RAPID_TICKS)
        else:
            self._count = max(self._count - 1, 0)
        if not self._count:
            self._rapid = 0
        elif self._rapid or self._count == k.RAPID_TICKS:
            self._rapid = -1 if self._lean < 0 else 1
        return self._rapid, self._background, mean


def follow(mean: int, value: int, bits: int) -> int:
    """A running mean after one more value. Its step is rounded to nearest."""
    return mean + (value - mean + (1 << bits - 1) >> bits)


def voted(lean: int, vote: int) -> int:
    """A count of votes for a polarity, after one more."""
    return min(max(lean + vote, -k.LEAN_LIMIT), k.LEAN_LIMIT)
