"""Direct sampling: convert only when asked, and refill the even grid."""

from dataclasses import replace

import numpy as np

from ..config import Config
from ..inputs import takes
from ..leads import Periods, in_turn
from ..mains.canceller import HumCanceller
from ..streams import Records, columns, records
from .rate import RateController
from .rate_plan import direct_intervals
from .refill import Refill


@takes("value", "lead_off", "clipped")
class DirectSampler:
    """Take readings from a full grid, but only those that the rate controller asks for.

    With `Config.mains`, the hum is taken out of each before the controller sees it. A sample comes
    out with the first conversion at or after it, so at most `latency` sample periods late.
    Several leads are converted at the same instants, and each has its own hum and its own lines.
    """

    def __init__(self, config: Config) -> None:
        self.latency = max(direct_intervals(config)) - 1
        self._controller, self._periods = RateController(config), Periods(config.leads)
        self._refills = [Refill() for _ in range(config.leads)]
        one = replace(config, leads=1)
        self._cancellers = [HumCanceller(one) for _ in range(config.leads) if config.mains]
        self._next, self._gap = 0, 1

    def process(self, readings: Records) -> Records:
        """The samples up to the last conversion among these readings."""
        given = records(**columns(readings, "value", "lead_off", "clipped"))
        periods, step = self._periods.take(given), self._controller.step
        grid = periods["value"]
        index, indices, cleaned, gaps = self._next, [], [], [self._gap]
        while index < len(periods):
            values = grid[index].tolist()
            for n, canceller in enumerate(self._cancellers):
                values[n] = canceller.step(values[n], gaps[-1])
            indices.append(index)
            cleaned.append(values)
            gaps.append(step(*values))
            index += gaps[-1]
        self._next, self._gap = index - len(periods), gaps.pop()
        taken = periods[indices]
        taken["value"] = np.reshape(cleaned, taken.shape)
        return in_turn(
            [
                refill.process(records(**columns(lead, "value", "lead_off", "clipped"), gap=gaps))
                for refill, lead in zip(self._refills, taken.T, strict=True)
            ]
        )
