"""The bounded sampler for several leads, as a microprogram."""

from collections.abc import Callable

from amaranth.lib import stream, wiring

from ...golden.sampling.bounded_plan import Tolerance
from ...golden.streams import limits
from ..sequencer import Expr, Microcoded, Program, Variable, clamp, minimum
from .routines import divide, with_packed_marks


class _Edge:
    """An `Edge` of the one-lead core, in a lead's variables."""

    def __init__(self, p: Program) -> None:
        self._p = p
        self.height, self._part, self._whole, self._rest = p.variables(4)
        self._run, self.ceiling = p.variable(1), p.variable(None)

    def advance(self, raised: Expr, rail: int) -> None:
        """Go on by one sample, and come down to its ceiling if that is lower."""
        p, height, part = self._p, self.height, self._part
        p.set(self.ceiling, minimum(raised, rail))
        p.set(height, height + self._whole)
        p.set(part, part + self._rest)
        with p.If(part >= self._run):
            p.set(part, part - self._run)
            p.set(height, height + 1)
        with p.If(height > self.ceiling):
            p.set(height, self.ceiling)

    def redraw(self, rise: Expr, run: Variable, divided: Callable[[Expr], list[Variable]]) -> None:
        """Take the slope anew if the edge touches the ceiling, which is `rise` above the start."""
        p = self._p
        with p.If(self.height == self.ceiling):
            whole, rest = divided(rise)
            p.set(self._whole, whole)
            p.set(self._rest, rest)
            p.set(self._run, run)
            p.set(self._part, 0)


class LeadsFitter(Microcoded):
    """`LineFitter` for several leads. When one lead's line must end, all do."""

    i: stream.Interface
    o: stream.Interface

    def __init__(
        self, ports: wiring.Signature, tolerance: Tolerance, span: int, leads: int
    ) -> None:
        super().__init__(dict(ports.members))
        o = with_packed_marks(self.o)
        width, step = len(self.i.payload.value), 1 << tolerance.step_bits
        low, high = limits(width)
        # An edge lies between the rails, until a slope of at most full scale is added to it.
        self.program = p = Program(width + 2, leads=leads)
        # The lower edge is an upper edge of the negated signal.
        upper, lower = _Edge(p), _Edge(p)
        top, bottom = upper.height & -step, -(lower.height & -step)
        start, length, end, marks, held = p.variables(5, None)
        started, place = p.variable(), p.variable(common=True)
        sample, kept, whole, rest = p.variables(4, None, common=True)
        division = p.subroutine(lambda: divide(p, rest, length, whole, bits=width))

        def divided(rise: Expr) -> list[Variable]:
            p.set(rest, rise)
            division()
            return [whole, rest]

        with p.forever():
            p.receive(with_packed_marks(self.i), value=sample, marks=marks)
            with p.on_lead(0):
                p.set(kept, 0)
                with p.If(place < 2):
                    p.set(kept, 1)
                p.set(place, place + 1)
                with p.If(place == span):
                    p.set(place, 0)
            # The line's end is chosen now, in case it turns out not to reach this sample.
            p.set(end, clamp(sample + step // 2 & -step, bottom, top))
            upper.advance(sample + tolerance.counts, high)
            lower.advance(tolerance.counts - sample, -low)
            with p.If(top < bottom):
                p.set(kept, 1)

            p.next_lead()
            with p.If(kept != 0):
                p.set(start, end)
                p.set(length, 1)
                for edge in (upper, lower):
                    p.set(edge.height, edge.ceiling)
            with p.Else():
                p.set(end, 0)
                p.set(length, length + 1)
            with p.If(started != 0):
                p.send(o, value=end, marks=held, kept=kept)
            p.set(started, 1)
            p.set(held, marks)
            upper.redraw(upper.ceiling - start, length, divided)
            lower.redraw(lower.ceiling + start, length, divided)
