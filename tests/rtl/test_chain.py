from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden import chain as model
from ecgate.golden.config import Config
from ecgate.golden.leads import in_turn
from ecgate.host.engines import gateware
from ecgate.host.link import Receiver
from ecgate.rtl.chain import Chain
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import every_field

CONFIGS = {
    "default": Config(),
    "fullest": Config(fs=500, mains=50, sampling="adaptive"),
    "direct": Config(fs=500, sampling="direct"),
    "upsampled": Config(fs=250, upsample=4, trigger=True),
    "slow_and_narrow": Config(fs=50, width=12, lsb_uv=4, baseline="off", upsample=16),
    "three_leads": Config(fs=250, leads=3, mains=50, upsample=2, trigger=True),
    "fast_and_wide": Config(fs=2000, width=24, lsb_uv=0.05, mains=60, baseline="linear"),
}


def readings(real_ecg, config, seconds=12):
    """Each later lead is smaller and later than the first, and is off at other times."""
    one, uv = replace(config, leads=1), real_ecg(seconds, config.fs)
    leads = [every_field(np.roll(uv, 3 * n) // (-2) ** n, one) for n in range(config.leads)]
    for n, lead in enumerate(leads):
        lead["lead_off"] = np.roll(lead["lead_off"], 170 * n)
    return in_turn(leads)


@pytest.mark.parametrize("name", CONFIGS)
def test_chain_matches_model(name, stalls, real_ecg):
    inputs = readings(real_ecg, CONFIGS[name])
    expected = model.Chain(CONFIGS[name]).process_with_probe(inputs)
    with Simulation(gateware(CONFIGS[name]), stalls=stalls) as simulation:
        got = simulation.feed(i=inputs)
    assert len(expected["o"]) > 500
    for port, items in expected.items():
        assert got[port].tolist() == items.tolist()


@pytest.mark.parametrize("measure", [True, False])
def test_the_smallest_chains_match_their_models(measure, real_ecg):
    config = Config(baseline="off")
    inputs = readings(real_ecg, config)
    expected = model.Chain(config, measure=measure).process(inputs)
    assert_array_equal(simulate(Chain(config, measure=measure), inputs), expected)


@pytest.mark.parametrize("name", CONFIGS)
def test_latency_and_cycles_are_as_stated(name, real_ecg):
    config, chain = CONFIGS[name], gateware(CONFIGS[name])
    inputs = readings(real_ecg, config)
    with Simulation(chain) as simulation:
        sent = simulation.feed(i=inputs)["o"]
        assert 0 < simulation.slowest <= chain.cycles
    receiver = Receiver()
    slots = len(receiver.feed(sent.astype(np.uint8).tobytes()).uv) + len(receiver.finish().uv)
    behind = len(inputs) / config.leads - slots / config.upsample
    assert chain.latency == model.Chain(config).latency
    assert chain.latency - config.samples(600) < behind <= chain.latency


def test_flags_and_beats_meet_their_samples(real_ecg):
    config = CONFIGS["upsampled"]
    inputs = readings(real_ecg, config, seconds=20)
    piece = Receiver().feed(simulate(gateware(config), inputs).astype(np.uint8).tobytes())
    for flag in ("lead_off", "clipped"):
        assert_array_equal(getattr(piece, flag), np.repeat(inputs[flag], 4)[: len(piece.uv)])
    at = np.rint(piece.beats["time_s"] * config.fs).astype(int)
    assert len(at) > 8
    assert not (inputs["lead_off"][at - 1] & inputs["lead_off"][at + 1]).any()
    assert piece.trigger.sum() > 8 and not piece.trigger[piece.lead_off].any()


def test_beat_pulses_once_a_beat_and_lost_reaches_the_link(real_ecg):
    config = CONFIGS["slow_and_narrow"]
    inputs = readings(real_ecg, config, seconds=6)[:150]
    inputs = np.concatenate([inputs, np.repeat(inputs[-1:], gateware(config).latency)])
    with Simulation(gateware(config)) as simulation:
        simulation.set(lost=1)
        sent, pulses = [simulation.feed(3, i=inputs)["o"]], 0
        simulation.set(lost=0)
        while simulation.cycles < 600 * len(inputs):
            sent.append(simulation.feed(1)["o"])
            pulses += simulation.get("beat")
    receiver = Receiver()
    piece = receiver.feed(np.concatenate(sent).astype(np.uint8).tobytes())
    assert pulses == len(piece.beats) > 1
    assert receiver.losses.overflows == 3


@pytest.mark.parametrize("name", ["fullest", "direct", "upsampled"])
def test_reset_in_mid_stream_starts_afresh(name, real_ecg):
    inputs = readings(real_ecg, CONFIGS[name], seconds=7)
    expected = model.Chain(CONFIGS[name]).process(inputs)
    with Simulation(gateware(CONFIGS[name])) as simulation:
        for cycles in (1, 777, 60_001, 150_003, 200_007):
            simulation.feed(cycles, i=inputs[::-1])
            simulation.reset()
            assert_array_equal(simulation.feed(i=inputs)["o"], expected)


@given(name=st.sampled_from(list(CONFIGS)[:5]), cuts=st.lists(st.integers(0, 3000), max_size=6))
def test_the_model_does_not_depend_on_chunking(name, cuts, real_ecg):
    inputs, chain = readings(real_ecg, CONFIGS[name], seconds=6), model.Chain(CONFIGS[name])
    pieces = [chain.process(piece) for piece in np.split(inputs, sorted(cuts))]
    assert_array_equal(np.concatenate(pieces), model.Chain(CONFIGS[name]).process(inputs))
