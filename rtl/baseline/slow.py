"""A slow, linear estimate of the baseline, which needs no beats."""

from ...golden.baseline.guard_plan import RING, GuardPlan
from ..sequencer import Expr, Program, Variable


class SlowEstimate:
    """The part of the picker's program that low-passes blocks of 80 ms.

    One ring holds the delay lines of all stages, end to end, and behind them the recent results.
    """

    def __init__(self, p: Program, plan: GuardPlan, scratch: list[Variable]) -> None:
        self.p, self.plan, self._scratch = p, plan, scratch
        self._ring = p.array(RING)
        self._newest = p.variable()  # where the last result is

    def begin(self, sample: Expr) -> None:
        with self.p.repeat(RING) as place:
            self.p.set(self._ring[place], sample)

    def add(self, value: Variable) -> None:
        """Take a block's mean. Each stage's result replaces the oldest word of its delay line."""
        p, at, lags = self.p, self._newest, self.plan.lags
        table = p.table(lags[::-1])
        p.set(at, at - (sum(lags) + 1) & RING - 1)
        p.set(self._ring[at], value)
        with p.repeat(len(lags)) as stage:
            p.set(at, table[stage] + at & RING - 1)
            p.point(at)
            p.set(value, value + self._ring.pointed() >> 1)
            p.set(self._ring.pointed(), value)

    def at(self, back: Expr) -> Expr:
        """The estimate so many samples before the newest, to the nearest half block."""
        p, block = self.p, self.plan.block
        slow, left, halves = self._scratch[:3]
        p.set(halves, self._newest * 2)
        p.set(left, back * 2 - block // 2)
        with p.While(left > 0, at_most=2 * self.plan.oldest // block + 1):
            p.set(halves, halves + 1)
            p.set(left, left - block)
        p.set(slow, self._ring[halves >> 1 & RING - 1])
        p.set(slow, self._ring[halves + 1 >> 1 & RING - 1] + slow >> 1)
        return slow
