"""The rate controller of direct sampling."""

from enum import IntEnum

from amaranth.hdl import Module, Signal, signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.config import MAX_INTERVAL_MS, Config
from ...golden.sampling import rate_plan as k
from ...golden.sampling.delineation_plan import CALM_SHIFT
from ...golden.sampling.profile import intervals_for
from ..core import Core
from ..sequencer import Microcoded, Program, Variable, maximum, minimum, select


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
        self._intervals = intervals_for(config)
        super().__init__({"pace": In(range(len(Pace))), "interval": Out(interval_shape(config))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.interval.eq(1)
        for wave, interval in self._intervals._asdict().items():
            with m.If(self.pace == Pace[wave.upper()]):
                m.d.comb += self.interval.eq(interval)
        return m


class RateController(Microcoded):
    """For each conversion, the whole slots until the next, from past conversions alone.

    It senses beats from the slope, lays the profile over the next one that it expects, and goes to
    full rate on a steep slope that it did not expect. `o.payload` keeps the last interval until the
    next conversion has been taken, and is 1 after reset.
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
        self.program = _Microcode(plan, config.width, self.i, self._pace, self._interval).program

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
        width: int,
        i: stream.Interface,
        o: stream.Interface,
        interval: Signal,
    ) -> None:
        self._plan = plan
        largest = max((1 << width) - 1, plan.forgotten + plan.grace, plan.most)
        self.program = p = Program(largest.bit_length() + 1)
        self._elapsed, self._peak, self._burst_left, self._unrest = p.variables(4)
        self._t_end, self._p_onset, self._thin_until = p.variables(3)
        self._pace, self._burst_pace = p.variables(2, Pace.FULL)
        self._now, self._expected = p.variables(2, plan.forgotten)
        value, anchor, slope = p.variables(3, None)

        p.receive(i, anchor)
        with p.forever():
            p.send(o, self._pace)
            p.set(self._elapsed, p.read(interval) + self._elapsed)
            p.receive(i, value)
            with p.If(self._elapsed >= plan.span):
                p.set(slope, abs(value - anchor))
                with p.If(self._elapsed >= 2 * plan.span):
                    p.set(slope, slope >> 1)
                self._watch_for_burst(slope)
                self._watch_for_beat(slope)
                self._choose()
                p.set(anchor, value)
                p.set(self._elapsed, 0)

    def _watch_for_burst(self, slope: Variable) -> None:
        p, plan, left, unrest = self.program, self._plan, self._burst_left, self._unrest
        p.set(left, left - self._elapsed)
        with p.If(left < 0):
            p.set(left, 0)
        above_peak = slope > self._peak >> k.STEEP_SHIFT
        with p.If((slope > plan.least) & ((slope > plan.most) | above_peak)):
            with p.If(left == 0):
                due = (self._now >= self._p_onset) | (self._now < plan.qrs_length)
                p.set(self._burst_pace, select(due, Pace.QRS, Pace.FULL))
            p.set(left, plan.hold)
        with p.If(slope > self._peak >> CALM_SHIFT):
            p.set(unrest, minimum(unrest + self._elapsed, 2 * plan.restless))
        with p.Else():
            p.set(unrest, maximum(unrest - self._elapsed, 0))

    def _watch_for_beat(self, slope: Variable) -> None:
        p, plan, now = self.program, self._plan, self._now
        peak, expected = self._peak, self._expected
        p.set(now, minimum(now + self._elapsed, plan.forgotten))
        with p.If((slope > peak >> 1) & (slope > plan.beat) & (now >= plan.refractory)):
            overdue = minimum(now + plan.grace, plan.forgotten)
            p.set(self._thin_until, select(now < plan.forgotten, overdue, 0))
            p.set(expected, minimum(now, now + expected >> 1))
            p.set(self._p_onset, expected - (expected >> k.P_SHIFT) - plan.p_length)
            p.set(self._t_end, (now >> k.T_SHIFT) + plan.t_length)
            p.set(peak, peak - (peak >> k.BEAT_FADE_SHIFT))
            p.set(now, 0)
        with p.Elif((now >= self._thin_until) & (now >= plan.lost)):
            p.set(peak, (-peak >> k.LOST_FADE_SHIFT) + peak)
        with p.If(slope > peak):
            p.set(peak, slope)

    def _choose(self) -> None:
        p, plan, now, pace = self.program, self._plan, self._now, self._pace
        with p.If((now >= self._thin_until) | (self._unrest > plan.restless)):
            p.set(pace, Pace.FULL)
        with p.Elif((self._burst_left != 0) | (now < plan.qrs_length)):
            p.set(pace, self._burst_pace)
        with p.Elif(now >= self._p_onset):
            p.set(pace, Pace.P)
        with p.Else():
            p.set(pace, select(now < self._t_end, Pace.T, Pace.REST))
