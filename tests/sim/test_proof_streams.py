import pytest
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ecgate.rtl.sequencer import Microcoded, Program
from ecgate.sim.proofs.runner import ProofError
from ecgate.sim.proofs.streams import prove_outputs_hold


class Gate(Microcoded):
    """Pass on the inputs, which are 0 to 15, that are above `least`."""

    def __init__(self, least):
        super().__init__({"i": In(stream.Signature(4)), "o": Out(stream.Signature(4))})
        self.program = p = Program(8)
        value = p.variable(None)
        with p.forever():
            p.receive(self.i, value)
            with p.If(value > least):
                p.send(self.o, value)


def test_a_core_passes_only_if_it_can_reach_its_send_from_reset():
    prove_outputs_hold(Gate(14))
    with pytest.raises(ProofError, match="vacuous: o gave no item from reset"):
        prove_outputs_hold(Gate(15))
