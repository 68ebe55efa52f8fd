"""The cores that treat each lead alone give, for each, what a core of one lead would."""

from dataclasses import replace

import numpy as np
import pytest

from ecgate import golden, rtl
from ecgate.golden.leads import in_turn
from ecgate.sim import Simulation, Stalls
from ecgate.sim.stimulus import every_field

CASES = {
    "Notch": (golden.Config(fs=250, mains=50, leads=3), {}),
    "Interpolator": (golden.Config(fs=50, upsample=8, leads=3), {}),
    "BaselineRemover": (golden.Config(fs=125, leads=3), {"flags": True}),
}


@pytest.mark.parametrize("name", CASES)
def test_each_lead_is_served_as_if_alone(name, real_ecg):
    config, options = CASES[name]
    one, random = replace(config, leads=1), np.random.default_rng(0)
    leads = [every_field(real_ecg(40, config.fs), one) for _ in range(3)]
    leads[1]["value"] = np.roll(leads[1]["value"], 3) // -2
    leads[2]["value"] = np.repeat(random.choice([-32768, 32767], 999), 31)[: len(leads[2])]
    leads[2]["noise"] = 0
    leads = leads if options else [lead["value"] for lead in leads]
    expected = in_turn([getattr(golden, name)(one, **options).process(lead) for lead in leads])

    model, inputs = getattr(golden, name)(config, **options), in_turn(leads)
    in_chunks = [model.process(chunk) for chunk in np.split(inputs, [1, 1, 2000])]
    assert np.concatenate(in_chunks).tolist() == expected.tolist()
    core = getattr(rtl, name)(config, **options)
    with Simulation(core, stalls=Stalls(gaps=0.1, holds=0.1)) as simulation:
        simulation.feed(9001, i=inputs[::-1])
        simulation.reset()
        assert simulation.feed(i=inputs)["o"].tolist() == expected.tolist()
    assert core.latency == model.latency
