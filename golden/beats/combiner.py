"""Bit-exact model of the lead combiner."""

import numpy as np

from ..config import Config
from ..inputs import takes
from ..leads import Periods
from ..streams import FLAGS, Records, records
from .combiner_plan import GAIN_BITS, MOST_MISSES, RR_BITS, CombinerPlan

_DELAYED = ("hit", "lead_off", "noise", "rapid", "pace")


@takes("value", "age", *FLAGS, "clearance", "lead_off")
class LeadCombiner:
    """Make one set of beats from what a detector found in each lead. See `rtl.LeadCombiner`."""

    latency = 0

    def __init__(self, config: Config, *, max_age: int) -> None:
        self._plan = plan = CombinerPlan(config, max_age)
        self.max_age = plan.max_age
        self._periods, leads = Periods(config.leads), config.leads
        # A row for each sample of the last `max_age`. Times count from the first of these.
        self._past = {name: np.zeros((plan.max_age, leads), np.int64) for name in _DELAYED}
        self._own, self._misses = [plan.window - 1] * leads, [0] * leads
        self._last = plan.window - 1 - plan.longest_rr
        self._mean_rr = plan.first_rr << RR_BITS
        self._free = self._doubt_until = 0

    def process(self, detected: Records) -> Records:
        """Turn each lead's records into ones with the shared beats, `max_age` late at most."""
        plan, rows = self._plan, self._periods.take(detected)
        count = len(rows)
        line = {name: np.pad(past, ((0, count), (0, 0))) for name, past in self._past.items()}
        line["lead_off"][plan.max_age :] = rows["lead_off"]
        for name in ("noise", "rapid", "pace"):
            line[name][plan.window :][:count] = rows[name]
        now, lead = np.nonzero(rows["age"])
        line["hit"][plan.max_age + now - rows["age"][now, lead], lead] = 1
        hits = line["hit"] & ~line["lead_off"]

        ages, doubt = np.zeros(rows.shape, np.int64), np.arange(count) < self._doubt_until
        for start in np.flatnonzero(hits[:count].any(axis=1)).tolist():
            if start < self._free:
                continue
            end = start + plan.window
            self._free = end + 1
            at = {n: start + row for row, n in np.argwhere(hits[start : end + 1]).tolist()}
            unusable = (line["noise"][end] | line["lead_off"][end]).tolist()
            off = line["lead_off"][end].tolist()
            chosen = self._decide(end, at, rows["clearance"][start].tolist(), unusable, off)
            if chosen is not None:
                ages[start, chosen] = plan.max_age + start - at[chosen]
                if unusable[chosen]:
                    self._doubt_until = start + plan.doubt
                    doubt[start : self._doubt_until] = True

        self._past = {name: column[count:].copy() for name, column in line.items()}
        self._own = [at - count for at in self._own]
        self._last, self._free = self._last - count, self._free - count
        self._doubt_until -= count
        rapid, pace = ((line[n] & ~line["lead_off"])[:count] for n in ("rapid", "pace"))
        attached = (1 - line["lead_off"][:count]).sum(axis=1, keepdims=True)
        most_are_rapid = 2 * rapid.sum(axis=1, keepdims=True) >= np.maximum(attached, 1)
        fields = {
            "value": rows["value"],
            "age": ages,
            "noise": line["noise"][:count] | doubt[:, None],
            "rapid": most_are_rapid,
            "pace": pace.any(axis=1, keepdims=True),
        }
        return records(**{n: np.broadcast_to(v, rows.shape).ravel() for n, v in fields.items()})

    def _decide(
        self,
        now: int,
        at: dict[int, int],
        clearances: list[int],
        unusable: list[int],
        off: list[int],
    ) -> int | None:
        """The lead whose time is the beat's, or None if the beat does not stand."""
        plan, mean_rr = self._plan, self._mean_rr >> RR_BITS
        handicaps = []
        for lead, clearance in enumerate(clearances):
            self._own[lead] = at.get(lead, self._own[lead])
            overdue = min(now - self._own[lead], plan.silence) - plan.window - mean_rr
            overdue = 0 if lead in at else max(overdue - (mean_rr >> 1), 0)
            clear = 2 * (clearance * plan.gain >> GAIN_BITS)
            handicaps.append(self._misses[lead] * plan.miss + overdue - clear)
        against = [h for lead, h in enumerate(handicaps) if lead not in at and not off[lead]]
        usable = [lead for lead in at if not unusable[lead]]
        best = min(sorted(at), key=handicaps.__getitem__)
        chosen = min(usable, default=best)

        rr = min(now - self._last, plan.longest_rr) - (now - at[chosen])
        majority = max(len(usable) - len(against), 0)
        benefit = plan.benefit + majority * plan.vote + min(rr - mean_rr, 0)
        if rr < plan.refractory or handicaps[best] > min(against, default=plan.worst) + benefit:
            return None
        self._last = at[chosen]
        self._mean_rr += rr - mean_rr
        self._misses = [
            0 if lead in at else min(misses + 1, MOST_MISSES)
            for lead, misses in enumerate(self._misses)
        ]
        return chosen
