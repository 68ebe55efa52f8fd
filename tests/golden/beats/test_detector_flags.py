"""Signals on which a plain answer would mislead. A beat is right, or it is flagged."""

from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from ecgate.golden import BeatDetector, BeatMarker, BeatMeter, Config
from ecgate.golden.beats.detector_plan import LONGEST_NOISE_HOLD_MS, WAITING_PULSES
from ecgate.golden.streams import FLAGS, saturate
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, Wave, draw_beats, synthetic_ecg
from ecgate.host.readers import InputOptions, open_recording
from ecgate.host.scoring.reference import read_reference

SECONDS = 20
FINE = 20  # points of the analogue signal to one sample
QRS_AND_T = NORMAL[1:]


@pytest.fixture(params=[250, 360, 1000])
def fs(request):
    return request.param


class Told(NamedTuple):
    """Times in seconds, and each level sample by sample."""

    beats: np.ndarray
    trusted: np.ndarray
    pulses: np.ndarray
    noise: np.ndarray
    rapid: np.ndarray


def tell(uv, fs, stage=BeatMarker, **options):
    config = Config(fs=fs, **options)
    detector = BeatDetector(config, flags=True)
    after = stage(config, max_age=detector.max_age, flags=True)
    counts = np.pad(saturate(np.round(uv), config.width), (0, after.latency), "edge")
    out = after.process(detector.process(counts))
    marks = (out["beat"], out["beat"] > out["noise"], out["pace"])
    return Told(*(np.flatnonzero(mark) / fs for mark in marks), out["noise"], out["rapid"])


def times(fs):
    return np.arange(SECONDS * fs) / fs


def hiss(fs, uv=4):
    return np.random.default_rng(1).normal(0, uv, SECONDS * fs)


def pulses(fs, at_s, uv, ms, shape=np.ones):
    """As they come out of an anti-alias filter."""
    analogue, length = np.zeros(SECONDS * fs * FINE), max(1, round(ms * fs * FINE / 1000))
    for start in np.round(at_s * fs * FINE).astype(int):
        analogue[start : start + length] = uv * shape(length)
    return signal.sosfilt(signal.butter(2, 0.6 / FINE, output="sos"), analogue)[::FINE]


def real(path):
    recording = open_recording(path, InputOptions(channel="0"))
    return recording, recording.read(), round(recording.fs)


@pytest.mark.parametrize("bpm", [30, 72, 110])
@pytest.mark.parametrize("waves", [NORMAL, VENTRICULAR], ids=["narrow", "wide"])
def test_a_clean_rhythm_raises_no_flag(fs, bpm, waves):
    told = tell(synthetic_ecg(SECONDS, fs, bpm=bpm, waves=waves, wander_uv=500).uv, fs)
    assert not told.noise.any()
    assert not told.rapid.any()
    assert not told.pulses.size


@pytest.mark.parametrize("uv", [500, 1000, -2000])
def test_sine_like_tachycardia_is_counted_and_flagged_rapid(fs, uv):
    t = times(fs)
    phase = 2 * np.pi * 195 / 60 * (t - 6)
    waves = uv * (np.sin(phase) + 0.12 * np.sin(2 * phase + 1)) * (t > 6)
    told = tell(draw_beats(t, np.arange(0.5, 5.8, 0.8)) + waves + hiss(fs), fs)
    assert_allclose(
        np.diff(told.trusted[(told.trusted > 10) & (told.trusted < 19)]), 60 / 195, atol=0.02
    )
    assert np.count_nonzero(told.trusted > 10) > 30
    assert told.rapid[8 * fs : 19 * fs].all()
    assert not told.rapid[: 5 * fs].any()


@pytest.mark.parametrize("name", ["aami4b_h", "aami4b_d"])
def test_real_tachycardia_is_counted(data_dir, name):
    _, uv, fs = real(data_dir / "ec13" / name)
    trusted = tell(uv, fs).trusted
    assert 3 * np.count_nonzero((trusted > 35) & (trusted < 55)) == pytest.approx(195, abs=6)


