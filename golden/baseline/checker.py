"""Check each knot against its neighbours, and learn how far each kind lies from the PR level."""

from collections import deque
from typing import NamedTuple

from ..streams import limits
from .knots_plan import (
    AFTER_T,
    BISECTIONS,
    NO_OFFSET,
    OFFSET_BITS,
    SCATTER_BITS,
    SETTLED_COUNT,
    STEADY_COUNT,
    KnotPlan,
)
from .levels import between, distance


class Knot(NamedTuple):
    """A level. A `suspect` one teaches nothing, and is held closer to its neighbours."""

    time: int
    value: int
    kind: int = NO_OFFSET
    suspect: bool = False


class KnotChecker:
    """Holds each knot until the next is taken, then checks it against both neighbours."""

    def __init__(self, plan: KnotPlan, width: int) -> None:
        self._plan = plan
        self._limits = limits(width)
        self._offsets = [0, 0, 0]
        self._scatter = plan.first_scatter
        self.count = 0
        self._t_stray = 0
        self.stretch = 0
        self.known: deque[Knot] = deque()
        self.last = self.pending = Knot(-1, 0)

    def begin(self, value: int) -> None:
        """The first sample stands in for the first knot until a real one is known."""
        self.last, self.pending = Knot(-1, value), Knot(0, value)

    def offer(self, knot: Knot, *, held: bool, learn: bool) -> None:
        """Take a knot. `held` says that the signal has not moved since."""
        value = knot.value - (self._offsets[knot.kind] + (1 << OFFSET_BITS - 1) >> OFFSET_BITS)
        value = between(value, *self._limits)
        if held and distance(value, self.last.value) > self._plan.tolerance:
            value = self.pending.value
        knot = Knot(knot.time, value, knot.kind, knot.suspect or held)

        settled, stray = self._settle(knot, learn)
        self.last = Knot(self.pending.time, settled)
        self.pending = knot
        if self.count == 1:
            # Sample 0 may be on any wave, so it counts only as far as the trend bears it out.
            first, second = self.known[0].value, self.last.value
            if stray or distance(first, second) >> 1 > distance(second, value):
                self.known[0] = Knot(0, second)
        self.known.append(self.last)
        if learn or self.count < 2:
            self.count = min(self.count + 1, SETTLED_COUNT)

    def _settle(self, after: Knot, learn: bool) -> tuple[int, int]:
        """The pending knot's final value, and how far it lay outside its neighbours."""
        plan, before, knot = self._plan, self.last, self.pending
        line = _line_at(knot.time, before, after)
        limit = plan.tolerance + (3 * self._scatter >> 3)
        if knot.suspect:
            limit = limit + plan.tolerance >> 1
        elif learn and self.count > 1:
            error, size = knot.value - line, distance(knot.value, line)
            seen = min(size, limit, plan.max_scatter)
            self._scatter += seen - (self._scatter >> SCATTER_BITS)
            if knot.kind != NO_OFFSET and size < plan.max_error:
                step = error << OFFSET_BITS + 1 - min(self.count, STEADY_COUNT).bit_length()
                if self.count == SETTLED_COUNT:
                    step >>= 2
                offset = self._offsets[knot.kind] + step
                self._offsets[knot.kind] = between(offset, -plan.max_offset, plan.max_offset)

        nearest = between(knot.value, before.value, after.value)
        stray = distance(knot.value, nearest)
        if knot.kind == AFTER_T:
            self._follow_t(stray)
        if stray <= limit:
            return knot.value, stray
        return line if distance(after.value, before.value) <= plan.jump else nearest, stray

    def _follow_t(self, stray: int) -> None:
        """Move the knot after T later if it strays twice running, or has a large offset."""
        plan = self._plan
        on_wave = min(stray, self._t_stray) > plan.on_t_stray
        self._t_stray = stray
        if on_wave or abs(self._offsets[AFTER_T]) > plan.on_t_offset:
            self.stretch = min(self.stretch + plan.stretch_step, plan.max_stretch)
            self._offsets[AFTER_T] >>= 1


def _line_at(time: int, before: Knot, after: Knot) -> int:
    """The line through two knots at a time between them, found with no division."""
    left, right, low, high = time - before.time, after.time - time, before.value, after.value
    for _ in range(BISECTIONS):
        if left < right:
            right, high = right - left >> 1, low + high >> 1
        else:
            left, low = left - right >> 1, low + high + 1 >> 1
    return low + high >> 1
