"""What trips other detectors. Beats must be right again within 5 s of any disturbance."""

import numpy as np
import pytest

from ecgate.golden.beats.detector import BeatDetector
from ecgate.golden.config import Config
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, Wave, draw_beats, synthetic_ecg

RECOVERY_S = 5
SECONDS = 30
P_WAVE, QRS_AND_T, UP_TO_QRS = NORMAL[:1], NORMAL[1:], NORMAL[:4]


@pytest.fixture(params=[128, 360, 500, 1000])
def fs(request):
    return request.param


def detect(uv, fs, **config):
    """Beat times in seconds, with the record flushed as the host does it."""
    config = Config(fs=fs, **config)
    detector, top = BeatDetector(config), 2 ** (config.width - 1)
    counts = np.clip(np.round(uv / config.lsb_uv), -top, top - 1)
    ages = detector.process(np.pad(counts, (0, detector.max_age), "edge"))["age"]
    told = np.flatnonzero(ages)
    return (told - ages[told]) / fs


def assert_right(found_s, true_s, *, within_ms=12, excused=None):
    """The same beats, at the same times, outside the `excused` span."""
    true_s = np.asarray(true_s)
    if excused:
        # The span is cut back to a point between beats, so that none straddles its edge.
        start, end = excused
        gaps = (true_s[1:] + true_s[:-1]) / 2
        end = gaps[gaps <= end].max()
        found_s, true_s = (s[(s < start) | (s > end)] for s in (found_s, true_s))
    assert len(true_s) > 0
    np.testing.assert_allclose(found_s, true_s, atol=within_ms / 1000)


def ecg(fs, **options):
    return synthetic_ecg(SECONDS, fs, **{"wander_uv": 150, "noise_uv": 8, **options})


def times(fs):
    return np.arange(round(SECONDS * fs)) / fs


def noise(fs, uv):
    return np.random.default_rng(1).normal(0, uv, len(times(fs)))


@pytest.mark.parametrize("fs", [50, 62.5, 71.4, 90, 101, 125, 160, 219, 250, 269, 271, 512.5, 2000])
@pytest.mark.parametrize("gain", [0.125, 1, -1, 4.2], ids=["0.15mV", "plain", "inverted", "5mV"])
def test_every_rate_and_size(fs, gain):
    e = ecg(fs, noise_uv=5)
    found = detect(gain * e.clean_uv + e.wander_uv + e.noise_uv, fs)
    assert_right(found, e.beats_s, within_ms=max(8, 1000 / fs))


@pytest.mark.parametrize(
    ("width", "lsb_uv"), [(12, 0.8), (12, 20), (14, 3), (16, 0.1), (16, 20), (24, 0.01), (24, 20)]
)
@pytest.mark.parametrize("gain", [0.125, 1])
def test_every_width_and_resolution(width, lsb_uv, gain):
    e = ecg(500)
    assert_right(detect(gain * e.uv, 500, width=width, lsb_uv=lsb_uv), e.beats_s)


@pytest.mark.parametrize("sign", [1, -1])
def test_mark_is_on_the_larger_of_two_deflections(fs, sign):
    e = ecg(fs, waves=(Wave(-40, 9, 600), Wave(0, 11, -1000), NORMAL[-1]))
    assert_right(detect(sign * e.uv, fs), e.beats_s)


def test_mark_stays_put_when_two_deflections_take_turns(fs):
    t, beats = times(fs), np.arange(0.5, 29, 0.8)
    uv = draw_beats(t, beats, [Wave(0, 11, 1000)]) + draw_beats(t, beats, [Wave(45, 11, -900)])
    uv += draw_beats(t, beats[2::3], [Wave(45, 11, -250)])
    assert_right(detect(uv, fs), beats)


