"""Adaptive sampling (Augustyniak): keep fewer samples where a beat carries less."""

import numpy as np

from ..config import Config
from ..inputs import takes
from ..leads import Periods
from ..streams import FLAGS, PHASE_BITS, Records, Samples, columns, records
from .adaptive_plan import RECIPROCAL_BITS, SLOT, SamplerPlan, reciprocal
from .delineation import Waves, delineate


def average(values: Samples, positions: Samples, widths: Samples) -> Samples:
    """Centred moving averages whose end samples count by the part of them that is covered.

    Positions and widths are in parts of a sample. Only the difference from the sample in the
    position's own slot is scaled, so a steady level is exact and no result can overflow.
    """
    sums = np.concatenate([[0], np.cumsum(values)])
    padded = np.append(values, 0)

    def integral(edges: Samples) -> Samples:
        whole, part = np.divmod(edges, 2 * SLOT)
        return 2 * SLOT * sums[whole] + part * padded[whole]

    centres = 2 * positions + SLOT
    own = values[positions >> PHASE_BITS]
    excess = integral(centres + widths) - integral(centres - widths) - 2 * widths * own
    return own + ((excess * reciprocal(widths) >> RECIPROCAL_BITS - 1) + 1 >> 1)


@takes("value", "beat")
class AdaptiveSampler:
    """Give one output, kept or not, for each marked sample, `latency` samples later.

    Each kept sample is an average as wide as the interval that follows it. Every sample is kept
    until a clear beat, and again from an unclear beat, an overdue one or an unmarked QRS. A
    noisy beat is thinned only between its waves. Every sample is also kept around one that is
    too sharp for the interval. With `flags`, they are passed on, and `rapid` and `pace` count as
    sharp. With several leads, each asks for an interval by these rules, and the shortest is used.
    """

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        self._plan = plan = SamplerPlan(config)
        self.latency = plan.latency
        self._leads = [_Lead(plan) for _ in range(config.leads)]
        self._periods = Periods(config.leads)
        self._values = np.zeros((plan.behind, config.leads), np.int64)
        self._names = ("beat", *FLAGS) if flags else ("beat",)
        self._marks = records(**{name: [] for name in self._names}).reshape(0, config.leads)
        self._wait = 0
        self._interval = SLOT

    def process(self, marked: Records) -> Records:
        """The slots that these samples release."""
        plan, periods = self._plan, self._periods.take(marked)
        values = np.concatenate([self._values, periods["value"]])
        given = dict.fromkeys(self._names, 0) | columns(periods.reshape(-1), *self._names)
        marks = np.concatenate([self._marks, records(**given).reshape(periods.shape)])
        count = max(0, len(marks) - self.latency)
        self._values, self._marks = values[count:], marks[count:]

        for n, lead in enumerate(self._leads):
            lead.begin(values[plan.behind :, n], marks[:, n], count)
        positions, widths = np.array(self._choose(count), np.int64).reshape(-1, 2).T
        for lead in self._leads:
            lead.finish(count)

        slots, phases = np.divmod(positions, SLOT)
        out = records(value=0, **columns(marks[:count].reshape(-1), *self._names), kept=0, phase=0)
        for n, column in enumerate(values.T):
            at = slots * len(self._leads) + n
            out["value"][at] = average(column, positions + plan.behind * SLOT, widths)
            out["kept"][at], out["phase"][at] = 1, phases
        return out

    def _choose(self, count: int) -> list[int]:
        """The position and interval of each sample to keep in these slots, in one flat list."""
        chosen: list[int] = []
        position = self._wait
        while (slot := position >> PHASE_BITS) < count:
            interval = min([lead.interval(slot) for lead in self._leads])
            # Full rate means the samples themselves, so step back onto the grid, or on to its
            # next slot if that would come within one sample of the last.
            if interval == SLOT and (phase := position % SLOT):
                position -= phase
                if self._interval - phase < SLOT:
                    position += SLOT
                    continue
            chosen += position, interval
            position += interval
            self._interval = interval
        self._wait = position - count * SLOT
        return chosen


