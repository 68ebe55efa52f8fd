"""The R trigger, as a microprogram."""

from amaranth.hdl import Signal, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.trigger.trigger_plan import (
    GUARD_SHARE,
    HEIGHT_SHARE,
    LEARN_BITS,
    MEAN_SHARE,
    TriggerPlan,
)
from ..sequencer import Microcoded, Program, Variable, maximum, minimum, scale


class Trigger(Microcoded):
    """Raise `pulse` for 100 ms as soon as a QRS passes a threshold, without looking ahead.

    Each sample comes out unchanged, with `trigger` set on the one that raised `pulse`. `pulse`
    changes before that sample is offered, so it does not wait for it to be taken. Of several leads,
    each has its own `trigger`, and `pulse` is the first lead's.
    """

    i: stream.Interface
    o: stream.Interface
    pulse: Signal

    latency = 0

    def __init__(self, config: Config) -> None:
        sample = signed(config.width)
        marked = data.StructLayout({"value": sample, "trigger": 1})
        super().__init__(
            {"i": In(stream.Signature(sample)), "o": Out(stream.Signature(marked)), "pulse": Out(1)}
        )
        self.program = self._write_program(TriggerPlan(config), config.width, config.leads)

    def _write_program(self, plan: TriggerPlan, width: int, leads: int) -> Program:
        # The sum is at most `span` full swings, and the threshold under three times the ceiling.
        largest = max(plan.span + 1 << width, 3 * plan.ceiling << plan.shift)
        p = Program(largest.bit_length() + 1, leads=leads)
        value, first, difference, oldest, size = p.variables(5, None)
        total, since, peak, height, guard, mean, fired = p.variables(7)

        samples, differences = _Delay(p, plan.lag), _Delay(p, plan.span)
        p.receive(self.i, value)
        p.set(first, value)
        with p.forever():
            p.set(difference, value - first)  # so that an offset is no step from the cleared line
            samples.exchange(difference, oldest)
            p.set(difference, difference - oldest)
            differences.exchange(difference, oldest)
            p.set(total, total - oldest + difference)
            p.set(size, minimum(abs(total), plan.ceiling) << plan.shift)

            p.set(since, since + 1)
            with p.If(since < plan.refractory):
                p.set(peak, maximum(peak, size))
                with p.If(since == plan.pulse), p.on_lead(0):
                    p.write(self.pulse, 0)
            with p.Elif(since == plan.refractory):
                p.set(height, height + ((peak - height) >> LEARN_BITS))
                p.set(guard, scale(peak, *GUARD_SHARE))
                with p.If(fired == 0):  # what the start-up saw may be hum
                    p.set(mean, maximum(mean, peak >> 1))
            with p.Else():
                p.set(guard, guard - scale(guard, *plan.guard_rate))
                with p.If(since > plan.pause):
                    p.set(since, plan.pause)
                    p.set(height, height - scale(height, *plan.fade_rate))
                margin = scale(height, *HEIGHT_SHARE) + guard + scale(mean, *MEAN_SHARE)
                with p.If((size > plan.floor) & (size > margin + mean + mean)):
                    with p.on_lead(0):
                        p.write(self.pulse, 1)
                    p.set(fired, 1)
                    p.set(since, 0)
                    p.set(peak, size)
            p.send(self.o, value=value, trigger=1 - minimum(since, 1))
            p.set(mean, mean + scale(size - mean, *plan.mean_rate))
            p.receive(self.i, value)
        return p


class _Delay:
    """A delay line among the variables, where it needs no block RAM of its own."""

    def __init__(self, p: Program, length: int) -> None:
        self._p = p
        line, place = p.array(length), p.variable()
        self._line, self._place = line, place
        with p.repeat(length) as left:
            p.set(line[left], 0)

    def exchange(self, newest: Variable, oldest: Variable) -> None:
        p, line, place = self._p, self._line, self._place
        p.point(place)
        p.set(oldest, line.pointed())
        p.set(line.pointed(), newest)
        with p.If(place == 0):
            p.set(place, line.length)
        p.set(place, place - 1)
