"""Weighted piecewise-linear interpolation (Guven et al. 2016)."""

from enum import IntEnum

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from ...golden.baseline.wpl_plan import slope_fraction_bits
from ..core import Core

#: Clock cycles for each output sample.
SAMPLE_CYCLES = 5
_TEST_CYCLES = 16


def knot(width: int, interval_width: int) -> StructLayout:
    """A point of the curve, `interval` samples after the one before."""
    return StructLayout({"value": signed(width), "interval": interval_width})


def saturated(value: Value, width: int) -> Value:
    """A two's complement value clipped to a signed width."""
    top = value[width - 1 :]
    rail = Cat((~top[-1]).replicate(width - 1), top[-1])
    return Mux(top.all() | ~top.any(), value[:width], rail)


class State(IntEnum):
    """The engine's steps. The last five make one sample."""

    IDLE = 0
    DIVIDE = 1
    TEST = 2
    LOAD = 3
    ADD_SLOPE = 4
    ADD_EITHER = 5
    ADD_EXTRA = 6
    TAKE_LAST = 7
    EMIT = 8


class WplEngine(Core):
    """Draw a curve through unevenly spaced knots, one value a sample.

    A knot `{value, interval}` gives `interval` samples `{value, knot}`. The last has `knot` set and
    equals the knot exactly; those before it are rounded to nearest and saturated. The first knot,
    and any with an interval of 0, starts a new curve and gives one sample.

    With M the slope to this knot and L the slope before, an interval is a line unless L and M
    differ in sign or one is under 3/4 of the other. Its thirds then have the slopes (M + L) / 2, M
    and (3M - L) / 2. With `linear`, every interval is a line.

    One accumulator does all of this, by adding or subtracting M or L once a cycle. A knot is read
    in place, and taken when its last sample leaves.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 0

    def __init__(self, *, width: int = 16, interval_width: int = 11, linear: bool = False) -> None:
        self.fraction_bits = slope_fraction_bits(width, interval_width)
        self.width = width
        self.linear = linear
        slope_width = width + 1 + self.fraction_bits
        #: Clock cycles from a knot's arrival to the start of its first sample.
        self.setup_cycles = 2 + slope_width + (0 if linear else _TEST_CYCLES)
        self.cycles = self.setup_cycles + SAMPLE_CYCLES * (2**interval_width - 1)
        super().__init__(
            {
                "i": In(stream.Signature(knot(width, interval_width))),
                "o": Out(stream.Signature(StructLayout({"value": signed(width), "knot": 1}))),
            }
        )

        # The registers are attributes so that the proof can state its invariants.
        self.state = Signal(State)
        self.step = Signal(range(max(slope_width, _TEST_CYCLES)))
        self.started = Signal()
        self.has_slope = Signal()
        self.start = Signal(signed(width))
        self.slope = Signal(signed(slope_width))
        self.last_slope = Signal(signed(slope_width))
        self.falling = Signal()
        self.remainder = Signal(interval_width)
        self.turning = Signal()
        self.substep = Signal(interval_width, init=1)
        self.third = Signal(2)
        self.bend_back = Signal()
        # One more fraction bit halves the slopes. A bend strays by at most a sixth of the interval
        # times twice full scale, which `interval_width` more whole bits hold.
        whole_bits = width + (0 if linear else interval_width)
        self.total = Signal(signed(whole_bits + self.fraction_bits + 1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        add, use_last, subtract, count = (
            Signal(name=name) for name in ("add", "use_last", "subtract", "count")
        )
        operand = Mux(use_last, self.last_slope, self.slope)
        addend = Signal.like(self.total, name="addend")
        m.d.comb += addend.eq(Mux(subtract, ~operand, operand))
        with m.If(add):
            # The bit below each operand is the carry in, so that this stays one adder.
            m.d.sync += self.total.eq((Cat(1, self.total) + Cat(subtract, addend))[1:])

        # A sample is three substeps, so each third of the interval is `interval` substeps.
        with m.If(count):
            m.d.sync += self.substep.eq(self.substep + 1)
            with m.If(self.substep == self.i.payload.interval):
                m.d.sync += [self.substep.eq(1), self.third.eq(self.third + 1)]

        turning = Const(0) if self.linear else self.turning
        with m.Switch(self.state):
            with m.Case(State.IDLE):
                self._accept(m)
            with m.Case(State.DIVIDE):
                self._divide(m)
            if not self.linear:
                with m.Case(State.TEST):
                    self._test(m, add, use_last, subtract)
            with m.Case(State.LOAD):
                half = Const(1 << self.fraction_bits, self.fraction_bits + 1)
                m.d.sync += self.total.eq(Cat(half, self.start).as_signed())
                m.d.sync += self.state.eq(Mux(self.has_slope, State.ADD_SLOPE, State.EMIT))
            # The thirds add M + L, M + M, and M + M + M - L. A sample belongs to the third in
            # which its middle substep falls, so the outer two are always equally long.
            with m.Case(State.ADD_SLOPE):
                m.d.comb += [add.eq(1), count.eq(1)]
                m.d.sync += self.state.eq(State.ADD_EITHER)
            with m.Case(State.ADD_EITHER):
                m.d.comb += [add.eq(1), use_last.eq(turning & (self.third == 0))]
                m.d.sync += self.bend_back.eq(turning & (self.third == 2))
                m.d.sync += self.state.eq(State.ADD_EXTRA)
            with m.Case(State.ADD_EXTRA):
                m.d.comb += [add.eq(turning & self.bend_back), count.eq(1)]
                m.d.sync += self.state.eq(State.TAKE_LAST)
            with m.Case(State.TAKE_LAST):
                m.d.comb += [add.eq(turning & self.bend_back), count.eq(1)]
                m.d.comb += [use_last.eq(turning), subtract.eq(turning)]
                m.d.sync += self.state.eq(State.EMIT)
            with m.Case(State.EMIT):
                self._emit(m)

        whole = self.total[self.fraction_bits + 1 :]
        m.d.comb += self.o.payload.value.eq(saturated(whole, self.width))
        m.d.comb += self.o.payload.knot.eq(~self.has_slope | (self.third == 3))
        return m

    def _accept(self, m: Module) -> None:
        """Wait for a knot, and set up its division."""
        rise = self.i.payload.value - self.start
        m.d.sync += [self.step.eq(0), self.remainder.eq(0), self.third.eq(0), self.total.eq(0)]
        with m.If(self.i.valid):
            m.d.sync += [
                self.last_slope.eq(self.slope),
                self.slope.eq(rise << self.fraction_bits),
                self.falling.eq(rise[-1]),
                self.turning.eq(0),
                self.state.eq(State.DIVIDE),
            ]
            with m.If(~self.started | (self.i.payload.interval == 0)):
                m.d.sync += [
                    self.started.eq(1),
                    self.has_slope.eq(0),
                    self.start.eq(self.i.payload.value),
                    self.state.eq(State.LOAD),
                ]

    def _divide(self, m: Module) -> None:
        """One bit of the slope a cycle. Below zero, x // n is ~(~x // n)."""
        shifted = Cat(self.slope[-1] ^ self.falling, self.remainder)
        less = shifted - self.i.payload.interval
        fits = ~less[-1]
        m.d.sync += [
            self.remainder.eq(Mux(fits, less, shifted)),
            self.slope.eq(Cat(fits ^ self.falling, self.slope)),
            self.step.eq(self.step + 1),
        ]
        with m.If(self.step == len(self.slope) - 1):
            m.d.sync += [self.step.eq(0), self.has_slope.eq(1), self.state.eq(State.LOAD)]
            if not self.linear:
                with m.If(self.has_slope):
                    m.d.sync += self.state.eq(State.TEST)

    def _test(self, m: Module, add: Signal, use_last: Signal, subtract: Signal) -> None:
        """Sum 4M - 3L, then 4L - 3M, both negated if M falls.

        Either turning-point condition holds exactly when one of the sums is below zero.
        """
        m.d.comb += [
            add.eq(1),
            use_last.eq(self.step[0] ^ self.step[3]),
            subtract.eq(self.step[0] ^ self.falling),
        ]
        m.d.sync += self.step.eq(self.step + 1)
        with m.If(self.step[:3].all()):
            m.d.sync += [self.turning.eq(self.turning | self.total[-1]), self.total.eq(0)]
            with m.If(self.step[3]):
                m.d.sync += self.state.eq(State.LOAD)

    def _emit(self, m: Module) -> None:
        """Offer a sample, and take the knot with the last."""
        m.d.comb += self.o.valid.eq(1)
        with m.If(self.o.ready):
            m.d.sync += self.state.eq(State.ADD_SLOPE)
            with m.If(self.o.payload.knot):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [self.start.eq(self.i.payload.value), self.state.eq(State.IDLE)]
