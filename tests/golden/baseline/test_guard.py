"""When the beats cannot be trusted, the remover does no harm, whatever is marked or flagged."""

import numpy as np
import pytest
from scipy import signal

from ecgate.golden.baseline.guard_plan import GuardPlan
from ecgate.golden.baseline.remover import BaselineRemover
from ecgate.golden.baseline.slow import SlowEstimate
from ecgate.golden.config import Config
from ecgate.golden.streams import records
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, Wave, draw_beats
from ecgate.host import InputOptions, Recording, open_recording, process

FS = 250
TIMES_S = np.arange(30 * FS) / FS
BEATS_S = np.arange(0.5, 29.8, 0.85)
#: 0.5 mV from the QRS to a tall T wave.
ST_ELEVATION = (*NORMAL[:3], Wave(70, 30, 380), Wave(150, 45, 430), Wave(250, 42, 600))
NOISE = np.random.default_rng(0).normal(0, 4, len(TIMES_S))


def baseline(uv, beats_s=(), fs=FS, **flags):
    beat = np.isin(np.arange(len(uv)), np.round(np.multiply(beats_s, fs)))
    flagged = {"noise": 0, "rapid": 0, "pace": 0} | flags
    remover = BaselineRemover(Config(fs=fs), flags=bool(flags))
    return remover.process(records(value=np.round(uv), beat=beat, **flagged))["baseline"]


def above_1_hz(uv):
    """The RMS from the fifth second on."""
    return np.std(
        signal.sosfiltfilt(signal.butter(2, 1, "highpass", fs=FS, output="sos"), uv)[5 * FS :]
    )


def waves(hz, uv, seed=0):
    """An oscillation whose rate and size drift, as in fibrillation, and the times of its peaks."""
    random = np.random.default_rng(seed)
    rate, size = (
        np.interp(TIMES_S, np.arange(60) / 2, random.uniform(low, 1.2, 60)) for low in (0.8, 0.4)
    )
    drawn = uv * size * np.sin(2 * np.pi * np.cumsum(hz * rate) / FS)
    return drawn, TIMES_S[signal.find_peaks(drawn)[0]]


@pytest.mark.parametrize(
    ("fs", "per_mille"), [(50, 70), (71.4, 140), (128, 80), (360, 70), (2000, 70)]
)
def test_the_slow_estimate_follows_breathing_without_delay_and_stops_a_slow_heart(fs, per_mille):
    plan = GuardPlan(Config(fs=fs))

    def error(hz, gain):
        slow, errors = SlowEstimate(plan, 0), []
        for end in range(0, round(12 * fs), plan.block):
            levels = 1000 * np.sin(2 * np.pi * hz * (end - np.array(plan.ages)) / fs)
            slow.add(end, levels.round().astype(int).tolist())
            time = end - round(1.5 * fs)
            errors.append(slow.at(time) - gain * 1000 * np.sin(2 * np.pi * hz * time / fs))
        return np.abs(errors[50:]).max()

    assert error(0.05, 1) < 25
    assert error(0.25, 0.75) < 60
    assert max(error(hz, 0) for hz in np.geomspace(0.67, 20, 40)) < per_mille


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("every", [0, 1, 3], ids=["unmarked", "each peak", "some peaks"])
def test_a_sine_from_0_67_to_40_hz_is_kept(fs, every):
    times_s = np.arange(16 * fs) / fs
    for hz in (0.67, 0.8, 1, 1.5, 2, 3.33, 5, 6.25, 10, 12.5, 20, 22.2, 25, 40):
        peaks_s = np.arange(0.25, 16 * hz, every) / hz if every else ()
        taken = baseline(500 * np.sin(2 * np.pi * hz * times_s) + 7000, peaks_s, fs) - 7000
        assert np.abs(taken[6 * fs :]).max() < 40, hz


@pytest.mark.parametrize(("hz", "uv"), [(3, 2000), (5, 800), (7, 150)])
@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_fibrillation_is_kept_however_much_of_it_is_marked(hz, uv, share):
    drawn, peaks_s = waves(hz, uv)
    marks_s = peaks_s[np.random.default_rng(1).random(len(peaks_s)) < share]
    assert above_1_hz(baseline(drawn + NOISE, marks_s)) < 10


