"""Refill the even grid between conversions."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Member, Out

from ...golden.config import Config
from ..core import Core
from ..sequencer import Microcoded, Program, select
from ..streams import reading
from .rate import interval_shape
from .routines import divide


def refilled(config: Config) -> StructLayout:
    """A sample of the even grid; `kept` says that it is a conversion."""
    return StructLayout({**reading(config).members, "kept": 1})


def _ports(config: Config) -> dict[str, Member]:
    spaced = StructLayout({**reading(config).members, "gap": interval_shape(config)})
    return {"i": In(stream.Signature(spaced)), "o": Out(stream.Signature(refilled(config)))}


class Refill(Core):
    """Draw a straight line to each conversion from the one before, `gap` samples earlier.

    It gives `gap` samples, of which the last is the conversion itself. Values round to nearest, and
    ties go towards the later conversion. A refilled sample carries the flags of both ends. After
    reset the line is at zero, so give the first conversion a gap of 1. A gap cannot be 0.
    It serves one lead: `LeadsRefill` is for several.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 0

    def __init__(self, config: Config) -> None:
        self._width, self._gaps = config.width, interval_shape(config)
        super().__init__(_ports(config))
        self.cycles = 1 + config.width + 2 * self._gaps[-1]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, taken, out = self._width, self.i.payload, self.o.payload
        value = Signal.like(taken.value)
        # The rise, then its quotient by the gap. Both may wrap: their sums with `value` cannot.
        step = Signal(width)
        gap, left, remainder, error = (
            Signal(self._gaps, name=name) for name in ("gap", "left", "remainder", "error")
        )
        bits_left = Signal(range(width))
        flags, earlier_flags = Signal(2), Signal(2)

        rise = taken.value - value
        falls = rise[-1]
        dividing = Signal()
        # One adder modulo the gap does the long division, and then carries the line's error.
        total = Mux(dividing, Cat(step[-1], remainder), remainder + error)
        over = total - gap
        carry = ~over[-1]
        reduced = Mux(carry, over, total)

        with m.FSM():
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += [
                        step.eq(rise),
                        gap.eq(taken.gap),
                        left.eq(taken.gap),
                        # A fall's endless leading ones leave this remainder.
                        remainder.eq(Mux(falls, taken.gap - 1, 0)),
                        error.eq(taken.gap - falls >> 1),
                        bits_left.eq(width - 1),
                        flags.eq(Cat(taken.lead_off, taken.clipped)),
                        earlier_flags.eq(flags),
                    ]
                    m.next = "divide"
            with m.State("divide"):
                m.d.comb += dividing.eq(1)
                m.d.sync += [
                    remainder.eq(reduced),
                    step.eq(Cat(carry, step)),
                    bits_left.eq(bits_left - 1),
                ]
                with m.If(bits_left == 0):
                    m.next = "step"
            with m.State("step"):
                m.d.sync += [value.eq(value + step + carry), error.eq(reduced), left.eq(left - 1)]
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & out.kept):
                    m.next = "take"
                with m.Elif(self.o.ready):
                    m.next = "step"

        m.d.comb += [
            out.value.eq(value),
            out.kept.eq(left == 0),
            Cat(out.lead_off, out.clipped).eq(flags | Mux(left == 0, 0, earlier_flags)),
        ]
        return m


class LeadsRefill(Microcoded):
    """`Refill` for several leads, whose conversions in one period must all have the same gap."""

    i: stream.Interface
    o: stream.Interface

    latency = 0

    def __init__(self, config: Config) -> None:
        super().__init__(_ports(config))
        self.program = p = Program(config.width + 1, leads=config.leads)
        value, lead_off, clipped = p.variables(3)
        step, remainder, error, left, was_off, was_clipped = p.variables(6, None)
        gap = p.variable(None, common=True)
        with p.forever():
            p.set(was_off, lead_off)
            p.set(was_clipped, clipped)
            p.receive(self.i, value=remainder, lead_off=lead_off, clipped=clipped, gap=gap)
            p.set(left, gap)
            p.set(remainder, remainder - value)
            p.set(error, select(remainder < 0, gap - 1, gap) >> 1)
            divide(p, remainder, gap, step, bits=config.width)
            with p.repeat(interval_shape(config)[-1]):
                p.next_lead()
                p.set(value, value + step)
                p.set(error, error + remainder)
                with p.If(error >= gap):
                    p.set(error, error - gap)
                    p.set(value, value + 1)
                p.stage(self.o, value=value)
                p.set(left, left - 1)
                with p.If(left == 0):
                    p.Break()
                # Half the sum of two bits, rounded up, is 1 if either is.
                off, clips = lead_off + was_off + 1 >> 1, clipped + was_clipped + 1 >> 1
                p.send(self.o, lead_off=off, clipped=clips, kept=0)
            p.send(self.o, lead_off=lead_off, clipped=clipped, kept=1)
