import numpy as np
import pytest

from ecgate.golden import Config, records, synthetic_ecg
from ecgate.golden.chain import Chain


@pytest.mark.parametrize("fs", range(50, 130, 3))
def test_no_model_reads_from_before_the_first_sample(fs):
    """Low rates round times most. Such a read wraps to a chunk's end, which the ramp shows."""
    uv = synthetic_ecg(4, fs).uv
    value = (uv + np.linspace(0, 25_000, len(uv))).astype(int)
    readings, config = records(value=value, lead_off=0, clipped=0), Config(fs=fs)
    chain = Chain(config)
    pieces = [chain.process(piece) for piece in np.array_split(readings, 20)]
    assert np.concatenate(pieces).tolist() == Chain(config).process(readings).tolist()
