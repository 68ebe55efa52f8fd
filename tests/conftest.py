import os
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from ecgate.sim.engine import Stalls

settings.register_profile(
    "ecgate",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("ecgate")
# Hypothesis also draws the constants of whichever of our modules are imported by then. A test's
# examples would depend on the tests that ran before it, and no setting turns that off.
providers._get_local_constants = lambda: providers._local_constants

STALLS = {
    "free": Stalls(),
    "gaps": Stalls(gaps=0.5),
    "holds": Stalls(holds=0.5),
    "both": Stalls(gaps=0.4, holds=0.4),
}


@pytest.fixture(params=STALLS.values(), ids=STALLS)
def stalls(request):
    """Input gaps by output stalls."""
    return request.param


@pytest.fixture(scope="session")
def data_dir():
    """The public databases."""
    folder = os.environ.get("ECGATE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ECGATE_DATA does not name the folder of public ECG data")
    return Path(folder)


@pytest.fixture(scope="session")
def data_path(data_dir):
    """`data_path("mitdb/100")`, which skips the test if that database is absent."""

    def find(name):
        if not (data_dir / Path(name).parts[0]).is_dir():
            pytest.skip(f"ECGATE_DATA has no {Path(name).parts[0]}")
        return data_dir / name

    return find


@pytest.fixture(scope="session")
def real_ecg():
    """`real_ecg(seconds, fs)`: up to five minutes of the ECG that sleepecg ships, in whole µV."""
    import sleepecg
    from scipy.signal import resample_poly

    @cache
    def at_rate(fs):
        mv, native_fs = sleepecg.get_toy_ecg()
        ratio = Fraction(fs / native_fs).limit_denominator(1000)
        return np.round(1000 * resample_poly(mv, *ratio.as_integer_ratio())).astype(np.int64)

    return lambda seconds, fs: at_rate(fs)[: round(seconds * fs)].copy()