@pytest.mark.parametrize("bpm", [40, 72, 130])
@pytest.mark.parametrize("t_wave", [Wave(250, 42, 1800), Wave(280, 30, 1000), Wave(380, 55, -2000)])
def test_tall_t_waves(fs, bpm, t_wave):
    e = ecg(fs, bpm=bpm, waves=(*UP_TO_QRS, t_wave))
    assert_right(detect(e.uv, fs), e.beats_s)


@pytest.mark.parametrize("spike_uv", [3000, -20000])
@pytest.mark.parametrize("leads_ms", [[50], [220, 50], [400]], ids=["paced", "dual", "uncaptured"])
def test_pacing_spikes(fs, spike_uv, leads_ms):
    e = ecg(fs, waves=VENTRICULAR)
    uv = e.uv
    for at in np.subtract.outer(e.beats_s, np.divide(leads_ms, 1000)).ravel():
        uv[round(at * fs) :][: int(np.ceil(0.003 * fs))] += spike_uv
    assert_right(detect(uv, fs), e.beats_s, within_ms=16)


@pytest.mark.parametrize("bpm", [30, 72, 150, 250])
@pytest.mark.parametrize("waves", [NORMAL, VENTRICULAR], ids=["narrow", "wide"])
def test_slow_and_fast_rhythms(fs, bpm, waves):
    e = ecg(fs, bpm=bpm, waves=waves)
    assert_right(detect(e.uv, fs), e.beats_s, within_ms=16)


@pytest.mark.parametrize("bpm", [30, 200, 250])
def test_small_beats_are_not_halved_or_doubled(fs, bpm):
    e = ecg(fs, bpm=bpm, noise_uv=4)
    assert_right(detect(e.clean_uv / 8 + e.noise_uv, fs), e.beats_s, excused=(0, RECOVERY_S))


@pytest.mark.parametrize(("rr_s", "waves"), [(0.24, NORMAL), (0.28, VENTRICULAR), (2, NORMAL)])
def test_sudden_change_of_rhythm(fs, rr_s, waves):
    before, after = np.arange(0.5, 12, 0.8), np.arange(12.1, 29.5, rr_s)
    uv = draw_beats(times(fs), before) + draw_beats(times(fs), after, waves, rr_s=rr_s)
    found = detect(uv + noise(fs, 8), fs)
    assert_right(found, np.r_[before, after], within_ms=16, excused=(12, 12 + RECOVERY_S))


@pytest.mark.parametrize("gain", [0.6, 1, -3])
def test_bigeminy_of_wide_beats(fs, gain):
    t, normal = times(fs), np.arange(0.5, 29, 1.6)
    uv = draw_beats(t, normal) + gain * draw_beats(t, normal + 0.52, VENTRICULAR) + noise(fs, 8)
    assert_right(detect(uv, fs), np.sort(np.r_[normal, normal + 0.52]), within_ms=16)


def test_irregular_rhythm_with_fibrillation_waves(fs):
    t = times(fs)
    beats = 0.2 + np.cumsum(np.random.default_rng(2).uniform(0.33, 1.1, 36))
    uv = draw_beats(t, beats, QRS_AND_T, rr_s=0.6) + 90 * np.sin(40 * t + np.sin(3 * t))
    assert_right(detect(uv + noise(fs, 8), fs), beats)


def test_blocked_p_waves_are_not_beats(fs):
    t, beats = times(fs), np.arange(0.5, 29, 1.7)
    uv = draw_beats(t, beats, QRS_AND_T) + 1.6 * draw_beats(t, np.arange(0.9, 29, 0.73), P_WAVE)
    assert_right(detect(uv + noise(fs, 8), fs), beats)


@pytest.mark.parametrize("bpm", [30, 72, 140])
@pytest.mark.parametrize(("before", "after"), [(1, 0.2), (0.2, 1), (4.2, 0.125)])
def test_amplitude_change(fs, bpm, before, after):
    e = ecg(fs, bpm=bpm, noise_uv=5)
    found = detect(e.clean_uv * np.where(times(fs) < 12, before, after) + e.noise_uv, fs)
    assert_right(found, e.beats_s, excused=(11.9, 12 + RECOVERY_S))


