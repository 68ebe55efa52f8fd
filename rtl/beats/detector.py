"""The beat detector, as a microprogram. Its model says the same in ordinary Python."""

from collections.abc import Sequence
from functools import reduce
from operator import add

from amaranth.hdl import signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.beats import detector_plan as k
from ...golden.beats.detector_plan import OCTAVE, DetectorPlan
from ...golden.config import Config
from ...golden.streams import limits
from ..sequencer import (
    Expr,
    Microcoded,
    Program,
    Variable,
    clamp,
    maximum,
    minimum,
    scale,
    select,
)
from ..sequencer.program import Place
from .marker import detected

#: A block of up to so many samples is written out in full. Its levels then need `_LINE` words each.
_UNROLLED, _LINE = 2, 3


class BeatDetector(Microcoded):
    """Find QRS complexes. Each sample passes at once as `value`, and an `age` above zero says that
    a beat lay so many samples before it.

    Beats come in order, at least the refractory time apart and at most `max_age` samples late.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 0

    def __init__(self, config: Config) -> None:
        plan = DetectorPlan(config)
        super().__init__(
            {
                "i": In(stream.Signature(signed(config.width))),
                "o": Out(stream.Signature(detected(config, plan.max_age))),
            }
        )
        self.program = p = Program(plan.word)
        peak = _Peak(p)
        finder, classifier = _PeakFinder(p, plan, peak), _Classifier(p, plan, peak, self.o)
        finder.start(self.i)
        with p.forever():
            finder.take_block(self.i, self.o)
            classifier.wait()
            finder.find_peak()
            classifier.consider()
        self.max_age = plan.max_age


class _Shape:
    """The size of a deflection, as logarithms."""

    def __init__(self, p: Program, init: int | None = None) -> None:
        self._p = p
        self._words = self.sharpness, self.prominence, self.height = p.variables(3, init)

    def copy(self, other: "_Shape") -> None:
        for mine, theirs in zip(self._words, other._words, strict=True):
            self._p.set(mine, theirs)


class _Peak:
    """What the finder hands the classifier, and the logarithm that both use. Ages are in blocks."""

    def __init__(self, p: Program) -> None:
        self.shape = _Shape(p)
        self.top, self.top_age, self.bottom, self.bottom_age, self.step = p.variables(5, None)
        self._p = p
        self._mantissa, self._exponent = mantissa, exponent = p.variables(2, None)
        bits = OCTAVE.bit_length() - 1

        @p.subroutine
        def normalise() -> None:
            p.set(exponent, (bits - 1) * OCTAVE)
            with p.While(mantissa >= 2 * OCTAVE, at_most=p.width - bits):
                p.set(mantissa, mantissa >> 1)
                p.set(exponent, exponent + OCTAVE)
            with p.While(mantissa < OCTAVE, at_most=bits):
                p.set(mantissa, mantissa << 1)
                p.set(exponent, exponent - OCTAVE)

        self._normalise = normalise

    def set_log(self, place: Variable, value: Expr) -> None:
        self._p.set(self._mantissa, value)
        self._normalise()
        self._p.set(place, self._exponent + self._mantissa)


class _PeakFinder:
    """The filter and the measurement of peaks.

    The history holds its delay lines end to end: the terms of the two moving sums, the slope, the
    smooth signal, and the levels that the median is taken of.
    """

    def __init__(self, p: Program, plan: DetectorPlan, peak: _Peak) -> None:
        self._p, self._plan, self._peak = p, plan, peak
        self._slope_at = sum(plan.smooth)
        self._smooth_at = self._slope_at + 2 * plan.curve + 1
        self._levels_at = self._smooth_at + plan.reach + 1
        self._history = p.history(self._levels_at + _UNROLLED * _LINE)
        self._origin = p.variable(None)
        self._sharpest, self._wait = p.variables(2)

    def _smooth(self, age: int) -> Expr:
        return self._history[self._smooth_at + age]

    def start(self, source: stream.Interface) -> None:
        """Begin as if the first sample had always been there. It stays on offer."""
        p = self._p
        p.fill_history(self._history, 0)
        p.set(self._origin, p.peek(source))

    def take_block(self, source: stream.Interface, sink: stream.Interface) -> None:
        """Pass a block's samples on, and bring the smooth signal up to date."""
        p, plan, history = self._p, self._plan, self._history
        sample, total = p.variables(2, None)

        def take(levels: Sequence[Place]) -> Expr:
            """Take a sample into the first of three levels, and give the second without spikes."""
            p.receive(source, sample)
            p.send(sink, value=sample)
            p.set(levels[0], (sample - self._origin) >> plan.shifts[0])
            return self._despiked(*levels)

        p.advance()
        taps = [n * plan.spike_samples for n in range(3)]
        if plan.block_samples <= _UNROLLED:
            # Each place in the block has a delay line in the history, so that no level is moved.
            for back in reversed(range(plan.block_samples)):
                places = (divmod(back + tap, plan.block_samples) for tap in taps)
                level = take([history[self._levels_at + n * _LINE + age] for age, n in places])
                if back == plan.block_samples - 1:
                    p.set(total, level)
                    p.stage(sink, age=0)
                else:
                    p.set(total, total + level)
        else:
            levels = p.variables(taps[-1] + 1)
            p.set(total, 0)
            with p.repeat(plan.block_samples):
                for n in reversed(range(1, len(levels))):
                    p.set(levels[n], levels[n - 1])
                p.set(total, total + take([levels[tap] for tap in taps]))
                p.stage(sink, age=0)

        value: Expr = total
        for at, length, shift in zip(
            (0, plan.smooth[0]), plan.smooth, plan.shifts[1:], strict=True
        ):
            p.set(history[at], value >> shift)
            value = reduce(add, (history[at + age] for age in range(length)))
        p.set(history[self._smooth_at], value)

    def _despiked(self, a: Expr, b: Expr, c: Expr) -> Expr:
        if not self._plan.spike_samples:
            return b
        median = select(a < b, select(b < c, b, maximum(a, c)), select(c < b, b, minimum(a, c)))
        if not self._plan.spike:
            return median
        held = self._p.variable(None)
        self._p.set(held, median)
        return select(abs(held - b) > self._plan.spike, held, b)

    def find_peak(self) -> None:
        """End the round, unless a peak has held long enough; then measure it."""
        p, plan, sharpest, wait = self._p, self._plan, self._sharpest, self._wait
        new, middle, old = (self._history[self._slope_at + n * plan.curve] for n in range(3))
        sharpness = p.variable(None)
        p.set(new, self._smooth(0) - self._smooth(plan.slope))
        with p.If(abs(new) > plan.steepest):
            p.set(new, select(new < 0, -plan.steepest, plan.steepest))
        p.set(sharpness, abs(new + old - middle - middle))
        with p.If(sharpness > sharpest):
            p.set(sharpest, sharpness)
            p.set(wait, plan.hold)
            p.restart()
        with p.If(wait == 0):
            p.restart()
        p.set(wait, wait - 1)
        with p.If(wait != 0):
            p.restart()
        self._measure()
        p.set(sharpest, 0)

    def _measure(self) -> None:
        p, plan, peak, side = self._p, self._plan, self._peak, self._plan.prominence
        prominence, greatest = p.variables(2, None)
        lowest, highest = limits(plan.word)
        p.set(peak.top, lowest)
        p.set(peak.bottom, highest)
        later, here, earlier = (
            self._history.pointed(self._smooth_at + plan.nearest + offset)
            for offset in (-side, 0, side)
        )
        with p.repeat(plan.furthest - plan.nearest + 1) as further:
            p.point(further)
            p.set(prominence, here - ((earlier + later) >> 1))
            with p.If(prominence > peak.top):
                p.set(peak.top, prominence)
                p.set(peak.top_age, further + plan.nearest)
            with p.If(prominence < peak.bottom):
                p.set(peak.bottom, prominence)
                p.set(peak.bottom_age, further + plan.nearest)
        p.set(peak.bottom, -peak.bottom)
        p.set(greatest, maximum(peak.top, peak.bottom))

        before, after = self._smooth(plan.centre + side), self._smooth(plan.centre - side)
        flank = (abs(self._smooth(2 * plan.centre) - before) + abs(self._smooth(0) - after)) >> 1
        p.set(peak.step, select(flank < scale(abs(after - before), *k.STEP_SHARE) - greatest, 1, 0))

        shape = peak.shape
        peak.set_log(shape.sharpness, self._sharpest)
        peak.set_log(shape.prominence, greatest + 1)
        p.set(
            shape.height,
            shape.sharpness + scale(shape.prominence - shape.sharpness, *k.PROMINENCE_SHARE),
        )


