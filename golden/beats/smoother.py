"""The beat detector's filter: samples in, and out a smooth signal with no pacing pulse in it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..streams import Samples
from .detector_plan import PULSE_SHARE, SPIKE_BLOCKS, WAITING_PULSES, DetectorPlan, share


class Past:
    """Sets the last `length` values of a stream, zero at first, before each new stretch."""

    def __init__(self, length: int) -> None:
        self._kept = np.zeros(length, np.int64)

    def before(self, values: Samples) -> Samples:
        joined = np.concatenate([self._kept, values])
        self._kept = joined[len(values) :].copy()
        return joined


class Smoothed(NamedTuple):
    """One stretch. `pace` has a value for each sample, and the others one for each block."""

    blocks: Samples  # `guard` blocks late, with pulses taken out
    smooth: Samples
    pace: Samples  # set `max_age` samples after each pulse


class Smoother:
    """Takes a median, sums it into blocks, holds those through each pulse, and smooths them."""

    def __init__(self, plan: DetectorPlan) -> None:
        self._plan = plan
        self._origin: int | None = None
        self._sample_count = self._block_count = 0
        self._levels = Past(plan.taps[-1])
        self._unsummed = np.zeros(0, np.int64)
        self._recent = np.zeros(plan.guard + 1, np.int64)
        self._holds: list[range] = [range(0)]
        self._flags_due: deque[int] = deque()
        self._terms = [Past(length - 1) for length in plan.smooth]

    def process(self, samples: Samples) -> Smoothed:
        plan = self._plan
        levels, spikes = self._despiked(samples)
        pace = self._note_spikes(spikes)
        blocks = self._held(self._summed(levels) >> plan.shifts[1])
        smooth = self._moving_sum(1, self._moving_sum(0, blocks) >> plan.shifts[2])
        self._sample_count += len(samples)
        self._block_count += len(blocks)
        return Smoothed(blocks, smooth, pace)

    def _despiked(self, samples: Samples) -> tuple[Samples, Samples]:
        """The samples less the first and any spike, and the size of each lone spike."""
        plan, shift = self._plan, self._plan.shifts[0]
        if self._origin is None and len(samples):
            self._origin = int(samples[0])
        levels = samples - (self._origin or 0)
        levels = self._levels.before(levels >> shift if shift >= 0 else levels << -shift)
        new, middle, old, before, earliest = (
            levels[plan.taps[-1] - tap :][: len(samples)] for tap in plan.taps
        )
        median = np.clip(middle, np.minimum(old, new), np.maximum(old, new))
        excess = abs(middle - median)
        moved = abs(old - earliest) + abs(new - before) >> 1
        is_spike = (excess > plan.spike) & (
            (share(excess, PULSE_SHARE) > moved) | (excess > plan.huge_pulse)
        )
        return median if plan.takes_median else middle, excess * is_spike

    def _note_spikes(self, spikes: Samples) -> Samples:
        """Start a hold for each spike, unless a longer one runs. Give the flags that fall due."""
        plan, start, due = self._plan, self._sample_count, self._flags_due
        pace = np.zeros_like(spikes)

        def flag_before(end: int) -> None:
            while due and due[0] < end:
                pace[due.popleft() - start] = 1

        for seen_at in (start + np.flatnonzero(spikes)).tolist():
            block = seen_at // plan.block_samples
            if self._holds[-1].stop - block > SPIKE_BLOCKS:
                continue
            is_pulse = spikes[seen_at - start] > plan.pulse
            self._holds.append(range(block, block + (plan.ringing if is_pulse else SPIKE_BLOCKS)))
            if is_pulse:
                flag_before(seen_at)
                if len(due) < WAITING_PULSES:
                    due.append(seen_at - plan.spike_samples + plan.max_age)
        flag_before(start + len(pace))
        return pace

    def _summed(self, levels: Samples) -> Samples:
        size = self._plan.block_samples
        terms = np.concatenate([self._unsummed, levels])
        whole = len(terms) - len(terms) % size
        self._unsummed = terms[whole:].copy()
        sums: Samples = terms[:whole].reshape(-1, size).sum(axis=1)
        return sums

    def _held(self, blocks: Samples) -> Samples:
        """A block in a hold, and the `guard` before it, repeat the one before those."""
        kept = len(self._recent)
        line = np.concatenate([self._recent, blocks])
        for hold in self._holds:
            first = max(hold.start - self._block_count, 0)
            end = min(hold.stop - self._block_count, len(blocks))
            if first < end:
                line[first : end + kept] = line[first]
        self._holds = [h for h in self._holds if h.stop > self._block_count + len(blocks)] or [
            range(0)
        ]
        self._recent = line[len(blocks) :].copy()
        return line[1 : 1 + len(blocks)]

    def _moving_sum(self, stage: int, values: Samples) -> Samples:
        terms = self._terms[stage].before(values)
        sums: Samples = np.sum(
            [terms[n : n + len(values)] for n in range(self._plan.smooth[stage])], axis=0
        )
        return sums
