"""The beat detector's watch for a fast, continuous oscillation."""

from amaranth.lib import stream

from ...golden.beats import detector_plan as k
from ...golden.beats.detector_plan import DetectorPlan
from ..sequencer import Expr, Operand, Program, Variable, clamp, minimum, scale, select
from .smoother import Lines


class WaveWatcher:
    """Compares the mean size of the waves with their crest.

    Attributes:
        rapid: 0, or the polarity of a rapid rhythm's waves: 1 or -1.
        background: The running mean of the sharpness.
        mean: The running mean of the waves' size.
    """

    def __init__(
        self, p: Program, plan: DetectorPlan, lines: Lines, flags: stream.Interface | None
    ) -> None:
        self._p, self._plan, self._lines, self._flags = p, plan, lines, flags
        self.rapid, self.background, self.mean = p.variables(3)
        self._crest, self._lean, self._count = p.variables(3)

    def tick(self, sharpness: Variable) -> None:
        p, plan, mean, crest = self._p, self._plan, self.mean, self._crest
        wave, size = p.variables(2, None)
        p.set(self.background, follow(self.background, sharpness, k.BACKGROUND_BITS))
        p.set(wave, self._lines.prominence(plan.wave))
        p.set(size, minimum(abs(wave), plan.steepest) << k.WAVE_BITS)
        p.set(mean, follow(mean, size, k.MEAN_BITS))
        p.set(crest, crest - (crest >> k.CREST_BITS))
        with p.If(size > crest):
            p.set(crest, size)
            p.set(self._lean, voted(self._lean, select(wave < 0, -1, 1)))

        continuous = (scale(crest, *k.RAPID_SHARE) < mean) & (mean > plan.least_wave)
        with p.If(continuous & (mean >> k.WAVE_BITS > self.background)):
            p.set(self._count, minimum(self._count + 1, k.RAPID_TICKS))
        with p.Elif(self._count != 0):
            p.set(self._count, self._count - 1)
        with p.If((self.rapid != 0) | (self._count == k.RAPID_TICKS)):
            p.set(self.rapid, select(self._count == 0, 0, select(self._lean < 0, -1, 1)))
            if self._flags:
                p.stage(self._flags, rapid=self.rapid & 1)


def follow(mean: Variable, value: Expr, bits: int) -> Expr:
    """A running mean after one more value. Its step is rounded to nearest."""
    return mean + (value - mean + (1 << bits - 1) >> bits)


def voted(lean: Variable, vote: Operand) -> Expr:
    """A count of votes for a polarity, after one more."""
    return clamp(lean + vote, -k.LEAN_LIMIT, k.LEAN_LIMIT)