@pytest.mark.parametrize(("name", "start_s", "end_s"), [("cu01", 220, 300), ("cu10", 320, 420)])
def test_real_fibrillation_is_flagged_rapid(data_dir, name, start_s, end_s):
    _, uv, fs = real(data_dir / "cudb" / name)
    rapid = tell(uv, fs).rapid
    assert rapid[start_s * fs : end_s * fs].mean() > 0.9
    assert not rapid[: 100 * fs].any()


@pytest.mark.parametrize("p_wave", [Wave(-170, 16, 100), Wave(-170, 16, 250), Wave(-170, 24, -250)])
def test_p_waves_are_not_counted_when_the_ventricles_stop(fs, p_wave):
    t, due = times(fs), np.arange(0.5, SECONDS, 0.8)
    uv = draw_beats(t, due, [p_wave]) + draw_beats(t, due[:12], QRS_AND_T) + hiss(fs)
    assert_allclose(tell(uv, fs).beats, due[:12], atol=0.012)


def test_a_qrs_that_shrinks_to_the_size_of_a_p_wave_is_still_trusted(fs):
    t, due = times(fs), np.arange(0.5, SECONDS, 0.8)
    trusted = tell(draw_beats(t, due) * np.where(t < 9.8, 1, 0.2) + hiss(fs), fs).trusted
    assert_allclose(trusted[-6:], due[-6:], atol=0.012)


def test_p_waves_from_the_start_are_not_trusted(fs):
    uv = draw_beats(times(fs), np.arange(0.5, SECONDS, 0.8), [Wave(0, 22, 150)]) + hiss(fs)
    assert not tell(uv, fs).trusted.size


def test_marks_stay_on_the_qrs_through_real_st_elevation(data_dir):
    recording, uv, fs = real(data_dir / "qtdb" / "sele0129")
    told, true = tell(uv[: 240 * fs], fs), read_reference(recording).beats_s
    errors = abs(np.subtract(*(s[(s > 150.5) & (s < 230)] for s in (told.beats, true))))
    assert errors.max() < 0.15
    assert np.mean(errors < 0.1) > 0.9  # the rest are on the J point
    assert not told.rapid.any()


@pytest.mark.parametrize(("uv", "ms"), [(2e3, 0.5), (2e3, 2), (-1e4, 2), (1e5, 0.1), (7e5, 2)])
def test_pacing_pulses_are_not_beats(fs, uv, ms):
    t, paced, own = times(fs), np.arange(0.6, 19.5, 0.7503), np.arange(0.9, 19, 2.2509)
    spikes = pulses(fs, paced, uv, ms) + hiss(fs)
    assert not tell(spikes, fs).beats.size
    assert_allclose(tell(spikes + draw_beats(t, own), fs).trusted, own, atol=0.012)
    assert_allclose(
        tell(spikes + draw_beats(t, paced + 0.09, VENTRICULAR), fs).trusted,
        paced + 0.09,
        atol=0.025,
    )


@pytest.mark.parametrize("fs", [250, 300, 360, 400, 450, 500, 600, 1000])
def test_a_triangle_of_10_ms_is_too_narrow_for_a_beat(fs):
    def as_in_ec13(length):
        return np.interp(np.linspace(0, 16, length), [0, 7, 15, 16], [0, 7 / 8, -1 / 8, 0])

    spikes = pulses(fs, np.arange(0.6, 19.5, 0.7503), 1000, 10, as_in_ec13)
    assert not tell(spikes + hiss(fs), fs).beats.size


