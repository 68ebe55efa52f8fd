"""Subtract a curve drawn through isoelectric knots."""

import numpy as np

from ..config import Config
from ..inputs import takes
from ..leads import each_lead
from ..streams import FLAGS, Records, columns, records, saturate
from .delay import DelayLine
from .knots import KnotPicker
from .remover_plan import is_linear
from .wpl import WplEngine


@each_lead
@takes("value", "beat")
class BaselineRemover:
    """Marked samples in, `{value, beat, baseline, knot}` out, `latency` samples later."""

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        self._marks = ("beat", *(FLAGS if flags else ()))
        self._width = config.width
        self._picker = KnotPicker(config, flags=flags)
        self._engine = WplEngine(
            width=config.width, interval_width=self._picker.interval_width, linear=is_linear(config)
        )
        self.latency = self._picker.latency
        self._delay = DelayLine(length=self.latency)
        self._curve = records(value=[], knot=[])

    def process(self, marked: Records) -> Records:
        """The cleaned samples that these push out."""
        delayed = self._delay.process(records(**columns(marked, "value", *self._marks)))
        drawn = np.concatenate([self._curve, self._engine.process(self._picker.process(marked))])
        curve, self._curve = drawn[: len(delayed)], drawn[len(delayed) :].copy()
        return records(
            value=saturate(delayed["value"] - curve["value"], self._width),
            **columns(delayed, *self._marks),
            baseline=curve["value"],
            knot=curve["knot"],
        )
