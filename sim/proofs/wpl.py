"""The WPL engine meets each knot, on the sample that the knot's interval names."""

from amaranth.hdl import Assert, Assume, Cover, Module, Mux, ResetSignal, Signal, Value

from ...rtl.baseline.wpl import State, WplEngine
from .runner import MONITOR, prove

#: A start, a rise of one sample, and a fall of three, as (value, interval).
_COVERED = ((-2, 0), (1, 1), (-1, 3))


def prove_meets_knots(engine: WplEngine) -> None:
    """Prove it for any knots, stalls and resets. The engine must be only a few bits wide."""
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

    _assert_invariants(m, engine, number, waiting=waiting, started=started, new_curve=new_curve)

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
    m: Module, engine: WplEngine, number: Value, *, waiting: Value, started: Value, new_curve: Value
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
            _assert_dividing(m, engine, dividend)
        with m.Else():
            shortfall = dividend - engine.slope * knot.interval
            m.d.comb += Assert(engine.has_slope & (shortfall >= 0) & (shortfall < knot.interval))
        with m.If(state > State.LOAD):
            _assert_on_course(m, engine, number)


def _assert_dividing(m: Module, engine: WplEngine, dividend: Value) -> None:
    """The bits already shifted out equal the quotient so far times the interval, plus the rest."""
    interval, size = engine.i.payload.interval, len(engine.slope)
    m.d.comb += Assert((engine.step < size) & (engine.remainder < interval))
    m.d.comb += Assert(engine.falling == (dividend < 0))
    for step in range(size):
        with m.If(engine.step == step):
            used = dividend[size - step : size] ^ engine.falling.replicate(step)
            quotient = engine.slope[:step] ^ engine.falling.replicate(step)
            m.d.comb += Assert(engine.slope[step:] == dividend[: size - step])
            m.d.comb += Assert(used == quotient * interval + engine.remainder)


def _assert_on_course(m: Module, engine: WplEngine, number: Value) -> None:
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
    total = (2 * engine.start + 1 << engine.fraction_bits) + engine.slope * slopes
    total += (engine.last_slope - engine.slope) * swapped
    m.d.comb += Assert(engine.total.as_unsigned() == total[: len(engine.total)])


def _least(one: Value, other: Value) -> Value:
    return Mux(one < other, one, other)
