import pytest

from ecgate.golden.config import Baseline, Config, Sampling
from ecgate.golden.errors import InputError
from ecgate.golden.interpolation.kernels import Kernel
from ecgate.golden.sampling.profile import load_profile


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fs": 49.9}, "50 to 2000 Hz"),
        ({"fs": 2001}, "50 to 2000 Hz"),
        ({"fs": float("nan")}, "50 to 2000 Hz"),
        ({"width": 11}, "12 to 24"),
        ({"width": 25}, "12 to 24"),
        ({"width": 16.0}, "12 to 24"),
        ({"lsb_uv": 0}, "0.01 to 20"),
        ({"baseline": "spline"}, "wpl, linear, off"),
        ({"sampling": "random"}, "fixed, adaptive, direct"),
        ({"mains": 55}, "50, 60 or off"),
        ({"mains": 60, "fs": 120}, "at least 124 Hz"),
        ({"upsample": 3}, "1, 2, 4, 8 or 16"),
        ({"upsample": 2, "kernels": ["sinc"]}, "ccik, cc, cs, cl, l6"),
        ({"upsample": 8, "kernels": ["cs"]}, "takes 3 kernels"),
        ({"upsample": 2, "sampling": "adaptive"}, "use one of them"),
        ({"profile": load_profile("monitoring")}, "adaptive or direct"),
    ],
)
def test_a_bad_value_is_refused_with_the_rule(options, words):
    with pytest.raises(InputError, match=words):
        Config(**options)


def test_choices_may_be_words():
    worded = Config(baseline="linear", sampling="fixed", upsample=4, kernels=["cs", "cl"])
    assert worded.baseline is Baseline.LINEAR
    assert worded.sampling is Sampling.FIXED
    assert worded.stages == (Kernel.CS, Kernel.CL)
    assert worded in {worded}


def test_times_and_voltages_become_whole_and_never_nothing():
    config = Config(fs=62.5, lsb_uv=2.5)
    assert [config.samples(ms) for ms in (1, 100, 1008)] == [1, 6, 63]
    assert [config.counts(uv) for uv in (0.1, 101)] == [1, 40]


def test_direct_sampling_takes_mains():
    assert Config(fs=500, sampling="direct", mains=50).mains == 50
