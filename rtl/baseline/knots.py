"""Pick isoelectric knots from an ECG whose beats are marked."""

from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.baseline.knots_plan import (
    AFTER_T,
    AT_REST,
    BISECTIONS,
    FINAL_GAIN_COUNT,
    NO_OFFSET,
    OFFSET_BITS,
    PR_RETREATS,
    RR_BITS,
    SCATTER_BITS,
    SETTLED_COUNT,
    STRETCH_BITS,
    YOUNG_COUNT,
    KnotPlan,
)
from ...golden.config import Config
from ...golden.streams import limits
from ..sequencer import Expr, Microcoded, Operand, Program, clamp, maximum, minimum, scale, select
from ..streams import marked
from .wpl import knot

#: The latency holds at most 15 knots that keep their spacing.
_QUEUE = 16


class KnotPicker(Microcoded):
    """Find the baseline's level before P, in PR and after T, as knots for a `WplEngine`.

    A knot that would crowd another or lie on a wave is left out, and one that stands out from both
    neighbours is moved between them. Where no beat comes, knots are medians. The first knot is at
    sample 0; each later one leaves `latency` samples after the first sample of the interval that
    it ends, which is when the engine needs it.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config) -> None:
        plan = KnotPlan(config)
        self.latency = plan.latency
        self.interval_width = plan.interval_width
        super().__init__(
            {
                "i": In(stream.Signature(marked(config))),
                "o": Out(stream.Signature(knot(config.width, plan.interval_width))),
            }
        )
        self.program = Program(plan.word)
        _Picker(self.program, plan, config.width).write(self.i, self.o)


class _Picker:
    """The part of the program that says when and where to take a knot.

    Times are ages: samples back from the newest.
    """

    def __init__(self, p: Program, plan: KnotPlan, width: int) -> None:
        self.p, self.plan = p, plan
        self.history = p.history(plan.history, width=width)
        self.checker = _KnotChecker(p, plan, width)
        self.rr = p.variable(plan.max_rr)
        self.mean_rr = p.variable(plan.first_rr << RR_BITS)
        self.alarm = p.variable(plan.median_wait)
        self.t_end = p.variable()
        self.t_kind = p.variable(NO_OFFSET)  # unless the alarm is for the knot after T
        self.height = p.variable(plan.first_height)
        self.odd, self.late, self.soon = p.variables(3, None)
        self.measure_pr = p.subroutine(lambda: self._measure(plan.pr_taps))
        self.measure_tp = p.subroutine(lambda: self._measure(plan.tp_taps))

    def write(self, i: stream.Interface, o: stream.Interface) -> None:
        p, plan, checker, history = self.p, self.plan, self.checker, self.history
        sample, beat = p.variables(2, None)
        p.receive(i, value=sample, beat=beat)
        p.set(history[0], sample)
        checker.begin(sample)
        with p.forever():
            p.receive(i, value=sample, beat=beat)
            p.set(checker.still, checker.still + 1)
            with p.If(sample != history[0]):
                p.set(checker.still, 0)
            p.advance()
            p.set(history[0], sample)
            p.set(checker.pending_age, checker.pending_age + 1)
            p.set(self.rr, self.rr + 1)
            p.set(self.alarm, self.alarm - 1)
            with p.If((beat != 0) & (self.rr >= plan.spacing)):
                self._on_beat(sample)
            with p.Elif(self.alarm == 0):
                self._on_alarm()
            checker.send_when_due(o)

    def _measure(self, taps: tuple[tuple[int, ...], ...]) -> None:
        """Set the new knot's value to the level at its age."""
        p, reach = self.p, -min(taps[0])
        first_four = p.variable(None)
        p.point(self.checker.age - reach)
        for mean, half in zip((self.late, self.soon), taps, strict=True):
            samples = [self.history.pointed(tap + reach) for tap in half]
            for part, (a, b, c, d) in ((first_four, samples[:4]), (mean, samples[4:])):
                p.set(part, a + b >> 1)
                p.set(part, _mean_up(c + d >> 1, part))
            p.set(mean, mean + first_four >> 1)
        p.set(self.checker.value, _mean_up(self.soon, self.late))

    def _on_alarm(self) -> None:
        """Take the knots that no beat came to forestall: the one after T, then medians."""
        p, plan, checker = self.p, self.plan, self.checker
        with p.If(self.t_kind != NO_OFFSET):
            p.set(checker.age, plan.t_age)
            self.measure_tp()
            checker.offer(self.t_kind, self.odd)
            p.set(self.t_kind, NO_OFFSET)
        with p.Else():
            p.set(checker.age, plan.median_age)
            self._measure_median()
            with p.If(self.rr > (self.mean_rr >> RR_BITS) + plan.spacing):
                checker.offer(NO_OFFSET, 1)
            with p.Else():
                checker.offer(AT_REST, 0)
        p.set(self.alarm, plan.median_wait - checker.age)
        p.set(self.rr, minimum(self.rr, plan.max_rr))

    def _measure_median(self) -> None:
        """The median is the tap that has fewer than half of the others on either side."""
        p, value, count = self.p, self.checker.value, len(self.plan.median_taps)
        taps = p.table(self.plan.median_taps)
        above, below, tap = p.variables(3, None)
        with p.repeat(count) as one:
            p.set(value, self.history[taps[one]])
            p.set(above, 0)
            p.set(below, 0)
            with p.repeat(count) as other:
                p.set(tap, self.history[taps[other]])
                with p.If(tap < value):
                    p.set(below, below + 1)
                with p.Elif(tap != value):
                    p.set(above, above + 1)
            with p.If((above <= count // 2) & (below <= count // 2)):
                p.Break()

    def _on_beat(self, sample: Expr) -> None:
        """Take the knots before P and in PR, and set the alarm for the one after T."""
        p, plan, checker, rr = self.p, self.plan, self.checker, self.rr
        mean_rr, height, tall, last_t_end, room, pr = p.variables(6, None)
        p.set(rr, minimum(rr, plan.max_rr))
        p.set(last_t_end, rr - self.t_end)
        p.set(room, checker.pending_age - plan.spacing)
        p.set(mean_rr, self.mean_rr >> RR_BITS)
        p.set(height, self.history[minimum(checker.pending_age, plan.foot_age)])
        p.set(height, _distance(sample, height))
        p.set(tall, select(height - self.height > plan.taller, 1, 0))
        p.set(self.odd, select(rr < mean_rr - (mean_rr >> 2), 1, tall))
        p.set(self.height, maximum(height, self.height - (self.height >> 3)))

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
                self.measure_tp()
                checker.offer(AT_REST, self.odd)
            p.set(checker.age, pr)
            self.measure_pr()
            checker.offer(NO_OFFSET, self.odd)

        p.set(rr, rr - mean_rr)
        p.set(self.mean_rr, select(checker.count < YOUNG_COUNT, rr * 4, rr) + self.mean_rr)
        p.set(rr, 0)
        self._await_t()

    def _await_t(self) -> None:
        """Estimate where this beat's T wave ends, and set the alarm for the knot there."""
        p, plan, checker, t_end = self.p, self.plan, self.checker, self.t_end
        p.set(checker.stretch, maximum(checker.stretch - plan.stretch_decay, 0))
        later = (self.mean_rr >> 1) + checker.stretch + checker.caution
        p.set(t_end, (later >> STRETCH_BITS) + plan.t_end)
        p.set(self.t_kind, AFTER_T)
        with p.If(self.odd != 0):
            p.set(self.t_kind, AT_REST)
            p.set(t_end, t_end + plan.t_delay)
        p.set(t_end, minimum(t_end, plan.max_t_end))
        p.set(self.alarm, t_end + plan.t_age)

    def _find_pr(self, room: Expr) -> None:
        """Step back from the upstroke of a wide QRS, as far as there is room."""
        p, plan, age = self.p, self.plan, self.checker.age
        p.set(age, plan.pr_age)
        with p.repeat(PR_RETREATS):
            with p.If(age + plan.pr_retreat > room):
                p.Break()
            self.measure_pr()
            with p.If(_distance(self.late, self.soon) <= plan.steep):
                p.Break()
            p.set(age, age + plan.pr_retreat)


class _KnotChecker:
    """The part that holds each knot until the next is taken, checks it, and queues it."""

    def __init__(self, p: Program, plan: KnotPlan, width: int) -> None:
        self.p, self.plan, self.width = p, plan, width
        # The knot on offer, the pending one, and the last that is known.
        self.value, self.age, self.kind, self.suspect = p.variables(4, None)
        self.pending, self.last, self.stray = p.variables(3, None)
        self.pending_age, self.pending_kind, self.pending_suspect = p.variables(3)
        self.interval = p.variable(1)  # from the last to the pending
        self.still, self.count, self.head, self.tail = p.variables(4)
        self.stretch, self.t_stray = p.variables(2)
        self.scatter = p.variable(plan.first_scatter)
        self.caution = p.variable(SETTLED_COUNT * plan.caution_step)
        self.due = p.variable(plan.latency)
        self.offsets = p.array(3)
        self.values, self.intervals = p.array(_QUEUE), p.array(_QUEUE)
        self._take = p.subroutine(self._write_take)

    def begin(self, sample: Expr) -> None:
        """The first sample stands in for the first knot until a real one is known."""
        self.p.set(self.pending, sample)
        self.p.set(self.last, sample)
        for kind in (AT_REST, AFTER_T):
            self.p.set(self.offsets[kind], 0)

    def offer(self, kind: Operand, suspect: Operand) -> None:
        """Take the knot whose value and age have been set."""
        self.p.set(self.kind, kind)
        self.p.set(self.suspect, suspect)
        self._take()

    def send_when_due(self, o: stream.Interface) -> None:
        p = self.p
        p.set(self.due, self.due - 1)
        with p.If(self.due == 0):
            p.point(self.tail)
            p.set(self.due, self.intervals.pointed())
            p.send(o, interval=self.due, value=self.values.pointed())
            p.set(self.tail, self.tail + 1 & _QUEUE - 1)

    def _write_take(self) -> None:
        p, plan, value = self.p, self.plan, self.value
        self._remove_offset()
        with p.If(self.still >= plan.max_still):
            p.set(self.still, plan.max_still)
        with p.Elif(self.still >= self.age):
            p.set(self.suspect, 1)
            with p.If(_distance(value, self.last) > plan.tolerance):
                p.set(value, self.pending)

        self._settle()
        with p.If(self.count == 1):
            # Sample 0 may be on any wave, so it counts only as far as the trend bears it out.
            first, second = self.last, self.pending
            with p.If(
                (self.stray != 0) | (_distance(first, second) >> 1 > _distance(second, value))
            ):
                p.set(self.values[0], second)
        p.point(self.head)
        p.set(self.intervals.pointed(), self.interval)
        p.set(self.values.pointed(), self.pending)
        p.set(self.last, self.pending)
        p.set(self.head, self.head + 1 & _QUEUE - 1)
        with p.If(self.count != SETTLED_COUNT):
            p.set(self.count, self.count + 1)
            p.set(self.caution, self.caution - plan.caution_step)

        p.set(self.interval, self.pending_age - self.age)
        p.set(self.pending, value)
        p.set(self.pending_age, self.age)
        p.set(self.pending_kind, self.kind)
        p.set(self.pending_suspect, self.suspect)

    def _remove_offset(self) -> None:
        """Subtract the offset of the new knot's kind, and saturate."""
        p, (low, high) = self.p, limits(self.width)
        offset, half = p.variables(2, None)
        p.set(offset, self.offsets[self.kind] + (1 << OFFSET_BITS - 1) >> OFFSET_BITS)
        p.set(half, self.value - offset >> 1)
        within = select(half > high >> 1, high, self.value - offset)
        p.set(self.value, select(half < low >> 1, low, within))

    def _settle(self) -> None:
        """Give the pending knot its final value."""
        p, plan = self.p, self.plan
        line = self._line()
        limit, nearest = p.variables(2, None)
        p.set(limit, scale(self.scatter, 3, 3) + plan.tolerance)
        with p.If(self.pending_suspect != 0):
            p.set(limit, limit + plan.tolerance >> 1)
        with p.Elif(self.count > 1):
            self._learn(line, limit)

        p.set(nearest, _between(self.pending, self.last, self.value))
        p.set(self.stray, _distance(self.pending, nearest))
        with p.If(self.pending_kind == AFTER_T):
            self._follow_t()
        with p.If(self.stray > limit):
            p.set(self.pending, line)
            with p.If(_distance(self.value, self.last) > plan.jump):
                p.set(self.pending, nearest)

    def _follow_t(self) -> None:
        """Move the knot after T later if it strays twice running, or has a large offset."""
        p, plan, offset = self.p, self.plan, self.offsets[AFTER_T]
        on_wave = (self.stray > plan.on_t_stray) & (self.t_stray > plan.on_t_stray)
        with p.If(on_wave | (abs(offset) > plan.on_t_offset)):
            p.set(self.stretch, minimum(self.stretch + plan.stretch_step, plan.max_stretch))
            p.set(offset, offset >> 1)
        p.set(self.t_stray, self.stray)

    def _line(self) -> Expr:
        """The line through the pending knot's neighbours at its time, found with no division."""
        p = self.p
        left, right, low, high = p.variables(4, None)
        p.set(left, self.interval)
        p.set(right, self.pending_age - self.age)
        p.set(low, self.last)
        p.set(high, self.value)
        with p.repeat(BISECTIONS):
            with p.If(left < right):
                p.set(right, right - left >> 1)
                p.set(high, low + high >> 1)
            with p.Else():
                p.set(left, left - right >> 1)
                p.set(low, _mean_up(low, high))
        p.set(low, low + high >> 1)
        return low

    def _learn(self, line: Expr, limit: Expr) -> None:
        """Let the pending knot's error teach the scatter, and the offset of its kind."""
        p, plan = self.p, self.plan
        step, size, gain = p.variables(3, None)
        p.set(size, _distance(self.pending, line))
        seen = minimum(minimum(size, limit), plan.max_scatter)
        p.set(self.scatter, seen - (self.scatter >> SCATTER_BITS) + self.scatter)
        with p.If((self.pending_kind != NO_OFFSET) & (size < plan.max_error)):
            p.set(step, (self.pending - line) * (SETTLED_COUNT // FINAL_GAIN_COUNT))
            p.set(gain, self.count)
            with p.While(gain < FINAL_GAIN_COUNT, at_most=FINAL_GAIN_COUNT.bit_length() - 2):
                p.set(gain, gain + gain)
                p.set(step, step + step)
            p.point(self.pending_kind)
            offset = self.offsets.pointed()
            p.set(offset, clamp(offset + step, -plan.max_offset, plan.max_offset))


def _mean_up(one: Expr, other: Expr) -> Expr:
    """The mean, rounded up, with no sum that could overflow."""
    return other - (other - one >> 1)


def _distance(one: Expr, other: Expr) -> Expr:
    """Half the difference, which always fits a word."""
    return select(one < other, other - one >> 1, one - other >> 1)


def _between(value: Expr, one: Expr, other: Expr) -> Expr:
    return clamp(value, minimum(one, other), maximum(one, other))
