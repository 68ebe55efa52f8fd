"""The beat meter, as a microprogram.

A position is an age: how many samples ago it came in, which is also its index in the history.
"""

from functools import reduce
from operator import add

from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.beats.meter_plan import AREA_GAIN_BITS, LEAN_LIMIT, ONE, MeterPlan
from ...golden.config import Config
from ...golden.streams import AREA_WIDTH, FRACTION_BITS, limits
from ..sequencer import Microcoded, Program, Variable, clamp, maximum, minimum, scale, select
from ..streams import measured
from .marker import detected


class BeatMeter(Microcoded):
    """Delay the samples, move each mark to the peak of its QRS, and time and integrate it.

    The mark moves by up to 50 ms, to the extreme sample of the main deflection, and marks stay
    150 ms apart. `fraction` is the peak's time from the mark and `area` the integral over the
    80 ms around it, less the level on either side.

    With `flags`, `pace` leaves with its sample. `noise` and `rapid` lead theirs by those 50 ms.

    With several leads, a beat is timed in the lead that reports it, and is marked in all. Its area
    is the first lead's.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config, *, max_age: int, flags: bool = False) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(detected(config, max_age, flags=flags))),
                "o": Out(stream.Signature(measured(config, flags=flags))),
            }
        )
        plan = MeterPlan(config, max_age)
        self.program = _MeterProgram(plan, config, self, flags)
        self.latency = plan.latency


class _MeterProgram(Program):
    def __init__(self, plan: MeterPlan, config: Config, core: BeatMeter, flags: bool) -> None:
        width = config.width
        length = plan.due + plan.reach + 1
        # The area's sum is the widest value: 64 differences at most, and what scaling adds.
        self._headroom = max(AREA_GAIN_BITS + 1 - plan.area_shift, 0)
        super().__init__(
            max(width + 7 + self._headroom, (length * ONE).bit_length() + 1), leads=config.leads
        )
        self._plan = plan
        self._x = self.history(length, width=width, single_port=True)
        self._at, self._fraction, self._area, self._time = self.variables(4, None, common=True)
        self._lean = self.variable()

        # Timers, which count the samples down to zero and stay there.
        self._until_due = self.variable(common=True)  # of the oldest report
        self._report_rest = self.variable(plan.due + 1, common=True)  # until a report may be due
        self._mark_rest = self.variable(plan.latency + 1, common=True)  # until a mark may leave
        filling = self.variable(plan.latency)

        # Each later report waits as its distance from the one before.
        self._gaps = self.array(1 << (plan.due // plan.min_rr).bit_length(), common=True)
        self._newest, self._oldest = self.variables(2, common=True)
        if self.leads > 1:
            self._reporter = self.variable(None, common=True)  # of the oldest report
            self._reporters = self.array(self._gaps.length, common=True)

        self._strip = self.variable(None)
        self._add_span = self.subroutine(self._span)

        value, age = self.variables(2, None)
        with self.forever():
            self.next_lead()
            if flags:
                self._pass_flags(core)
            self.take(core.i, value=value, age=age)
            self.advance()
            self.set(self._x[0], value)
            with self.on_lead(0):
                self._count_down(self._mark_rest)
                self._count_down(self._report_rest)
            with self.If(age != 0):
                self._queue_report(age)
            self._measure_when_due()
            with self.If(filling != 0):
                with self.If(filling == plan.latency), self.repeat(plan.reach):
                    self.advance()  # the first sample stands in for those before it
                    self.set(self._x[0], value)
                self.set(filling, filling - 1)
                self.restart()
            with self.If(self._mark_rest == plan.min_rr):
                self.stage(core.o, beat=1, fraction=self._fraction, area=self._area)
            with self.Else():
                self.stage(core.o, beat=0, fraction=0, area=0)
            self.send(core.o, value=self._x[plan.latency])

    def _measure_when_due(self) -> None:
        if self.leads == 1:
            with self.If(self._until_due != 0):
                self.set(self._until_due, self._until_due - 1)
                with self.If(self._until_due == 0):
                    self._measure()
                    self._integrate(self._time)
                    self._next_report()
            return
        # A report may fall due at once, so every lead has to have given its own first.
        self.next_lead()
        with self.If((self._until_due == 1) & (self._reporter == self.lead)):
            self._measure()
        self.next_lead()
        with self.on_lead(0), self.If(self._until_due != 0):
            self.set(self._until_due, self._until_due - 1)
            with self.If(self._until_due == 0):
                self._integrate(self._time)
                self._next_report()

    def _pass_flags(self, core: BeatMeter) -> None:
        """Stage the next input's flags. A pulse that comes while another waits is dropped."""
        self.stage(core.o, noise=self.peek(core.i, "noise"), rapid=self.peek(core.i, "rapid"))
        left = self.variable()  # until the sample after the pulse's
        with self.If(left != 0):
            self.set(left, left - 1)
            self.stage(core.o, pace=select(left == 1, 1, 0))
        with self.If((self.peek(core.i, "pace") != 0) & (left == 0)):
            self.set(left, self._plan.pace_delay + 1)

    def _count_down(self, timer: Variable) -> None:
        with self.If(timer != 0):
            self.set(timer, timer - 1)

    def _queue_report(self, age: Variable) -> None:
        plan, wait, gap = self._plan, age, self.variable(None)
        self.set(wait, plan.due - age)
        with self.If(wait >= self._report_rest):
            with self.If(self._until_due == 0):
                self.set(self._until_due, wait + 1)
                if self.leads > 1:
                    self.set(self._reporter, self.lead)
            with self.Else():
                self.set(gap, wait - self._report_rest + plan.min_rr)
                self.set(self._newest, (self._newest + 1) & (self._gaps.length - 1))
                self.set(self._gaps[self._newest], gap)
                if self.leads > 1:
                    self.set(self._reporters.pointed(), self.lead)
            self.set(self._report_rest, wait + plan.min_rr)

    def _next_report(self) -> None:
        with self.If(self._oldest != self._newest):
            self.set(self._oldest, (self._oldest + 1) & (self._gaps.length - 1))
            self.set(self._until_due, self._gaps[self._oldest])
            if self.leads > 1:
                self.set(self._reporter, self._reporters.pointed())

    def _measure(self) -> None:
        plan, at, fraction = self._plan, self._at, self._fraction
        time = self._time
        first, upright = self.variables(2, None, common=True)
        self.set(first, plan.latency - self._mark_rest)
        self._find_peak(first, upright)
        self._centre_on_plateau()
        self._time_peak(upright)
        self.set(time, at * ONE - fraction * plan.stride)
        if plan.stride > 1:
            nearest = (time + (ONE // 2 - 1)) >> FRACTION_BITS
            self.set(at, clamp(nearest, plan.due - plan.search, first))
            self.set(fraction, clamp(at * ONE - time, *limits(FRACTION_BITS + 2)))
        self.set(self._mark_rest, (plan.latency + plan.min_rr) - at)

    def _find_peak(self, first: Variable, upright: Variable) -> None:
        """Set `_at` to the extreme sample of the main deflection; `upright` is negative if down."""
        plan, x, top_at = self._plan, self._x, self._at
        last = plan.due - plan.search
        level, top, bottom, bottom_at, age, height = self.variables(6, None, common=True)
        taps = [x[plan.due - tap] for tap in plan.level_taps]
        self.set(level, sum(taps[1:], start=taps[0]) >> 2)
        for variable, start in ((top, 0), (bottom, 0), (top_at, last), (bottom_at, last)):
            self.set(variable, start)
        self.set(age, first - last)  # counted from the last, so that the loop ends at zero
        with self.While(age >= 0, at_most=2 * plan.search // plan.stride + 1):
            self.point(age)
            self.set(height, x.pointed(last) - level)
            risen = x.pointed(last + plan.rise) - level
            with self.If(height > top), self.If(risen >= height >> 2):
                self.set(top, height)
                self.set(top_at, age + last)
            with self.If(height < bottom), self.If(risen <= height >> 2):
                self.set(bottom, height)
                self.set(bottom_at, age + last)
            self.set(age, age - plan.stride)

        lean = self._lean
        self.set(upright, top + bottom)
        with self.If((upright + bottom <= 0) & (upright + top >= 0)):
            with self.If(select(lean >= 0, top >> 2, 0) + upright >= 0):
                self.set(lean, minimum(lean + 1, LEAN_LIMIT - 1))
            with self.Else():
                self.set(lean, maximum(lean - 1, -LEAN_LIMIT))
            self.set(upright, lean)
        # If the level jumps by more than either extreme, they are a step's corners: take its foot.
        self.set(height, abs(taps[1] - taps[0] + taps[3] - taps[2] >> 1))
        with self.If((top < height) & (height + bottom > 0)):
            self.set(upright, top_at - bottom_at - 1)
        with self.If(upright < 0):
            self.set(self._at, bottom_at)

    def _centre_on_plateau(self) -> None:
        plan, x, at = self._plan, self._x, self._at
        end, peak = self.variables(2, None, common=True)
        self.set(peak, x[at])
        self.set(end, at)
        with self.repeat(plan.plateau_steps):
            later = end - plan.stride
            with self.If((later < plan.due - plan.search) | (x[later] != peak)):
                self.Break()
            self.set(end, later)
        self.set(at, (at + end + 1) >> 1)

    def _time_peak(self, upright: Variable) -> None:
        """Set `_fraction` from the five samples around `_at`, by a restoring division."""
        stride, fraction = self._plan.stride, self._fraction
        slope, tilt, bend, rest = self.variables(4, None, common=True)
        self.point(self._at - 2 * stride)
        far_after, after, peak, before, far_before = (self._x.pointed(n * stride) for n in range(5))
        self.set(slope, after - before)
        self.set(bend, (abs(peak * 2 - before - after) * 4 + abs(slope)) * 2)  # less its 1
        self.set(tilt, slope * 6 - far_after + far_before)
        self.set(rest, minimum(abs(tilt), bend))
        self.set(fraction, 0)
        with self.repeat(FRACTION_BITS + 1):
            self.set(fraction, fraction * 2)
            self.set(rest, rest * 2)
            with self.If(rest > bend):
                self.set(rest, rest - bend - 1)
                self.set(fraction, fraction + 1)
        self.set(fraction, (fraction + 1) >> 1)
        with self.If(tilt < 0):
            self.set(fraction, -fraction)
        with self.If(upright < 0):
            self.set(fraction, -fraction)

    def _integrate(self, time: Variable) -> None:
        plan, area, strip = self._plan, self._area, self._strip
        peak = self.variable(None, common=True)
        half_strip = ONE >> plan.strip_bits + 1
        self.set(peak, (time + (ONE // 2 - 1 - half_strip)) >> FRACTION_BITS - plan.strip_bits)
        self.set(area, 0)
        for start in (-plan.flank_strips - plan.span_strips, plan.flank_strips):
            self.set(strip, peak - start * plan.stride)
            self._add_span()
        self.set(area, -area)
        self.set(strip, peak + plan.span_strips * plan.stride)
        self._add_span()
        self._add_span()

        product = scale(area << self._headroom, plan.area_gain, AREA_GAIN_BITS)
        doubled = product >> plan.area_shift + self._headroom - AREA_GAIN_BITS - 1
        self.set(area, clamp((doubled + 1) >> 1, *limits(AREA_WIDTH)))

    def _span(self) -> None:
        """Add a span to `_area`, from `_strip` towards the present, and move `_strip` past it."""
        plan, strip, strips_a_sample = self._plan, self._strip, 1 << self._plan.strip_bits
        self.set(strip, strip - plan.span_strips * plan.stride)
        # Strips that are a sample apart lie in neighbouring words, which one index reaches.
        for first in range(min(strips_a_sample, plan.span_strips)):
            self.point(strip + (first + 1) * plan.stride >> plan.strip_bits)
            count = len(range(first, plan.span_strips, strips_a_sample))
            samples = (self._x.pointed(n * plan.stride) for n in range(count))
            self.set(self._area, reduce(add, samples, self._area))
