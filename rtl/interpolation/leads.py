"""A half-band stage for several leads, as a microprogram."""

from functools import reduce
from operator import add

from amaranth.hdl import signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.interpolation.kernels import Kernel
from ...golden.streams import limits
from ..sequencer import Microcoded, Program, clamp


class LeadsStage(Microcoded):
    """For each sample period, give each lead's sample and then each lead's midpoint."""

    i: stream.Interface
    o: stream.Interface

    def __init__(self, kernel: Kernel, *, width: int, leads: int) -> None:
        port = stream.Signature(signed(width))
        super().__init__({"i": In(port), "o": Out(port)})
        self.program = p = Program(width + kernel.shift + 2, leads=leads)
        taps = p.variables(len(kernel.taps), None)
        sample, total = p.variables(2, None, common=True)

        def shift_in() -> None:
            p.receive(self.i, sample)
            for older, newer in zip(taps, [*taps[1:], sample], strict=True):
                p.set(older, newer)

        p.receive(self.i, sample)
        for tap in taps:
            p.set(tap, sample)
        with p.repeat(kernel.reach - 1):
            shift_in()
        with p.forever():
            shift_in()
            p.send(self.o, taps[kernel.reach - 1])
            p.next_lead()
            pairs = ((taps[n] + taps[-1 - n]) * kernel.taps[n] for n in range(kernel.reach))
            p.set(total, reduce(add, pairs))
            # To nearest, and ties to even.
            rounded = (total >> kernel.shift & 1) + total + ((1 << kernel.shift - 1) - 1)
            p.send(self.o, clamp(rounded >> kernel.shift, *limits(width)))
