"""A half-band stage that gives an output on every clock, as a pipeline of adders."""

from collections.abc import Callable, Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.interpolation.interpolator_plan import check_stage_width
from ...golden.interpolation.kernels import Kernel
from ..core import Core

Step = Callable[[Sequence[Value]], list[Value]]


class ParallelStage(Core):
    """Double the sample rate, with the same bits as `HalfBandStage` and an output every clock.

    An input gives two outputs, so the pipeline needs to take one only every second clock. Each of
    its levels therefore loads while it is empty, and no `ready` has to ripple through it.

    Attributes:
        steps: What each level after the first makes of the one before: one addition deep.
        levels: Each level's registers. The first is the window of samples, newest first, and the
            last is the sum of the taps times the window, with half a count added.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, kernel: Kernel | str, *, width: int = 16) -> None:
        self.kernel = kernel = Kernel(kernel)
        self.width = check_stage_width(width)
        self.latency = kernel.reach
        port = stream.Signature(signed(width))
        super().__init__({"i": In(port), "o": Out(port)})

        # The state is made here so that the proof can state its invariants.
        self.steps: list[Step] = [self._fold, lambda pairs: _add(self._multiples(pairs))]
        self.levels = [_registers("word", [self.i.payload] * len(kernel.taps))]
        while len(self.levels[-1]) > 1:
            if len(self.levels) > len(self.steps):
                self.steps.append(_add)
            step = self.steps[len(self.levels) - 1]
            self.levels.append(_registers(f"sum{len(self.levels)}_", step(self.levels[-1])))
        #: The sample that goes out before each level's midpoint.
        self.samples = [
            self.levels[0][kernel.reach],
            *_registers("sample", [self.i.payload] * len(self.steps)),
        ]
        self.full = [Signal(name=f"full{n}") for n in range(len(self.levels))]
        self.seen = Signal(len(kernel.taps) - 1, name="seen")  # one more low bit for each shift
        self.midpoint = Signal(signed(width), name="midpoint", reset_less=True)
        self.midpoint_waits = Signal(name="midpoint_waits")
        self.cycles = len(self.levels) + kernel.reach + 1

    def _fold(self, words: Sequence[Value]) -> list[Value]:
        """For the two words that share a tap, their sum plus one, negated if the tap is negative.

        The ones are free, as a carry or an inversion, and the taps make half a count of them.
        """
        pairs = zip(self.kernel.taps[: self.kernel.reach], words, reversed(words), strict=False)
        return [
            (Cat(1, a).as_signed() + Cat(1, b).as_signed()).shift_right(1) if tap > 0 else ~(a + b)
            for tap, a, b in pairs
        ]

    def _multiples(self, pairs: Sequence[Value]) -> list[Value]:
        """One shifted copy of a pair for each set bit of its tap, the smallest first."""
        return [
            pair.shift_left(bit)
            for bit in range(self.kernel.shift)
            for tap, pair in zip(self.kernel.taps, pairs, strict=False)
            if abs(tap) >> bit & 1
        ]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        i, o, full, seen, words = self.i, self.o, self.full, self.seen, self.levels[0]
        free = ~o.valid | o.ready
        takes = [*(~level for level in full[1:]), free & ~self.midpoint_waits]
        for level, taken in zip(full, takes, strict=True):
            with m.If(taken):
                m.d.sync += level.eq(0)

        # The first sample stands in for those before it: it is shifted in again until it is taken.
        m.d.comb += i.ready.eq(~full[0] & seen[self.kernel.reach - 2])
        with m.If(i.valid & ~full[0]):
            m.d.sync += [
                word.eq(new) for word, new in zip(words, [i.payload, *words], strict=False)
            ]
            m.d.sync += [seen.eq(Cat(1, seen)), full[0].eq(seen[-1])]

        for n, step in enumerate(self.steps, 1):
            with m.If(~full[n]):
                results = zip(self.levels[n], step(self.levels[n - 1]), strict=True)
                m.d.sync += [register.eq(result) for register, result in results]
                m.d.sync += [self.samples[n].eq(self.samples[n - 1]), full[n].eq(full[n - 1])]

        with m.If(~self.midpoint_waits):
            m.d.sync += self.midpoint.eq(self._rounded(self.levels[-1][0]))
        held = Signal.like(self.midpoint, name="held")
        m.d.comb += o.payload.eq(held)
        with m.If(free):
            m.d.sync += [
                held.eq(Mux(self.midpoint_waits, self.midpoint, self.samples[-1])),
                o.valid.eq(self.midpoint_waits | full[-1]),
                self.midpoint_waits.eq(~self.midpoint_waits & full[-1]),
            ]
        return m

    def _rounded(self, total: Value) -> Value:
        # Half a count was added, so a tie leaves no remainder; it then drops to the even value.
        remainder, whole = total[: self.kernel.shift], total[self.kernel.shift :]
        top = whole[self.width - 1 :]
        rail = Cat((~top[-1]).replicate(self.width - 1), top[-1])
        even = Cat(whole[0] & remainder.any(), whole[1 : self.width])
        return Mux(top.all() | ~top.any(), even, rail)


def _add(terms: Sequence[Value]) -> list[Value]:
    """Neighbours added two by two."""
    return [
        terms[n] + terms[n + 1] if terms[n + 1 :] else terms[n] for n in range(0, len(terms), 2)
    ]


def _registers(name: str, values: Sequence[Value]) -> list[Signal]:
    """Data needs no reset: nothing is offered until every register has been written."""
    return [Signal(v.shape(), name=f"{name}{n}", reset_less=True) for n, v in enumerate(values)]
