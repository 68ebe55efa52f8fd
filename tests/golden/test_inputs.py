"""Each model refuses what its core's port could not carry, as `simulate` does."""

import numpy as np
import pytest
from amaranth.lib import data

from ecgate import golden
from ecgate.rtl.export.catalog import CORES, Recipe
from ecgate.sim.ports import pack

WITH_STREAMS = [
    name
    for name, entry in CORES.items()
    if hasattr(golden, entry.kind.__name__) and "clock_hz" not in entry.parameters
]


def wrong_inputs(shape):
    if not isinstance(shape, data.Layout):
        yield from ([0, 1 << 16], [0, -40_000], [0.5], [np.nan], [[0, 1]], ["1"])
        return
    names = [name for name, _ in shape]
    yield [0, 1]
    for name in names:
        yield golden.records(**{other: [0] for other in names if other != name})
        for value in (1 << 16, -40_000, 0.5):
            items = np.zeros(2, [(other, float) for other in names])
            items[name][1] = value
            yield items


@pytest.mark.parametrize("name", WITH_STREAMS)
def test_a_model_refuses_what_the_port_refuses(name):
    recipe = Recipe(name, golden.Config())
    core = recipe.build()
    model, shape = recipe.build(getattr(golden, type(core).__name__)), core.i.payload.shape()
    for items in wrong_inputs(shape):
        with pytest.raises(golden.InputError):
            pack(shape, items)
        with pytest.raises(golden.InputError, match=r"does not fit|no field|flat array"):
            model.process(items)
