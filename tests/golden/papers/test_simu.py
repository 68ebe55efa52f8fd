import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.errors import InputError
from ecgate.golden.interpolation.interpolator import HalfBandStage
from ecgate.golden.interpolation.kernels import Kernel
from ecgate.golden.papers.simu import PAPER_KERNELS, double, mirrored_cascade, weight

each_kernel = pytest.mark.parametrize("kernel", PAPER_KERNELS)


@pytest.mark.parametrize(
    ("kernel", "outer", "inner"),
    [
        ("ccik", 1 / 16, 9 / 16),
        ("cc", 3 / 32, 19 / 32),
        ("cs", 1 / 8, 5 / 8),
        ("cl", 1 / 16, 9 / 16),
    ],
)
def test_kernels_give_table_1(kernel, outer, inner):
    assert_allclose(weight(Kernel(kernel), [-1.5, -0.5, 0.5, 1.5]), [-outer, inner, inner, -outer])


@each_kernel
def test_kernel_passes_samples_and_constants(kernel):
    assert_allclose(weight(kernel, [-3, -2, -1, 0, 1, 2, 2.5]), [0, 0, 0, 1, 0, 0, 0], atol=1e-12)
    between = np.linspace(0, 1, 9)[:, None] + np.arange(-2, 2)
    assert_allclose(weight(kernel, between).sum(axis=1), 1)


@pytest.mark.parametrize(("kernel", "degree"), [(Kernel.CCIK, 2), (Kernel.CL, 3)])
def test_kernels_that_share_a_midpoint_differ_elsewhere(kernel, degree):
    at = np.arange(-1, 3)
    exact = [np.isclose(weight(kernel, at - 0.3) @ at**power, 0.3**power) for power in range(5)]
    assert exact == [power <= degree for power in range(5)]


@each_kernel
def test_the_integer_stage_rounds_the_papers_result(kernel):
    samples = np.random.default_rng(0).integers(-5000, 5000, 50)
    ours = HalfBandStage(kernel).process([*samples, samples[-1], samples[-1]])
    assert_array_equal(ours[:-1], np.round(double(samples, kernel).round(9)))


def test_the_mirrored_example_has_the_papers_lengths():
    steps = mirrored_cascade(np.arange(64) ** 2)
    assert [len(step) for step in steps] == [68, 135, 269, 537]
    assert_array_equal(steps[0][:4], [1, 0, 0, 1])
    assert_array_equal(steps[0][-3:], [63**2, 63**2, 62**2])
    assert_array_equal(steps[-1][::8], steps[0])


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="no kernel l6"):
        weight(Kernel.L6, 0.5)
    with pytest.raises(InputError, match="two or more"):
        mirrored_cascade([1])