def test_a_tachycardia_keeps_its_swing_from_its_first_wave_to_its_last():
    during = np.abs(TIMES_S - 15) < 5
    beats_s = BEATS_S[np.abs(BEATS_S - 15) > 5.3]
    uv = draw_beats(TIMES_S, beats_s) + during * 1000 * np.sin(2 * np.pi * 3.25 * (TIMES_S - 10))
    marks_s = np.cumsum(np.random.default_rng(2).uniform(0.3, 1, 30)) + 10
    taken = baseline(uv + NOISE, [*beats_s, *marks_s[marks_s < 20]])
    assert np.abs(taken).max() < 80
    assert np.abs(taken[13 * FS : 19 * FS]).max() < 30


def test_a_fast_rhythm_with_sharp_beats_has_no_flat_stretch_either():
    beats_s = np.cumsum(np.random.default_rng(3).uniform(0.3, 0.4, 84))
    sharp = (NORMAL[2]._replace(uv=5000), VENTRICULAR[2]._replace(sigma_ms=40, uv=-600))
    assert above_1_hz(baseline(draw_beats(TIMES_S, beats_s, sharp), beats_s)) < 25


@pytest.mark.parametrize(("flag", "uv"), [("noise", 20), ("rapid", 5)])
def test_a_flag_keeps_the_knots_from_following_what_is_not_wander(flag, uv):
    ripple = 150 * np.sin(2 * np.pi * 1.3 * TIMES_S)
    ecg = draw_beats(TIMES_S, BEATS_S) + NOISE + ripple
    assert above_1_hz(baseline(ecg, BEATS_S, **{flag: 0})) > 2 * 20
    assert above_1_hz(baseline(ecg, BEATS_S, **{flag: 1})) < uv


@pytest.mark.parametrize("flag", ["noise", "rapid"])
def test_the_baseline_does_not_jump_when_a_flag_rises_or_falls(flag):
    wander = 300 * np.sin(0.6 * TIMES_S)
    ecg = draw_beats(TIMES_S, BEATS_S, ST_ELEVATION) + NOISE + wander
    error = baseline(ecg, BEATS_S, **{flag: np.abs(TIMES_S - 18) < 3}) - wander[: -2 * FS]
    assert np.abs(np.diff(error)).max() * FS < 1500
    assert np.abs(error[22 * FS :]).max() < 80
    if flag == "noise":  # the beats are still there, so the PR level must stay at zero
        assert np.abs(error[5 * FS :]).max() < 80


@pytest.mark.parametrize("bpm", [45, 70, 100])
@pytest.mark.parametrize(
    ("on", "off_ms", "uv"),
    [
        ("R", 0, 30),
        ("P", -170, 90),
        ("J point", 80, 120),
        ("ST", 150, 150),
        ("T", 250, 120),
        ("none", 9e9, 200),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_knot_on_a_shifted_st_segment_is_not_believed(bpm, on, off_ms, uv, sign):
    """From 15 s on the marks are on the wrong wave. Believed, their knots take 500 µV or more."""
    beats_s = np.arange(0.5, 29.8, 60 / bpm)
    ecg = sign * draw_beats(TIMES_S, beats_s, ST_ELEVATION, rr_s=60 / bpm) + NOISE
    wander = 150 * np.sin(1.3 * TIMES_S)
    error = baseline(ecg + wander, beats_s + (beats_s > 15) * off_ms / 1000) - wander[: -2 * FS]
    st_s = beats_s[(beats_s > 15) & (beats_s < 27.5)] + 0.12
    assert np.abs(error[np.round(st_s * FS).astype(int)]).max() < uv


@pytest.mark.parametrize(("name", "from_s"), [("107", 300), ("217", 600)])
def test_the_late_edge_of_a_paced_beat_is_not_taken_for_a_wrong_mark(data_path, name, from_s):
    """Taken so, it brings in the slow estimate, which leaves over 60 µV of this wander."""
    ecg, wander = (
        open_recording(data_path(path), InputOptions(channel=0, start_s=at, duration_s=300)).read()
        for path, at in ((f"mitdb/{name}", 0), ("nstdb/bw", from_s))
    )
    plain, wandering = (
        process(Recording.from_array(uv, 360), engine="golden").uv for uv in (ecg, ecg + wander)
    )
    assert np.sqrt(np.square(wandering - plain).reshape(-1, 300).mean(1)).mean() < 48


@pytest.mark.parametrize("flags", [{}, {"noise": 1}])
def test_a_pulse_on_a_flat_line_does_not_bring_in_the_slow_estimate(flags):
    pulses = 3000 * (TIMES_S % 5 > 4.9)
    assert np.abs(baseline(pulses + NOISE, **flags)).max() < 15
