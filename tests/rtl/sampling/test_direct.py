import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.sampling import direct as golden
from ecgate.golden.streams import records
from ecgate.rtl.sampling.direct import DirectSampler
from ecgate.sim.harness import Simulation, simulate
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
