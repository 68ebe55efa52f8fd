"""The WPL engine for several leads, as a microprogram."""

from amaranth.hdl import signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...golden.baseline.knots_plan import KnotPlan
from ...golden.baseline.remover_plan import is_linear
from ...golden.baseline.wpl_plan import slope_fraction_bits
from ...golden.config import Config
from ...golden.streams import limits
from ..sequencer import Expr, Microcoded, Program, Variable, clamp, scale, select
from .wpl import knot

#: A product with this fraction, rounded down, is exactly a third of any interval.
_THIRD, _THIRD_BITS = 0xAAAB, 17


class LeadsWplEngine(Microcoded):
    """Give what a `WplEngine` for each lead would, one sample of each in turn.

    It takes a lead's next knot when that lead has no sample left, so it needs no lead number. The
    knots must be a `KnotPicker`'s, whose spacing bounds the slopes.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config) -> None:
        plan, width = KnotPlan(config), config.width
        curve = data.StructLayout({"value": signed(width), "knot": 1})
        super().__init__(
            {
                "i": In(stream.Signature(knot(width, plan.interval_width))),
                "o": Out(stream.Signature(curve)),
            }
        )
        point = slope_fraction_bits(width, plan.interval_width)
        # The last interval's slope, kept up for a third of this one, overshoots a step so often.
        overshoot = 2 + plan.latency // (3 * plan.spacing)
        word = width + point + 3 + overshoot.bit_length()
        self.program = p = Program(word, wide_shift=True, leads=config.leads)
        # `level` counts in halves of a slope's unit, from half a count up so that it rounds.
        level, target, slope, bend, third, done = p.variables(6, None)
        left, has_slope = p.variables(2)
        value, last = p.variables(2, None, common=True)

        p.receive(self.i, value=target)
        p.send(self.o, value=target, knot=1)
        with p.forever():
            p.next_lead()
            with p.If(left == 0):
                p.set(last, slope)
                p.take(self.i, value=value, interval=left)
                p.set(level, target * 2 + 1 << point)
                self._divide(slope, value - target << point, left, most=word - 3)
                p.set(third, scale(left + 1, _THIRD, _THIRD_BITS))
                p.set(target, value)
                p.set(done, 0)
                p.set(bend, 0)
                if not is_linear(config):
                    turns = (
                        (last < 0) & (slope > 0)
                        | (last > 0) & (slope < 0)
                        | (abs(last) * 3 > abs(slope) * 4)
                        | (abs(slope) * 3 > abs(last) * 4)
                    )
                    with p.If((has_slope != 0) & turns):
                        p.set(bend, last - slope)
                    p.set(has_slope, 1)
            # The first third gains the bend, and the last third gives it back.
            with p.If(done < third):
                p.set(level, level + bend)
            p.set(done, done + 1)
            p.set(left, left - 1)
            with p.If(left < third):
                p.set(level, level - bend)
            p.set(level, level + slope + slope)
            p.send(
                self.o,
                value=clamp(level >> point + 1, *limits(width)),
                knot=select(left == 0, 1, 0),
            )

    def _divide(self, quotient: Variable, dividend: Expr, divisor: Variable, *, most: int) -> None:
        """Long division, rounded down, of a dividend of at most so many bits."""
        p = self.program
        rest, step = p.variables(2, None, common=True)
        p.set(rest, dividend)
        p.set(step, divisor)
        with p.While(step <= abs(rest), at_most=most):
            p.set(step, step * 2)
        p.set(quotient, 0)
        with p.While(step != divisor, at_most=most):
            p.set(step, step >> 1)
            p.set(quotient, quotient * 2)
            with p.If(abs(rest) >= step):
                p.set(quotient, select(rest < 0, -1, 1) + quotient)
                p.set(rest, select(rest < 0, step, -step) + rest)
        with p.If(rest < 0):
            p.set(quotient, quotient - 1)
