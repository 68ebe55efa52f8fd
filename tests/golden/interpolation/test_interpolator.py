from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import signal

from ecgate.golden.config import UPSAMPLES, Config
from ecgate.golden.errors import InputError
from ecgate.golden.interpolation.interpolator import HalfBandStage, Interpolator
from ecgate.golden.interpolation.kernels import Kernel
from ecgate.sim.stimulus import full_scale_steps_then_noise


@pytest.mark.parametrize("kernel", Kernel)
def test_stage_is_its_formula_rounded_to_even_and_saturated(kernel):
    samples = full_scale_steps_then_noise(12, 600).tolist()
    padded = [samples[0]] * (kernel.reach - 1) + samples
    expected = []
    for n in range(len(samples) - kernel.reach):
        total = sum(tap * x for tap, x in zip(kernel.taps, padded[n:], strict=False))
        expected += [samples[n], min(max(round(Fraction(total, sum(kernel.taps))), -2048), 2047)]
    assert_array_equal(HalfBandStage(kernel, width=12).process(samples), expected)


@pytest.mark.parametrize(("kernel", "degree"), [("cs", 1), ("cc", 1), ("cl", 3), ("l6", 5)])
def test_stage_is_exact_up_to_its_degree(kernel, degree):
    curve = np.arange(-16, 16) ** degree
    out = HalfBandStage(Kernel(kernel), width=24).process(curve[::2])
    assert_array_equal(out[4:], curve[4 : len(out)])


@pytest.mark.parametrize("upsample", UPSAMPLES)
def test_every_input_stands_at_its_place(upsample):
    model, samples = Interpolator(Config(upsample=upsample)), full_scale_steps_then_noise()
    out = model.process(samples)
    assert len(out) == upsample * len(samples) - model.backlog
    assert len(out) // upsample == len(samples) - model.latency
    assert_array_equal(out[::upsample], samples[: len(out[::upsample])])


def test_an_offset_does_not_ring_at_the_start():
    assert set(Interpolator(Config(upsample=16)).process(np.full(20, 30_000))) == {30_000}


@given(st.lists(st.sampled_from(Kernel), max_size=4), st.lists(st.integers(0, 12)))
def test_chunking_changes_nothing(kernels, cuts):
    config = Config(upsample=1 << len(kernels), kernels=kernels)
    samples, model = full_scale_steps_then_noise(length=40), Interpolator(config)
    pieces = [model.process(chunk) for chunk in np.split(samples, sorted(cuts))]
    assert_array_equal(np.concatenate(pieces), Interpolator(config).process(samples))


def test_no_cascade_is_much_better_than_the_default(real_ecg):
    truth = signal.sosfiltfilt(signal.butter(8, 40, fs=500, output="sos"), real_ecg(30, 500))

    def error(*kernels):
        out = Interpolator(Config(upsample=4, kernels=kernels)).process(np.round(truth[::4]))
        return np.std(out - truth[: len(out)])

    assert error() < 1.02 * min(error(first, second) for first in Kernel for second in Kernel)


def test_a_bad_width_is_refused():
    with pytest.raises(InputError, match="8 to 24"):
        HalfBandStage(Kernel.CL, width=7)
