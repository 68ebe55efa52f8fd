import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.baseline.wpl import WplEngine
from ecgate.golden.errors import InputError
from ecgate.golden.papers.guven import wpl
from ecgate.golden.streams import records


def draw(values, intervals, **options):
    return WplEngine(**options).process(records(value=values, interval=intervals))


@pytest.mark.parametrize(
    ("last", "slope", "thirds"),
    [
        (20, -40, (-10, -40, -70)),  # the sign changes
        (40, 28, (34, 28, 22)),  # under 3/4 of the last
        (-28, -40, (-34, -40, -46)),  # the last is under 3/4
        (0, 40, (20, 40, 60)),
        (40, 30, (30, 30, 30)),  # exactly 3/4 is still a line
        (-30, -40, (-40, -40, -40)),
    ],
)
def test_the_three_slopes(last, slope, thirds):
    values = np.cumsum([0, 4 * last, 6 * slope])
    curve = draw(values, [0, 4, 6])["value"]
    assert_array_equal(np.diff(curve), [last] * 4 + list(np.repeat(thirds, 2)))
    assert_array_equal(np.diff(draw(values, [0, 4, 6], linear=True)["value"])[4:], slope)


def test_an_interval_of_zero_forgets_the_slope():
    curve = draw([0, 900, 50, 80], [7, 1, 0, 3])
    assert curve.tolist() == [(0, 1), (900, 1), (50, 1), (60, 0), (70, 0), (80, 1)]


def test_a_bend_saturates():
    curve = draw([-32768, 32767, 32767], [0, 1, 2047])["value"]
    assert_array_equal(curve[1:], 32767)


@given(
    st.lists(st.tuples(st.integers(-32768, 32767), st.integers(1, 2047)), min_size=1, max_size=12),
    st.integers(0, 12),
)
def test_every_knot_is_met_however_they_arrive(pairs, cut):
    values, intervals = np.transpose(pairs)
    knots, engine = records(value=values, interval=intervals), WplEngine()
    curve = np.concatenate([engine.process(knots[:cut]), engine.process(knots[cut:])])
    assert_array_equal(curve, draw(values, intervals))
    assert_array_equal(np.flatnonzero(curve["knot"]), np.cumsum(intervals) - intervals[0])
    assert_array_equal(curve["value"][curve["knot"] == 1], values)


def test_it_follows_the_floating_point_method_without_bias():
    random = np.random.default_rng(0)
    values, intervals = random.integers(-3000, 3000, 400), random.integers(20, 200, 400)
    error = draw(values, intervals)["value"] - wpl(np.cumsum(intervals) - intervals[0], values)
    assert_allclose(error, 0, atol=0.6)
    assert abs(error.mean()) < 0.02


@pytest.mark.parametrize("size", [{"width": 1}, {"width": 25}, {"interval_width": 2}])
def test_impossible_sizes_are_refused(size):
    with pytest.raises(InputError, match="out of range"):
        WplEngine(**size)
