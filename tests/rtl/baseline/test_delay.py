import numpy as np
import pytest
from amaranth.hdl import signed
from numpy.testing import assert_array_equal

from ecgate.golden.baseline import delay as golden
from ecgate.golden.errors import InputError
from ecgate.rtl.baseline.delay import DelayLine
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

ITEMS = full_scale_steps_then_noise(12, 60)[15:]


@pytest.mark.parametrize("length", [1, 7, 8])
def test_it_holds_back_exactly_its_length(length, stalls):
    core, model = DelayLine(signed(12), length=length), golden.DelayLine(length=length)
    chunks = [model.process(chunk) for chunk in np.split(ITEMS, [0, 3, 4, 20])]
    assert_array_equal(np.concatenate(chunks), ITEMS[:-length])
    assert_array_equal(simulate(core, ITEMS, stalls, engine="amaranth"), ITEMS[:-length])
    assert core.latency == model.latency == length


def test_reset_empties_it():
    core = DelayLine(signed(12), length=5)
    with Simulation(core, engine="amaranth") as simulation:
        simulation.feed(i=ITEMS[:9])
        assert simulation.slowest == core.cycles
        simulation.reset()
        assert_array_equal(simulation.feed(i=ITEMS[20:])["o"], ITEMS[20:-5])


def test_no_length_is_refused():
    with pytest.raises(InputError, match="1 or more"):
        DelayLine(8, length=0)
