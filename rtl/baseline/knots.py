"""Pick isoelectric knots from an ECG whose beats are marked."""

from amaranth.hdl import Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.baseline.guard_plan import GuardPlan
from ...golden.baseline.knots_plan import (
    AFTER_T,
    AT_REST,
    NO_OFFSET,
    PR_RETREATS,
    RR_BITS,
    STRETCH_BITS,
    YOUNG_COUNT,
    KnotPlan,
)
from ...golden.config import Config
from ...golden.streams import limits
from ..sequencer import Expr, Microcoded, Program, minimum, select
from ..streams import marked
from .checker import KnotChecker
from .guard import Guard
from .levels import at_least, at_most, distance, mean_up
from .wpl import knot


class KnotPicker(Microcoded):
    """Find the baseline's level before P, in PR and after T, as knots for a `WplEngine`.

    A knot that would crowd another or lie on a wave is left out, and one that stands out from both
    neighbours is moved between them. Where no beat comes, knots are medians. Where the beats cannot
    be trusted, or nothing is flat, the knots follow a slow, linear estimate. The picker sees that
    for itself; with `flags` it also heeds `noise` and `rapid`.

    The first knot is at sample 0. Each later one leaves `latency` samples after the first sample of
    the interval that it ends, which is when the engine needs it. The knots of several leads leave
    in that order too, first lead first.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        plan = KnotPlan(config)
        self.latency = plan.latency
        self.interval_width = plan.interval_width
        super().__init__(
            {
                "i": In(stream.Signature(marked(config, flags=flags))),
                "o": Out(stream.Signature(knot(config.width, plan.interval_width))),
            }
        )
        self.program = Program(plan.word, leads=config.leads)
        # The program needs the flags once in a block, so registers spare it reading each sample's.
        self._flags = {name: Signal(name=name) for name in ("noise", "rapid") if flags}
        _Picker(self.program, plan, config).write(self.i, self.o, self._flags)

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        with m.If(self.i.ready):
            m.d.sync += [flag.eq(self.i.payload[name]) for name, flag in self._flags.items()]
        return m


class _Picker:
    """The part of the program that says when and where to take a knot.

    Times are ages: samples back from the newest.
    """

    def __init__(self, p: Program, plan: KnotPlan, config: Config) -> None:
        self.p, self.plan = p, plan
        self.history = p.history(plan.history, width=config.width)
        # Every part works in these few words, which keeps the data within one block RAM.
        self.scratch = scratch = p.variables(5, None)
        self.guard = Guard(p, GuardPlan(config), config.width, scratch)
        self.checker = KnotChecker(p, plan, config.width, scratch, wary=self.guard.wary)
        self.rr = p.variable(plan.max_rr)
        self.mean_rr = p.variable(plan.first_rr << RR_BITS)
        self.alarm = p.variable(plan.median_wait)  # rings when the pending knot is this old
        self.t_end = p.variable()
        self.t_kind = p.variable(NO_OFFSET)  # unless the alarm is for the knot after T
        self.height = p.variable(plan.first_height)
        self.due = p.variable(plan.latency)
        self.odd, self.late, self.soon = p.variables(3, None)
        self.gap = p.variable(plan.pr_gap)  # between the two means of the next level
        self.measure = p.subroutine(self._measure)

    def write(self, i: stream.Interface, o: stream.Interface, flags: dict[str, Signal]) -> None:
        p, plan, checker, history = self.p, self.plan, self.checker, self.history
        sample, beat = p.variables(2, None)
        flagged = {name: p.read(flag) for name, flag in flags.items()}
        p.receive(i, beat=beat, value=sample)
        p.set(history[0], sample)
        checker.begin(sample)
        self.guard.begin(sample)
        with p.forever():
            p.receive(i, beat=beat, value=sample)
            p.set(checker.still, select(sample == history[0], checker.still + 1, 0))
            p.advance()
            p.set(history[0], sample)
            p.set(checker.pending_age, checker.pending_age + 1)
            p.set(self.rr, self.rr + 1)
            with p.If((beat != 0) & (self.rr >= plan.spacing)):
                self._on_beat(sample)
            with p.Elif(checker.pending_age == self.alarm):
                self._on_alarm()
            self.guard.watch(self._level_at, since_beat=self.rr, mean_rr=self.mean_rr, **flagged)
            self._send_when_due(o)

    def _send_when_due(self, o: stream.Interface) -> None:
        """Pass the next knot through the guard, once the engine needs it."""
        p, value = self.p, self.checker.value
        p.set(self.due, self.due - 1)
        with p.If(self.due == 0):
            self.checker.pop(self.due, value)
            self.guard.judge(value, age=self.plan.latency + 1 - self.due)
            p.send(o, interval=self.due, value=value)

    def _level_at(self, age: Expr) -> Expr:
        self.p.set(self.checker.age, age)
        self.measure()
        return self.checker.value

    def _measure_tp(self) -> None:
        self.p.set(self.gap, self.plan.tp_gap)
        self.measure()

    def _measure(self) -> None:
        """Set the new knot's value to the level at its age. The next gap is PR's, unless set."""
        p, reach = self.p, -min(self.plan.taps)
        samples = [self.history.pointed(tap + reach) for tap in self.plan.taps]
        first_four, start = self.scratch[3:]  # the guard keeps its sum in the first
        p.set(start, self.checker.age - (self.gap >> 1) - reach)
        for mean, at in ((self.soon, start), (self.late, start + self.gap)):
            p.point(at)
            for part, (a, b, c, d) in ((first_four, samples[:4]), (mean, samples[4:])):
                p.set(part, a + b >> 1)
                p.set(part, mean_up(c + d >> 1, part))
            p.set(mean, mean + first_four >> 1)
        p.set(self.checker.value, mean_up(self.soon, self.late))
        p.set(self.gap, self.plan.pr_gap)

    def _on_alarm(self) -> None:
        """Take the knots that no beat came to forestall: the one after T, then medians."""
        p, plan, checker = self.p, self.plan, self.checker
        with p.If(self.t_kind != NO_OFFSET):
            p.set(checker.age, plan.t_age)
            self._measure_tp()
        with p.Else():
            p.set(checker.age, plan.median_age)
            self._measure_median()
            p.set(self.odd, 1)
            with p.If(self.rr <= (self.mean_rr >> RR_BITS) + plan.spacing):
                p.set(self.odd, 0)
                p.set(self.t_kind, AT_REST)
        checker.offer(self.t_kind, self.odd)
        p.set(self.t_kind, NO_OFFSET)
        p.set(self.alarm, plan.median_wait)
        at_most(p, self.rr, self.guard.plan.silence)

    def _measure_median(self) -> None:
        """The median is the highest tap that has at most half of the others below it."""
        p, value, count = self.p, self.checker.value, len(self.plan.median_taps)
        taps = p.table(self.plan.median_taps)
        tap, spare = self.scratch[:2]
        p.set(value, limits(self.checker.width)[0])
        with p.repeat(count) as one:
            p.set(tap, self.history[taps[one]])
            with p.If(tap > value):
                p.set(spare, count // 2)
                with p.repeat(count) as other, p.If(self.history[taps[other]] < tap):
                    p.set(spare, spare - 1)
                with p.If(spare >= 0):
                    p.set(value, tap)

    def _on_beat(self, sample: Expr) -> None:
        """Take the knots before P and in PR, and set the alarm for the one after T."""
        p, plan, checker, rr = self.p, self.plan, self.checker, self.rr
        mean_rr, height, tall, last_t_end, room, pr = p.variables(6, None)
        at_most(p, rr, plan.max_rr)
        p.set(last_t_end, rr - self.t_end)
        p.set(room, checker.pending_age - plan.spacing)
        p.set(mean_rr, self.mean_rr >> RR_BITS)
        p.set(height, self.history[minimum(checker.pending_age, plan.foot_age)])
        p.set(height, distance(sample, height))
        p.set(tall, select(height - self.height > plan.taller, 1, 0))
        p.set(self.odd, select(rr < mean_rr - (mean_rr >> 2), 1, tall))
        p.set(self.height, self.height - (self.height >> 3))
        at_least(p, self.height, height)

        self._find_pr(room)
        p.set(pr, checker.age)
        passed_over = (
            ((tall != 0) | (self.odd != 0) & (pr > last_t_end))
            & (checker.pending_age <= plan.skip_from_pending)
            & (checker.pending_age + checker.interval <= plan.skip_from_known)
        )
        with p.If((pr <= room) & ~passed_over):
            p.set(checker.age, pr + plan.p_lead)
            with p.If((checker.age <= room) & (checker.age <= last_t_end)):
                self._measure_tp()
                checker.offer(AT_REST, self.odd)
            p.set(checker.age, pr)
            self.measure()
            checker.offer(NO_OFFSET, self.odd)

        p.set(rr, rr - mean_rr)
        p.set(self.mean_rr, select(checker.count < YOUNG_COUNT, rr * 4, rr) + self.mean_rr)
        p.set(rr, 0)
        self._await_t()

    def _await_t(self) -> None:
        """Estimate where this beat's T wave ends, and set the alarm for the knot there."""
        p, plan, checker, t_end = self.p, self.plan, self.checker, self.t_end
        p.set(checker.stretch, checker.stretch - plan.stretch_decay)
        at_least(p, checker.stretch, 0)
        later = (self.mean_rr >> 1) + checker.stretch + checker.caution
        p.set(t_end, (later >> STRETCH_BITS) + plan.t_end)
        p.set(self.t_kind, AFTER_T)
        with p.If(self.odd != 0):
            p.set(self.t_kind, AT_REST)
            p.set(t_end, t_end + plan.t_delay)
        at_most(p, t_end, plan.max_t_end)
        p.set(self.alarm, t_end + plan.t_age + checker.pending_age)

    def _find_pr(self, room: Expr) -> None:
        """Step back while the signal is steep, and so within a QRS, as far as there is room."""
        p, plan, age = self.p, self.plan, self.checker.age
        flat = (self.guard.peak >> 2) + self.guard.plan.least_step
        p.set(age, plan.pr_age)
        with p.repeat(PR_RETREATS):
            with p.If(age >= room):
                p.Break()
            self._measure_tp()
            with p.If(distance(self.late, self.soon) <= flat):
                p.Break()
            p.set(age, age + plan.pr_retreat)
            at_most(p, age, room)
