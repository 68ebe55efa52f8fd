"""The rate controller of direct sampling."""

from enum import IntEnum

from amaranth.hdl import Module, Signal, signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.config import MAX_INTERVAL_MS, Config
from ...golden.sampling import rate_plan as k
from ...golden.sampling.delineation_plan import CALM_SHIFT
from ..core import Core
from ..sequencer import Expr, Microcoded, Operand, Program, Variable, select


class Pace(IntEnum):
    """What the microprogram can ask for."""

    FULL = 0
    P = 1
    QRS = 2
    T = 3
    REST = 4


def interval_shape(config: Config) -> range:
    """The payload of an interval, which is the same for every profile."""
    return range(config.samples(MAX_INTERVAL_MS) + 1)


class IntervalTable(Core):
    """Look up the interval for a pace. Any code that is not in the profile gives full rate.

    Every interval passes through here, so no fault in the microprogram can stop the conversions.
    """

    pace: Signal
    interval: Signal

    def __init__(self, config: Config) -> None:
        self._intervals = k.direct_intervals(config)
        super().__init__({"pace": In(range(len(Pace))), "interval": Out(interval_shape(config))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.interval.eq(1)
        for wave, interval in self._intervals._asdict().items():
            with m.If(self.pace == Pace[wave.upper()]):
                m.d.comb += self.interval.eq(interval)
        return m


class RateController(Microcoded):
    """For each conversion, the whole sample periods until the next, from past conversions alone.

    It senses beats from the slope, lays the profile over the next one that it expects, and goes to
    full rate on a steep slope that it did not expect. `o.payload` keeps the last interval until the
    next conversion has been taken, and is 1 after reset.

    With several leads there is one interval for each period of conversions, after its last lead.
    The slope is the largest in any lead, and pulses are sought in each lead alone.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 0

    def __init__(self, config: Config) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(signed(config.width))),
                "o": Out(stream.Signature(interval_shape(config))),
            }
        )
        self._config = config
        self._pace = stream.Signature(range(len(Pace))).create(path=("pace",))
        self._interval = Signal.like(self.o.payload, name="interval")
        plan = k.RatePlan(config)
        self.program = _Microcode(plan, config, self.i, self._pace, self._interval).program

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.submodules.table = table = IntervalTable(self._config)
        m.d.comb += [
            table.pace.eq(self._pace.payload),
            self._interval.eq(table.interval),
            self.o.payload.eq(table.interval),
            self.o.valid.eq(self._pace.valid),
            self._pace.ready.eq(self.o.ready),
        ]
        return m


class _Microcode:
    """Names and times are those of the model."""

    def __init__(
        self,
        plan: k.RatePlan,
        config: Config,
        i: stream.Interface,
        o: stream.Interface,
        interval: Signal,
    ) -> None:
        self._plan, width = plan, config.width
        largest = max((1 << width) - 1, plan.forgotten + plan.grace, plan.most, plan.pulse)
        self.program = p = Program(largest.bit_length() + 1, leads=config.leads)
        self._elapsed, self._peak, self._burst_left, self._unrest = p.variables(4, common=True)
        self._t_end, self._p_onset, self._thin_until = p.variables(3, common=True)
        self._pace, self._burst_pace = p.variables(2, Pace.FULL, common=True)
        self._now, self._expected = p.variables(2, plan.forgotten, common=True)
        self._reach, self._last_reach, self._quiet_below = p.variables(3)
        self._paced = p.variable(common=True)
        self._stir = p.variable((1 << width) - 1)
        value, anchor, last_anchor, slope = p.variables(4, None)

        p.receive(i, anchor)
        with p.forever():
            with p.on_lead(-1):
                p.send(o, self._pace)
                p.set(self._elapsed, p.read(interval) + self._elapsed)
            p.receive(i, value)
            p.set(slope, abs(value - anchor))
            _raise_to(p, self._reach, slope)
            with p.If(self._elapsed >= plan.span):
                self._watch_for_pulse(value - last_anchor, slope)
                steepest = self._largest_so_far(slope)
                with p.on_lead(-1):
                    with p.If(self._elapsed >= 2 * plan.span):
                        p.set(steepest, steepest >> 1)
                    self._watch_for_burst(steepest)
                    self._watch_for_beat(steepest)
                    self._choose()
                p.set(last_anchor, anchor)
                p.set(anchor, value)
                with p.on_lead(-1):
                    p.set(self._elapsed, 0)
                p.set(self._reach, 0)

    def _largest_so_far(self, own: Variable) -> Variable:
        """The largest `own` of the leads up to this one."""
        p = self.program
        if p.leads == 1:
            return own
        largest = p.variable(None, common=True)
        with p.If((p.lead == 0) | (own > largest)):
            p.set(largest, own)
        return largest

    def _watch_for_pulse(self, over_two_spans: Expr, change: Variable) -> None:
        p, height, quiet, stir = self.program, self._last_reach, self._quiet_below, self._stir
        with p.If(change < quiet):
            p.set(self._paced, k.PACED_SPANS + 1)
        with p.on_lead(-1), p.If(self._paced != 0):
            p.set(self._paced, self._paced - 1)
        p.set(quiet, height >> k.PULSE_SHIFT)
        with p.If((stir >= quiet) | (abs(over_two_spans) >= quiet) | (height <= self._plan.pulse)):
            p.set(quiet, 0)
        p.set(stir, stir - (stir >> k.STIR_FADE_SHIFT))
        _raise_to(p, stir, height)
        p.set(height, self._reach)

    def _watch_for_burst(self, slope: Variable) -> None:
        p, plan, left, unrest = self.program, self._plan, self._burst_left, self._unrest
        p.set(left, left - self._elapsed)
        _raise_to(p, left, 0)
        above_peak = slope > self._peak >> k.STEEP_SHIFT
        with p.If((slope > plan.least) & ((slope > plan.most) | above_peak)):
            with p.If(left == 0):
                due = (self._now >= self._p_onset) | (self._now < plan.qrs_length)
                p.set(self._burst_pace, select(due, Pace.QRS, Pace.FULL))
            p.set(left, plan.hold)
        calm = (slope <= self._peak >> CALM_SHIFT) & (slope <= plan.most)
        p.set(unrest, select(calm, -self._elapsed, self._elapsed) + unrest)
        _raise_to(p, unrest, 0)
        _lower_to(p, unrest, 2 * plan.restless)

    def _watch_for_beat(self, slope: Variable) -> None:
        p, plan, now = self.program, self._plan, self._now
        peak, expected = self._peak, self._expected
        p.set(now, now + self._elapsed)
        _lower_to(p, now, plan.forgotten)
        with p.If((slope > peak >> 1) & (slope > plan.beat) & (now >= plan.refractory)):
            p.set(self._thin_until, now + plan.grace)
            _lower_to(p, self._thin_until, plan.forgotten)
            p.set(expected, now + expected >> 1)
            _lower_to(p, expected, now)
            with p.If((expected < plan.fast) | (now == plan.forgotten)):
                p.set(self._thin_until, 0)
            p.set(self._p_onset, expected - (expected >> k.P_SHIFT) - plan.p_length)
            p.set(self._t_end, (now >> k.T_SHIFT) + plan.t_length)
            p.set(peak, peak - (peak >> k.BEAT_FADE_SHIFT))
            p.set(now, 0)
        with p.Elif((now >= self._thin_until) & (now >= plan.lost)):
            p.set(peak, (-peak >> k.LOST_FADE_SHIFT) + peak)
        _raise_to(p, peak, slope)

    def _choose(self) -> None:
        p, plan, now, pace = self.program, self._plan, self._now, self._pace
        with p.If((now >= self._thin_until) | (self._unrest > plan.restless) | (self._paced != 0)):
            p.set(pace, Pace.FULL)
        with p.Elif((self._burst_left != 0) | (now < plan.qrs_length)):
            p.set(pace, self._burst_pace)
        with p.Elif(now >= self._p_onset):
            p.set(pace, Pace.P)
        with p.Else():
            p.set(pace, select(now < self._t_end, Pace.T, Pace.REST))


def _raise_to(p: Program, variable: Variable, least: Operand) -> None:
    """In place, this is shorter than `maximum`."""
    with p.If(variable < least):
        p.set(variable, least)


def _lower_to(p: Program, variable: Variable, most: Operand) -> None:
    with p.If(variable > most):
        p.set(variable, most)
