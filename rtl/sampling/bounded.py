"""The bounded sampler."""

from enum import IntEnum

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.link.framer_plan import BOUNDED_PERIODS, Description
from ...golden.sampling.bounded_plan import Tolerance
from ...golden.streams import limits
from ..core import Core
from ..streams import marked, thinned
from .bounded_leads import LeadsFitter


class State(IntEnum):
    """The steps that each sample goes through."""

    WAIT = 0
    COMPARE = 1
    DECIDE = 2
    LOAD = 3
    DIVIDE = 4


class Edge:
    """The steepest line from the last kept sample that passes over no sample's ceiling.

    Its slope is `whole + rest / run`, and at the newest sample it has reached
    `height + part / run`. Nothing is rounded. `run` is stored less one.
    """

    def __init__(self, name: str, width: int, span: int) -> None:
        def register(what: str, shape: object) -> Signal:
            return Signal(shape, name=f"{name}_{what}", reset_less=True)

        self.ceiling = register("ceiling", signed(width))
        self.height = register("height", signed(width + 2))
        self.whole = register("whole", signed(width + 1))
        self.part, self.rest, self.run_less_one = (
            register(what, range(span)) for what in ("part", "rest", "run_less_one")
        )
        #: The newest sample's ceiling is in the way, so the line is drawn anew through it.
        self.redraw = register("redraw", 1)

    def advance(self, m: Module, sample: Value, tolerance: int) -> None:
        """Go on by one sample."""
        carry, part = self._reduce(self.part + self.rest)
        raised, rail = sample + tolerance, limits(len(sample))[1]
        m.d.sync += [
            self.part.eq(part),
            self.height.eq(self.height + self.whole + carry),
            self.ceiling.eq(Mux(~raised[-1] & raised[len(sample) - 1], rail, raised)),
        ]

    def compare(self, m: Module) -> None:
        """Come down to the ceiling, if that is lower."""
        m.d.sync += self.redraw.eq(over := self.height >= self.ceiling)
        with m.If(over):
            m.d.sync += self.height.eq(self.ceiling)

    def load(self, m: Module, start: Value, dropped: Value) -> None:
        """Begin to divide the rise by the run. A fall borrows one whole run, and so rounds down."""
        rise = self.ceiling - start
        with m.If(self.redraw):
            m.d.sync += [
                self.height.eq(self.ceiling),
                self.part.eq(0),
                self.whole.eq(rise),
                self.rest.eq(Mux(rise[-1], dropped, 0)),
                self.run_less_one.eq(dropped),
            ]

    def divide(self, m: Module) -> None:
        """Find one bit of the slope, below its sign."""
        bit, rest = self._reduce(Cat(self.whole[-2], self.rest))
        with m.If(self.redraw):
            m.d.sync += [self.whole[:-1].eq(Cat(bit, self.whole)), self.rest.eq(rest)]

    def _reduce(self, value: Value) -> tuple[Value, Value]:
        """The quotient and remainder of a value under twice the run."""
        excess = value + ~Cat(self.run_less_one, 0).as_signed()
        return ~excess[-1], Mux(excess[-1], value, excess)


