"""The first half of the beat detector: find each sharp deflection and measure it."""

from typing import NamedTuple

import numpy as np

from ..streams import Samples
from .detector_plan import PROMINENCE_SHARE, STEP_SHARE, DetectorPlan, log


class Shape(NamedTuple):
    """The size of a deflection, as logarithms."""

    sharpness: int
    prominence: int
    height: int


class Peak(NamedTuple):
    """A deflection that may be a beat. Times are in blocks from the start."""

    found_at: int
    shape: Shape
    is_step: bool
    top: int  # the greatest prominence upwards
    top_at: int
    bottom: int  # the greatest prominence downwards, as a depth
    bottom_at: int


class _Past:
    """Sets the last `length` values of a stream, zero at first, before each new stretch."""

    def __init__(self, length: int) -> None:
        self._kept = np.zeros(length, np.int64)

    def before(self, values: Samples) -> Samples:
        joined = np.concatenate([self._kept, values])
        self._kept = joined[len(values) :].copy()
        return joined


class PeakFinder:
    """Samples in, peaks out. `blocks` counts the blocks completed."""

    def __init__(self, plan: DetectorPlan) -> None:
        self.blocks = 0
        self._plan = plan
        self._origin: int | None = None
        self._samples = _Past(2 * plan.spike_samples)
        self._unsummed = np.zeros(0, np.int64)
        self._terms = [_Past(length - 1) for length in plan.smooth]
        self._smooth = _Past(plan.reach)
        self._slopes = _Past(2 * plan.curve)
        self._sharpest = self._due = 0

    def process(self, samples: Samples) -> list[Peak]:
        plan = self._plan
        smooth = self._smooth.before(self._smoothed(self._blocks(samples)))
        count = len(smooth) - plan.reach
        slope = smooth[plan.reach :] - smooth[plan.reach - plan.slope : -plan.slope]
        slope = self._slopes.before(np.clip(slope, -plan.steepest, plan.steepest))
        sharpness = slope[2 * plan.curve :] - 2 * slope[plan.curve : -plan.curve] + slope[:count]

        peaks = []
        sharpest, due, start = self._sharpest, self._due, self.blocks
        for block, value in enumerate(np.abs(sharpness).tolist(), start):
            if value > sharpest:
                sharpest, due = value, block + plan.hold
            elif block == due and sharpest:
                past = smooth[block - start : block - start + plan.reach + 1]
                peaks.append(self._measure(block, sharpest, past[::-1].tolist()))
                sharpest = 0
        self._sharpest, self._due, self.blocks = sharpest, due, start + count
        return peaks

    def _blocks(self, samples: Samples) -> Samples:
        """Take away the first sample and any spikes, and sum what is left a block at a time."""
        plan, count = self._plan, len(samples)
        if not count:
            return samples
        if self._origin is None:
            self._origin = int(samples[0])
        level, shift = samples - self._origin, plan.shifts[0]
        level = self._samples.before(level >> shift if shift >= 0 else level << -shift)
        a, b, c = (level[n * plan.spike_samples :][:count] for n in range(3))
        median = np.clip(c, np.minimum(a, b), np.maximum(a, b))
        terms = np.concatenate([self._unsummed, np.where(abs(b - median) > plan.spike, median, b)])
        whole = len(terms) - len(terms) % plan.block_samples
        self._unsummed = terms[whole:].copy()
        sums: Samples = terms[:whole].reshape(-1, plan.block_samples).sum(axis=1)
        return sums

    def _smoothed(self, values: Samples) -> Samples:
        plan, count = self._plan, len(values)
        for past, length, shift in zip(self._terms, plan.smooth, plan.shifts[1:], strict=True):
            terms = past.before(values >> shift)
            values = np.sum([terms[n : n + count] for n in range(length)], axis=0)
        return values

    def _measure(self, block: int, sharpest: int, past: list[int]) -> Peak:
        """`past[n]` is the smooth signal `n` blocks before `block`."""
        plan, side = self._plan, self._plan.prominence
        ages = range(plan.furthest, plan.nearest - 1, -1)
        prominences = [past[age] - (past[age - side] + past[age + side] >> 1) for age in ages]
        top, bottom = max(prominences), -min(prominences)
        greatest = max(top, bottom)

        before, after = past[plan.centre + side], past[plan.centre - side]
        flank = abs(past[2 * plan.centre] - before) + abs(past[0] - after) >> 1
        is_step = flank + greatest < share(abs(after - before), STEP_SHARE)

        sharpness, prominence = log(sharpest), log(greatest + 1)
        shape = Shape(
            sharpness, prominence, sharpness + share(prominence - sharpness, PROMINENCE_SHARE)
        )
        top_at, bottom_at = (block - ages[prominences.index(value)] for value in (top, -bottom))
        return Peak(block, shape, is_step, top, top_at, bottom, bottom_at)


def share(value: int, fraction: tuple[int, int]) -> int:
    """A fraction, given as (numerator, bits), of a value, rounded down."""
    return value * fraction[0] >> fraction[1]
