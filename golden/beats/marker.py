"""Bit-exact model of the beat marker."""

import numpy as np

from ..config import Config
from ..streams import FLAGS, Records, records
from .meter_plan import check_max_age


class BeatMarker:
    """Delay the samples by `max_age` and set `beat` on each that the detector points back to.

    With `flags`, those of the input leave with the delayed sample, which is the one they describe.
    """

    def __init__(self, config: Config, *, max_age: int, flags: bool = False) -> None:
        check_max_age(max_age)
        self.config = config
        self.latency = max_age
        self._flags = FLAGS if flags else ()
        self._waiting = records(value=[], beat=[])

    def process(self, detected: Records) -> Records:
        """Turn the next `value, age` records into `value, beat`, `latency` samples late."""
        line = np.concatenate([self._waiting, records(value=detected["value"], beat=0)])
        reports = np.flatnonzero(detected["age"])
        beats = len(self._waiting) + reports - detected["age"][reports]
        line["beat"][beats[beats >= 0]] = 1
        self._waiting = line[-self.latency :].copy()
        out = line[: -self.latency]
        flags = {name: detected[name][len(detected) - len(out) :] for name in self._flags}
        return records(value=out["value"], beat=out["beat"], **flags)
