"""The beat detector's peaks: find each sharp deflection, and measure it when asked."""

from ...golden.beats import detector_plan as k
from ...golden.beats.detector_plan import OCTAVE, DetectorPlan
from ...golden.streams import limits
from ..sequencer import Expr, Program, Variable, maximum, minimum, scale, select
from .smoother import Lines
from .waves import WaveWatcher


class Logarithm:
    """The plan's `log`, as a subroutine."""

    def __init__(self, p: Program) -> None:
        self._p = p
        self._mantissa, self._result = mantissa, result = p.variables(2, None)
        bits = OCTAVE.bit_length() - 1

        @p.subroutine
        def normalise() -> None:
            p.set(result, (bits - 1) * OCTAVE)
            with p.While(mantissa >= 2 * OCTAVE, at_most=p.width - bits):
                p.set(mantissa, mantissa >> 1)
                p.set(result, result + OCTAVE)
            with p.While(mantissa < OCTAVE, at_most=bits):
                p.set(mantissa, mantissa << 1)
                p.set(result, result - OCTAVE)
            p.set(result, result + mantissa)

        self._normalise = normalise

    def __call__(self, value: Expr) -> Variable:
        """Work it out here. The result lasts until the next call."""
        self._p.set(self._mantissa, value)
        self._normalise()
        return self._result


class PeakFinder:
    """Finds peaks. The public variables describe the latest, as the model's `Deflection` does."""

    def __init__(
        self, p: Program, plan: DetectorPlan, lines: Lines, waves: WaveWatcher, log: Logarithm
    ) -> None:
        self._p, self._plan, self._lines, self._waves, self._log = p, plan, lines, waves, log
        self.sharpness, self.height, self.greatest, self.is_step = p.variables(4, None)
        self.top, self.top_age, self.bottom, self.bottom_age = p.variables(4, None)
        self._highest, self._wait = p.variables(2)

    def sharpen(self) -> None:
        """Set `sharpness` for this block."""
        lines, curve = self._lines, self._plan.curve
        new, middle, old = (lines.history[lines.slopes + n * curve] for n in range(3))
        self._p.set(self.sharpness, abs(new + old - middle - middle))

    def find(self) -> None:
        """End the round, unless a peak has held long enough; then set `height`."""
        p, plan, highest, wait = self._p, self._plan, self._highest, self._wait
        strength, rapid = self.sharpness, self._waves.rapid
        with p.If(rapid != 0):
            p.set(strength, self._lines.prominence(plan.prominence))
            with p.If(rapid < 0):
                p.set(strength, -strength)
        with p.If(strength > highest):
            p.set(highest, strength)
            p.set(wait, plan.hold)
            p.restart()
        with p.If(wait == 0):
            p.restart()
        p.set(wait, wait - 1)
        with p.If(wait != 0):
            p.restart()
        p.set(self.height, self._log(highest) + select(rapid == 0, plan.calibration, OCTAVE))
        p.set(highest, 0)

    def measure(self) -> None:
        p, plan, lines, side = self._p, self._plan, self._lines, self._plan.prominence
        prominence = p.variable(None)
        lowest, highest = limits(plan.word)
        p.set(self.top, lowest)
        p.set(self.bottom, highest)
        later, here, earlier = (
            lines.history.pointed(lines.smooth + plan.nearest + offset)
            for offset in (-side, 0, side)
        )
        with p.repeat(plan.furthest - plan.nearest + 1) as further:
            p.point(further)
            p.set(prominence, here - (earlier + later >> 1))
            with p.If(prominence > self.top):
                p.set(self.top, prominence)
                p.set(self.top_age, further + plan.nearest)
            with p.If(prominence < self.bottom):
                p.set(self.bottom, prominence)
                p.set(self.bottom_age, further + plan.nearest)
        p.set(self.bottom, -self.bottom)
        with p.If(self._waves.rapid < 0):
            p.set(self.top, 0)
            p.set(self.bottom, maximum(self.bottom, 1))
        with p.Elif(self._waves.rapid != 0):
            p.set(self.bottom, 0)
            p.set(self.top, maximum(self.top, 1))
        p.set(self.greatest, maximum(self.top, self.bottom))

        before, after = lines.smoothed(plan.centre + side), lines.smoothed(plan.centre - side)
        flank = abs(lines.smoothed(2 * plan.centre) - before) + abs(lines.smoothed(0) - after) >> 1
        jump = scale(abs(after - before), *k.STEP_SHARE)
        p.set(self.is_step, select(flank < jump - self.greatest, 1, 0))

    def slope(self, age: Variable) -> Expr:
        return self._lines.history[age + self._lines.slopes]

    def swing(self) -> Expr:
        """Peak to peak, before smoothing."""
        p, lines, ages = self._p, self._lines, self._plan.swing_ages
        block = lines.history.pointed(lines.blocks + ages.start)
        low, high, value = p.variables(3, None)
        p.set(low, lines.history[lines.blocks + ages.start])
        p.set(high, low)
        with p.repeat(len(ages)) as further:
            p.point(further)
            p.set(value, block)
            p.set(low, minimum(value, low))
            p.set(high, maximum(value, high))
        return high - low