@pytest.mark.parametrize("stage", [BeatMarker, BeatMeter])
def test_each_pulse_of_a_dual_chamber_pacemaker_is_flagged_on_its_sample(fs, stage):
    beats = np.arange(0.6, 19.5, 0.5)
    at = np.round(np.sort(np.r_[beats - 0.25, beats - 0.09]) * fs).astype(int)
    uv = draw_beats(times(fs), beats, QRS_AND_T) + hiss(fs)
    uv[at] += 3000
    assert_array_equal(tell(uv, fs, stage).pulses, at / fs)


def test_pulses_beyond_the_queue_lose_only_their_flags():
    uv = np.zeros(3000)
    uv[1000:1750:25] = 3000
    told = tell(uv, 1000)
    assert_array_equal(told.pulses, np.flatnonzero(uv)[:WAITING_PULSES] / 1000)
    assert not told.beats.size


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_is_not_taken_for_pulses(fs, hz):
    swell = np.sin(np.pi * times(fs) / SECONDS)
    assert not tell(2500 * swell * np.sin(2 * np.pi * hz * times(fs)), fs).pulses.size


@pytest.mark.parametrize("uv", [30, 100, 1000])
def test_noise_alone_gives_no_trusted_beats(fs, uv):
    noise = signal.sosfilt(signal.butter(2, 40, fs=fs, output="sos"), hiss(fs))
    told = tell(noise * uv / noise.std(), fs)
    assert not np.count_nonzero(told.trusted > 5)
    assert not told.rapid.any()


@pytest.mark.parametrize(("channel", "start_s"), [(0, 550), (0, 820), (0, 1680), (1, 540)])
def test_electrode_motion_at_a_hearts_pace_gives_few_trusted_beats(data_dir, fs, channel, start_s):
    options = InputOptions(channel=channel, start_s=start_s, duration_s=65)
    uv = signal.resample_poly(open_recording(data_dir / "nstdb" / "em", options).read(), fs, 360)
    assert np.count_nonzero(tell(uv, fs).trusted > 5) <= 5


@pytest.mark.parametrize("fs", [250, 400, 500, 600])
@pytest.mark.parametrize("name", ["aami3a", "aami3b", "aami3c", "aami3d"])
def test_small_beats_of_several_shapes_are_mostly_trusted(data_dir, name, fs):
    _, uv, own_fs = real(data_dir / "ec13" / name)
    told = tell(signal.resample_poly(uv, fs, own_fs, padtype="edge"), fs)
    assert len(told.trusted) > 0.85 * len(told.beats) > 40


def test_the_noise_flag_covers_a_burst_and_little_else(fs):
    t, ecg = times(fs), synthetic_ecg(SECONDS, fs)
    burst = signal.sosfilt(signal.butter(2, 30, fs=fs, output="sos"), hiss(fs))
    told = tell(ecg.uv + 600 * burst / burst.std() * ((t > 8) & (t < 12)), fs)
    assert told.noise[11 * fs : 12 * fs].all()
    assert not told.noise[(t < 7) | (t > 12 + LONGEST_NOISE_HOLD_MS / 1000)].any()


@pytest.mark.parametrize(
    ("least_uv", "waves"), [(60, QRS_AND_T[:3]), (300, VENTRICULAR[:2]), (1500, QRS_AND_T[:3])]
)
def test_the_smallest_qrs_is_peak_to_peak(fs, least_uv, waves):
    due = np.arange(0.5, 19.5, 0.8)
    uv = draw_beats(times(fs), due, waves)
    uv *= least_uv / np.ptp(uv)
    assert not tell(0.9 * uv, fs, min_qrs_uv=least_uv).beats.size
    assert_allclose(tell(1.4 * uv, fs, min_qrs_uv=least_uv).beats, due, atol=0.016)


def test_flags_change_nothing_else(real_ecg):
    config, samples = Config(), real_ecg(60, 360)
    plain, flagged = (BeatDetector(config, flags=on).process(samples) for on in (False, True))
    assert flagged.dtype.names == (*plain.dtype.names, *FLAGS)
    assert_array_equal(flagged["age"], plain["age"])
