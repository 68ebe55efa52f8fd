"""The hum canceller for unevenly spaced conversions, as a microprogram."""

from amaranth.hdl import signed
from amaranth.lib import stream
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.mains import canceller_plan as k
from ...golden.streams import limits
from ..sequencer import Microcoded, Program, Variable, scale, select
from .limiter import limit_error


class HumCanceller(Microcoded):
    """Subtract an oscillator from each conversion, `gap` sample periods after the one before.

    The oscillator follows the hum's size, phase and frequency. The result is rounded to nearest and
    saturated. A gap is at least 1, and at most 16 ms. Each lead has its own oscillator.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 0

    def __init__(self, config: Config) -> None:
        plan, sample = k.CancellerPlan(config), signed(config.width)
        spaced = StructLayout({"value": sample, "gap": range(plan.longest + 1)})
        super().__init__({"i": In(stream.Signature(spaced)), "o": Out(stream.Signature(sample))})
        self.program = _Microcode(plan, config, self.i, self.o).program


class _Microcode:
    """Names are those of the model."""

    def __init__(
        self, plan: k.CancellerPlan, config: Config, i: stream.Interface, o: stream.Interface
    ) -> None:
        self._plan, width = plan, config.width
        # The estimate is dropped at twice full scale, and cannot reach six times before the next
        # look at it. The bend, and the product with `pull`, are at most four times larger.
        self.program = p = Program(width + k.FRACTION_BITS + 5, leads=config.leads)
        self._hum, self._rise, self._spacing, self._middle = p.variables(4)
        self._first, self._middle_slope = p.variables(2, None)
        self._slope = p.variable(None, common=True)
        self._elapsed = p.variable(plan.stride)
        self._pull = p.variable(plan.pull)
        self._limit = p.variable(plan.first_limit)
        clean, gap, out = p.variables(3, None, common=True)
        low, high = limits(width)

        with p.forever():
            p.receive(i, value=clean, gap=gap)
            p.set(self._elapsed, gap + self._elapsed)
            self._oscillate(gap)
            p.set(clean, (clean << k.FRACTION_BITS) - self._hum)
            p.set(out, clean + (1 << k.FRACTION_BITS - 1) >> k.FRACTION_BITS)
            p.send(o, select(out > high, high, select(out < low, low, out)))
            with p.If(self._elapsed >= plan.stride):
                self._learn(clean)

    def _oscillate(self, gap: Variable) -> None:
        p, plan, hum, rise = self.program, self._plan, self._hum, self._rise
        bits = plan.most_pull.bit_length()
        with p.While(gap != 0, at_most=plan.longest):
            p.set(self._slope, rise)
            p.set(hum, rise + hum)
            p.set(rise, rise - (scale(hum, self._pull, bits) >> plan.pull_point - bits))
            p.set(gap, gap - 1)

    def _learn(self, clean: Variable) -> None:
        p, plan, slope = self.program, self._plan, self._slope
        size, error = p.variables(2, None, common=True)
        p.set(slope, slope + self._rise)
        p.set(size, abs(slope) >> -plan.slope_shift)
        p.set(size, abs(self._hum) + size + plan.faint)
        with p.If(size > plan.largest):
            p.set(self._hum, 0)
            p.set(self._rise, 0)
        with p.Elif(self._elapsed == self._spacing):
            p.set(error, (self._middle << 1) - self._first - clean)
            limit_error(p, error, self._limit, growth=k.GROWTH_SHIFT, shrink=k.SHRINK_SHIFT)
            p.point(self._spacing)
            gains = p.table(plan.gains)
            p.set(error, scale(error, gains.pointed(), k.TABLE_BITS))
            self._correct(error)
            self._tune(error, size)
        p.set(self._first, self._middle)
        p.set(self._middle, clean)
        p.set(self._middle_slope, slope)
        p.set(self._spacing, self._elapsed)
        p.set(self._elapsed, 0)

    def _correct(self, correction: Variable) -> None:
        p = self.program
        cosines = p.table(self._plan.cosines)
        now = p.variable(None, common=True)
        p.set(now, scale(correction, cosines.pointed(), k.TABLE_BITS))
        p.set(self._hum, (now << 1) - correction + self._hum)
        following = scale(correction, cosines.pointed(1), k.TABLE_BITS)
        p.set(self._rise, (following - now << 1) + self._rise)

    def _tune(self, correction: Variable, size: Variable) -> None:
        p, plan = self.program, self._plan
        pull = p.variable(None, common=True)
        with p.While(size >= 2 * plan.tuning, at_most=(plan.largest // plan.tuning).bit_length()):
            p.set(correction, correction >> 1)
            p.set(size, size >> 1)
        p.set(pull, select(self._middle_slope < 0, -correction, correction) + self._pull)
        with p.If((pull >= plan.least_pull) & (pull <= plan.most_pull)):
            p.set(self._pull, pull)
