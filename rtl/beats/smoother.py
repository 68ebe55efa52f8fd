"""The beat detector's filter: samples in, and out a smooth signal with no pacing pulse in it."""

from functools import reduce
from operator import add

from amaranth.lib import stream

from ...golden.beats.detector_plan import (
    PULSE_SHARE,
    SPIKE_BLOCKS,
    TEMPLATE_SLOPES,
    WAITING_PULSES,
    DetectorPlan,
)
from ..sequencer import Expr, Program, scale, select

#: A block of up to so many samples is written out in full.
_UNROLLED = 2


class Lines:
    """The detector's delay lines, end to end in its one history. Each attribute is an offset."""

    def __init__(self, p: Program, plan: DetectorPlan) -> None:
        blocks = plan.swing_ages.stop if plan.least_swing else plan.guard + plan.smooth[0]
        self.level_words = plan.taps[-1] // plan.block_samples + 2
        self.blocks = 0
        self.sums = self.blocks + max(blocks, plan.guard + 2)
        self.slopes = self.sums + plan.smooth[1]
        self.smooth = self.slopes + plan.furthest + TEMPLATE_SLOPES // 2 * plan.slope
        self.levels = self.smooth + plan.reach + 1
        self.history = p.history(self.levels + _UNROLLED * self.level_words)

    def smoothed(self, age: int) -> Expr:
        return self.history[self.smooth + age]

    def prominence(self, side: int) -> Expr:
        """How far the smooth signal stood out, `side` blocks ago."""
        return self.smoothed(side) - (self.smoothed(0) + self.smoothed(2 * side) >> 1)


