"""The rate controller: when to convert next, from the conversions so far."""

import numpy as np

from ..config import Config
from ..leads import Periods
from ..streams import Samples
from .delineation_plan import CALM_SHIFT
from .rate_plan import (
    BEAT_FADE_SHIFT,
    LOST_FADE_SHIFT,
    P_SHIFT,
    PACED_SPANS,
    PULSE_SHIFT,
    STEEP_SHIFT,
    STIR_FADE_SHIFT,
    T_SHIFT,
    RatePlan,
)


class _Lead:
    """One lead's change over each span, and the pacing pulses in it."""

    def __init__(self, config: Config, plan: RatePlan) -> None:
        self._least_pulse = plan.pulse
        self._anchor: int | None = None
        # The furthest that the signal strayed from its anchor: in this span, in the last one, and,
        # fading, in those before. Nothing is known of the time before reset.
        self._reach, self._last_reach, self._stir = 0, 0, (1 << config.width) - 1
        self._last_anchor = self._quiet_below = 0

    def change(self, value: int) -> int:
        """How far a conversion lies from the start of the span."""
        if self._anchor is None:
            self._anchor = value
        change = abs(value - self._anchor)
        self._reach = max(self._reach, change)
        return change

    def end_span(self, value: int, change: int) -> bool:
        """Start the next span at this conversion, and say whether a pulse has been seen.

        A pulse starts from a quiet signal, is back within two spans, and a quiet one follows.
        """
        pulse = change < self._quiet_below
        height, quiet = self._last_reach, self._last_reach >> PULSE_SHIFT
        alone = self._stir < quiet and abs(value - self._last_anchor) < quiet
        self._quiet_below = quiet if alone and height > self._least_pulse else 0
        self._stir = max(self._stir - (self._stir >> STIR_FADE_SHIFT), height)
        self._last_reach, self._reach = self._reach, 0
        self._last_anchor, self._anchor = self._anchor or 0, value
        return pulse


class RateController:
    """For each conversion, the whole sample periods until the next.

    It senses beats from the slope of its own samples and lays the profile over the next one that
    it expects. A steep slope starts a burst: at the QRS interval if a beat was due, else at full
    rate. Full rate also holds until two beats have come, when one is overdue, while the signal is
    restless or the beats are fast, and for a long while after a pacing pulse.

    With several leads there is one interval for each period of conversions. The slope is the
    largest in any lead, and pulses are sought in each lead alone.
    """

    latency = 0

    def __init__(self, config: Config) -> None:
        self._plan = plan = RatePlan(config)
        self._leads = [_Lead(config, plan) for _ in range(config.leads)]
        self._periods = Periods(config.leads)
        self._elapsed = self._peak = self._burst_left = self._unrest = self._paced = 0
        self._interval = self._burst_interval = 1
        # These times count sample periods from the last beat.
        self._now = self._expected = plan.forgotten
        self._t_end = self._p_onset = self._thin_until = 0

    def process(self, conversions: Samples) -> Samples:
        """The interval after each period of these conversions."""
        periods = self._periods.take(conversions).tolist()
        return np.array([self.step(*values) for values in periods], np.int64)

    def step(self, *values: int) -> int:
        """The interval after one conversion of each lead."""
        elapsed, span = self._elapsed, self._plan.span
        changes = list(map(_Lead.change, self._leads, values))
        if elapsed >= span:
            pulses = list(map(_Lead.end_span, self._leads, values, changes))
            self._paced = PACED_SPANS if any(pulses) else max(self._paced - 1, 0)
            slope, self._elapsed = max(changes) >> (elapsed >= 2 * span), 0
            self._watch_for_burst(slope, elapsed)
            self._watch_for_beat(slope, elapsed)
            self._interval = self._choose()
        self._elapsed += self._interval
        return self._interval

    def _watch_for_burst(self, slope: int, elapsed: int) -> None:
        plan = self._plan
        self._burst_left = max(0, self._burst_left - elapsed)
        if slope > plan.most or slope > max(plan.least, self._peak >> STEEP_SHIFT):
            if self._burst_left == 0:
                due = self._now >= self._p_onset or self._now < plan.qrs_length
                self._burst_interval = plan.intervals.qrs if due else 1
            self._burst_left = plan.hold
        if slope > min(self._peak >> CALM_SHIFT, plan.most):
            self._unrest = min(self._unrest + elapsed, 2 * plan.restless)
        else:
            self._unrest = max(self._unrest - elapsed, 0)

    def _watch_for_beat(self, slope: int, elapsed: int) -> None:
        plan = self._plan
        self._now = now = min(self._now + elapsed, plan.forgotten)
        if slope > plan.beat and slope > self._peak >> 1 and now >= plan.refractory:
            self._thin_until = min(now + plan.grace, plan.forgotten) if now < plan.forgotten else 0
            # To expect a beat too early costs a few conversions, and too late its P wave.
            self._expected = min(now, now + self._expected >> 1)
            if self._expected < plan.fast:
                self._thin_until = 0
            self._p_onset = self._expected - (self._expected >> P_SHIFT) - plan.p_length
            self._t_end = plan.t_length + (now >> T_SHIFT)
            self._peak -= self._peak >> BEAT_FADE_SHIFT
            self._now = 0
        elif now >= plan.lost and now >= self._thin_until:
            self._peak += -self._peak >> LOST_FADE_SHIFT
        self._peak = max(self._peak, slope)

    def _choose(self) -> int:
        plan, now = self._plan, self._now
        if now >= self._thin_until or self._unrest > plan.restless or self._paced:
            return 1
        if self._burst_left or now < plan.qrs_length:
            return self._burst_interval
        if now >= self._p_onset:
            return plan.intervals.p
        return plan.intervals.t if now < self._t_end else plan.intervals.rest
