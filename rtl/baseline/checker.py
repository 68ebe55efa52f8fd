"""Check each knot against its neighbours, and learn how far each kind lies from the PR level."""

from ...golden.baseline.knots_plan import (
    AFTER_T,
    AT_REST,
    BISECTIONS,
    NO_OFFSET,
    OFFSET_BITS,
    SCATTER_BITS,
    SETTLED_COUNT,
    STEADY_COUNT,
    KnotPlan,
)
from ...golden.streams import limits
from ..sequencer import Expr, Operand, Program, Variable, scale, select
from .levels import at_least, at_most, between, distance, mean_up

#: The latency holds at most 15 knots that keep their spacing.
_QUEUE = 16


class KnotChecker:
    """The part that holds each knot until the next is taken, checks it, and queues it.

    It learns nothing while `wary` is not zero.
    """

    def __init__(
        self, p: Program, plan: KnotPlan, width: int, scratch: list[Variable], *, wary: Expr
    ) -> None:
        self.p, self.plan, self.width, self._wary = p, plan, width, wary
        self._scratch = scratch
        # The knot on offer, the pending one, and the last that is known.
        self.value, self.age, self.kind, self.suspect = p.variables(4, None)
        self.pending, self.last, self.stray = p.variables(3, None)
        self.pending_age, self.pending_kind, self.pending_suspect = p.variables(3)
        self.interval = p.variable(1)  # from the last to the pending
        self.still, self.count, self.head, self.tail = p.variables(4)
        self.stretch, self.t_stray = p.variables(2)
        self.scatter = p.variable(plan.first_scatter)
        self.caution = p.variable(SETTLED_COUNT * plan.caution_step)
        self.offsets = p.array(3)
        self.values, self.intervals = p.array(_QUEUE), p.array(_QUEUE)
        self._take = p.subroutine(self._write_take)

    def begin(self, sample: Expr) -> None:
        """The first sample stands in for the first knot until a real one is known."""
        self.p.set(self.pending, sample)
        self.p.set(self.last, sample)
        for kind in (AT_REST, AFTER_T):
            self.p.set(self.offsets[kind], 0)

    def offer(self, kind: Operand, suspect: Operand) -> None:
        """Take the knot whose value and age have been set."""
        self.p.set(self.kind, kind)
        self.p.set(self.suspect, suspect)
        self._take()

    def pop(self, interval: Variable, value: Variable) -> None:
        """Take the oldest knot from the queue."""
        p = self.p
        p.point(self.tail)
        p.set(interval, self.intervals.pointed())
        p.set(value, self.values.pointed())
        p.set(self.tail, self.tail + 1 & _QUEUE - 1)

    def _write_take(self) -> None:
        p, plan, value = self.p, self.plan, self.value
        self._remove_offset()
        with p.If(self.still >= plan.max_still):
            p.set(self.still, plan.max_still)
        with p.Elif(self.still >= self.age):
            p.set(self.suspect, 1)
            with p.If(distance(value, self.last) > plan.tolerance):
                p.set(value, self.pending)

        self._settle()
        with p.If(self.count == 1):
            # Sample 0 may be on any wave, so it counts only as far as the trend bears it out.
            first, second = self.last, self.pending
            with p.If((self.stray != 0) | (distance(first, second) >> 1 > distance(second, value))):
                p.set(self.values[0], second)
        p.point(self.head)
        p.set(self.intervals.pointed(), self.interval)
        p.set(self.values.pointed(), self.pending)
        p.set(self.last, self.pending)
        p.set(self.head, self.head + 1 & _QUEUE - 1)
        with p.If((self.count != SETTLED_COUNT) & ((self._wary == 0) | (self.count < 2))):
            p.set(self.count, self.count + 1)
            p.set(self.caution, self.caution - plan.caution_step)

        p.set(self.interval, self.pending_age - self.age)
        p.set(self.pending, value)
        p.set(self.pending_age, self.age)
        p.set(self.pending_kind, self.kind)
        p.set(self.pending_suspect, self.suspect)

    def _remove_offset(self) -> None:
        """Subtract the offset of the new knot's kind, and saturate."""
        p, (low, high) = self.p, limits(self.width)
        offset, half = self._scratch[:2]
        p.set(offset, self.offsets[self.kind] + (1 << OFFSET_BITS - 1) >> OFFSET_BITS)
        p.set(half, self.value - offset >> 1)
        within = select(half > high >> 1, high, self.value - offset)
        p.set(self.value, select(half < low >> 1, low, within))

    def _settle(self) -> None:
        """Give the pending knot its final value."""
        p, plan = self.p, self.plan
        line = self._line()
        limit, nearest = self._scratch[1:3]  # the first holds the line
        p.set(limit, scale(self.scatter, 3, 3) + plan.tolerance)
        with p.If(self.pending_suspect != 0):
            p.set(limit, limit + plan.tolerance >> 1)
        with p.Elif((self._wary == 0) & (self.count > 1)):
            self._learn(line, limit)

        p.set(nearest, between(self.pending, self.last, self.value))
        p.set(self.stray, distance(self.pending, nearest))
        with p.If(self.pending_kind == AFTER_T):
            self._follow_t()
        with p.If(self.stray > limit):
            p.set(self.pending, line)
            with p.If(distance(self.value, self.last) > plan.jump):
                p.set(self.pending, nearest)

    def _follow_t(self) -> None:
        """Move the knot after T later if it strays twice running, or has a large offset."""
        p, plan, offset = self.p, self.plan, self.offsets[AFTER_T]
        on_wave = (self.stray > plan.on_t_stray) & (self.t_stray > plan.on_t_stray)
        with p.If(on_wave | (abs(offset) > plan.on_t_offset)):
            p.set(self.stretch, self.stretch + plan.stretch_step)
            at_most(p, self.stretch, plan.max_stretch)
            p.set(offset, offset >> 1)
        p.set(self.t_stray, self.stray)

    def _line(self) -> Expr:
        """The line through the pending knot's neighbours at its time, found with no division."""
        p = self.p
        low, left, right, high = self._scratch[:4]
        p.set(left, self.interval)
        p.set(right, self.pending_age - self.age)
        p.set(low, self.last)
        p.set(high, self.value)
        with p.repeat(BISECTIONS):
            with p.If(left < right):
                p.set(right, right - left >> 1)
                p.set(high, low + high >> 1)
            with p.Else():
                p.set(left, left - right >> 1)
                p.set(low, mean_up(low, high))
        p.set(low, low + high >> 1)
        return low

    def _learn(self, line: Expr, limit: Expr) -> None:
        """Let the pending knot's error teach the scatter, and the offset of its kind."""
        p, plan = self.p, self.plan
        step, size, gain = self._scratch[2:]
        p.set(size, distance(self.pending, line))
        seen = step
        p.set(seen, size)
        at_most(p, seen, limit)
        at_most(p, seen, plan.max_scatter)
        p.set(self.scatter, seen - (self.scatter >> SCATTER_BITS) + self.scatter)
        with p.If((self.pending_kind != NO_OFFSET) & (size < plan.max_error)):
            p.set(step, (self.pending - line) * ((1 << OFFSET_BITS) // STEADY_COUNT // 4))
            with p.If(self.count != SETTLED_COUNT):
                p.set(step, step * 4)
            p.set(gain, self.count)
            with p.While(gain < STEADY_COUNT, at_most=STEADY_COUNT.bit_length() - 2):
                p.set(gain, gain + gain)
                p.set(step, step + step)
            p.point(self.pending_kind)
            offset = self.offsets.pointed()
            p.set(step, offset + step)
            at_least(p, step, -plan.max_offset)
            at_most(p, step, plan.max_offset)
            p.set(offset, step)
