import numpy as np
import pytest

from ecgate.golden.errors import InputError
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.host.readers import InputOptions, open_recording


@pytest.fixture(scope="session")
def uv():
    """Four seconds of ECG at 250 Hz, in whole microvolts."""
    return np.round(synthetic_ecg(4, 250, wander_uv=60, noise_uv=4).uv)


@pytest.fixture(scope="session")
def counts(uv):
    """The same as an Arduino reads it from an AD8232."""
    return np.round(340 + uv / 10).astype(int)


@pytest.fixture
def opened(tmp_path):
    """`opened(content, name, **options)`: write text, lines or bytes to a file, and open it."""

    def write_and_open(content, name="ecg.csv", **options):
        if not isinstance(content, str | bytes):
            content = "".join(f"{line}\n" for line in content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return open_recording(tmp_path / name, InputOptions(**options))

    return write_and_open


@pytest.fixture
def refused():
    """`with refused(pattern):` expects an `InputError` of one line."""
    return lambda pattern: pytest.raises(InputError, match=rf"\A.*(?:{pattern}).*\Z")
