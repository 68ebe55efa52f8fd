"""The lead combiner, as a microprogram."""

from amaranth.hdl import Cat
from amaranth.lib import stream
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from ...golden.beats.combiner_plan import (
    FLAGS_SHIFT,
    GAIN_BITS,
    HIT,
    MOST_MISSES,
    OFF,
    RR_BITS,
    CombinerPlan,
)
from ...golden.config import Config
from ...golden.streams import FLAGS
from ..sequencer import Microcoded, Program, maximum, minimum, scale, select
from .marker import detected, rated

_NOISE, _RAPID, _PACE = (1 << FLAGS_SHIFT + n for n in range(len(FLAGS)))


class LeadCombiner(Microcoded):
    """Make one set of beats from what a detector found in each lead.

    A beat that only some leads have stands unless a clearer lead is without it. The more leads have
    it, the clearer that lead must be. A lead that is off, silent or missing beats loses its say.

    A beat's `age` comes in the first lead that has it and is not flagged. `rapid` and `pace` come
    out the same in all leads, and `noise` is each lead's own, but for a while after a beat that no
    usable lead has seen. The flags are `max_age` late.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 0

    def __init__(self, config: Config, *, max_age: int) -> None:
        plan = CombinerPlan(config, max_age)
        self.max_age = plan.max_age
        taken = StructLayout({**rated(config, max_age, flags=True).members, "lead_off": 1})
        given = detected(config, plan.max_age, flags=True)
        super().__init__({"i": In(stream.Signature(taken)), "o": Out(stream.Signature(given))})
        self.program = Program(plan.word, leads=config.leads)
        _Combiner(self.program, plan).write(self.i, self.o)


class _Combiner:
    """Each period takes two turns round the leads: one to listen, and one to answer.

    The beats are put back on their samples in a delay line, and are read `due` samples late.
    """

    def __init__(self, p: Program, plan: CombinerPlan) -> None:
        self.p, self.plan = p, plan
        self.line = p.history(
            plan.max_age + 1, width=FLAGS_SHIFT + len(FLAGS) + 1, single_port=True
        )
        # For each lead: samples since its last beat, and whether that was in the open window.
        self.own, self.has_seen, self.misses = p.variables(3)
        self.clearance = p.variable(None)
        self.since = p.variable(plan.longest_rr, common=True)
        self.mean_rr = p.variable(plan.first_rr << RR_BITS, common=True)
        # Samples until the window closes; -1 if none is open.
        self.left = p.variable(-1, common=True)
        self.doubt, self.stands = p.variables(2, common=True)
        self.best, self.against, self.rank, self.chosen, self.late = p.variables(
            5, None, common=True
        )
        # Of two leads, a majority leaves none against the beat, so they need no count.
        self.votes = p.variable(None, common=True) if p.leads > 2 else None

    def write(self, i: stream.Interface, o: stream.Interface) -> None:
        p, plan, line, left = self.p, self.plan, self.line, self.left
        value, word = p.variable(None), line[plan.max_age]
        age, pace, rapid, attached = p.variables(4, None, common=True)
        p.fill_history(line, 0)
        with p.forever():
            p.next_lead()
            with p.on_lead(0):
                self._count_period()
                p.set(attached, p.leads * _RAPID)
                p.set(pace, 0)
                p.set(rapid, 0)
            p.advance()
            p.set(line[0], p.peek(i, "lead_off") * OFF)
            flags = p.read(Cat(i.payload[name] for name in FLAGS) << FLAGS_SHIFT)
            p.set(line[plan.due], flags + line[plan.due])
            p.take(i, value=value, clearance=self.clearance, age=age)
            with p.If(age != 0):
                p.set(line[age], (line[age] & ~HIT) + HIT)
            self._listen()
            with p.If(word & OFF + _RAPID + _PACE != 0):
                with p.If(word & OFF != 0):
                    p.set(attached, attached - _RAPID)
                with p.Else():
                    p.set(rapid, (word & _RAPID) + rapid)
                    p.set(pace, (word & _PACE) + pace)

            p.next_lead()
            p.set(age, 0)
            with p.If(left == 0):
                with p.on_lead(0):
                    self._decide()
                with p.If(self.stands != 0):
                    missed = minimum(self.misses + plan.miss, MOST_MISSES * plan.miss)
                    p.set(self.misses, select(self.has_seen != 0, 0, missed))
                    p.set(age, select(p.lead == self.chosen, self.late + plan.due, 0))
                p.set(self.has_seen, 0)
            p.send(
                o,
                age=age,
                noise=select((word & _NOISE) + self.doubt != 0, 1, 0),
                rapid=select((rapid != 0) & (rapid + rapid >= attached), 1, 0),
                pace=select(pace != 0, 1, 0),
                value=value,
            )

    def _count_period(self) -> None:
        p, plan = self.p, self.plan
        with p.If(self.since != plan.longest_rr):
            p.set(self.since, self.since + 1)
        with p.If(self.doubt != 0):
            p.set(self.doubt, self.doubt - 1)
        with p.If(self.left >= 0):
            p.set(self.left, self.left - 1)
            for worst in (self.best, self.against, self.rank):
                p.set(worst, plan.worst)
            if self.votes is not None:
                p.set(self.votes, 0)

    def _listen(self) -> None:
        """Note this lead's beat and, as the window closes, its say."""
        p, plan, own, word = self.p, self.plan, self.own, self.line[self.plan.due]
        with p.If(own != plan.silence):
            p.set(own, own + 1)
        with p.If(word & HIT + OFF == HIT):
            p.set(own, 0)
            p.set(self.has_seen, 1)
            with p.If(self.left < 0):
                p.set(self.left, plan.window)
        with p.If(self.left == 0):
            handicap, mean_rr = p.variables(2, None, common=True)
            p.set(handicap, self.misses - scale(self.clearance, plan.gain, GAIN_BITS) * 2)
            with p.If(self.has_seen != 0):
                p.set(self.best, minimum(self.best, handicap))
                # The first usable lead gives the time. If there is none, the best of the others.
                p.set(handicap, select(word & _NOISE + OFF == 0, plan.usable, handicap))
                with p.If(handicap < self.rank):
                    p.set(self.rank, handicap)
                    p.set(self.chosen, p.lead)
                    p.set(self.late, own)
                if self.votes is not None:
                    with p.If(word & _NOISE + OFF == 0):
                        p.set(self.votes, self.votes + plan.vote)
            with p.Elif(word & OFF == 0):
                p.set(mean_rr, self.mean_rr >> RR_BITS)
                overdue = maximum(own - plan.window - mean_rr - (mean_rr >> 1), 0)
                p.set(self.against, minimum(overdue + handicap, self.against))
                if self.votes is not None:
                    p.set(self.votes, self.votes - plan.vote)

    def _decide(self) -> None:
        p, plan = self.p, self.plan
        rr, early = p.variables(2, None, common=True)
        p.set(rr, self.since - self.late)
        p.set(early, rr - (self.mean_rr >> RR_BITS))
        p.set(self.stands, 0)
        if self.votes is not None:
            p.set(self.best, self.best - maximum(self.votes, 0))
        benefit = minimum(early, 0) + plan.benefit
        with p.If((rr >= plan.refractory) & (self.best <= benefit + self.against)):
            p.set(self.stands, 1)
            p.set(self.since, self.late)
            p.set(self.mean_rr, self.mean_rr + early)
            with p.If(self.rank != plan.usable):
                p.set(self.doubt, plan.doubt)
