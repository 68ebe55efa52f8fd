"""A half-band stage equals its saturated formula, and loses or repeats nothing."""

from collections.abc import Sequence

from amaranth.asserts import AnyConst
from amaranth.hdl import Assert, Assume, Cat, Cover, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring

from ...golden.interpolation.kernels import Kernel
from ...golden.streams import limits
from ...rtl.interpolation.interpolator import HalfBandStage, Offer
from .runner import prove

#: The width at which the columns of a long multiplication are proved to add up to `*`. A solver
#: cannot regroup a sum of full-width products.
PRODUCT_WIDTH = 2


def prove_stage(stage: HalfBandStage, *, cover_from_reset: bool = True) -> None:
    """Prove a stage for any input, stalls and reset, and cover both rails and a tie.

    Reaching the covers from reset takes far longer than the proof. They can start from any state.
    """
    first_midpoint = (stage.latency + 1) * (stage.width + 1) + 2
    depth = first_midpoint if cover_from_reset else 1
    prove(StageProof(stage), depth=1, cover_depth=depth, cover_from_any_state=not cover_from_reset)


def assert_midpoint(m: Module, midpoint: Value, total: Value, kernel: Kernel) -> None:
    """The formula: the sum of products `total`, scaled, rounded with ties to even and saturated."""
    low, high = limits(len(midpoint))
    half = sum(kernel.taps) // 2
    floor, remainder = total >> kernel.shift, total[: kernel.shift]
    rounded = Signal(floor.shape(), name="rounded")
    m.d.comb += rounded.eq(floor + ((remainder > half) | (remainder == half) & floor[0]))
    saturated = Mux(rounded > high, high, Mux(rounded < low, low, rounded))
    m.d.comb += Assert(midpoint == saturated, "a midpoint is wrong")
    tie = (remainder == half) & (rounded < high) & (rounded > low)
    m.d.comb += [Cover(rounded > high), Cover(rounded < low), Cover(tie)]


def _column(taps: Sequence[int], words: Sequence[Value], n: int) -> Value:
    """What bit `n` of the signed words adds to the sum of `tap * word`, in units of `2**n`."""
    sign = -1 if n == len(words[0]) - 1 else 1
    return sum(Mux(word[n], sign * tap, 0) for tap, word in zip(taps, words, strict=True))


