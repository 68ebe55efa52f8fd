import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.sampling.bounded import BoundedSampler
from ecgate.golden.sampling.bounded_plan import Tolerance
from ecgate.golden.streams import records
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.sim.stimulus import full_scale_steps_then_noise


def bounded(tolerance_uv=None, **fields):
    return Config(**{"fs": 500, **fields}, sampling="bounded", tolerance_uv=tolerance_uv)


def ends(config, values):
    """The kept samples of all but the last of these: where they are, and their values."""
    out = BoundedSampler(config).process(records(value=values, beat=0))
    at = out["kept"].nonzero()[0]
    return at, out["value"][at]


@pytest.mark.parametrize(
    ("tolerance_uv", "lsb_uv", "counts", "step"),
    [(0, 1, 0, 1), (15, 1, 15, 8), (15, 4, 3, 2), (15, 20, 0, 1), (0.3, 0.1, 3, 2), (10, 1, 10, 4)],
)
def test_the_tolerance_is_rounded_down_to_counts(tolerance_uv, lsb_uv, counts, step):
    tolerance = Tolerance.of(bounded(tolerance_uv, lsb_uv=lsb_uv))
    assert (tolerance.counts, 1 << tolerance.step_bits) == (counts, step)


@given(st.floats(0, 1000), st.floats(0.01, 20), st.integers(12, 24), st.floats(50, 2000))
def test_the_lines_stay_within_any_tolerance(tolerance_uv, lsb_uv, width, fs):
    values = full_scale_steps_then_noise(width, 1500)
    values[1000:] = values[1000:].cumsum() * min(8, 1 + int(tolerance_uv / lsb_uv)) // 4
    values = values.clip(values[:500].min(), values[:500].max())
    at, kept = ends(bounded(tolerance_uv, lsb_uv=lsb_uv, width=width, fs=fs), values)
    lines = np.interp(np.arange(at[-1] + 1), at, kept)
    assert np.abs(lines - values[: len(lines)]).max() * lsb_uv <= tolerance_uv + 1e-6
    assert values.min() <= kept.min() and kept.max() <= values.max()


def test_at_no_tolerance_only_corners_and_the_ends_of_frames_are_kept():
    corners = [0, 100, 103, 300, 511, 512, 700, 1023]
    values = np.repeat([3, -500, 0, 2, 2, 2, -1, -1], np.diff([*corners, 1024])).cumsum()
    values = np.append(0, values)
    at, kept = ends(bounded(0), values)
    assert at.tolist() == corners
    assert_array_equal(kept, values[at])


def test_a_level_stays_level():
    assert ends(bounded(), [1005] * 1025)[1].tolist() == [1008] * 4


def test_an_ecg_keeps_under_a_tenth_of_its_samples():
    assert len(ends(bounded(), synthetic_ecg(10, 500, noise_uv=4).uv.round())[0]) < 500


@given(st.lists(st.integers(0, 1500), max_size=20))
def test_chunking_changes_nothing(cuts):
    n = np.arange(1500)
    marked = records(
        value=synthetic_ecg(3, 500, noise_uv=8).uv,
        beat=n % 7 == 0,
        pace=n % 5 == 0,
        noise=0,
        rapid=0,
    )
    model = BoundedSampler(bounded(), flags=True)
    parts = np.concatenate([model.process(part) for part in np.split(marked, sorted(cuts))])
    assert_array_equal(parts, BoundedSampler(bounded(), flags=True).process(marked))
    assert_array_equal(parts["pace"], marked["pace"][:-1])
