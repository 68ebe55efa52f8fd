import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.adc.adc_plan import Adc, fit_config, usual_lead_names
from ecgate.golden.adc.models import OffsetRemover, PatternAdc, SarAdc, quantise
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.synthetic import synthetic_ecg

ADS = fit_config(Config(fs=500), "ads1292")


def through_ads1292(uv):
    readings = OffsetRemover(ADS).process(quantise(uv, ADS, Adc.ADS1292))
    return readings["value"] * ADS.lsb_uv, readings["clipped"]


@pytest.mark.parametrize(
    ("adc", "options", "gain", "lsb_uv"),
    [
        ("ad7476", {}, None, 0.7324),
        ("mcp3208", {"sampling": "direct"}, 200, 5),
        ("ads1292", {}, None, 0.7693),
        ("ads1292", {"width": 24}, None, 0.0481),
        ("none", {"lsb_uv": 3}, None, 1),
    ],
)
def test_the_converter_sets_the_scale(adc, options, gain, lsb_uv):
    config = fit_config(Config(fs=Adc(adc).default_fs, **options), adc, gain=gain)
    assert config.lsb_uv == pytest.approx(lsb_uv, abs=1e-4)


@pytest.mark.parametrize(
    ("adc", "options", "gain", "cause"),
    [
        ("ads1299", {}, None, "use ad7476, mcp3201, mcp3208, ads1292, none"),
        ("ads1292", {"fs": 360}, None, "use 125, 250, 500, 1000, 2000 Hz"),
        ("ads1292", {"fs": 500, "sampling": "direct"}, None, "sigma-delta.*use adaptive"),
        ("ads1292", {"fs": 500}, 1000, "fixed scale"),
        ("mcp3201", {}, 0, "use 50 to 100000"),
        ("mcp3201", {}, float("nan"), "out of range"),
    ],
)
def test_what_a_converter_cannot_do_is_refused(adc, options, gain, cause):
    with pytest.raises(InputError, match=cause):
        fit_config(Config(**options), adc, gain=gain)


def test_an_ad8232_at_its_limits_is_flagged():
    config = fit_config(Config(), "ad7476")
    swing_uv = (1.65 - 0.1) / 1100 * 1e6
    uv = [-1e6, -swing_uv, -1390, 0, 1390, swing_uv, 1e6]
    readings = SarAdc().process(quantise(uv, config, Adc.AD7476))
    assert readings["clipped"].tolist() == [1, 1, 0, 0, 0, 1, 1]
    assert readings["value"][[0, 3, 6]].tolist() == [-2048, 0, 2047]


@pytest.mark.parametrize("offset_uv", [-300e3, 0, 20e3, 300e3])
def test_an_electrode_offset_neither_clips_nor_costs_resolution(offset_uv, real_ecg):
    uv = real_ecg(60, 500)
    out, clipped = through_ads1292(uv + offset_uv)
    assert not clipped.any()
    assert np.abs(out - (uv - uv[0])).max() < ADS.lsb_uv < 1


def test_a_pulse_leaves_no_tail():
    out, _ = through_ads1292(300e3 + np.repeat([0, 3000, 0], [10, 50, 2000]))
    assert not out[60:].any()


def test_slow_drift_is_followed_with_no_jump_and_little_tilt():
    ecg = synthetic_ecg(1200, 500).uv
    uv = ecg + np.linspace(0, 45e3, len(ecg))
    out, clipped = through_ads1292(uv)
    removed = uv - out
    assert not clipped.any()
    assert removed[-1] > 25e3
    assert np.abs(removed[100:] - removed[:-100]).max() < 11  # over the 200 ms from PR to ST


def test_a_jump_of_the_offset_costs_one_flagged_sample(real_ecg):
    uv = real_ecg(4, 500)
    out, clipped = through_ads1292(uv + np.repeat([250e3, -100e3], 1000))
    assert clipped.nonzero()[0].tolist() == [1000]
    assert np.abs(out[1000:] - (uv[1000:] - uv[1000])).max() < ADS.lsb_uv


@given(st.lists(st.integers(0, 300), max_size=5))
def test_chunking_changes_nothing(cuts):
    codes = np.cumsum(np.random.default_rng(1).integers(-90_000, 90_000, 300))
    remover = OffsetRemover(ADS)
    pieces = [remover.process(chunk) for chunk in np.split(codes, sorted(cuts))]
    assert_array_equal(np.concatenate(pieces), OffsetRemover(ADS).process(codes))


@pytest.mark.parametrize("fs", [125, 360, 2000])
def test_the_built_in_ecg_has_84_beats_a_minute_and_wander(fs):
    uv = PatternAdc(Config(fs=fs)).process(np.arange(60 * fs))["value"]
    assert np.sum((uv[1:] > 700) & (uv[:-1] <= 700)) == 84
    assert np.ptp(np.median(uv.reshape(60, fs), axis=1)) > 350


@pytest.mark.parametrize(
    ("adc", "leads", "names"),
    [
        ("ads1298", 8, "I II V1 V2 V3 V4 V5 V6"),
        ("ads1298", 3, "I II V1"),
        ("ads1292", 2, "I II"),
        ("mcp3208", 2, "ECG1 ECG2"),
        ("none", 3, "ECG1 ECG2 ECG3"),
    ],
)
def test_a_boards_leads_are_named_by_its_converters_scale(adc, leads, names):
    for width in (12, 16, 24):
        config = fit_config(Config(fs=500, leads=leads, width=width), adc)
        assert usual_lead_names(config) == tuple(names.split()) == Adc(adc).lead_names[:leads]