class StageProof(wiring.Component):
    """A stage beside its specification, with the stage's own ports left free.

    The specification keeps the last inputs in `window`, newest first, and counts in `owed` the
    outputs that they still call for. The invariants tie the stage's state to it on every cycle,
    so an induction of one step proves it for all time.

    Midpoints are checked while the window equals `chosen`, a constant that the solver picks
    freely. That covers every window. The steps of its long multiplication are constants too, or
    the solver would have to find out on each cycle that they have not changed.
    """

    def __init__(self, stage: HalfBandStage) -> None:
        super().__init__(stage.signature)
        self._stage = stage
        self._window = [Signal(signed(stage.width), name=f"x{n}") for n in range(len(stage.words))]
        self._chosen = [Signal.like(x, name=f"chosen_{x.name}") for x in self._window]
        self._watching = Cat(self._window) == Cat(self._chosen)
        self._sums = [
            Signal(signed(n + len(stage.total) + 1), name=f"sum{n}") for n in range(stage.width + 1)
        ]
        self._columns = [Signal.like(stage.weight, name=f"column{n}") for n in range(stage.width)]
        self._taken = Signal(range(stage.latency + 2), name="taken")
        self._owed = Signal(range(3), name="owed")
        self._waited = Signal(range(stage.width + 1), name="waited")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.stage = self._stage
        wiring.connect(m, wiring.flipped(self), self._stage)
        self._multiply(m)
        self._follow(m)
        self._specify(m)
        self._tie_control(m)
        self._tie_data(m)
        return m

    def _multiply(self, m: Module) -> None:
        """Define `sums[n]`: half a count, and the taps times the lowest `n` bits of `chosen`."""
        taps, chosen, sums = self._stage.kernel.taps, self._chosen, self._sums
        m.d.comb += [x.eq(AnyConst(x.shape())) for x in [*chosen, *self._columns, *sums[1:]]]
        m.d.comb += sums[0].eq(sum(taps) // 2)

        # Step n, `sums[n + 1] == sums[n] + (column << n)`, is assumed only in the cycle that needs
        # it. So all steps share one adder, and the solver has one to compare with the stage's.
        upper, addend = (Signal(signed(len(self._stage.total) + 1)) for _ in range(2))
        for n, column in enumerate(self._columns):
            m.d.comb += Assume(column == _column(taps, chosen, n))
            with m.If(self._waited == n):
                m.d.comb += [upper.eq(sums[n] >> n), addend.eq(column)]
                m.d.comb += Assume(sums[n + 1] == Cat(sums[n][:n], upper + addend).as_signed())

        narrow = [x[:PRODUCT_WIDTH].as_signed() for x in chosen]
        by_columns = sum(_column(taps, narrow, n) << n for n in range(PRODUCT_WIDTH))
        m.d.comb += Assert(by_columns == sum(tap * x for tap, x in zip(taps, narrow, strict=True)))

    def _follow(self, m: Module) -> None:
        """Keep the specification's state, from the ports alone."""
        i, o, window, taken = self.i, self.o, self._window, self._taken
        m.d.sync += self._waited.eq(Mux(i.ready | o.valid, 0, self._waited + 1))
        with m.If(i.valid & i.ready):
            for word, newer in zip(window, [i.payload, *window], strict=False):
                m.d.sync += word.eq(Mux(taken == 0, i.payload, newer))
            with m.If(taken <= self._stage.latency):
                m.d.sync += taken.eq(taken + 1)
            with m.If(taken >= self._stage.latency):
                m.d.sync += self._owed.eq(2)
        with m.If(o.valid & o.ready):
            m.d.sync += self._owed.eq(self._owed - 1)

    def _specify(self, m: Module) -> None:
        i, o, owed, kernel = self.i, self.o, self._owed, self._stage.kernel
        m.d.comb += [
            Assert(~i.ready | (owed == 0), "an output is lost"),
            Assert(~o.valid | (owed != 0), "an output is repeated"),
            Assert(self._waited <= self._stage.width, "the stage hangs"),
        ]
        with m.If(o.valid & (owed == 2)):
            m.d.comb += Assert(o.payload == self._window[kernel.reach], "a sample is wrong")
        with m.If(o.valid & (owed == 1) & self._watching):
            assert_midpoint(m, o.payload, self._sums[-1] - sum(kernel.taps) // 2, kernel)

    def _tie_control(self, m: Module) -> None:
        stage, taken, owed = self._stage, self._taken, self._owed
        full = taken > stage.latency
        m.d.comb += [
            Assert(taken <= stage.latency + 1),
            Assert(stage.seen == Cat(taken - stage.busy > n for n in range(stage.latency))),
            Assert((owed != 0) == (self.o.valid | stage.busy & full)),
            Assert((owed == 0) | (owed <= 2) & full),
            Assert((owed == 1) == (stage.offer != Offer.SAMPLE)),
        ]
        with m.If(stage.busy):
            m.d.comb += Assert(~self.o.valid & (taken != 0) & (owed != 1))
            m.d.comb += Assert((stage.place == self._waited) & (stage.place < stage.width))

    def _tie_data(self, m: Module) -> None:
        stage, taken, width = self._stage, self._taken, self._stage.width
        offset = [Cat(x[:-1], ~x[-1]) for x in self._window]
        written = taken + stage.latency - 1  # until the stage is full, only its younger words are
        with m.If(taken == 1):
            m.d.comb += [Assert(x == self._window[0]) for x in self._window[1:]]
        for done in range(width + 1):
            with m.If(stage.busy & (stage.place == done) if done < width else ~stage.busy):
                for age, word in enumerate(stage.words):
                    with m.If((taken > (age > 0)) & (age < written)):
                        m.d.comb += Assert(word[: width - done] == offset[age][done:])
                    with m.If((taken > 0) & (age > 0) & (age <= written)):
                        m.d.comb += Assert(word[width - done :] == offset[age - 1][:done])
                with m.If((self._owed != 0) & self._watching):
                    self._tie_total(m, done)

    def _tie_total(self, m: Module, done: int) -> None:
        stage, width = self._stage, self._stage.width
        flipped_signs = sum(stage.kernel.taps)  # what offset binary adds to the last column
        expected: Value = self._sums[done]
        if done < width:  # not needed, but it shows the solver the way
            added = flipped_signs if done == width - 1 else 0
            m.d.comb += Assert(stage.weight == self._columns[done] + added)
        else:
            expected += flipped_signs << width - 1
        m.d.comb += Assert(Cat(stage.words[0][width - done :], stage.total).as_signed() == expected)
