"""A pipelined half-band stage equals the same formula, and loses or repeats nothing."""

from amaranth.asserts import AnyConst
from amaranth.hdl import Assert, Assume, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring

from ...rtl.interpolation.parallel import ParallelStage
from .interpolator import assert_midpoint
from .runner import prove
from .streams import stream_holds


def prove_parallel_stage(stage: ParallelStage, *, sum_width: int | None = None) -> None:
    """Prove a stage for any input, stalls and reset, and reach both rails and a tie from reset.

    With `sum_width`, that the adders give the sum of products is proved only for samples of so many
    bits. The solver cannot regroup the nine terms of `l6` at its full width.
    """
    prove(ParallelProof(stage, sum_width or stage.width), depth=1, cover_depth=2 * stage.cycles)


def _constant(m: Module, value: Value) -> Value:
    """A function of constants as a constant, which the solver need not work out on each cycle."""
    constant = Signal(value.shape())
    m.d.comb += [constant.eq(AnyConst(value.shape())), Assume(constant == value)]
    return constant


class ParallelProof(wiring.Component):
    """A stage beside its specification, with its ports left free but for the rule of a stream.

    The specification keeps the last inputs in `window`, newest first, and counts in `owed` the
    outputs that they still call for. With `pick` the solver marks any one input whose window
    equals `chosen`, a constant that it picks freely. `left` then counts the outputs up to and
    including that window's midpoint.
    """

    def __init__(self, stage: ParallelStage, sum_width: int) -> None:
        super().__init__({**stage.signature.members, "pick": wiring.In(1)})
        self._stage, self._sum_width = stage, sum_width
        self._window = [Signal(signed(stage.width), name=f"x{n}") for n in range(2 * stage.latency)]
        self._chosen = [Signal.like(x, name=f"chosen_{x.name}") for x in self._window]
        self._taken = Signal(range(stage.latency + 2), name="taken")
        self._owed = Signal(range(2 * len(stage.levels) + 3), name="owed")
        self._left = Signal.like(self._owed, name="left")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.stage = stage = self._stage
        wiring.connect(m, wiring.flipped(self.i), stage.i)
        wiring.connect(m, stage.o, wiring.flipped(self.o))
        m.d.comb += [x.eq(AnyConst(x.shape())) for x in self._chosen]
        levels: list[list[Value]] = [self._chosen]
        for step in stage.steps:
            levels.append([_constant(m, value) for value in step(levels[-1])])
        # The taps are symmetric, so each multiplies the sum of two samples.
        taps, half = stage.kernel.taps, sum(stage.kernel.taps) // 2
        sums = xs = [x[: self._sum_width].as_signed() for x in self._chosen]
        for step in stage.steps:
            sums = step(sums)
        products = sum(taps[n] * (xs[n] + xs[~n]) for n in range(stage.latency))
        m.d.comb += Assert(sums[0] == products + half, "the adders' sum is wrong")
        self._follow(m)
        self._specify(m, _constant(m, levels[-1][0] - half))
        self._tie_window(m)
        self._tie_pipeline(m, levels)
        return m

    def _follow(self, m: Module) -> None:
        """Keep the specification's state, from the ports alone."""
        i, o, taken, left = self.i, self.o, self._taken, self._left
        leaves = o.valid & o.ready
        m.d.sync += [self._owed.eq(self._owed - leaves), left.eq(left - (leaves & (left != 0)))]
        with m.If(i.valid & i.ready):
            window = [i.payload, *(Mux(taken == 0, i.payload, x) for x in self._window[:-1])]
            m.d.sync += Cat(self._window).eq(Cat(window))
            with m.If(taken <= self._stage.latency):
                m.d.sync += taken.eq(taken + 1)
            with m.If(taken >= self._stage.latency):
                m.d.sync += self._owed.eq(self._owed - leaves + 2)
                with m.If(self.pick & (left == 0) & (Cat(window) == Cat(self._chosen))):
                    m.d.sync += left.eq(self._owed - leaves + 2)

    def _specify(self, m: Module, total: Value) -> None:
        o, stage, chosen = self.o, self._stage, self._chosen
        silent = Signal(range(len(stage.levels) + 2), name="silent")
        m.d.sync += silent.eq(Mux((self._owed == 0) | o.valid, 0, silent + 1))
        m.d.comb += [
            Assert(~o.valid | (self._owed != 0), "an output is repeated"),
            Assert(silent <= len(stage.levels), "an output is lost"),
        ]
        with m.If(~o.valid):  # the oldest item moves on by one level each clock
            m.d.comb += [
                Assert((silent <= n) | Cat(stage.full[n + 1 :]).any())
                for n in range(len(stage.levels))
            ]
        with m.If(o.valid & (self._left == 2)):
            m.d.comb += Assert(o.payload == chosen[stage.latency], "a sample is wrong")
            assert_midpoint(m, stage.midpoint, total, stage.kernel)
        with m.If(o.valid & (self._left == 1)):
            assert_midpoint(m, o.payload, total, stage.kernel)

    def _tie_window(self, m: Module) -> None:
        stage, taken, words = self._stage, self._taken, self._stage.levels[0]
        waited, holds = stream_holds(m, self.i)
        shifts = sum(stage.seen)
        m.d.comb += [
            Assume(holds),
            Assert(stage.seen & stage.seen + 1 == 0),
            Assert(taken <= stage.latency + 1),
            Assert((taken > stage.latency) | (self._owed == 0)),
        ]
        with m.If(taken == 0):
            m.d.comb += [Assert(shifts < stage.latency), Assert(waited | (shifts == 0))]
        with m.Else():
            m.d.comb += Assert(shifts == taken + stage.latency - 1 - (taken > stage.latency))
        for age, word in enumerate(words):
            with m.If((age < shifts) | (taken > stage.latency)):
                m.d.comb += Assert(word == Mux(taken == 0, self.i.payload, self._window[age]))

    def _tie_pipeline(self, m: Module, levels: list[list[Value]]) -> None:
        stage, left, owed = self._stage, self._left, self._owed
        offered = self.o.valid + stage.midpoint_waits
        m.d.comb += [
            Assert(self.o.valid | ~stage.midpoint_waits),
            Assert(owed == offered + 2 * sum(stage.full)),
            Assert((left == 0) | (left <= owed) & (left[0] == owed[0])),
        ]
        for n, (level, values) in enumerate(zip(stage.levels, levels, strict=True)):
            with m.If(stage.full[n] & (left == offered + 2 * sum(stage.full[n:]))):
                m.d.comb += [
                    Assert(held == value) for held, value in zip(level, values, strict=True)
                ]
                m.d.comb += Assert(stage.samples[n] == self._chosen[stage.latency])
