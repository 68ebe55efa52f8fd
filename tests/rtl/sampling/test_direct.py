import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.sampling import direct as golden
from ecgate.golden.streams import records
from ecgate.rtl.sampling.direct import DirectSampler
from ecgate.sim.harness import Simulation, Stalls, simulate
from ecgate.sim.on_demand import OnDemand
from ecgate.sim.stimulus import full_scale_steps_then_noise

CONFIG = Config(fs=500)


@pytest.fixture
def grid(real_ecg):
    value = np.concatenate([real_ecg(20, CONFIG.fs), full_scale_steps_then_noise()])
    lead_off, clipped = np.random.default_rng(0).random((2, len(value))) < 0.2
    return records(value=value, lead_off=lead_off, clipped=clipped)


def test_it_answers_each_conversion_and_refills_the_grid(grid, stalls):
    expected = golden.DirectSampler(CONFIG).process(grid)
    slots = np.flatnonzero(expected["kept"])
    core = DirectSampler(CONFIG)
    with Simulation(core, stalls=stalls) as simulation:
        out = simulation.feed(i=grid[slots])
    assert_array_equal(out["o"], expected)
    assert_array_equal(out["o"]["value"][slots], grid["value"][slots])
    assert_array_equal(out["interval"][:-1], np.diff(slots))


def test_it_cancels_hum_as_the_model_does(grid, stalls):
    config = Config(fs=500, mains=60)
    hum = 300 * np.sin(2 * np.pi * 60.1 * np.arange(10_000) / config.fs)
    grid["value"][: len(hum)] += hum.astype(int)
    expected = golden.DirectSampler(config).process(grid)
    slots = np.flatnonzero(expected["kept"])
    assert set(np.diff(slots)) == {1, 4, 6, 7}
    with Simulation(DirectSampler(config), stalls=stalls) as simulation:
        for cycles in range(3000, 3400, 57):
            simulation.feed(cycles, i=grid[::-1][:50])
            simulation.reset()
        out = simulation.feed(i=grid[slots])
    assert_array_equal(out["o"], expected)
    assert_array_equal(out["interval"][:-1], np.diff(slots))


def test_changing_the_input_between_the_instants_asked_for_changes_nothing(grid, stalls):
    def run(readings):
        return simulate(OnDemand(DirectSampler(CONFIG)), readings, stalls)

    out = run(grid)
    skipped = np.flatnonzero(out["kept"] == 0)
    assert len(skipped) > len(grid) / 3
    changed = grid.copy()
    changed["value"][skipped] = np.random.default_rng(0).integers(-32768, 32768, len(skipped))
    changed["lead_off"][skipped] ^= 1
    changed["clipped"][skipped] ^= 1
    assert_array_equal(run(changed), out)
    assert_array_equal(golden.DirectSampler(CONFIG).process(changed), out)

    changed["value"][skipped[-1] + 1] ^= 1
    assert not np.array_equal(run(changed), out)


def test_reset_in_mid_stream_forgets_everything(grid):
    expected = golden.DirectSampler(CONFIG).process(grid)
    with Simulation(OnDemand(DirectSampler(CONFIG))) as simulation:
        for cycles in (50, 90_007, 100_031):
            simulation.feed(cycles, i=grid)
            simulation.reset()
            assert_array_equal(simulation.feed(i=grid)["o"], expected)
            simulation.reset()


def test_latency_and_cycles_are_as_stated(grid):
    core = OnDemand(DirectSampler(CONFIG))
    with Simulation(core) as simulation:
        given = [len(simulation.feed(i=grid[n : n + 1])["o"]) for n in range(3000)]
        simulation.feed(i=grid)
        assert simulation.slowest <= core.cycles < 220
    behind = np.arange(1, 3001) - np.cumsum(given)
    assert behind.max() == core.latency == golden.DirectSampler(CONFIG).latency == 7


@pytest.mark.parametrize(("mains", "count"), [(None, 8), (60, 3)])
def test_it_matches_the_model_with_several_leads(check_leads, mains, count, real_ecg):
    config, random = Config(fs=500, mains=mains, leads=count), np.random.default_rng(0)
    ecg, leads = real_ecg(14, config.fs), []
    for n in range(count):
        hum = bool(mains) * 200 * n * np.sin(2 * np.pi * 60.1 * np.arange(len(ecg)) / config.fs + n)
        value = np.roll(ecg, n) * (-1) ** n / (1 + abs(n - 1)) + hum
        value[6000] += 3000 * (n == 1)  # a pacing pulse
        value[5000:5600] += 31_000 * (n == 2) * np.resize(np.repeat([0, 1, -1], 100), 600)
        value = np.concatenate([value, full_scale_steps_then_noise(seed=n)])
        lead_off, clipped = random.random((2, len(value))) < 0.2
        leads.append(records(value=value, lead_off=lead_off, clipped=clipped))
    with Simulation(
        OnDemand(DirectSampler(config)), stalls=Stalls(gaps=0.2, holds=0.2)
    ) as simulation:
        out = check_leads(simulation, golden.DirectSampler(config), leads)
    assert len(out) == len(leads[0])
    assert out["kept"][3000:5000].mean() < 0.6
