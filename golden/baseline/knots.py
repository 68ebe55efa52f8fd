"""Pick isoelectric knots from an ECG whose beats are marked."""

from collections import deque
from functools import partial

import numpy as np

from ..config import Config
from ..inputs import takes
from ..leads import EachLead
from ..streams import Records, Samples, records
from .checker import Knot, KnotChecker
from .guard import Block, Guard
from .guard_plan import GuardPlan
from .knots_plan import (
    AFTER_T,
    AT_REST,
    NO_OFFSET,
    PR_RETREATS,
    RR_BITS,
    SETTLED_COUNT,
    STRETCH_BITS,
    YOUNG_COUNT,
    KnotPlan,
)
from .levels import distance, mean


@takes("value", "beat")
class KnotPicker:
    """Marked samples in, knots `{value, interval}` for a `WplEngine` out.

    The first knot is at sample 0. Each later one leaves `latency` samples after the first sample
    of the interval that it ends.
    """

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        self._plan = plan = KnotPlan(config)
        self._guard_plan = GuardPlan(config)
        self.latency = plan.latency
        self.interval_width = plan.interval_width
        self._flags = ("noise", "rapid") if flags else ()
        self._checker = KnotChecker(plan, config.width)
        self._guard = Guard(self._guard_plan, config.width)
        self._samples: list[int] = []  # the last chunk, and the history before it
        self._origin = 0  # the time of `_samples[0]`
        self._moved = np.zeros(1, np.int64)  # for each, when the signal last changed
        self._blocks: deque[Block] = deque()
        self._next_block = self._guard_plan.first_block
        self._beat = -plan.max_rr
        self._mean_rr = plan.first_rr << RR_BITS
        self._t_end = 0  # counted from the beat
        self._odd = False
        self._height = plan.first_height
        self._alarm = plan.median_wait
        self._t_kind = NO_OFFSET  # unless the alarm is for the knot after T
        self._drawn = -1  # the time of the last knot sent
        self._values: list[int] = []
        self._intervals: list[int] = []
        if config.leads > 1:
            vars(self)["process"] = _InOrderOfNeed(config, flags).process

    def process(self, marked: Records) -> Records:
        """The knots that fall due during these samples."""
        self._values, self._intervals = [], []
        if len(marked):
            start = self._remember(marked)
            for now in (start + np.flatnonzero(marked["beat"])).tolist():
                self._wait_until(now)
                if now > 0 and now - self._beat >= self._plan.spacing:
                    self._on_beat(now)
            self._wait_until(start + len(marked))
        return records(value=self._values, interval=self._intervals)

    def _remember(self, marked: Records) -> int:
        """Append a chunk to the history, and return the time of its first sample."""
        values = marked["value"]
        start = self._origin + len(self._samples)
        if not start:
            self._checker.begin(int(values[0]))
            self._guard.begin(int(values[0]))
        kept = self._samples[-self._plan.history :]
        changes = np.diff(values, prepend=kept[-1] if kept else values[0]) != 0
        times = np.where(changes, start + np.arange(len(values)), self._moved[-1])
        self._moved = np.concatenate([np.zeros(len(kept), np.int64), np.maximum.accumulate(times)])
        self._samples = kept + values.tolist()
        self._origin = start - len(kept)
        self._measure_blocks(np.concatenate([np.array(kept, np.int64), values]), marked)
        return start

    def _measure_blocks(self, samples: Samples, marked: Records) -> None:
        """Queue each block that ends in this chunk, for the guard."""
        plan = self._guard_plan
        ends = np.arange(self._next_block - self._origin, len(samples), plan.block)
        self._next_block += len(ends) * plan.block
        gap, taps = self._plan.pr_gap, self._plan.taps
        first = ends[:, None] - plan.ages[::-1] + (gap >> 1)
        soon, late = (mean([samples[at - tap] for tap in taps]) for at in (first, first - gap))
        flags = [marked[name][ends - len(samples)].tolist() for name in self._flags]
        levels = (late + soon + 1 >> 1).tolist()
        self._blocks.extend(map(Block, (self._origin + ends).tolist(), levels, *flags))

    def _wait_until(self, end: int) -> None:
        """Take the knots that no beat came to forestall: the one after T, then medians."""
        plan = self._plan
        while (now := self._alarm) < end:
            self._send_until(now)
            if self._t_kind != NO_OFFSET:
                time = now - plan.t_age
                knot = Knot(time, self._level(time, plan.tp_gap), self._t_kind, self._odd)
            else:
                taps = sorted([self._samples[now - self._origin - t] for t in plan.median_taps])
                overdue = now - self._beat > (self._mean_rr >> RR_BITS) + plan.spacing
                kind = NO_OFFSET if overdue else AT_REST
                knot = Knot(now - plan.median_age, taps[len(taps) // 2], kind, overdue)
            self._offer(knot, now)
            self._t_kind = NO_OFFSET
            self._alarm = knot.time + plan.median_wait
        self._send_until(end)

    def _send_until(self, end: int) -> None:
        """Pass the knots that fall due through the guard."""
        while (now := self._drawn + 1 + self.latency) < end:
            self._watch_until(now + 1)
            knot = self._checker.known.popleft()
            self._values.append(self._guard.judge(knot.time, knot.value))
            self._intervals.append(knot.time - self._drawn)
            self._drawn = knot.time
        self._watch_until(end)

    def _watch_until(self, end: int) -> None:
        while self._blocks and self._blocks[0].end < end:
            block = self._blocks.popleft()
            self._guard.watch(block, since_beat=block.end - self._beat, mean_rr=self._mean_rr)

    def _on_beat(self, now: int) -> None:
        """Take the knots before P and in PR, and set the alarm for the one after T."""
        plan, checker = self._plan, self._checker
        rr, mean_rr = min(now - self._beat, plan.max_rr), self._mean_rr >> RR_BITS
        last_t_end = now - rr + self._t_end
        earliest = checker.pending.time + plan.spacing
        early = rr < mean_rr - (mean_rr >> 2)
        foot = max(now - plan.foot_age, checker.pending.time)
        height = distance(self._samples[now - self._origin], self._samples[foot - self._origin])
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
                self._offer(Knot(time, self._level(time, plan.tp_gap), AT_REST, self._odd), now)
            self._offer(Knot(pr, self._level(pr, plan.pr_gap), suspect=self._odd), now)

        self._mean_rr += (rr - mean_rr) * (4 if checker.count < YOUNG_COUNT else 1)
        checker.stretch = max(checker.stretch - plan.stretch_decay, 0)
        caution = (SETTLED_COUNT - checker.count) * plan.caution_step
        t_end = plan.t_end + ((self._mean_rr >> 1) + checker.stretch + caution >> STRETCH_BITS)
        self._t_end = min(t_end + self._odd * plan.t_delay, plan.max_t_end)
        self._t_kind = AT_REST if self._odd else AFTER_T
        self._beat = now
        self._alarm = now + self._t_end + plan.t_age

    def _find_pr(self, time: int, earliest: int) -> int:
        """Step back while the signal is steep, and so within a QRS, as far as there is room."""
        plan = self._plan
        flat = (self._guard.peak >> 2) + self._guard_plan.least_step
        for _ in range(PR_RETREATS):
            if time <= earliest:
                break
            if distance(*self._means(time, plan.tp_gap)) <= flat:
                break
            time = max(time - plan.pr_retreat, earliest)
        return time

    def _means(self, time: int, gap: int) -> list[int]:
        samples, soon = self._samples, time - self._origin + (gap >> 1)
        return [mean([samples[at - tap] for tap in self._plan.taps]) for at in (soon, soon - gap)]

    def _level(self, time: int, gap: int) -> int:
        return sum(self._means(time, gap)) + 1 >> 1

    def _offer(self, knot: Knot, now: int) -> None:
        moved = int(self._moved[now - self._origin])
        held = now - self._plan.max_still < moved <= knot.time
        self._checker.offer(knot, held=held, learn=not self._guard.wary)


class _InOrderOfNeed(EachLead):
    """Each lead's knots, in the order in which their intervals begin."""

    def __init__(self, config: Config, flags: bool) -> None:
        super().__init__(partial(KnotPicker, flags=flags), config)
        self._drawn = np.zeros(config.leads, np.int64)

    def _merge(self, outputs: list[Records]) -> Records:
        starts = []
        for lead, knots in enumerate(outputs):
            starts.append(self._drawn[lead] + np.cumsum(knots["interval"]) - knots["interval"])
            self._drawn[lead] += knots["interval"].sum()
        return np.concatenate(outputs)[np.argsort(np.concatenate(starts), kind="stable")]
