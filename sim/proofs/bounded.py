"""No sample lies further than the tolerance from the line between the kept samples around it."""

from functools import reduce
from operator import add

from amaranth.hdl import Assert, Assume, Cat, Cover, Module, Mux, Signal, Value, signed
from amaranth.lib.data import StructLayout

from ...golden.sampling.bounded_plan import Tolerance
from ...golden.streams import limits
from ...rtl.sampling.bounded import Edge, LineFitter, State
from .one_by_one import prove_one_by_one
from .runner import MONITOR
from .streams import stream_holds


def narrow_fitter(width: int, tolerance: Tolerance, span: int) -> LineFitter:
    """The bounded sampler's logic, at sizes that no `Config` allows."""
    taken = {"value": signed(width)}
    return LineFitter(StructLayout(taken), StructLayout({**taken, "kept": 1}), tolerance, span)


class _Watch:
    """One sample of the solver's choosing, and the line that passes it, seen from the ports alone.

    Attributes:
        value: The sample.
        at: Its distance from the line's start, or 0 if no sample is being watched.
        start: The last kept value, if `has_start`.
        length: The distance from there to the newest sample.
        taken: A sample, `newest`, was taken in the last cycle. The counts do not include it yet.
        offered: A slot is on offer for the first time.
        ends: That slot is kept.
    """

    def __init__(self, m: Module, core: LineFitter) -> None:
        i, o = core.i, core.o
        self.input_waited, input_holds = stream_holds(m, i)
        waited, holds = stream_holds(m, o)
        m.d.comb += [Assume(input_holds), Assert(holds)]
        self.choose = Signal()
        self.value, self.start, self.newest = (Signal.like(i.payload.value) for _ in range(3))
        self.at, self.length = (Signal(range(core.span + 1), attrs=MONITOR) for _ in range(2))
        self.has_start, self.taken = Signal(attrs=MONITOR), Signal(attrs=MONITOR)
        self.offered = o.valid & ~waited
        self.ends = self.offered & o.payload.kept
        m.d.sync += [self.taken.eq(i.valid & i.ready), self.newest.eq(i.payload.value)]
        with m.If(self.taken):
            length = Mux(self.ends, 1, self.length + 1)
            m.d.sync += self.length.eq(length)
            with m.If(self.ends):
                m.d.sync += [self.start.eq(o.payload.value), self.has_start.eq(1), self.at.eq(0)]
            with m.If(self.choose):
                m.d.sync += [self.value.eq(self.newest), self.at.eq(length)]

    def under(self, rise: Value, run: Value, margin: int, invert: int) -> Value:
        """Whether a line of this slope passes no more than `margin` over the sample.

        With `invert` at -1 the signal is upside down.
        """
        room = (self.value ^ invert) + margin - (self.start ^ invert)
        return (self.at == 0) | ~self.has_start | (_times(rise, self.at) <= _times(room, run))

    def within(self, end: Value, margin: int) -> list[Value]:
        """Whether the line to `end` is at most `margin` over the sample, and at most that under."""
        lines = [self.under((end ^ n) - (self.start ^ n), self.length, margin, n) for n in (0, -1)]
        # The very first sample has a point, not a line.
        return [*lines, (self.at == 0) | self.has_start | (abs(end - self.value) <= margin)]


def _times(value: Value, count: Value) -> Value:
    """A product by shifts and adds, which the solver finds much easier than a multiplier."""
    return reduce(add, (Mux(bit, value.shift_left(n), 0) for n, bit in enumerate(count)))


def prove_within_tolerance(core: LineFitter, claimed: int | None = None) -> None:
    """Prove it for any samples, stalls and resets.

    `claimed` is the error in counts that is not to be exceeded: by default the core's tolerance.
    """
    m = Module()
    m.submodules.core = core
    watch, out = _Watch(m, core), core.o.payload
    tolerance, step_bits = core.tolerance

    # Each sample but the first brings out one slot, and a kept one comes at least once a span.
    m.d.comb += Assert(watch.offered == watch.taken & (watch.length != 0))
    with m.If(watch.ends):
        m.d.comb += map(Assert, watch.within(out.value, tolerance if claimed is None else claimed))
        m.d.comb += Assert(out.value[:step_bits] == 0)
        m.d.comb += Cover(
            (watch.length == 2) & (watch.at == 1) & ~watch.within(out.value, tolerance - 1)[0]
        )
    with m.Elif(watch.offered):
        m.d.comb += Assert(watch.has_start & (watch.length < core.span))

    with m.If(core.started & core.state.matches(State.COMPARE, State.DECIDE)):
        m.d.comb += map(Assert, [*watch.within(out.value, tolerance), out.value[:step_bits] == 0])
    _assert_counts(m, core, watch)
    _assert_edge(m, core, watch, core.upper, 0)
    _assert_edge(m, core, watch, core.lower, -1)
    ports = [Value.cast(p) for s in (core.i, core.o) for p in (s.payload, s.valid, s.ready)]
    # The first line with a sample to pass over ends as the fourth sample is taken.
    prove_one_by_one(m, [*ports, watch.choose], cover_cycle=3 * core.cycles + State.LOAD)


