import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.leads import in_turn
from ecgate.golden.streams import columns


@pytest.fixture(scope="session")
def check_leads():
    """Run a sampler after a reset in mid-stream, and its model in uneven chunks.

    They must agree, on instants that all leads share. The output has a column for each lead.
    """

    def check(simulation, model, leads):
        items = in_turn(leads)
        expected = np.concatenate(
            [model.process(part) for part in np.split(items, [1, 1, 7, 2000])]
        )
        simulation.feed(20_011, i=items[::-1])
        simulation.reset()
        assert_array_equal(simulation.feed(i=items)["o"], expected)
        out = expected.reshape(-1, len(leads))
        for shared in columns(out, "kept", "phase").values():
            assert (shared == shared[:, :1]).all()
        return out

    return check
