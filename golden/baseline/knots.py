"""Pick isoelectric knots from an ECG whose beats are marked."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..config import Config
from ..streams import Records, limits, records
from .knots_plan import (
    AFTER_T,
    AT_REST,
    BISECTIONS,
    FINAL_GAIN_COUNT,
    NO_OFFSET,
    OFFSET_BITS,
    PR_RETREATS,
    RR_BITS,
    SCATTER_BITS,
    SETTLED_COUNT,
    STRETCH_BITS,
    YOUNG_COUNT,
    KnotPlan,
)


class _Knot(NamedTuple):
    time: int
    value: int
    kind: int = NO_OFFSET
    suspect: bool = False


class KnotPicker:
    """Marked samples in, knots `{value, interval}` for a `WplEngine` out.

    The first knot is at sample 0. Each later one leaves `latency` samples after the first sample
    of the interval that it ends.
    """

    def __init__(self, config: Config) -> None:
        self._plan = plan = KnotPlan(config)
        self.latency = plan.latency
        self.interval_width = plan.interval_width
        self._checker = _KnotChecker(plan, config.width)
        self._samples: list[int] = []  # the last chunk, and the history before it
        self._origin = 0  # the time of `_samples[0]`
        self._moved = np.zeros(1, np.int64)  # for each, when the signal last changed
        self._beat = -plan.max_rr
        self._mean_rr = plan.first_rr << RR_BITS
        self._t_end = 0  # counted from the beat
        self._odd = False
        self._height = plan.first_height
        self._alarm = plan.median_wait
        self._t_kind = NO_OFFSET  # unless the alarm is for the knot after T
        self._drawn = -1  # the time of the last knot sent

    def process(self, marked: Records) -> Records:
        """The knots that fall due during these samples."""
        if not len(marked):
            return records(value=[], interval=[])
        start = self._remember(marked)
        end = start + len(marked)
        for now in (start + np.flatnonzero(marked["beat"])).tolist():
            self._wait_until(now)
            if now > 0 and now - self._beat >= self._plan.spacing:
                self._on_beat(now)
        self._wait_until(end)

        values, intervals = [], []
        while self._drawn + 1 + self.latency < end:
            knot = self._checker.known.popleft()
            values.append(knot.value)
            intervals.append(knot.time - self._drawn)
            self._drawn = knot.time
        return records(value=values, interval=intervals)

    def _remember(self, marked: Records) -> int:
        """Append a chunk to the history, and return the time of its first sample."""
        values = marked["value"]
        start = self._origin + len(self._samples)
        if not start:
            self._checker.begin(int(values[0]))
        kept = self._samples[-self._plan.history :]
        changes = np.diff(values, prepend=kept[-1] if kept else values[0]) != 0
        times = np.where(changes, start + np.arange(len(values)), self._moved[-1])
        self._moved = np.concatenate([np.zeros(len(kept), np.int64), np.maximum.accumulate(times)])
        self._samples = kept + values.tolist()
        self._origin = start - len(kept)
        return start

    def _wait_until(self, end: int) -> None:
        """Take the knots that no beat came to forestall: the one after T, then medians."""
        plan = self._plan
        while (now := self._alarm) < end:
            if self._t_kind != NO_OFFSET:
                time = now - plan.t_age
                knot = _Knot(time, self._level(time, plan.tp_taps), self._t_kind, self._odd)
            else:
                taps = sorted([self._samples[now - self._origin - t] for t in plan.median_taps])
                overdue = now - self._beat > (self._mean_rr >> RR_BITS) + plan.spacing
                kind = NO_OFFSET if overdue else AT_REST
                knot = _Knot(now - plan.median_age, taps[len(taps) // 2], kind, overdue)
            self._offer(knot, now)
            self._t_kind = NO_OFFSET
            self._alarm = knot.time + plan.median_wait

    def _on_beat(self, now: int) -> None:
        """Take the knots before P and in PR, and set the alarm for the one after T."""
        plan, checker = self._plan, self._checker
        rr, mean_rr = min(now - self._beat, plan.max_rr), self._mean_rr >> RR_BITS
        last_t_end = now - rr + self._t_end
        earliest = checker.pending.time + plan.spacing
        early = rr < mean_rr - (mean_rr >> 2)
        foot = max(now - plan.foot_age, checker.pending.time)
        height = _distance(self._samples[now - self._origin], self._samples[foot - self._origin])
        tall = height - self._height > plan.taller
        self._height = max(height, self._height - (self._height >> 3))
        self._odd = early or tall

        pr = self._find_pr(now - plan.pr_age, earliest)
        # An artefact that hides a beat is marked beside it, which puts two knots on the P and T
        # waves, where they would bear each other out.
        passed_over = (
            (tall or (early and pr < last_t_end))
            and now - checker.pending.time <= plan.skip_from_pending
            and now - checker.last.time <= plan.skip_from_known
        )
        if pr >= earliest and not passed_over:
            if (time := pr - plan.p_lead) >= max(earliest, last_t_end):
                self._offer(_Knot(time, self._level(time, plan.tp_taps), AT_REST, self._odd), now)
            self._offer(_Knot(pr, self._level(pr, plan.pr_taps), suspect=self._odd), now)

        self._mean_rr += (rr - mean_rr) * (4 if checker.count < YOUNG_COUNT else 1)
        checker.stretch = max(checker.stretch - plan.stretch_decay, 0)
        caution = (SETTLED_COUNT - checker.count) * plan.caution_step
        t_end = plan.t_end + ((self._mean_rr >> 1) + checker.stretch + caution >> STRETCH_BITS)
        self._t_end = min(t_end + self._odd * plan.t_delay, plan.max_t_end)
        self._t_kind = AT_REST if self._odd else AFTER_T
        self._beat = now
        self._alarm = now + self._t_end + plan.t_age

    def _find_pr(self, time: int, earliest: int) -> int:
        """Step back from the upstroke of a wide QRS, as far as there is room."""
        plan = self._plan
        for _ in range(PR_RETREATS):
            if time - plan.pr_retreat < earliest:
                break
            if _distance(*self._means(time, plan.pr_taps)) <= plan.steep:
                break
            time -= plan.pr_retreat
        return time

    def _means(self, time: int, taps: tuple[tuple[int, ...], ...]) -> list[int]:
        samples, at = self._samples, time - self._origin
        return [_mean(*[samples[at - tap] for tap in half]) for half in taps]

    def _level(self, time: int, taps: tuple[tuple[int, ...], ...]) -> int:
        return sum(self._means(time, taps)) + 1 >> 1

    def _offer(self, knot: _Knot, now: int) -> None:
        moved = int(self._moved[now - self._origin])
        self._checker.offer(knot, held=now - self._plan.max_still < moved <= knot.time)


class _KnotChecker:
    """Holds each knot until the next is taken, then checks it against both neighbours."""

    def __init__(self, plan: KnotPlan, width: int) -> None:
        self._plan = plan
        self._limits = limits(width)
        self._offsets = [0, 0, 0]
        self._scatter = plan.first_scatter
        self.count = 0
        self._t_stray = 0
        self.stretch = 0
        self.known: deque[_Knot] = deque()
        self.last = self.pending = _Knot(-1, 0)

    def begin(self, value: int) -> None:
        """The first sample stands in for the first knot until a real one is known."""
        self.last, self.pending = _Knot(-1, value), _Knot(0, value)

    def offer(self, knot: _Knot, *, held: bool) -> None:
        """Take a knot. `held` says that the signal has not moved since."""
        value = knot.value - (self._offsets[knot.kind] + (1 << OFFSET_BITS - 1) >> OFFSET_BITS)
        value = _between(value, *self._limits)
        if held and _distance(value, self.last.value) > self._plan.tolerance:
            value = self.pending.value
        knot = _Knot(knot.time, value, knot.kind, knot.suspect or held)

        settled, stray = self._settle(knot)
        self.last = _Knot(self.pending.time, settled)
        self.pending = knot
        if self.count == 1:
            # Sample 0 may be on any wave, so it counts only as far as the trend bears it out.
            first, second = self.known[0].value, self.last.value
            if stray or _distance(first, second) >> 1 > _distance(second, value):
                self.known[0] = _Knot(0, second)
        self.known.append(self.last)
        self.count = min(self.count + 1, SETTLED_COUNT)

    def _settle(self, after: _Knot) -> tuple[int, int]:
        """The pending knot's final value, and how far it lay outside its neighbours."""
        plan, before, knot = self._plan, self.last, self.pending
        line = _line_at(knot.time, before, after)
        limit = plan.tolerance + (3 * self._scatter >> 3)
        if knot.suspect:
            limit = limit + plan.tolerance >> 1
        elif self.count > 1:
            error, size = knot.value - line, _distance(knot.value, line)
            seen = min(size, limit, plan.max_scatter)
            self._scatter += seen - (self._scatter >> SCATTER_BITS)
            if knot.kind != NO_OFFSET and size < plan.max_error:
                step = error << OFFSET_BITS + 1 - min(self.count, FINAL_GAIN_COUNT).bit_length()
                offset = self._offsets[knot.kind] + step
                self._offsets[knot.kind] = _between(offset, -plan.max_offset, plan.max_offset)

        nearest = _between(knot.value, before.value, after.value)
        stray = _distance(knot.value, nearest)
        if knot.kind == AFTER_T:
            self._follow_t(stray)
        if stray <= limit:
            return knot.value, stray
        return line if _distance(after.value, before.value) <= plan.jump else nearest, stray

    def _follow_t(self, stray: int) -> None:
        """Move the knot after T later if it strays twice running, or has a large offset."""
        plan = self._plan
        on_wave = min(stray, self._t_stray) > plan.on_t_stray
        self._t_stray = stray
        if on_wave or abs(self._offsets[AFTER_T]) > plan.on_t_offset:
            self.stretch = min(self.stretch + plan.stretch_step, plan.max_stretch)
            self._offsets[AFTER_T] >>= 1


def _mean(a: int, b: int, c: int, d: int, e: int, f: int, g: int, h: int) -> int:
    """Halving each sum keeps it within a sample's width; rounding both ways keeps it unbiased."""
    return ((a + b >> 1) + (c + d >> 1) + 1 >> 1) + ((e + f >> 1) + (g + h >> 1) + 1 >> 1) >> 1


def _distance(one: int, other: int) -> int:
    return abs(one - other) >> 1


def _between(value: int, one: int, other: int) -> int:
    return sorted((value, one, other))[1]


def _line_at(time: int, before: _Knot, after: _Knot) -> int:
    """The line through two knots at a time between them, found with no division."""
    left, right, low, high = time - before.time, after.time - time, before.value, after.value
    for _ in range(BISECTIONS):
        if left < right:
            right, high = right - left >> 1, low + high >> 1
        else:
            left, low = left - right >> 1, low + high + 1 >> 1
    return low + high >> 1
