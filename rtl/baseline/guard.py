"""Overrule the knots with a slow, linear estimate, as far as they cannot be trusted."""

from collections.abc import Callable

from ...golden.baseline.guard_plan import (
    ALL_BUSY,
    BLOCK_LEVELS,
    BUSY_BITS,
    BUSY_STEP,
    DOUBT_KNOTS,
    FEW_FLATS,
    NO_FLATS,
    PEAK_BITS,
    ROUNDING,
    GuardPlan,
)
from ...golden.streams import limits
from ..sequencer import Condition, Expr, Program, Variable, maximum, minimum, select
from .levels import at_least, distance
from .slow import SlowEstimate

#: A count of knots is kept as a power of two, and halved with each, so that it stops at zero.
_DOUBT = 1 << DOUBT_KNOTS - 1


class Guard:
    """The part of the picker's program that watches the signal, and judges each knot as it leaves.

    Attributes:
        peak: Half of the largest recent step between levels 20 ms apart.
        wary: Not zero while the beats are not trusted.
    """

    def __init__(self, p: Program, plan: GuardPlan, width: int, scratch: list[Variable]) -> None:
        self.p, self.plan, self.width = p, plan, width
        self._scratch = scratch
        self._slow = SlowEstimate(p, plan, scratch)
        self._until_block = p.variable(plan.first_block)  # samples until the block ends
        self.peak = p.variable(plan.first_peak)
        self.wary, self._unmarked, self._busy, self._usual, self._spread = p.variables(5)
        self._level, self._last = p.variables(2, None)

    def begin(self, sample: Expr) -> None:
        """The signal is taken to have stood at its first sample."""
        self.p.set(self._level, sample)
        self.p.set(self._last, sample)
        self._slow.begin(sample)

    def watch(
        self,
        level_at: Callable[[Expr], Expr],
        *,
        since_beat: Expr,
        mean_rr: Expr,
        noise: Expr | None = None,
        rapid: Expr | None = None,
    ) -> None:
        """Count a sample. At a block's end, measure it and note any reason for doubt."""
        p, plan, peak, busy = self.p, self.plan, self.peak, self._busy
        total, ages = self._scratch[0], p.table(plan.ages)
        p.set(self._until_block, self._until_block - 1)
        with p.If(self._until_block == 0):
            p.set(self._until_block, plan.block)
            with p.If(peak != 0):
                p.set(peak, peak - (peak >> PEAK_BITS) - 1)
            p.set(busy, busy - (busy >> BUSY_BITS))
            p.set(total, ROUNDING)
            with p.repeat(BLOCK_LEVELS) as n:
                level = level_at(ages[n])
                p.set(total, (level >> 2) + total)
                self._count_step(level, since_beat)
            self._slow.add(total)

            if rapid is not None:
                with p.If(rapid != 0):
                    p.set(busy, ALL_BUSY)
            doubt = (busy > FEW_FLATS) | (since_beat >= plan.silence) | (mean_rr < plan.crowded_rr)
            with p.If(doubt if noise is None else (noise != 0) | doubt):
                p.set(self.wary, _DOUBT)

    def _count_step(self, level: Expr, since_beat: Expr) -> None:
        p, plan, peak = self.p, self.plan, self.peak
        step = self._scratch[1]
        p.set(step, distance(level, self._level))
        with p.If((step > peak >> 2) & (step > plan.least_step)):
            p.set(self._busy, self._busy + BUSY_STEP)
            at_least(p, peak, step)
            with p.If(
                (step > peak >> 1) & (step > plan.least_edge) & (since_beat > plan.qrs_reach)
            ):
                p.set(self._unmarked, _DOUBT)
        p.set(self._level, level)

    def judge(self, value: Variable, *, age: Expr) -> None:
        """Change a knot's value to the one that the baseline is to be drawn through."""
        p, plan, usual = self.p, self.plan, self._usual
        slow = self._slow.at(age + self._until_block - (plan.block + plan.delay))
        low, high = limits(self.width - 1)
        expected = self._scratch[1]  # the first holds the estimate
        p.set(expected, slow + usual >> 1)
        p.set(expected, select((expected >= low) & (expected <= high), slow + usual, slow))
        is_on_wave = self._is_on_wave(value, slow)
        with p.If(self._busy > NO_FLATS):
            p.set(value, expected)
            p.set(usual, (usual >> 1) + usual + 1 >> 1)
        with p.Elif((self._unmarked != 0) & is_on_wave):
            p.set(value, expected)
            p.set(self.wary, _DOUBT)
        with p.Else():
            with p.If((self._unmarked == 0) | (self.wary == 0)):
                self._learn(value, expected)
            self._restrain(value, expected)
        p.set(self._last, value)
        p.set(self._unmarked, self._unmarked >> 1)
        p.set(self.wary, self.wary >> 1)

    def _is_on_wave(self, value: Expr, slow: Expr) -> Condition:
        """Waves pull the estimate off the baseline, so a knot beyond it lies on one of them."""
        plan, usual = self.plan, self._usual
        size, beyond = self._scratch[2:4]
        self.p.set(size, abs(usual))
        self.p.set(beyond, value - slow >> 1)
        stands_out = (size > plan.lopsided) & (size >> 2 > self._spread)
        return stands_out & (
            (usual < 0) & (beyond > plan.on_wave) | (usual >= 0) & (beyond < -plan.on_wave)
        )

    def _learn(self, value: Expr, expected: Expr) -> None:
        """Move the two medians a step towards this knot."""
        p, plan, usual, moved = self.p, self.plan, self._usual, self._scratch[2]
        p.set(moved, select(value > expected, plan.usual_step, -plan.usual_step) + usual)
        with p.If(abs(moved) <= plan.max_usual):
            p.set(usual, moved)
        further = distance(value, expected) - plan.spread_step > self._spread
        p.set(self._spread, select(further, plan.spread_step, -plan.spread_step) + self._spread)

    def _restrain(self, value: Variable, expected: Expr) -> None:
        """In doubt, hold a knot near the last value or the expected one."""
        p, plan, last = self.p, self.plan, self._last
        with p.If(self.wary != 0):
            # Halves are compared, and a bound is only formed once it is known to fit.
            with p.If((value - expected >> 1 >= plan.leeway) & (value - last >> 1 >= plan.leeway)):
                p.set(value, maximum(last, expected) + 2 * plan.leeway)
            with p.If((expected - value >> 1 >= plan.leeway) & (last - value >> 1 >= plan.leeway)):
                p.set(value, minimum(last, expected) - 2 * plan.leeway)