class Smoother:
    """Passes the samples on, takes a median, sums it into blocks, and smooths them."""

    def __init__(
        self, p: Program, plan: DetectorPlan, lines: Lines, pace: "PaceFlag | None"
    ) -> None:
        self._p, self._plan, self._lines, self._pace = p, plan, lines, pace
        self._origin, self._median, self._excess, self._moved = p.variables(4, None)
        self._hold = p.variable()
        self._ring = p.array(2 * (plan.taps[-1] + 1) * (plan.block_samples > _UNROLLED))
        if plan.spike_samples:
            self._try_spike = p.subroutine(self._hold_if_alone)

    def start(self, source: stream.Interface) -> None:
        """Begin as if the first sample had always been there. It stays on offer."""
        self._p.fill_history(self._lines.history, 0)
        if self._ring.length:
            with self._p.repeat(self._ring.length) as place:
                self._p.set(self._ring[place], 0)
        self._p.set(self._origin, self._p.peek(source))

    def take_block(self, source: stream.Interface, sink: stream.Interface) -> None:
        """Pass a block's samples on, and bring the smooth signal and its slope up to date."""
        p, plan, lines, history = self._p, self._plan, self._lines, self._lines.history
        sample, total = p.variables(2, None)

        def take() -> Expr:
            """Pass a sample on, and give its level."""
            p.take(source, sample)
            if self._pace:
                self._pace.count()
            p.send(sink, value=sample)
            p.next_lead()  # only now, so that each lead can peek at its first sample
            return sample - self._origin >> plan.shifts[0]

        p.advance()
        if plan.block_samples <= _UNROLLED:
            # Each place in the block has a delay line in the history, so that no level is moved.
            for back in reversed(range(plan.block_samples)):
                places = (divmod(back + tap, plan.block_samples) for tap in plan.taps)
                levels = [history[lines.levels + n * lines.level_words + age] for age, n in places]
                p.set(levels[0], take())
                level = self._despiked(*levels)
                if back == plan.block_samples - 1:
                    p.set(total, level)
                    p.stage(sink, age=0)
                else:
                    p.set(total, total + level)
        else:
            # Each level is in the ring twice, so that the taps never run off its end.
            ring, head, length = self._ring, p.variable(), self._ring.length // 2
            p.set(total, 0)
            with p.repeat(plan.block_samples):
                p.set(sample, take())
                p.set(head, select(head == 0, length, head) - 1)
                p.point(head)
                p.set(ring.pointed(length), sample)
                p.set(ring.pointed(), sample)
                p.set(total, total + self._despiked(sample, *map(ring.pointed, plan.taps[1:])))
                p.stage(sink, age=0)
        p.set(history[lines.blocks], total >> plan.shifts[1])
        if plan.spike_samples:
            self._hold_blocks()
        self._smooth()

    def _despiked(self, new: Expr, middle: Expr, old: Expr, before: Expr, earliest: Expr) -> Expr:
        p, plan, median, excess = self._p, self._plan, self._median, self._excess
        if not plan.spike_samples:
            return middle
        falling = select(middle < old, middle, select(new < old, old, new))
        rising = select(old < middle, middle, select(new < old, new, old))
        p.set(median, select(new < middle, falling, rising))
        p.set(excess, abs(median - middle))
        with p.If(excess > plan.spike):
            p.set(self._moved, abs(old - earliest))
            p.set(self._moved, abs(new - before) + self._moved >> 1)
            self._try_spike()
        return median if plan.takes_median else middle

    def _hold_if_alone(self) -> None:
        p, excess = self._p, self._excess
        is_alone = (self._moved < scale(excess, *PULSE_SHARE)) | (excess > self._plan.huge_pulse)
        with p.If((self._hold <= SPIKE_BLOCKS) & is_alone):
            p.set(self._hold, SPIKE_BLOCKS)
            with p.If(excess > self._plan.pulse):
                p.set(self._hold, self._plan.ringing)
                if self._pace:
                    self._pace.queue()

    def _hold_blocks(self) -> None:
        """A block in a hold, and the `guard` before it, repeat the one before those."""
        p, blocks, history = self._p, self._lines.blocks, self._lines.history
        with p.If(self._hold != 0):
            p.set(self._hold, self._hold - 1)
            for age in range(self._plan.guard + 1):
                p.set(history[blocks + age], history[blocks + self._plan.guard + 1])

    def _smooth(self) -> None:
        p, plan, lines, history = self._p, self._plan, self._lines, self._lines.history

        def moving_sum(first: int, length: int) -> Expr:
            return reduce(add, (history[first + age] for age in range(length)))

        first_sum = moving_sum(lines.blocks + plan.guard, plan.smooth[0])
        p.set(history[lines.sums], first_sum >> plan.shifts[2])
        p.set(history[lines.smooth], moving_sum(lines.sums, plan.smooth[1]))
        slope = history[lines.slopes]
        p.set(slope, lines.smoothed(0) - lines.smoothed(plan.slope))
        with p.If(abs(slope) > plan.steepest):
            p.set(slope, select(slope < 0, -plan.steepest, plan.steepest))


class PaceFlag:
    """Sets `pace` `max_age` samples after each pulse. Its clock runs only while a pulse waits."""

    def __init__(self, p: Program, plan: DetectorPlan, sink: stream.Interface) -> None:
        self._p, self._sink = p, sink
        #: From the sample at which a pulse is seen to the one after its flag.
        self._delay = plan.max_age - plan.spike_samples + 1
        self._clock_mask = (1 << self._delay.bit_length()) - 1
        self._clock, self._waiting, self._oldest = p.variables(3)
        self._due = p.array(WAITING_PULSES)
        self._tick = p.subroutine(self._tick_clock)

    def queue(self) -> None:
        p, waiting = self._p, self._waiting
        with p.If(waiting < WAITING_PULSES):
            p.point(self._oldest + waiting & WAITING_PULSES - 1)
            p.set(self._due.pointed(), self._clock + self._delay)
            p.set(waiting, waiting + 1)

    def count(self) -> None:
        """Once before each sample is sent."""
        with self._p.If(self._waiting != 0):
            self._tick()

    def _tick_clock(self) -> None:
        p, left = self._p, self._p.variable(None)
        p.set(self._clock, self._clock + 1 & self._clock_mask)
        p.set(left, self._due[self._oldest] - self._clock & self._clock_mask)
        with p.If(left < 2):
            p.stage(self._sink, pace=left)
            with p.If(left == 0):
                p.set(self._oldest, self._oldest + 1 & WAITING_PULSES - 1)
                p.set(self._waiting, self._waiting - 1)