class _Lead:
    """The interval that one lead asks for, whatever the others hold."""

    def __init__(self, plan: SamplerPlan) -> None:
        self._plan = plan
        # The slot at which the latest beat's window starts. The other times count from there.
        self._origin = -plan.delineation.longest_rr
        self._waves = Waves(0, 0, 0, 0, 0, clear=False, noisy=False)
        self._last_qrs_end = self._last_t_end = self._thin_from = self._thin_until = 0
        # The longest interval that the last sharp sample allows, and the slot at which it ends.
        self._limit = self._limit_end = 0

    def begin(self, values: Samples, marks: Records, count: int) -> None:
        """Look over the next `count` slots. `values` and `marks` reach `latency` further."""
        plan, self._values = self._plan, values
        near, far = (values[ahead:][:count] for ahead in plan.watch)
        self._watched = np.abs(far - near).tolist()
        self._allowed = self._longest(values, marks[plan.ahead :][:count])
        self._beats = np.flatnonzero(marks["beat"][plan.mark_at :][:count]).tolist()[::-1]

    def finish(self, count: int) -> None:
        """Leave those slots behind."""
        while self._beats:
            self._take_beat(self._beats.pop())
        self._origin -= count

    def interval(self, slot: int) -> int:
        """The interval after a sample that is kept in this slot. Ask for the slots in order."""
        while self._beats and self._beats[-1] <= slot:
            self._take_beat(self._beats.pop())
        now = slot - self._origin
        if not self._thin_from <= now < self._thin_until:
            return SLOT
        p, qrs, t, rest = self._plan.intervals
        p_onset, qrs_onset, qrs_end, t_end, steepest, _, noisy = self._waves
        st = t
        if noisy:
            p = qrs = t = SLOT
        if now < self._last_qrs_end or qrs_onset <= now < qrs_end:
            interval = qrs
        elif p_onset <= now < qrs_onset:
            interval = p
        else:
            in_t = now < self._last_t_end or qrs_onset <= now < t_end
            interval, limit = (t, steepest) if in_t else (rest, steepest >> 1)
            if qrs_onset <= now < qrs_end + self._plan.st_length:
                interval = st
            if self._watched[slot] > limit:
                interval, self._thin_until = SLOT, 0
        return SLOT if interval > self._allowed[slot] else interval

    def _longest(self, values: Samples, marks: Records) -> list[int]:
        """The longest interval for each slot. `marks` are those of the samples `ahead` of them."""
        plan, count = self._plan, len(marks)
        lags = np.zeros(count, np.int64)
        for lag in plan.lags:
            before, own, after = (values[plan.ahead + n * lag :][:count] for n in (-1, 0, 1))
            lags[np.abs(before + after - 2 * own) > plan.sharp] = lag
        for flag in columns(marks, "rapid", "pace").values():
            lags[flag != 0] = 1
        longest = [max(plan.intervals)] * (count + plan.hold)
        limit, end = self._limit, self._limit_end
        longest[:end] = [limit] * end
        for slot, lag in zip(lags.nonzero()[0].tolist(), lags[lags != 0].tolist(), strict=True):
            limit, end = min(lag * SLOT, longest[slot]), slot + plan.hold
            longest[slot:end] = [limit] * plan.hold
        self._limit, self._limit_end = limit, max(0, end - count)
        return longest

    def _take_beat(self, slot: int) -> None:
        now, last = slot - self._origin, self._waves
        rr = min(now, self._plan.delineation.longest_rr)
        self._waves = beat = delineate(self._plan.delineation, self._values[slot:], rr)
        self._last_qrs_end, self._last_t_end = last.qrs_end - now, last.t_end - now
        self._thin_from = self._thin_from - now if now < self._thin_until else beat.qrs_onset
        self._thin_until = rr + self._plan.grace if beat.clear else 0
        self._origin = slot
