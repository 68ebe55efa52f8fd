import numpy as np
import pytest

from ecgate.golden.errors import InputError
from ecgate.golden.papers.castiglioni import measure_qrs
from ecgate.golden.synthetic import Wave, draw_beats

PULSE = Wave(0, 12, 1000)
AREA_UV_MS = PULSE.uv * PULSE.sigma_ms * np.sqrt(2 * np.pi)


def sampled(fs, peak_s):
    uv = draw_beats(np.arange(round(fs)) / fs, [peak_s], [PULSE])
    return uv, fs, int(uv.argmax())


@pytest.mark.parametrize("fs", [71.4, 125, 500])
@pytest.mark.parametrize("peak_s", [0.06, 0.5, 0.5037, 0.5111])
def test_a_known_pulse_is_timed_and_integrated(fs, peak_s):
    qrs = measure_qrs(*sampled(fs, peak_s))
    assert qrs.time_s == pytest.approx(peak_s, abs=0.0004)
    assert qrs.area_uv_ms == pytest.approx(AREA_UV_MS, rel=0.01)


def test_without_padding_the_time_is_the_nearest_sample():
    assert measure_qrs(*sampled(100, 0.504), factor=1).time_s == pytest.approx(0.5)


def test_the_area_spans_80_ms_at_any_rate():
    assert measure_qrs(np.ones(99), 71.4, 50).area_uv_ms == pytest.approx(80)


@pytest.mark.parametrize(("fs", "highest", "factor"), [(100, 9, 4), (10, 2, 4), (100, 2, 0)])
def test_bad_input_is_refused(fs, highest, factor):
    with pytest.raises(InputError):
        measure_qrs(np.zeros(9), fs, highest, factor=factor)
