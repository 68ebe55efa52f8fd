"""Bit-exact model of the beat meter."""

from typing import NamedTuple

import numpy as np

from ..config import Config
from ..inputs import takes
from ..leads import Periods, in_turn
from ..streams import AREA_WIDTH, FLAGS, FRACTION_BITS, Records, Samples, columns, limits, records
from .meter_plan import LEAN_LIMIT, ONE, MeterPlan


class _Beat(NamedTuple):
    at: int
    fraction: int
    area: int


@takes("value", "age")
class BeatMeter:
    """Delay the samples, move each mark to the peak of its QRS, and time and integrate it."""

    def __init__(self, config: Config, *, max_age: int, flags: bool = False) -> None:
        self._plan = plan = MeterPlan(config, max_age)
        self.latency = plan.latency
        # Every position counts from the first sample kept, which at first is one of the copies
        # that stand in for the time before the record.
        self._kept = np.empty((0, config.leads), np.int64)
        self._periods = Periods(config.leads)
        self._next_report = self._next_mark = plan.reach
        self._reports: list[tuple[int, int]] = []  # each as place and lead
        self._beats: list[_Beat] = []
        self._leans, self._lead = [0] * config.leads, 0
        self._flags, self._pace_due = flags, [-1] * config.leads

    def process(self, detected: Records) -> Records:
        """Turn the next `value, age` records into `value, beat, fraction, area`."""
        plan, detected = self._plan, self._periods.take(detected)
        if not self._kept.size:
            self._kept = np.repeat(detected["value"][:1], plan.reach, axis=0)
        for n, lead in np.argwhere(detected["age"]).tolist():
            if (at := len(self._kept) + n - int(detected["age"][n, lead])) >= self._next_report:
                self._reports.append((at, lead))
                self._next_report = at + plan.min_rr
        line = np.concatenate([self._kept, detected["value"]])

        due = [(at, lead) for at, lead in self._reports if at + plan.due < len(line)]
        for at, self._lead in due:
            start = at - plan.reach
            window = line[start : at + plan.reach + 1].T.tolist()
            beat = self._measure(window[self._lead], window[0], self._next_mark - start)
            self._beats.append(beat._replace(at=start + beat.at))
            self._next_mark = start + beat.at + plan.min_rr

        values = line[plan.reach : -plan.latency]
        out, done = records(value=values.ravel(), beat=0, fraction=0, area=0), len(values)
        for at, fraction, area in self._beats:
            if at - plan.reach < done:
                period = out.reshape(values.shape)[at - plan.reach]
                period["beat"], period["fraction"], period["area"] = 1, fraction, area
        self._beats = [b._replace(at=b.at - done) for b in self._beats if b.at - plan.reach >= done]
        self._reports = [(at - done, lead) for at, lead in self._reports[len(due) :]]
        self._next_report -= done
        self._next_mark -= done
        self._kept = line[done:].copy()
        if not self._flags:
            return out
        pace = in_turn([self._delayed(*lead) for lead in enumerate(detected["pace"].T)])
        flags = records(**columns(detected.ravel(), "noise", "rapid"), pace=pace)
        flags = flags[len(flags) - len(out) :]
        return records(
            **columns(out, "value", "beat"),
            **columns(flags, *FLAGS),
            **columns(out, "fraction", "area"),
        )

    def _delayed(self, lead: int, pace: Samples) -> Samples:
        """Each pulse `pace_delay` later, but none that comes while another is on its way."""
        due = [self._pace_due[lead]]
        for at in np.flatnonzero(pace).tolist():
            if at > due[-1]:
                due.append(at + self._plan.pace_delay)
        self._pace_due[lead] = due[-1] - len(pace)
        return np.isin(np.arange(len(pace)), due).astype(np.int64)

    def _measure(self, x: list[int], first_lead: list[int], earliest: int) -> _Beat:
        """Measure the beat that was reported in the middle of `x`."""
        plan = self._plan
        first, last = max(earliest, plan.reach - plan.search), plan.reach + plan.search
        at, sign = self._find_peak(x, first, last)
        fraction = sign * _peak_offset(*(x[at + n * plan.stride] for n in range(-2, 3)))
        time = at * ONE + fraction * plan.stride
        if plan.stride > 1:
            at = min(max((time + ONE // 2) >> FRACTION_BITS, first), last)
        return _Beat(
            at, max(min(time - at * ONE, 2 * ONE - 1), -2 * ONE), self._area(first_lead, time)
        )

    def _find_peak(self, x: list[int], first: int, last: int) -> tuple[int, int]:
        """The extreme sample of the main deflection, and its sign."""
        plan = self._plan
        level = sum(x[plan.reach + tap] for tap in plan.level_taps) >> 2
        top, top_at, bottom, bottom_at = 0, last, 0, last
        for at in range(first, last + 1, plan.stride):
            height = x[at] - level
            if height > top:
                if x[at - plan.rise] - level >= height >> 2:
                    top, top_at = height, at
            elif height < bottom and x[at - plan.rise] - level <= height >> 2:
                bottom, bottom_at = height, at

        at, sign = (top_at, 1) if self._is_upright(top, -bottom) else (bottom_at, -1)
        # If the level jumps by more than either extreme, they are a step's corners: take its foot.
        jump = sum(x[plan.reach + tap] * (1 if tap > 0 else -1) for tap in plan.level_taps) >> 1
        if max(top, -bottom) < abs(jump):
            at, sign = min((top_at, 1), (bottom_at, -1))
        end, limit = at, min(last, at + plan.plateau_steps * plan.stride)
        while end + plan.stride <= limit and x[end + plan.stride] == x[at]:
            end += plan.stride
        return (at + end) >> 1, sign

    def _is_upright(self, height: int, depth: int) -> bool:
        """A deflection twice the other wins. Closer calls vote, and follow the count."""
        if height > 2 * depth or depth > 2 * height:
            return height > depth
        favour = height >> 2 if self._leans[self._lead] >= 0 else 0
        vote = 1 if height + favour >= depth else -1
        self._leans[self._lead] = min(
            max(self._leans[self._lead] + vote, -LEAN_LIMIT), LEAN_LIMIT - 1
        )
        return self._leans[self._lead] >= 0

    def _area(self, x: list[int], time: int) -> int:
        """Integrate the samples, each held for its own period, around `time`."""
        plan, count = self._plan, self._plan.span_strips
        peak = (time + ONE // 2 + (ONE >> plan.strip_bits + 1)) >> FRACTION_BITS - plan.strip_bits

        def span(strip: int) -> int:
            start = peak + strip * plan.stride
            strips = range(start, start + count * plan.stride, plan.stride)
            return sum([x[n >> plan.strip_bits] for n in strips])

        total = span(-count) + span(0) - span(-plan.flank_strips - count) - span(plan.flank_strips)
        area = ((total * plan.area_gain >> plan.area_shift - 1) + 1) >> 1
        low, high = limits(AREA_WIDTH)
        return min(max(area, low), high)


def _peak_offset(far_before: int, before: int, peak: int, after: int, far_after: int) -> int:
    """How far a crest lies after its middle sample, in `1 / ONE` steps; negate it for a trough."""
    slope = after - before
    tilt = 6 * slope - (far_after - far_before)
    bend = 8 * abs(2 * peak - before - after) + 2 * abs(slope) + 1
    size = (2 * ONE * min(abs(tilt), bend - 1) // bend + 1) >> 1
    return size if tilt >= 0 else -size
