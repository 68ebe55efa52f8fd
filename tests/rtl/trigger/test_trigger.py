import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.streams import limits, saturate
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.golden.trigger import trigger as golden
from ecgate.rtl.trigger.trigger import Trigger
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

USUAL = Config(fs=500)


@pytest.fixture(scope="module")
def samples(real_ecg):
    """Hum from the start, a real ECG, overloads, a long pause, and beats that have shrunk."""
    hum = 3000 * np.sin(np.arange(700) * 0.55)
    swings = np.repeat(np.tile(limits(16), 40), 10)
    ecg = real_ecg(120, USUAL.fs)
    parts = [hum, ecg, full_scale_steps_then_noise(16, 900), swings, np.zeros(3000), ecg // 9]
    return saturate(np.concatenate(parts), 16)


def test_matches_model(samples, stalls):
    expected = golden.Trigger(USUAL).process(samples)
    assert expected["trigger"].sum() > 250
    assert_array_equal(simulate(Trigger(USUAL), samples, stalls), expected)


def test_pulse_follows_the_model(samples):
    core, model = Trigger(USUAL), golden.Trigger(USUAL)
    model.process(samples[:1500])
    with Simulation(core) as simulation:
        levels = []
        for sample in samples[:1500]:
            assert len(simulation.feed(i=[sample])["o"]) == 1
            levels.append(simulation.get("pulse"))
    assert model.pulse.any()
    assert levels == model.pulse.tolist()


def test_stated_cycles(samples):
    core = Trigger(USUAL)
    with Simulation(core) as simulation:
        simulation.feed(i=samples)
        assert simulation.slowest <= core.cycles <= 150


def test_reset_at_any_cycle_starts_afresh(samples):
    expected = golden.Trigger(USUAL).process(samples[700:1700])
    with Simulation(Trigger(USUAL)) as simulation:
        for cycles in range(40_000, 40_130, 7):
            simulation.feed(cycles, i=samples[900:2100])
            simulation.reset()
            assert not simulation.get("pulse")
            assert_array_equal(simulation.feed(i=samples[700:1700])["o"], expected)


@pytest.mark.parametrize(
    "config",
    [Config(fs=50, width=12, lsb_uv=20, min_qrs_uv=0), Config(fs=2000, width=24, lsb_uv=0.01)],
    ids=["smallest", "largest"],
)
def test_the_extremes_of_rate_and_scale_neither_wrap_nor_differ(config):
    ecg = synthetic_ecg(4, config.fs).uv / config.lsb_uv
    swings = np.repeat(np.tile(limits(config.width), 100), config.samples(20))
    samples = saturate(np.r_[ecg, swings, ecg], config.width)
    expected = golden.Trigger(config).process(samples)
    assert expected["trigger"].sum() >= 5
    engine = "amaranth" if config.fs < 100 else "verilator"
    samples = samples[:260] if engine == "amaranth" else samples
    assert_array_equal(simulate(Trigger(config), samples, engine=engine), expected[: len(samples)])