class LineFitter(Core):
    """`BoundedSampler` for any payloads, so that a proof can use narrow ones.

    Args:
        taken: The input's payload. All its fields but `value` are passed on.
        given: The output's, which also has `kept`.
        tolerance: In counts.
        span: The first and last of every so many samples are kept.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 1

    def __init__(
        self, taken: StructLayout, given: StructLayout, tolerance: Tolerance, span: int
    ) -> None:
        super().__init__({"i": In(stream.Signature(taken)), "o": Out(stream.Signature(given))})
        self.tolerance, self.span = tolerance, span
        self.width = width = len(self.i.payload.value)
        self.cycles = width + State.DIVIDE
        self.state = Signal(State)
        self.bits_done = Signal(range(width))
        self.place = Signal(range(span))
        self.started = Signal()
        #: The last kept value, and the samples dropped since.
        self.start = Signal(signed(width), reset_less=True)
        self.dropped = Signal(range(span), reset_less=True)
        #: The lower edge is an upper edge of the inverted signal.
        self.upper, self.lower = Edge("upper", width, span), Edge("lower", width, span)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, state, upper, lower = self.i, self.o, self.state, self.upper, self.lower
        with m.Switch(state):
            with m.Case(State.WAIT):
                with m.If(i.valid & ~o.valid):
                    # The line's end is chosen now, in case it turns out not to reach this sample.
                    m.d.sync += [o.payload.value.eq(self._best_end()), state.eq(State.COMPARE)]
                    upper.advance(m, i.payload.value, self.tolerance.counts)
                    lower.advance(m, ~i.payload.value, self.tolerance.counts)

            with m.Case(State.COMPARE):
                upper.compare(m)
                lower.compare(m)
                m.d.sync += state.eq(State.DECIDE)

            with m.Case(State.DECIDE):
                self._decide(m)
                m.d.sync += state.eq(State.LOAD)

            with m.Case(State.LOAD):
                upper.load(m, self.start, self.dropped)
                lower.load(m, ~self.start, self.dropped)
                m.d.sync += [self.bits_done.eq(0), state.eq(State.DIVIDE)]

            with m.Default():
                upper.divide(m)
                lower.divide(m)
                m.d.sync += self.bits_done.eq(self.bits_done + 1)
                with m.If(self.bits_done == self.width - 1):
                    m.d.sync += state.eq(State.WAIT)

        with m.If(o.valid & o.ready):
            m.d.sync += o.valid.eq(0)
        return m

    def _best_end(self) -> Value:
        """The multiple of the step between the edges that is nearest to the sample on offer."""
        bits, sample = self.tolerance.step_bits, self.i.payload.value
        top, bottom = self.upper.height[: self.width], ~self.lower.height[: self.width]
        highest = top[bits:].as_signed()
        lowest = bottom[bits:].as_signed() + bottom[:bits].any()
        nearest = sample[bits:].as_signed() + (sample[bits - 1] if bits else 0)
        return Mux(nearest > highest, highest, Mux(nearest < lowest, lowest, nearest)) << bits

    def _decide(self, m: Module) -> None:
        """Take the sample, and offer the one before it."""
        i, o = self.i.payload, self.o.payload
        for name in (name for name, _ in i.shape() if name != "value"):
            held = Signal.like(i[name], name=f"held_{name}", reset_less=True)
            m.d.sync += [held.eq(i[name]), o[name].eq(held)]
        m.d.comb += self.i.ready.eq(1)
        m.d.sync += [self.o.valid.eq(self.started), self.started.eq(1)]
        m.d.sync += self.place.eq(Mux(self.place == self.span - 1, 0, self.place + 1))

        highest = self.upper.height & -(1 << self.tolerance.step_bits)
        with m.If((highest < ~self.lower.height) | (self.place[1:] == 0)):
            m.d.sync += [o.kept.eq(1), self.start.eq(o.value), self.dropped.eq(0)]
            m.d.sync += [self.upper.redraw.eq(1), self.lower.redraw.eq(1)]
        with m.Else():
            m.d.sync += [o.kept.eq(0), o.value.eq(0), self.dropped.eq(self.dropped + 1)]


class BoundedSampler(LineFitter):
    """Keep the ends of straight lines that stay within `Config.tolerance_uv` of every sample.

    There is one output for each input, kept or not, and it trails the input by one sample. A
    kept value may itself be up to the tolerance from its sample. With `flags`, they are passed on.
    Several leads share their instants: when one lead's line must end, all do.

    Attributes:
        microcoded: With several leads, the core that does the work. It can share a sequencer.
    """

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        super().__init__(
            marked(config, flags=flags),
            thinned(config, flags=flags),
            Tolerance.of(config),
            BOUNDED_PERIODS * Description.of(config).period,
        )
        self.microcoded = None
        if config.leads > 1:
            self.microcoded = LeadsFitter(self.signature, self.tolerance, self.span, config.leads)
            self.cycles = self.microcoded.cycles

    def elaborate(self, platform: object) -> Module:
        if self.microcoded is None:
            return super().elaborate(platform)
        m = Module()
        m.submodules.fitter = self.microcoded
        wiring.connect(m, wiring.flipped(self), self.microcoded)
        return m
