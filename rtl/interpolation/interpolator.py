"""The half-band interpolator, in bit-serial distributed arithmetic."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from itertools import product

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.errors import InputError
from ...golden.interpolation.interpolator_plan import backlog, cascade_latency, check_stage_width
from ...golden.interpolation.kernels import Kernel
from ..core import Core
from ..sequencer import SharedSequencer
from .leads import LeadsStage
from .parallel import ParallelStage


class Offer(IntEnum):
    """What a stage shows on its output. As two registered bits it costs one LUT4 a bit."""

    SAMPLE = 0
    MIDPOINT = 1
    LOWEST = 2
    HIGHEST = 3


class HalfBandStage(Core):
    """Double the sample rate: pass each sample, then the midpoint to the next.

    The midpoint is rounded to nearest, ties to even, and saturated. The first sample stands in
    for those before it. Output trails input by half the kernel's length.

    The samples lie end to end in one shift register, in offset binary, so that no bit has a
    negative weight. As a new one is shifted in, each cycle adds up the taps of those samples
    whose lowest bit is set, and halves the running total. The bits that fall off the total fill
    the place that the new sample leaves.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, kernel: Kernel | str, *, width: int = 16) -> None:
        self.kernel = kernel = Kernel(kernel)
        self.width = check_stage_width(width)
        self.latency = kernel.reach
        self.cycles = width + 3
        port = stream.Signature(signed(width))
        super().__init__({"i": In(port), "o": Out(port)})

        # The state is made here so that the proof can state its invariants. Data needs no reset:
        # nothing is offered until every word has been written.
        taps = kernel.taps
        sums = range(sum(t for t in taps if t < 0), sum(t for t in taps if t > 0) + 1)
        self.words = [Signal(width, name=f"word{n}", reset_less=True) for n in range(len(taps))]
        self.total = Signal(sums, name="total", reset_less=True)
        self.weight = Signal(sums, name="weight")
        self.place = Signal(range(width), name="place", reset_less=True)
        self.busy = Signal(name="busy")
        self.seen = Signal(kernel.reach, name="seen")  # one more low bit for each early sample
        self.offer = Signal(Offer, name="offer")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        head, total, offer, shift = self.words[0], self.total, self.offer, self.kernel.shift
        sign = 1 << self.width - 1

        lowest_bits = Cat(word[0] for word in self.words)
        m.d.comb += [
            self.weight.eq(_weigh(self.kernel.taps, lowest_bits, len(total))),
            self.i.ready.eq(~self.busy & ~self.o.valid),
        ]
        with m.If(self.busy):
            self._step(m, total + self.weight)
        with m.Else():
            m.d.sync += self.place.eq(0)
        with m.If(self.i.ready):
            m.d.sync += [
                head.eq(self.i.payload ^ sign),
                total.eq(1 << shift - 1),
                self.busy.eq(self.i.valid),
            ]

        with m.If(self.o.valid & self.o.ready):
            with m.If(offer != Offer.SAMPLE):
                m.d.sync += [offer.eq(Offer.SAMPLE), self.o.valid.eq(0)]
            with m.Elif(total[-1]):
                m.d.sync += offer.eq(Offer.LOWEST)
            with m.Elif(total[shift:].any()):
                m.d.sync += offer.eq(Offer.HIGHEST)
            with m.Else():
                m.d.sync += offer.eq(Offer.MIDPOINT)

        # Half a count was added, so a tie leaves no remainder; it then drops to the even value.
        whole = Cat(head, total)[shift:]
        midpoint = Cat(whole[0] & head[:shift].any(), whole[1 : self.width])
        offers = Array([self.words[self.kernel.reach + 1], midpoint, 0, 2 * sign - 1])
        m.d.comb += self.o.payload.eq(offers[offer] ^ sign)
        return m

    def _step(self, m: Module, total: Value) -> None:
        """Move every word on by one bit."""
        words, seen = self.words, self.seen
        incoming = [total[0], *(word[0] for word in words[:-1])]
        for age in range(2, self.kernel.reach + 1):
            incoming[age] = Mux(seen[0], incoming[age], words[0][0])
        m.d.sync += [word.eq(Cat(word[1:], bit)) for word, bit in zip(words, incoming, strict=True)]
        m.d.sync += [self.total.eq(total >> 1), self.place.eq(self.place + 1)]
        with m.If(self.place == self.width - 1):
            m.d.sync += [self.busy.eq(0), seen.eq(Cat(1, seen)), self.o.valid.eq(seen[-1])]


def _weigh(taps: tuple[int, ...], bits: Value, width: int) -> Value:
    """The sum of the taps whose bit is set, as one truth table for each bit of it."""
    sums = [sum(chosen) for chosen in product(*((0, tap) for tap in reversed(taps)))]
    return Cat(Cat(total >> n & 1 for total in sums).bit_select(bits, 1) for n in range(width))


class Interpolator(Core):
    """Raise the sample rate 2 to 16 times, with one half-band stage for each doubling.

    Output `upsample * n` is input `n`. `N` inputs give `upsample * N - backlog` outputs, so all
    that belong to an input have left once `latency` more are taken.

    Args:
        config: Its `upsample`, `kernels`, `width` and `leads` count.
        parallel: Give the same bits from a pipeline, one output on every clock.
        width: Bits in a sample, 8 to 24, in place of the configuration's.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config, *, parallel: bool = False, width: int | None = None) -> None:
        self.width = check_stage_width(config.width if width is None else width)
        self.backlog = backlog(config.stages)
        self.latency = cascade_latency(config.stages)
        kind: Callable[..., HalfBandStage | ParallelStage | LeadsStage] = HalfBandStage
        if parallel and config.leads > 1:
            raise InputError("the pipelined interpolator takes one lead: use one for each")
        if parallel or config.leads > 1:
            kind = ParallelStage if parallel else partial(LeadsStage, leads=config.leads)
        self._stages = stages = [kind(kernel, width=self.width) for kernel in config.stages]
        programs = [stage for stage in stages if isinstance(stage, LeadsStage)]
        self._shared = SharedSequencer(*programs) if programs else None
        if parallel:
            self.cycles = config.upsample + sum(stage.cycles for stage in stages)
        else:
            turns = self._shared.cycles if self._shared else 0
            self.cycles = max(1, sum(stage.cycles + turns << n for n, stage in enumerate(stages)))
        port = stream.Signature(signed(self.width))
        super().__init__({"i": In(port), "o": Out(port)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._shared:
            m.submodules.shared = self._shared
        source = wiring.flipped(self.i)
        for n, stage in enumerate(self._stages):
            m.submodules[f"stage{n}"] = stage
            wiring.connect(m, source, stage.i)
            source = stage.o
        wiring.connect(m, source, wiring.flipped(self.o))
        return m
