"""The adaptive sampler."""

from amaranth.hdl import Cat
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.sampling.adaptive_plan import RECIPROCAL_BITS, SLOT, SamplerPlan, reciprocal
from ...golden.streams import PHASE_BITS
from ..sequencer import Condition, Expr, Microcoded, Program, minimum, scale
from ..streams import marked, thinned
from .delineation import Delineator
from .routines import MARKS, mark_names, with_packed_marks

#: The edges of an average fall on halves of a phase step.
_EDGE_BITS = PHASE_BITS + 1


class AdaptiveSampler(Microcoded):
    """Keep fewer samples where a beat carries less: one output, kept or not, for each input.

    The profile is fitted to each beat's P, QRS and T waves, and each kept sample is an average as
    wide as the interval that follows it. Every sample is kept with no clear beat to go by, and
    around a spike or an edge. Output trails input by `latency` samples, about 480 ms. With `flags`,
    they are passed on, and every sample that is flagged `rapid` or `pace` is kept. With
    several leads, each asks for an interval by these rules, and the shortest is used.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(marked(config, flags=flags))),
                "o": Out(stream.Signature(thinned(config, flags=flags))),
            }
        )
        plan = SamplerPlan(config)
        self.program = _Microcode(plan, config, self.i, with_packed_marks(self.o)).program
        self.latency = plan.latency


class _Microcode:
    """Names and times are those of the model. The slot at hand is `history[plan.latency]`."""

    def __init__(
        self, plan: SamplerPlan, config: Config, i: stream.Interface, o: stream.Interface
    ) -> None:
        self._plan, self._o, width = plan, o, config.width
        # The largest number is an average's excess: full-scale differences times their weights.
        weight_bits = (2 * max(plan.intervals) - 1).bit_length()
        self.program = p = Program(width + 1 + weight_bits, leads=config.leads)
        # The marks have a delay line of their own, behind the samples'.
        marks = plan.latency + plan.behind + 1
        self._history = history = p.history(marks + plan.latency + 1, width=width, single_port=True)
        self._marks_at = marks + plan.latency
        names = mark_names(i)
        self._urgent = [name for name in ("rapid", "pace") if name in names]
        self._beat = Delineator(p, history, plan.delineation)
        self._now = p.variable(plan.delineation.longest_rr)
        self._thin_until, self._wait, self._hold = p.variables(3)
        self._longest = p.variable(None)
        self._thin_from, self._last_qrs_end, self._last_t_end = p.variables(3, None)
        self._interval, self._last_interval, self._reciprocal = p.variables(3, None)

        def take_sample() -> None:
            p.advance()
            if p.leads > 1:
                p.receive(with_packed_marks(i), value=history[0], marks=history[marks])
                return
            p.set(history[0], p.peek(i, "value"))
            p.set(history[marks], p.read(Cat(i.payload[name] for name in names)))
            p.receive(i, value=history[0])

        with p.repeat(plan.latency):
            take_sample()
        with p.forever():
            take_sample()
            with p.If(self._marks("beat", ahead=plan.mark_at) != 0):
                self._take_beat()
            self._watch_for_sharp_samples()
            with p.If(self._wait < SLOT):
                self._choose_interval()
                if p.leads > 1:
                    self._agree_on_shortest()
                self._keep()
            with p.Else():
                p.stage(o, value=0, phase=0, kept=0)
            p.send(o, marks=history[self._marks_at])
            p.set(self._wait, self._wait - SLOT)
            p.set(self._now, self._now + 1)

    def _marks(self, *names: str, ahead: int = 0) -> Expr:
        return self._history[self._marks_at - ahead] & sum(1 << MARKS.index(n) for n in names)

    def _watch_for_sharp_samples(self) -> None:
        p, plan, longest = self.program, self._plan, self._longest
        allowed = p.variable(None, common=True)
        p.set(self._hold, self._hold - 1)
        with p.If(self._hold < 0):
            p.set(longest, max(plan.intervals))
            p.set(self._hold, 0)
        p.set(allowed, 0)
        for lag in plan.lags:
            before, own, after = (
                self._history[plan.latency - plan.ahead + n * lag] for n in (1, 0, -1)
            )
            sharp = abs(before + after - own - own) > plan.sharp
            if lag == 1 and self._urgent:
                sharp |= self._marks(*self._urgent, ahead=plan.ahead) != 0
            with p.If(sharp):
                p.set(allowed, lag * SLOT)
        with p.If(allowed != 0):
            with p.If(allowed < longest):
                p.set(longest, allowed)
            p.set(self._hold, plan.hold - 1)

    def _take_beat(self) -> None:
        p, plan, beat, now = self.program, self._plan, self._beat, self._now
        rr = p.variable(None, common=True)
        p.set(self._last_qrs_end, beat.qrs_end - now)
        p.set(self._last_t_end, beat.t_end - now)
        p.set(rr, minimum(now, plan.delineation.longest_rr))
        beat.find(rr)
        with p.If(now < self._thin_until):
            # It stops at zero, or a long run of beats would wrap it.
            p.set(self._thin_from, self._thin_from - minimum(now, self._thin_from))
        with p.Else():
            p.set(self._thin_from, beat.qrs_onset)
        p.set(now, 0)
        p.set(self._thin_until, 0)
        with p.If(beat.clear):
            p.set(self._thin_until, rr + plan.grace)

    def _use(self, interval: int) -> None:
        self.program.set(self._interval, interval)
        if interval != SLOT:
            self.program.set(self._reciprocal, int(reciprocal(interval)))

    def _use_on_wave(self, interval: int, unless: Condition | None = None) -> None:
        self._use(interval)
        if interval != SLOT:
            with self.program.If(
                self._beat.noisy if unless is None else self._beat.noisy & ~unless
            ):
                self._use(SLOT)

    def _choose_interval(self) -> None:
        p, plan, beat, now = self.program, self._plan, self._beat, self._now
        near, far = (self._history[plan.latency - ahead] for ahead in plan.watch)
        before_qrs, limit = now < beat.qrs_onset, p.variable(None, common=True)
        with p.If((now >= self._thin_until) | (now < self._thin_from)):
            self._use(SLOT)
            # Every wave is past by then, so stopping the count changes no choice.
            with p.If(now >= (latest := plan.delineation.longest_rr + plan.grace)):
                p.set(now, latest)
        with p.Elif((now < self._last_qrs_end) | ~before_qrs & (now < beat.qrs_end)):
            self._use_on_wave(plan.intervals.qrs)
        with p.Elif(before_qrs & (now >= beat.p_onset)):
            self._use_on_wave(plan.intervals.p)
        with p.Else():
            with p.If((now < self._last_t_end) | ~before_qrs & (now < beat.t_end)):
                in_st = ~before_qrs & (now - plan.st_length < beat.qrs_end)
                self._use_on_wave(plan.intervals.t, unless=in_st)
                p.set(limit, beat.steepest)
            with p.Else():
                self._use(plan.intervals.rest)
                p.set(limit, beat.steepest >> 1)
            with p.If(abs(far - near) > limit):
                self._use(SLOT)
                p.set(self._thin_until, 0)
        with p.If(self._interval > self._longest):
            self._use(SLOT)

    def _agree_on_shortest(self) -> None:
        """Every lead's `wait` is the same, so all of them come here in the same slots."""
        p = self.program
        shortest, its_reciprocal = p.variables(2, None, common=True)
        with p.If((p.lead == 0) | (self._interval < shortest)):
            p.set(shortest, self._interval)
            p.set(its_reciprocal, self._reciprocal)
        p.next_lead()
        p.set(self._interval, shortest)
        p.set(self._reciprocal, its_reciprocal)

    def _keep(self) -> None:
        """Set the slot's fields, and move `wait` on to the next sample to keep."""
        p, o, wait = self.program, self._o, self._wait
        with p.If(self._interval != SLOT):
            self._stage_average()
            p.stage(o, phase=wait, kept=1)
            p.set(wait, wait + self._interval)
            p.set(self._last_interval, self._interval)
        with p.Else():
            with p.If((wait == 0) | (self._last_interval - wait >= SLOT)):
                p.stage(o, value=self._history[self._plan.latency], phase=0, kept=1)
            with p.Else():
                p.stage(o, value=0, phase=0, kept=0)
            p.set(wait, SLOT)

    def _stage_average(self) -> None:
        p, plan, history = self.program, self._plan, self._history
        own = history[plan.latency]
        edge, age, last, excess = p.variables(4, None, common=True)
        part_mask = (1 << _EDGE_BITS) - 1

        def part_before_edge() -> Expr:
            return scale(history.pointed() - own << _EDGE_BITS, edge & part_mask, _EDGE_BITS)

        # Edges count from the start of this slot's sample: older samples lie before it.
        p.set(edge, self._wait + self._wait + SLOT + self._interval)
        p.set(last, plan.latency - (edge >> _EDGE_BITS))
        p.point(last)
        p.set(excess, part_before_edge())
        p.set(edge, edge - self._interval - self._interval)
        p.set(age, plan.latency - (edge >> _EDGE_BITS))
        p.point(age)
        p.set(excess, excess - part_before_edge())
        whole = edge
        p.set(whole, 0)
        with p.repeat(max(plan.intervals) // SLOT + 1):
            p.set(whole, history.pointed() - own + whole)
            p.set(age, age - 1)
            p.point(age)
            with p.If(age == last):
                p.Break()
        p.set(excess, (whole << _EDGE_BITS) + excess)
        p.stage(
            self._o, value=(scale(excess, self._reciprocal, RECIPROCAL_BITS - 1) + 1 >> 1) + own
        )