@pytest.mark.parametrize("step_uv", [8000, -8000])
def test_offset_step_between_beats_changes_nothing(fs, step_uv):
    e = ecg(fs)
    assert_right(detect(e.uv + step_uv * (times(fs) > e.beats_s[12] + 0.45), fs), e.beats_s)


@pytest.mark.parametrize("at_s", [0.3, 1.2, 12.05, 12.2, 12.5])
@pytest.mark.parametrize("gain", [0.125, 1])
@pytest.mark.parametrize("kind", ["step", "bump", "pulse"])
def test_one_large_artefact(fs, at_s, gain, kind):
    e, since = ecg(fs, noise_uv=5), times(fs) - at_s
    artefact = {
        "step": 8000 * (since > 0),
        "bump": 20000 * np.exp(-0.5 * (since / 0.015) ** 2),
        "pulse": -20000 * (abs(since) < 0.05),
    }[kind]
    found = detect(gain * e.clean_uv + e.noise_uv + artefact, fs)
    assert_right(found, e.beats_s, excused=(at_s - 0.85, at_s + RECOVERY_S))


@pytest.mark.parametrize("level_uv", [0, 32767, -32768])
@pytest.mark.parametrize("seconds", [2.5, 10])
def test_flat_or_railed_stretch_gives_no_beats_and_costs_none(fs, level_uv, seconds):
    e, t = ecg(fs), times(fs)
    start = e.beats_s[10] + 0.45
    end = e.beats_s[e.beats_s > start + seconds][0] + 0.45
    found = detect(np.where((t > start) & (t < end), level_uv, e.uv), fs)
    assert_right(found, e.beats_s[(e.beats_s < start) | (e.beats_s > end)])


def test_pause_gives_no_beats(fs):
    beats = np.r_[np.arange(0.5, 10, 0.8), np.arange(20, 29, 0.8)]
    assert_right(detect(draw_beats(times(fs), beats) + noise(fs, 20), fs), beats)


@pytest.mark.parametrize("bpm", [40, 72, 140])
@pytest.mark.parametrize("noise_uv", [500, 5000])
def test_start_in_heavy_noise(fs, bpm, noise_uv):
    e = ecg(fs, bpm=bpm)
    found = detect(e.uv / 2 + noise(fs, noise_uv) * (times(fs) < 10), fs)
    assert_right(found, e.beats_s, excused=(0, 10 + RECOVERY_S))


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_hum_and_muscle_noise(fs, hz):
    e = ecg(fs, noise_uv=50)
    assert_right(detect(e.uv + 400 * np.sin(2 * np.pi * hz * times(fs)), fs), e.beats_s)


@pytest.mark.parametrize("offset_uv", [0, 30000, -30000])
@pytest.mark.parametrize(("seconds", "beats"), [(2, [0.4, 1.2, 1.9]), (1, [0.5]), (0.2, [0.1])])
def test_short_records_at_any_offset(fs, offset_uv, seconds, beats):
    uv = draw_beats(np.arange(round(seconds * fs)) / fs, beats) + offset_uv
    assert_right(detect(uv, fs), beats)


def test_record_may_start_and_end_anywhere_in_a_beat(fs):
    """Neither the cut nor the flush makes a beat, and only one within 100 ms of it may be lost."""
    e = ecg(fs)
    for cut in np.arange(round(fs), round(1.85 * fs), round(fs / 40)):
        found = detect(e.uv[cut : cut + round(3 * fs)], fs)
        true = e.beats_s - cut / fs
        errors = abs(np.subtract.outer(found, true))
        assert found.min() >= 0
        assert errors.min(axis=1).max() < 0.1
        assert errors.min(axis=0)[(true > 0.1) & (true < 2.9)].max() < 0.012


@pytest.mark.parametrize("uv", [0, 12345])
def test_no_signal_gives_no_beats(fs, uv):
    assert len(detect(uv + noise(fs, 10), fs)) == 0
