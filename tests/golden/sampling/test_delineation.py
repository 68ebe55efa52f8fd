import numpy as np
import pytest

from ecgate.golden.config import Config
from ecgate.golden.sampling.delineation import delineate
from ecgate.golden.sampling.delineation_plan import DelineationPlan
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, Wave, draw_beats

RATES = (128, 360, 500, 2000)


def borders_ms(waves, fs=500, rr_s=0.85, noise_uv=0):
    """P onset, QRS onset, QRS end and T end in ms from the mark, then the two flags."""
    plan = DelineationPlan(Config(fs=fs))
    mark = plan.mark * plan.stride
    uv = draw_beats((np.arange(plan.span + 1) - mark) / fs, [0], waves, rr_s=rr_s)
    uv += np.random.default_rng(0).normal(0, noise_uv, len(uv))
    found = delineate(plan, np.round(uv).astype(np.int64), round(rr_s * fs))
    return *(1000 * (np.array(found[:4]) - mark) / fs), found.clear, found.noisy


@pytest.mark.parametrize("fs", RATES)
def test_the_borders_hold_a_normal_beat_closely(fs):
    p_onset, qrs_onset, qrs_end, t_end, clear, noisy = borders_ms(NORMAL, fs)
    assert -250 <= p_onset <= -205
    assert -60 <= qrs_onset <= -40
    assert 40 <= qrs_end <= 60
    assert 320 <= t_end <= 370
    assert clear
    assert not noisy


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("spike", [(), (Wave(-50, 3, 8000),)], ids=["alone", "paced"])
def test_a_wide_beat_gets_wide_borders(fs, spike):
    _, qrs_onset, qrs_end, *_ = borders_ms(VENTRICULAR + spike, fs)
    assert qrs_onset <= -65
    assert qrs_end >= 110


def test_p_and_t_close_in_as_the_heart_speeds_up():
    slow, fast = borders_ms(NORMAL, rr_s=1.4), borders_ms(NORMAL, rr_s=0.5)
    assert fast[0] - slow[0] == pytest.approx(56, abs=4)
    assert slow[3] - fast[3] == pytest.approx(112, abs=4)


def test_an_inverted_beat_has_the_same_borders():
    assert borders_ms([wave._replace(uv=-wave.uv) for wave in NORMAL]) == borders_ms(NORMAL)


@pytest.mark.parametrize(
    ("waves", "noise_uv", "clear", "noisy"),
    [
        (NORMAL, 10, True, False),
        (NORMAL, 23, True, True),
        (NORMAL, 45, False, True),
        ([], 0, False, False),
    ],
)
def test_noise_makes_a_beat_noisy_and_then_unclear(waves, noise_uv, clear, noisy):
    assert borders_ms(waves, noise_uv=noise_uv)[4:] == (clear, noisy)
