"""The beat detector's peaks: find each sharp deflection, and measure it when asked."""

from typing import NamedTuple

import numpy as np

from ..streams import Samples
from . import detector_plan as k
from .detector_plan import OCTAVE, DetectorPlan, log, share
from .smoother import Past
from .waves import WaveWatcher


class Deflection(NamedTuple):
    """The greatest prominences near a peak, and how many blocks before it was found they lie."""

    top: int
    top_age: int
    bottom: int  # as a depth
    bottom_age: int
    is_step: bool


class Peak(NamedTuple):
    """A deflection that may be a beat. Each array starts at `found_at`, and runs back in time."""

    found_at: int  # in blocks from the start
    height: int  # the logarithm of its sharpness
    rapid: int  # see `Waves`
    background: int
    wave_size: int
    blocks: Samples
    smooth: Samples
    slopes: Samples

    def measure(self, plan: DetectorPlan) -> Deflection:
        past, side = self.smooth.tolist(), plan.prominence
        ages = range(plan.furthest, plan.nearest - 1, -1)
        prominences = [past[age] - (past[age - side] + past[age + side] >> 1) for age in ages]
        top, bottom = max(prominences), -min(prominences)
        top_age, bottom_age = (ages[prominences.index(value)] for value in (top, -bottom))
        # Each wave of a rapid rhythm has a crest and a trough. Only one of them may be a beat.
        if self.rapid > 0:
            top, bottom = max(top, 1), 0
        elif self.rapid < 0:
            top, bottom = 0, max(bottom, 1)

        before, after = past[plan.centre + side], past[plan.centre - side]
        flank = abs(past[2 * plan.centre] - before) + abs(past[0] - after) >> 1
        is_step = flank + max(top, bottom) < share(abs(after - before), k.STEP_SHARE)
        return Deflection(top, top_age, bottom, bottom_age, is_step)

    def outline(self, plan: DetectorPlan, age: int) -> list[int]:
        """The slopes around a mark, for the template."""
        slopes: list[int] = self.slopes[age - plan.template_lead :: plan.slope].tolist()
        return slopes[: k.TEMPLATE_SLOPES]

    def swing(self, plan: DetectorPlan) -> int:
        """Peak to peak, before smoothing."""
        ages = plan.swing_ages
        return int(np.ptp(self.blocks[ages.start - plan.guard : ages.stop - plan.guard]))


class PeakFinder:
    """Blocks in, peaks out. `blocks` counts the blocks taken."""

    def __init__(self, plan: DetectorPlan) -> None:
        self.blocks = 0
        self._plan, self._watcher = plan, WaveWatcher(plan)
        self._reach = max(plan.reach, plan.swing_ages.stop)
        self._blocks, self._smooth, self._slopes = (Past(self._reach) for _ in range(3))
        self._highest = self._due = 0

    def process(self, blocks: Samples, smooth: Samples) -> tuple[list[Peak], Samples]:
        """The peaks, and for each block whether the rhythm is rapid."""
        plan, reach, count = self._plan, self._reach, len(smooth)
        blocks, smooth = self._blocks.before(blocks), self._smooth.before(smooth)

        def aged(line: Samples, age: int) -> Samples:
            return line[reach - age :][:count]

        def prominence(side: int) -> Samples:
            return aged(smooth, side) - (aged(smooth, 0) + aged(smooth, 2 * side) >> 1)

        slopes = aged(smooth, 0) - aged(smooth, plan.slope)
        slopes = self._slopes.before(np.clip(slopes, -plan.steepest, plan.steepest))
        new, middle, old = (aged(slopes, n * plan.curve) for n in range(3))
        sharpness = np.abs(new + old - middle - middle)
        waves = self._watcher.process(prominence(plan.wave), sharpness)
        rapid = waves.rapid
        # Sine-like waves have no sharp part, so their crests stand in for it.
        strength = np.where(rapid, rapid * prominence(plan.prominence), sharpness)

        peaks = []
        highest, due = self._highest, self._due - self.blocks
        for n, value in enumerate(strength.tolist()):
            if value > highest:
                highest, due = value, n + plan.hold
            elif n == due and highest:
                height = log(highest) + (OCTAVE if rapid[n] else plan.calibration)
                past = (line[n : n + reach + 1][::-1] for line in (blocks, smooth, slopes))
                polarity, background, wave_size = (int(line[n]) for line in waves)
                peaks.append(Peak(self.blocks + n, height, polarity, background, wave_size, *past))
                highest = 0
        self._highest, self._due = highest, due + self.blocks
        self.blocks += count
        return peaks, abs(rapid)
