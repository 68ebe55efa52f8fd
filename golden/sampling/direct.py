"""Direct sampling: convert only when asked, and refill the even grid."""

from ..config import Config
from ..inputs import takes
from ..mains.canceller import HumCanceller
from ..streams import Records, records
from .rate import RateController
from .rate_plan import direct_intervals
from .refill import Refill


@takes("value", "lead_off", "clipped")
class DirectSampler:
    """Take readings from a full grid, but only those that the rate controller asks for.

    With `Config.mains`, the hum is taken out of each before the controller sees it. A sample comes
    out with the first conversion at or after it, so at most `latency` sample periods late.
    """

    def __init__(self, config: Config) -> None:
        self.latency = max(direct_intervals(config)) - 1
        self._controller, self._refill = RateController(config), Refill()
        self._canceller = HumCanceller(config) if config.mains else None
        self._next, self._gap = 0, 1

    def process(self, readings: Records) -> Records:
        """The samples up to the last conversion among these readings."""
        values, step = readings["value"].tolist(), self._controller.step
        index, indices, cleaned, gaps = self._next, [], [], [self._gap]
        while index < len(values):
            value = values[index]
            indices.append(index)
            cleaned.append(self._canceller.step(value, gaps[-1]) if self._canceller else value)
            gaps.append(step(cleaned[-1]))
            index += gaps[-1]
        self._next, self._gap = index - len(values), gaps.pop()
        taken = readings[indices]
        return self._refill.process(
            records(value=cleaned, lead_off=taken["lead_off"], clipped=taken["clipped"], gap=gaps)
        )
