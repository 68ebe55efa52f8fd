import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, synthetic_ecg
from ecgate.golden.trigger.trigger import Trigger

RATES = [125, 200, 360, 500, 2000]


def triggers_s(uv, fs, **options):
    config = Config(fs=fs, **options)
    out = Trigger(config).process(np.rint(uv / config.lsb_uv))
    return np.flatnonzero(out["trigger"]) / fs


def sine(hz, seconds, fs, phase=1.0):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * fs)) / fs + phase)


@pytest.mark.parametrize("fs", [50, *RATES])
@pytest.mark.parametrize(("waves", "bpm"), [(NORMAL, 30), (NORMAL, 200), (VENTRICULAR, 100)])
@pytest.mark.parametrize("gain", [0.3, -1, 5])
def test_each_beat_fires_once_and_promptly(fs, waves, bpm, gain):
    ecg = synthetic_ecg(16, fs, bpm=bpm, waves=waves, wander_uv=200, noise_uv=5)
    fired = triggers_s(gain * ecg.uv, fs)
    learnt_s = ecg.beats_s[3] + 0.1
    fired, beats = fired[fired > learnt_s], ecg.beats_s[ecg.beats_s > learnt_s]
    assert len(fired) == len(beats)
    assert min(fired - beats) > -0.07 and max(fired - beats) < 0.035


@pytest.mark.parametrize("fs", [50, 104, 128, *RATES])
@pytest.mark.parametrize("hz", [49.5, 50, 60, 60.4])
def test_hum_on_an_offset_never_fires(fs, hz):
    if fs == 50 and hz < 55:
        hz = 100 + hz % 1 / 10  # hum at the sample rate itself is a slow wave, as wander is
    for phase in range(3):
        assert not triggers_s(20_000 + 5000 * sine(hz, 6, fs, phase), fs).size


@pytest.mark.parametrize("fs", RATES[1:])
@pytest.mark.parametrize("hz", [50, 60])
def test_beats_are_found_under_hum_as_large_as_they_are(fs, hz):
    ecg = synthetic_ecg(10, fs)
    fired = triggers_s(ecg.uv + 1000 * sine(hz, 10, fs), fs)
    fired, beats = fired[fired > 1.6], ecg.beats_s[ecg.beats_s > 1.6]
    assert fired == pytest.approx(beats, abs=0.035)


def test_beats_that_shrink_tenfold_are_found_again_within_five_seconds():
    ecg = synthetic_ecg(40, 360)
    fired = triggers_s(ecg.uv * np.where(np.arange(len(ecg.uv)) < 20.2 * 360, 3, 0.3), 360)
    assert fired[fired > 25] == pytest.approx(ecg.beats_s[ecg.beats_s > 25], abs=0.035)


@pytest.mark.parametrize("lsb_uv", [0.1, 1, 10])
def test_the_smallest_qrs_is_in_microvolts_peak_to_peak(lsb_uv):
    ecg = synthetic_ecg(10, 500)
    uv = 500 * ecg.uv / np.ptp(ecg.uv)
    assert len(triggers_s(uv, 500, min_qrs_uv=400, lsb_uv=lsb_uv)) == len(ecg.beats_s)
    assert not triggers_s(uv, 500, min_qrs_uv=650, lsb_uv=lsb_uv).size


def test_it_never_looks_ahead_and_the_pulse_lasts_100_ms(real_ecg):
    samples, config = real_ecg(6, 250), Config(fs=250)
    whole, one_by_one = Trigger(config), Trigger(config)
    expected = whole.process(samples)
    got = [one_by_one.process(piece) for piece in np.split(samples, np.arange(len(samples)))]
    assert_array_equal(np.concatenate(got), expected)
    assert_array_equal(expected["value"], samples)
    assert expected["trigger"].sum() > 5
    assert_array_equal(whole.pulse, np.convolve(expected["trigger"], np.ones(25))[: len(samples)])
