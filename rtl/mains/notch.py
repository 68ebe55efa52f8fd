"""The mains notch, as a microprogram."""

from amaranth.hdl import signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.mains.notch_plan import NotchPlan
from ...golden.streams import limits
from ..sequencer import Expr, Microcoded, Program, Variable, scale
from .limiter import limit_error


class Notch(Microcoded):
    """Subtract an estimate of the mains hum, which a resonator keeps in step with the input.

    The error that steers the resonator is clipped at a limit which follows its usual size, so
    a QRS hardly moves the estimate. An offset passes unchanged from the first sample on.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config) -> None:
        port = stream.Signature(signed(config.width))
        super().__init__({"i": In(port), "o": Out(port)})
        self.program = self._write_program(NotchPlan(config), config.width, config.leads)
        self.latency = 0

    def _write_program(self, plan: NotchPlan, width: int, leads: int) -> Program:
        # The hum is kept as input less saturated output, so it stays within twice full scale.
        # `expected` is then within seven times full scale, and the halved error within four.
        point = plan.fraction_bits
        p = Program(width + point + 3, leads=leads)
        hum1, hum2 = p.variables(2)
        value, out1, out2, expected, error = p.variables(5, None)
        limit = p.variable(plan.first_limit)
        low, high = (rail << point for rail in limits(width))

        def receive() -> None:
            p.receive(self.i, value)
            p.set(value, value << point)

        receive()
        p.set(out1, value)
        p.set(out2, value)
        with p.forever():
            p.set(expected, value - _turned(hum1, plan) + hum2)
            p.set(error, (expected - out2) >> 1)
            if plan.limited:
                limit_error(p, error, limit, growth=plan.growth_shift, shrink=plan.shrink_shift)
            p.set(out2, out1)
            p.set(hum2, hum1)
            p.set(out1, expected - scale(error, plan.gain, plan.gain_bits))
            with p.If(out1 > high):
                p.set(out1, high)
            with p.If(out1 < low):
                p.set(out1, low)
            p.set(hum1, value - out1)
            p.send(self.o, (out1 + (1 << point - 1)) >> point)
            receive()
        return p


def _turned(hum: Variable, plan: NotchPlan) -> Expr:
    """`hum` times the resonator's coefficient, which lies between -2 and 2."""
    whole, fraction = divmod(plan.turn, 1 << plan.turn_bits)
    product = scale(hum, fraction, plan.turn_bits)
    for _ in range(abs(whole)):
        product = product + hum if whole > 0 else product - hum
    return product
