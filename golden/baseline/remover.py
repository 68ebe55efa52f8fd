"""Subtract a curve drawn through isoelectric knots."""

import numpy as np

from ..config import Config
from ..streams import Records, records, saturate
from .delay import DelayLine
from .knots import KnotPicker
from .remover_plan import is_linear
from .wpl import WplEngine


class BaselineRemover:
    """Marked samples in, `{value, beat, baseline, knot}` out, `latency` samples later."""

    def __init__(self, config: Config) -> None:
        self._width = config.width
        self._picker = KnotPicker(config)
        self._engine = WplEngine(
            width=config.width, interval_width=self._picker.interval_width, linear=is_linear(config)
        )
        self.latency = self._picker.latency
        self._delay = DelayLine(length=self.latency)
        self._curve = records(value=[], knot=[])

    def process(self, marked: Records) -> Records:
        """The cleaned samples that these push out."""
        delayed = self._delay.process(records(value=marked["value"], beat=marked["beat"]))
        drawn = np.concatenate([self._curve, self._engine.process(self._picker.process(marked))])
        curve, self._curve = drawn[: len(delayed)], drawn[len(delayed) :].copy()
        return records(
            value=saturate(delayed["value"] - curve["value"], self._width),
            beat=delayed["beat"],
            baseline=curve["value"],
            knot=curve["knot"],
        )
