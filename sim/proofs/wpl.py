"""The WPL engine meets each knot, on the sample that the knot's interval names.

A solver cannot multiply at a useful width. So the proof keeps each product in a register of its
own, and all that it asserts of the engine is then a sum. `_Products` has the two facts of
arithmetic that this leaves over.
"""

from amaranth.hdl import Assert, Assume, Cat, Cover, Module, Mux, ResetSignal, Signal, Value, signed

from ...rtl.baseline.wpl import State, WplEngine
from .runner import MONITOR, prove

#: A start, a rise of one sample, and a fall of three, as (value, interval).
_COVERED = ((-2, 0), (1, 1), (-1, 3))


class _Products:
    """Registers beside the engine that multiply, by long multiplication and by repeated addition.

    Whatever the engine does, two facts hold of them. Adding the quotient twice for each sample of
    the interval gives twice its long product with the interval. And adding a number as often as it
    is subtracted gives zero. They are either assumed, or proved with `*`.
    """

    def __init__(self, m: Module, engine: WplEngine, *, assume: bool) -> None:
        state, interval = engine.state, engine.i.payload.interval
        wide = [Signal(signed(max(len(engine.total), len(engine.slope)))) for _ in range(7)]
        (
            self.used,
            self.quotient,
            self.product,
            self.origin,
            self.last,
            self.of_slope,
            self.of_last,
        ) = wide
        self.slopes, self.lasts = (Signal(signed(len(interval) + 3)) for _ in range(2))
        self._divide(m, engine)
        self._accumulate(m, engine)

        check = Assume if assume else Assert
        with m.If(state == State.EMIT):
            with m.If((self.slopes == 2 * interval) & engine.has_slope):
                m.d.comb += check(_same(self.of_slope, self.origin + 2 * self.product))
            with m.If(self.lasts == 0):
                m.d.comb += check(self.of_last == 0)
        if not assume:
            with m.If((state == State.DIVIDE) | (state != State.IDLE) & engine.has_slope):
                m.d.comb += Assert(_same(self.product, self.quotient * interval))
            with m.If(state > State.LOAD):
                m.d.comb += Assert(_same(self.of_slope, self.origin + self.quotient * self.slopes))
                m.d.comb += Assert(_same(self.of_last, self.last * self.lasts))

    def _divide(self, m: Module, engine: WplEngine) -> None:
        """Gather the dividend's bits and the quotient's, and the quotient times the interval."""
        knot, top = engine.i.payload, engine.slope[-1]
        with m.If(engine.state == State.IDLE):
            falls = knot.value < engine.start
            m.d.sync += [self.used.eq(-falls), self.quotient.eq(-falls)]
            m.d.sync += self.product.eq(Mux(falls, -knot.interval, 0))
        with m.Elif(engine.state == State.DIVIDE):
            bit = (Cat(top ^ engine.falling, engine.remainder) >= knot.interval) ^ engine.falling
            m.d.sync += [
                self.used.eq(Cat(top, self.used)),
                self.quotient.eq(Cat(bit, self.quotient)),
            ]
            m.d.sync += self.product.eq((self.product << 1) + Mux(bit, knot.interval, 0))

    def _accumulate(self, m: Module, engine: WplEngine) -> None:
        """Sum this slope and the last one apart, and count how often each is in the total."""
        state, turning = engine.state, 0 if engine.linear else engine.turning
        swaps = (state == State.ADD_EITHER) & turning & (engine.third == 0)
        with m.If(state <= State.LOAD):
            m.d.sync += [self.origin.eq(_origin(engine)), self.of_slope.eq(_origin(engine))]
            m.d.sync += [self.last.eq(engine.last_slope), self.of_last.eq(0)]
            m.d.sync += [self.slopes.eq(0), self.lasts.eq(0)]
        with m.Elif(swaps):
            m.d.sync += [self.of_last.eq(self.of_last + self.last), self.lasts.eq(self.lasts + 1)]
        with m.Elif(
            (state <= State.ADD_EITHER) | (state == State.ADD_EXTRA) & turning & engine.bend_back
        ):
            m.d.sync += self.of_slope.eq(self.of_slope + self.quotient)
            m.d.sync += self.slopes.eq(self.slopes + 1)
        with m.Elif((state == State.TAKE_LAST) & turning & engine.bend_back):
            m.d.sync += [self.of_last.eq(self.of_last - self.last), self.lasts.eq(self.lasts - 1)]