class _Classifier:
    """Holds one peak pending until a later one confirms or replaces it, or patience runs out.

    No counter runs free. `since` is the age of the anchor, which is the peak last made pending,
    and `lead` is how long after the last beat that came; both stop once the beats are lost.
    """

    def __init__(self, p: Program, plan: DetectorPlan, peak: _Peak, sink: stream.Interface) -> None:
        self._p, self._plan, self._peak, self._sink = p, plan, peak, sink
        self._level, self._noise = p.variable(plan.start), p.variable(plan.floor)
        self._rr, self._lean = p.variable(plan.start_rr), p.variable()
        self._since, self._lead = p.variable(-plan.first), p.variable(plan.lost)
        self._threshold, self._stiffness, self._rejected = p.variables(3, None)
        self._last = _Shape(p, init=0)

        self._is_pending, self._pending = p.variable(), _Shape(p)
        self._pending_score, self._pending_interval, self._pending_vote = p.variables(3, None)

        # A claim is the peak's case for coming `gap` blocks after a beat of the `other` shape.
        self._other = _Shape(p)
        self._gap, self._interval, self._score, self._lateness = p.variables(4, None)

        self._weigh = p.subroutine(self._weigh_claim)
        self._accept = p.subroutine(self._accept_pending)
        self._learn = p.subroutine(self._learn_noise)

    def wait(self) -> None:
        p, plan, since = self._p, self._plan, self._since
        p.set(since, since + 1)
        with p.If(since >= plan.patience):
            p.set(since, minimum(since, plan.lost + plan.furthest))
            with p.If(self._is_pending != 0):
                p.set(self._is_pending, 0)
                with p.If(self._pending_score > self._threshold):
                    self._accept()
                with p.Else():
                    self._reject(self._pending)

    def consider(self) -> None:
        p, plan, peak, height = self._p, self._plan, self._peak, self._peak.shape.height
        age, after_anchor, after_beat = p.variables(3, None)
        self._set_main_deflection(age)
        p.set(after_anchor, self._since - age)
        with p.If(after_anchor <= 0):
            p.restart()
        p.set(after_beat, minimum(after_anchor + self._lead, plan.lost))
        with p.If((height < plan.floor) | (peak.step != 0)):
            self._reject(peak.shape)
            p.restart()
        with p.If(after_beat == plan.lost):
            p.set(self._level, maximum(plan.start, height))
            with p.If((self._is_pending != 0) & (self._pending.height > self._level)):
                p.set(self._level, self._pending.height)
        self._set_threshold()

        score, interval = p.variables(2, None)
        self._claim(after_beat, self._last)
        p.set(score, self._score)
        p.set(interval, self._interval)
        with p.If(self._is_pending != 0):
            self._contest(after_anchor, after_beat, score, interval)

        self._pending.copy(peak.shape)
        p.set(self._pending_score, score)
        p.set(self._pending_interval, interval)
        p.set(self._pending_vote, select(peak.bottom > peak.top, -1, 1))
        p.set(self._is_pending, 1)
        p.set(self._since, age)
        p.set(self._lead, after_beat)

    def _contest(
        self, after_pending: Variable, after_beat: Variable, score: Variable, interval: Variable
    ) -> None:
        """Keep both peaks, or the better. Ends the round if the new one loses."""
        p, held, threshold = self._p, self._pending_score, self._threshold
        alone, both = p.variables(2, None)
        p.set(alone, score - self._lateness)
        p.set(both, alone)
        with p.If((after_pending >= self._plan.refractory) & (held > threshold)):
            self._claim(after_pending, self._pending)
            with p.If(self._score > threshold):
                p.set(both, held + self._score - threshold)
        with p.If(both > alone):
            self._accept()
            p.set(score, self._score)
            p.set(interval, self._interval)
            p.set(after_beat, after_pending)
        with p.Elif(alone > held):
            self._reject(self._pending)
        with p.Else():
            self._reject(self._peak.shape)
            p.restart()

    def _set_main_deflection(self, age: Variable) -> None:
        """A deflection against the lead's usual polarity counts a quarter less."""
        top, bottom, lean = self._peak.top, self._peak.bottom, self._lean
        up = select(lean < 0, top - (top >> 2), top)
        down = select(lean > 0, bottom - (bottom >> 2), bottom)
        self._p.set(age, select(down > up, self._peak.bottom_age, self._peak.top_age))

    def _set_threshold(self) -> None:
        """The nearer noise comes to the beats, the more is asked of height and of rhythm."""
        p, clearance = self._p, self._p.variable(None)
        p.set(clearance, maximum(self._level - self._noise, 0))
        depth = minimum(scale(clearance, *k.DEPTH_SHARE) + k.LEAST_DEPTH, k.GREATEST_DEPTH)
        p.set(self._threshold, self._level - depth)
        p.set(self._stiffness, maximum(k.GREATEST_STIFFNESS - (clearance >> 6), k.LEAST_STIFFNESS))

    def _claim(self, gap: Variable, other: _Shape) -> None:
        self._other.copy(other)
        self._p.set(self._gap, gap)
        self._peak.set_log(self._interval, gap)
        self._weigh()

    def _weigh_claim(self) -> None:
        p, shape, other, score = self._p, self._peak.shape, self._other, self._score
        unlike = p.variable(None)
        p.set(
            unlike,
            (abs(shape.sharpness - other.sharpness) + abs(shape.prominence - other.prominence))
            >> 1,
        )
        likeness = maximum(k.LIKENESS - (unlike >> 1), 0)
        p.set(score, minimum(shape.height, self._level + k.HEADROOM) + likeness)
        with p.If(self._gap < self._plan.t_wave):
            p.set(score, score - maximum(other.height - shape.height - k.T_WAVE_MARGIN, 0))
        off_rhythm = abs(self._interval - self._rr)
        p.set(self._lateness, scale(off_rhythm, self._stiffness, k.STIFFNESS_BITS))
        with p.If(self._interval < self._rr):
            p.set(score, score - minimum(2 * self._lateness, k.TWIN_FACTOR * unlike))
            p.set(self._lateness, 0)

    def _accept_pending(self) -> None:
        p, plan, level, rr = self._p, self._plan, self._level, self._rr
        p.stage(self._sink, age=self._since * plan.block_samples + plan.lag_samples)
        p.set(self._lead, 0)
        self._last.copy(self._pending)
        error = p.variable(None)
        p.set(error, self._pending.height - level)
        p.set(level, level + select(error < 0, error >> k.FALL_BITS, error >> k.RISE_BITS))
        p.set(error, self._pending_interval - rr)
        p.set(rr, rr + (clamp(error, -k.RR_LIMIT, k.RR_LIMIT) >> k.RR_BITS))
        p.set(self._lean, clamp(self._lean + self._pending_vote, -k.LEAN_LIMIT, k.LEAN_LIMIT))

    def _reject(self, shape: _Shape) -> None:
        self._p.set(self._rejected, shape.height)
        self._learn()

    def _learn_noise(self) -> None:
        self._p.set(self._noise, self._noise + ((self._rejected - self._noise) >> k.NOISE_BITS))
