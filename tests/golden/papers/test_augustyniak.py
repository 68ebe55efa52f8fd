import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.config import Profile
from ecgate.golden.papers.augustyniak import fit_profile, rebuild, smooth, thin


def test_the_profile_is_laid_over_the_marked_waves():
    profile = Profile(p_ms=5, qrs_ms=1, t_ms=10, rest_ms=16)
    intervals = fit_profile(
        14, [("p", 1, 2), ("qrs", 5, 6), ("t", 9, 10), ("p", 12, 12)], profile, 500
    )
    assert_array_equal(intervals, [8, 2.5, 2.5, 2.5, 2.5, 1, 1, 5, 5, 5, 5, 8, 2.5, 8])


def test_the_end_samples_of_a_window_count_in_part():
    impulse = np.eye(7)[3]
    assert_allclose(smooth(impulse, np.full(7, 2.5)), [0, 0, 0.3, 0.4, 0.3, 0, 0])
    assert_allclose(smooth(impulse, np.ones(7)), impulse)


def test_a_slow_wave_survives_and_one_at_the_new_rate_does_not_alias():
    n = np.arange(900)
    slow = 100 * np.sin(n / 40)
    positions, values = thin(slow + 100 * np.cos(2 * np.pi * n / 7.5), np.full(900, 7.5))
    assert_array_equal(np.diff(positions), 7.5)
    assert_allclose(rebuild(positions, values, 900)[40:-40], slow[40:-40], atol=1.5)