def prove_meets_knots(engine: WplEngine, *, assume_arithmetic: bool = False) -> None:
    """Prove it for any knots, stalls and resets.

    Unless the facts of `_Products` are assumed, the engine must be only a few bits wide. With
    them, 8 bits and intervals of 6 take the solver seconds, and 12 and 9 more than minutes.
    """
    m = Module()
    m.submodules.engine = engine
    i, o = engine.i, engine.o

    waiting, offered = Signal(attrs=MONITOR), Signal.like(i.payload)
    m.d.sync += [waiting.eq(i.valid & ~i.ready), offered.eq(i.payload)]
    with m.If(waiting):
        m.d.comb += Assume(i.valid & (i.payload == offered))

    # `number` counts the present knot's samples from 1.
    started, number = Signal(attrs=MONITOR), Signal(len(i.payload.interval), init=1, attrs=MONITOR)
    new_curve = ~started | (i.payload.interval == 0)
    length = Mux(new_curve, 1, i.payload.interval)
    with m.If(o.valid & o.ready):
        m.d.sync += number.eq(number + 1)
    with m.If(i.valid & i.ready):
        m.d.sync += [number.eq(1), started.eq(1)]

    m.d.comb += Assert(i.ready == (o.valid & o.ready & o.payload.knot))
    with m.If(o.valid):
        m.d.comb += Assert(i.valid & (number >= 1) & (number <= length))
        m.d.comb += Assert(o.payload.knot == (number == length))
        with m.If(o.payload.knot):
            m.d.comb += Assert(o.payload.value == i.payload.value)

    products = _Products(m, engine, assume=assume_arithmetic)
    _assert_invariants(
        m, engine, products, number, waiting=waiting, started=started, new_curve=new_curve
    )

    _cover_a_bend(m, engine)
    ports = [Value.cast(signal) for s in (i, o) for signal in (s.payload, s.valid, s.ready)]
    prove(m, ports, depth=2, cover_depth=2 * engine.setup_cycles + 30)


def _cover_a_bend(m: Module, engine: WplEngine) -> None:
    """Reach each of three knots from reset. Naming the inputs spares the solver a long search."""
    i, o = engine.i, engine.o
    taken = Signal(range(len(_COVERED)), attrs=MONITOR)
    strayed = Signal(reset_less=True, attrs=MONITOR)
    with m.If(i.valid & i.ready):
        m.d.sync += taken.eq(taken + 1)
    for n, (value, interval) in enumerate(_COVERED):
        named = (i.payload.value == value) & (i.payload.interval == interval)
        with m.If((taken == n) & ~(named & i.valid & o.ready) | ResetSignal()):
            m.d.sync += strayed.eq(1)
        bent = engine.turning == (n == len(_COVERED) - 1 and not engine.linear)
        m.d.comb += Cover((taken == n) & ~strayed & i.ready & bent)


