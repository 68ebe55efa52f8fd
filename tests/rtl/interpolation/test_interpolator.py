import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.interpolation import interpolator as golden
from ecgate.golden.interpolation.kernels import Kernel
from ecgate.golden.streams import limits
from ecgate.rtl.interpolation.interpolator import HalfBandStage, Interpolator
from ecgate.rtl.interpolation.parallel import ParallelStage
from ecgate.sim.engine import Stalls
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

EVERY_KERNEL = Config(upsample=16, kernels=("l6", "cs", "cc", "ccik"))
SAMPLES = full_scale_steps_then_noise(length=900)


BOTH_FORMS = pytest.mark.parametrize("parallel", [False, True], ids=["serial", "parallel"])


@BOTH_FORMS
def test_cascade_matches_model(parallel, stalls):
    expected = golden.Interpolator(EVERY_KERNEL).process(SAMPLES)
    assert_array_equal(
        simulate(Interpolator(EVERY_KERNEL, parallel=parallel), SAMPLES, stalls), expected
    )


@pytest.mark.parametrize("kernel", Kernel)
def test_stage_has_its_stated_latency_and_cycles(kernel):
    core, samples = HalfBandStage(kernel), full_scale_steps_then_noise(length=30)
    with Simulation(core, engine="amaranth") as simulation:
        out = simulation.feed(i=samples)["o"]
        assert simulation.slowest == core.cycles == 19
    assert len(out) == 2 * (len(samples) - core.latency)
    assert_array_equal(out, golden.HalfBandStage(kernel).process(samples))


def test_cascade_has_its_stated_latency_and_cycles():
    core = Interpolator(EVERY_KERNEL)
    with Simulation(core) as simulation:
        out = simulation.feed(i=SAMPLES)["o"]
        assert simulation.slowest <= core.cycles == 15 * 19
        assert simulation.cycles / len(out) < 12
    assert len(out) == 16 * len(SAMPLES) - core.backlog
    assert len(out) // 16 == len(SAMPLES) - core.latency


def test_the_parallel_form_gives_an_output_on_every_clock():
    core = Interpolator(EVERY_KERNEL, parallel=True)
    with Simulation(core) as simulation:
        assert len(simulation.feed(200, i=SAMPLES)["o"]) > 100
        assert len(simulation.feed(5000)["o"]) == 5000
        assert simulation.slowest <= core.cycles


@BOTH_FORMS
@pytest.mark.parametrize("kernel", ["l6", "cs"])
def test_eight_bits_match_the_model_and_saturate(parallel, kernel):
    config, samples = Config(upsample=2, kernels=[kernel]), full_scale_steps_then_noise(8, 60)
    out = simulate(Interpolator(config, parallel=parallel, width=8), samples, engine="amaranth")
    assert_array_equal(out, golden.Interpolator(config, width=8).process(samples))
    assert (out[1::2].min(), out[1::2].max()) == (-128, 127)


@BOTH_FORMS
@settings(max_examples=6, phases=[Phase.generate])
@given(st.data(), st.integers(8, 24), st.lists(st.sampled_from(Kernel), min_size=1, max_size=2))
def test_any_width_and_kernels_match_model(parallel, data, width, kernels):
    config = Config(upsample=1 << len(kernels), kernels=kernels)
    values = st.sampled_from(limits(width)) | st.integers(*limits(width))
    samples = data.draw(st.lists(values, min_size=6, max_size=10))
    stalls = Stalls(gaps=0.1, holds=0.1, seed=width)
    out = simulate(
        Interpolator(config, parallel=parallel, width=width), samples, stalls, engine="amaranth"
    )
    assert_array_equal(out, golden.Interpolator(config, width=width).process(samples))


@BOTH_FORMS
def test_reset_at_any_cycle_starts_afresh(parallel):
    expected = golden.Interpolator(EVERY_KERNEL).process(SAMPLES[300:320])
    with Simulation(Interpolator(EVERY_KERNEL, parallel=parallel)) as simulation:
        for cycles in range(1, 500, 7):
            simulation.feed(cycles, i=SAMPLES[:40])
            simulation.reset()
            assert_array_equal(simulation.feed(i=SAMPLES[300:320])["o"], expected)
            simulation.reset()


def test_no_upsampling_is_a_wire():
    core = Interpolator(Config())
    assert (core.latency, core.cycles) == (0, 1)
    assert_array_equal(simulate(core, np.arange(-5, 5), engine="amaranth"), np.arange(-5, 5))


@pytest.mark.parametrize("stage", [HalfBandStage, ParallelStage, golden.HalfBandStage])
def test_a_kernel_may_be_named_and_a_bad_one_or_a_bad_width_is_refused(stage):
    assert stage("cl").kernel is Kernel.CL
    with pytest.raises(InputError, match="kernel cannot be 'cubic': use ccik, cc"):
        stage("cubic")
    for width in (7, 25, 16.0):
        with pytest.raises(InputError, match="8 to 24"):
            stage("cl", width=width)
