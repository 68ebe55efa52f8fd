import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgate.golden.errors import InputError
from ecgate.golden.papers.aizenberg import SIGMAS, choose_sigma, fill_gap, interpolate

NODES = np.r_[1:15, 16:30]


def waves(x):
    return np.exp(0.4j * x) + (0.5 - 1j) * np.exp(1.3j * x) + 0.7 * np.exp(2.2j * x)


def test_one_node_gives_the_first_factor_alone():
    assert_allclose(interpolate([1], [3], 2, 0.5), [3 * 1j / (1 + 1j)])


def test_the_nodes_are_met():
    assert_allclose(interpolate(NODES, waves(NODES), NODES, 1), waves(NODES))


def test_it_is_exact_for_its_own_kernels_on_uneven_nodes():
    nodes, at = np.array([0, 0.7, 2, 3.1, 6]), np.array([-4, 1.5, 9])

    def kernels(x):
        return 2 / (x - 0.7 + 1.6j) - 1j / (x - 6 + 1.6j)

    assert_allclose(interpolate(nodes, kernels(nodes), at, 0.8), kernels(at))


def test_positive_frequencies_are_restored_and_negative_ones_are_not():
    assert_allclose(interpolate(NODES, waves(NODES), 15, 2), waves(15), atol=1e-3)
    assert abs(interpolate(NODES, waves(-NODES), 15, 2) - waves(-15)) > 1


@pytest.mark.parametrize(("width", "error"), [(1, 1e-5), (2, 1e-4), (3, 1e-3), (8, 0.05)])
def test_a_gap_is_filled_with_a_sigma_chosen_on_known_values(width, error):
    before, lost, after = np.split(waves(np.arange(120 + width)), [60, 60 + width])
    sigma = choose_sigma(before, after, width)
    assert_allclose(fill_gap(before, after, width, sigma), lost, atol=error)


def test_noise_gets_a_sigma_that_does_no_harm():
    before, after = np.random.default_rng(0).normal(size=(2, 200, 2)) @ [1, 1j]
    assert np.abs(fill_gap(before, after, 40, choose_sigma(before, after, 40))).mean() < 0.3
    assert choose_sigma(before[:3], after[:3], 2) == SIGMAS[0]


@pytest.mark.parametrize(("nodes", "sigma"), [([0, 1], 0), ([0, 0], 1), (range(31), 1), ([], 1)])
def test_what_the_formula_cannot_take(nodes, sigma):
    with pytest.raises(InputError):
        interpolate(nodes, np.ones(len(nodes)), 0.5, sigma)
