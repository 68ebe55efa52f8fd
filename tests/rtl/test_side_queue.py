import numpy as np
import pytest
from amaranth.sim import Simulator
from numpy.testing import assert_array_equal

from ecgate.rtl.side_queue import SideQueue
from ecgate.sim.harness import Simulation, simulate


@pytest.mark.parametrize("single_port", [False, True])
def test_items_keep_their_order_across_the_wrap(single_port, stalls):
    items = np.arange(1000) % 251
    assert_array_equal(
        simulate(SideQueue(8, depth=5, single_port=single_port), items, stalls), items
    )


@pytest.mark.parametrize(("depth", "room"), [(1, 2), (7, 8), (8, 16)])
def test_it_holds_at_least_its_depth(depth, room):
    queue, taken = SideQueue(8, depth=depth), []

    async def fill(ctx):
        ctx.set(queue.i.valid, 1)
        for _ in range(40):
            taken.append((await ctx.tick().sample(queue.i.ready))[-1])

    simulator = Simulator(queue)
    simulator.add_clock(1e-6)
    simulator.add_testbench(fill)
    simulator.run()
    assert sum(taken) == room


def test_reset_empties_it():
    with Simulation(SideQueue(8, depth=5)) as simulation:
        simulation.feed(2, i=[1, 2, 3])
        simulation.reset()
        assert simulation.feed(i=[9])["o"].tolist() == [9]