def _assert_invariants(
    m: Module,
    engine: WplEngine,
    products: _Products,
    number: Value,
    *,
    waiting: Value,
    started: Value,
    new_curve: Value,
) -> None:
    knot, state = engine.i.payload, engine.state
    dividend = knot.value - engine.start << engine.fraction_bits
    m.d.comb += Assert(state <= State.EMIT)
    if engine.linear:
        m.d.comb += Assert(state != State.TEST)

    with m.If(state == State.IDLE):
        m.d.comb += Assert((number == 1) & (engine.substep == 1) & (engine.started == started))
    with m.Elif(new_curve):
        m.d.comb += Assert(waiting & engine.started & ~engine.has_slope)
        m.d.comb += Assert(state.matches(State.LOAD, State.EMIT))
        m.d.comb += Assert((number == 1) & (engine.substep == 1) & (engine.start == knot.value))
    with m.Else():
        m.d.comb += Assert(waiting & engine.started)
        with m.If(state <= State.LOAD):
            m.d.comb += Assert((number == 1) & (engine.substep == 1) & (engine.third == 0))
        with m.If(state == State.DIVIDE):
            _assert_dividing(m, engine, products, dividend)
        with m.Else():
            m.d.comb += Assert(engine.has_slope & (products.quotient == engine.slope))
            m.d.comb += Assert(products.used == dividend)
        rest = Mux(engine.falling, knot.interval - 1 - engine.remainder, engine.remainder)
        m.d.comb += Assert(engine.remainder < knot.interval)
        m.d.comb += Assert(_same(products.used, products.product + rest))
        with m.If(state > State.LOAD):
            _assert_on_course(m, engine, products, number)


def _assert_dividing(m: Module, engine: WplEngine, products: _Products, dividend: Value) -> None:
    """The slope register holds the rest of the dividend, and the quotient so far."""
    size = len(engine.slope)
    m.d.comb += Assert((engine.step < size) & (engine.falling == (dividend < 0)))
    for step in range(size):
        with m.If(engine.step == step):
            quotient = engine.slope[:step].as_signed() if step else -engine.falling
            m.d.comb += Assert(engine.slope[step:] == dividend[: size - step])
            m.d.comb += Assert(products.used == dividend >> size - step)
            m.d.comb += Assert(products.quotient == quotient)


def _assert_on_course(m: Module, engine: WplEngine, products: _Products, number: Value) -> None:
    """The counters and the total are where so many samples and steps should have led."""
    interval, step = engine.i.payload.interval, engine.state - State.ADD_SLOPE
    substeps = 3 * (number - 1) + (step > 0) + (step > 2) + (step > 3)
    m.d.comb += Assert((number >= 1) & (number <= interval))
    m.d.comb += Assert((engine.substep >= 1) & (engine.substep <= interval))
    m.d.comb += Assert(engine.third * interval + engine.substep - 1 == substeps)

    # The total holds so many slopes, of which `swapped` have been traded for the last slope.
    slopes, swapped = Signal(len(interval) + 1), Signal(len(interval) - 1)
    m.d.comb += slopes.eq(2 * (number - 1) + (step > 0) + (step > 1))
    if not engine.linear:
        outer, done = (interval + 1) // 3, number - 1
        first, last = number <= outer, number > interval - outer
        with m.If(engine.turning):
            gained = _least(_least(done, interval - done), outer)
            m.d.comb += swapped.eq(gained + (first & (step > 1)) - (last & (step > 3)))
            with m.If(step > 1):
                m.d.comb += Assert(engine.bend_back == last)
            with m.If(last & (step == 3)):
                m.d.comb += slopes.eq(2 * number + 1)
        with m.Elif(step > 1):
            m.d.comb += Assert(~engine.bend_back)
    m.d.comb += Assert((products.slopes == slopes - swapped) & (products.lasts == swapped))
    m.d.comb += Assert((products.origin == _origin(engine)) & (products.last == engine.last_slope))
    m.d.comb += Assert(_same(engine.total, products.of_slope + products.of_last))


def _origin(engine: WplEngine) -> Value:
    """The total at the start of an interval: the last knot and a half, for rounding."""
    return 2 * engine.start + 1 << engine.fraction_bits


def _same(register: Value, value: Value) -> Value:
    """Whether they are equal as far as the register's bits go."""
    return register.as_unsigned() == value[: len(register)]


def _least(one: Value, other: Value) -> Value:
    return Mux(one < other, one, other)
