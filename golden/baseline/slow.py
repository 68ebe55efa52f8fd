"""A slow, linear estimate of the baseline, which needs no beats."""

from collections import deque

from .guard_plan import RING, ROUNDING, GuardPlan


class SlowEstimate:
    """A low-pass filter with linear phase, on blocks of 80 ms. It only ever takes means of two."""

    def __init__(self, plan: GuardPlan, first: int) -> None:
        self._plan = plan
        self._lines = [deque([first] * lag) for lag in plan.lags]
        self._results = deque([first] * RING, RING)
        self._newest = 0  # the time that the last result belongs to

    def add(self, end: int, levels: list[int]) -> None:
        """Take the levels of the block that ends at this time."""
        value = ROUNDING + sum([level >> 2 for level in levels])
        for line in self._lines:
            line.append(value)
            value = value + line.popleft() >> 1
        self._results.appendleft(value)
        self._newest = end - self._plan.delay

    def at(self, time: int) -> int:
        """The estimate for a time, to the nearest half block, or the newest that there is."""
        block = self._plan.block
        halves = max(-((2 * (time - self._newest) + block // 2) // block), 0)
        return self._results[halves >> 1] + self._results[halves + 1 >> 1] >> 1
