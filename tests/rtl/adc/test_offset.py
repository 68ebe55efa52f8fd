import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgate.golden.adc import models as adc_models
from ecgate.golden.adc.adc_plan import SIGMA_DELTAS, Adc, dropped_bits, fit_config
from ecgate.golden.config import Config
from ecgate.golden.streams import limits, saturate
from ecgate.rtl.adc.offset import OffsetRemover
from ecgate.sim.harness import Simulation

LOW, HIGH = limits(24)


def assert_matches_model(codes, **options):
    config = fit_config(Config(**options), "ads1292")
    core, got = OffsetRemover(config), []

    async def bench(ctx):
        for code in codes:
            ctx.set(core.code, int(code) >> dropped_bits(config))
            ctx.set(core.start, 1)
            await ctx.tick()
            ctx.set(core.start, 0)
            assert not ctx.get(core.done)
            await ctx.tick()
            assert ctx.get(core.done)
            got.append((ctx.get(core.value), 0, ctx.get(core.clipped)))
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert got == adc_models.OffsetRemover(config).process(codes).tolist()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("edge", [16383, 16384, 16385, 32767, 32768, 32769])
def test_matches_model_at_each_threshold(edge, sign):
    counts = sign * np.array([0, edge, *20 * [5], *40 * [2], *20 * [-3], *20 * [9]])
    assert_matches_model(16 * counts + 6_000_000, fs=500)


def test_matches_model_near_the_rails():
    near = [HIGH, HIGH - 65535, HIGH - 65536, LOW, LOW + 65535, LOW + 65536]
    assert_matches_model(np.repeat(near, 2), fs=500)


def test_creeping_into_a_rail_does_not_wrap():
    config = fit_config(Config(fs=125, width=12), "ads1292")
    simulation = Simulation(OffsetRemover(config))
    simulation.set(code=(HIGH >> 8) - 1100, start=1)
    simulation.feed(1)
    simulation.set(start=0)
    simulation.feed(2)
    simulation.set(code=HIGH >> 8, start=1)
    simulation.feed(32 * 1200)
    assert simulation.get("value") == 0xFFF


@settings(max_examples=15)
@given(st.integers(12, 24), st.sampled_from(SIGMA_DELTAS[Adc.ADS1292].rates), st.integers(0, 2**32))
def test_matches_model_at_any_width_and_rate(width, fs, seed):
    random = np.random.default_rng(seed)
    steps = random.normal(0, 2.0 ** random.choice([4, 12, 18, 24], 200, p=[0.5, 0.4, 0.07, 0.03]))
    codes = [0]
    for step in steps:
        codes.append(int(saturate(codes[-1] + step, 24)))
    assert_matches_model(codes[1:], fs=fs, width=width)
