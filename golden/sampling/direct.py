"""Direct sampling: convert only when asked, and refill the even grid."""

from ..config import Config
from ..streams import Records, records
from .profile import intervals_for
from .rate import RateController
from .refill import Refill


class DirectSampler:
    """Take readings from a full grid, but only in the slots that the rate controller asks for.

    A slot comes out with the first conversion at or after it, so at most `latency` slots late.
    """

    def __init__(self, config: Config) -> None:
        self.latency = max(intervals_for(config)) - 1
        self._controller, self._refill = RateController(config), Refill()
        self._next, self._gap = 0, 1

    def process(self, readings: Records) -> Records:
        """The slots up to the last conversion among these readings."""
        values, step = readings["value"].tolist(), self._controller.step
        slot, slots, gaps = self._next, [], [self._gap]
        while slot < len(values):
            slots.append(slot)
            gaps.append(step(values[slot]))
            slot += gaps[-1]
        self._next, self._gap = slot - len(values), gaps.pop()
        taken = readings[slots]
        return self._refill.process(
            records(
                value=taken["value"], lead_off=taken["lead_off"], clipped=taken["clipped"], gap=gaps
            )
        )