def _assert_counts(m: Module, core: LineFitter, watch: _Watch) -> None:
    """The core and the watch agree on where the line starts, and it has somewhere to end."""
    state, length = core.state, core.dropped + 1
    m.d.comb += Assert((state <= State.DIVIDE) & (watch.taken == (state == State.LOAD)))
    m.d.comb += Assert((core.place < core.span) & (watch.at <= watch.length))
    with m.If(state.matches(State.COMPARE, State.DECIDE)):
        m.d.comb += Assert(watch.input_waited & ~core.o.valid)
    with m.If(~core.started):
        m.d.comb += Assert((core.place == 0) & (state < State.LOAD))
        m.d.comb += Assert((watch.length == 0) & ~watch.has_start)
    with m.Else():
        m.d.comb += Assert(length <= Mux(core.place == 0, core.span, core.place))
        with m.If(watch.ends | watch.taken & (watch.length == 0)):
            m.d.comb += Assert((length == 1) & core.upper.redraw & core.lower.redraw)
            m.d.comb += Assert(core.start == core.o.payload.value)
            m.d.comb += Assert(watch.ends | ~watch.has_start & (core.place == 1))
        with m.Else():
            m.d.comb += Assert(watch.length + watch.taken == length)
            m.d.comb += Assert(Mux(watch.has_start, watch.start == core.start, core.place == 1))
            with m.If(~state.matches(State.COMPARE, State.DECIDE)):
                highest = core.upper.height & -(1 << core.tolerance.step_bits)
                m.d.comb += Assert(highest >= ~core.lower.height)


def _assert_edge(m: Module, core: LineFitter, watch: _Watch, edge: Edge, invert: int) -> None:
    """The edge has reached where its slope leads, and passes under the watched sample's ceiling."""
    state, tolerance, rail = core.state, core.tolerance.counts, limits(core.width)[1]
    start, run = core.start ^ invert, edge.run_less_one + 1
    advanced = state.matches(State.COMPARE, State.DECIDE)
    length = (core.dropped + 1 + advanced)[: len(watch.length)]

    def passes_under(rise: Value, run: Value) -> Value:
        return watch.ends | watch.under(rise, run, tolerance, invert)

    with m.If(advanced | (state == State.LOAD)):
        raised = (watch.newest ^ invert) + tolerance
        m.d.comb += Assert(edge.ceiling == Mux(raised > rail, rail, raised))
    with m.If(core.started & edge.redraw & (state >= State.DECIDE)):
        m.d.comb += Assert(passes_under(edge.ceiling - start, length))
        m.d.comb += Assert((edge.height == edge.ceiling) | (state == State.LOAD) & (length == 1))
        with m.If(state == State.DIVIDE):
            m.d.comb += Assert((edge.part == 0) & (run == length))
            _assert_dividing(m, core, edge, edge.ceiling - start)
    with m.Elif(core.started):
        rise = _times(edge.whole, run) + edge.rest
        m.d.comb += Assert((edge.part < run) & (edge.rest < run) & passes_under(rise, run))
        m.d.comb += Assert(_times(edge.height - start, run) + edge.part == _times(rise, length))
        m.d.comb += Assert(passes_under(edge.height - start, length))
        with m.If(state != State.COMPARE):
            compared = state.matches(State.DECIDE, State.LOAD)
            m.d.comb += Assert(edge.height < Mux(compared, edge.ceiling, rail + 1))
    with m.If(~watch.has_start & ~watch.taken & ~advanced & (watch.at != 0)):
        m.d.comb += Assert(edge.height <= (watch.value ^ invert) + tolerance)


def _assert_dividing(m: Module, core: LineFitter, edge: Edge, rise: Value) -> None:
    """The bits already shifted out equal the quotient so far times the run, plus the rest."""
    run, width = edge.run_less_one + 1, core.width
    m.d.comb += Assert((core.bits_done < width) & (edge.rest < run))
    for done in range(width):
        with m.If(core.bits_done == done):
            quotient = Cat(edge.whole[:done], edge.whole[-1]).as_signed()
            m.d.comb += Assert(edge.whole[done:width] == rise[: width - done])
            m.d.comb += Assert(rise >> width - done == _times(quotient, run) + edge.rest)
