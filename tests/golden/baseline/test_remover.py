"""What must not throw the baseline. The RTL gives the same bits as this model."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.baseline.remover import BaselineRemover
from ecgate.golden.baseline.remover_plan import UNCLEANED_TAIL_S
from ecgate.golden.beats.detector import BeatDetector
from ecgate.golden.beats.meter import BeatMeter
from ecgate.golden.config import Config
from ecgate.golden.streams import records
from ecgate.golden.synthetic import NORMAL, VENTRICULAR, Wave, draw_beats, synthetic_ecg

FS = 360
TIMES_S = np.arange(40 * FS) / FS
BEATS_S = np.arange(0.5, 39.8, 0.83)
NOISE = np.random.default_rng(0).normal(0, 5, len(TIMES_S))
ECG = draw_beats(TIMES_S, BEATS_S) + NOISE
WANDER = 5000 + 300 * np.sin(1.57 * TIMES_S) + 240 * np.sin(0.45 * TIMES_S + 1)


def baseline(uv, beats_s=None, fs=FS):
    """The baseline under every sample. Unless beats are given, the detector finds them."""
    config = Config(fs=fs)
    values = np.pad(np.round(uv), (0, round(4 * fs)), "edge").astype(np.int64)
    if beats_s is None:
        detector = BeatDetector(config)
        marked = BeatMeter(config, max_age=detector.max_age).process(detector.process(values))
    else:
        at = np.round(np.multiply(beats_s, fs))
        marked = records(value=values, beat=np.isin(np.arange(len(values)), at))
    return BaselineRemover(config).process(marked)["baseline"][: len(uv)]


def worst_error(ecg, beats_s=None):
    """Under wander, from the third second until the last."""
    return np.abs(baseline(ecg + WANDER, beats_s) - WANDER)[3 * FS : -FS].max()


def test_the_output_is_the_input_less_the_baseline_however_it_arrives():
    marked = records(value=np.round(ECG + WANDER), beat=ECG > 1150)
    remover = BaselineRemover(Config())
    out = np.concatenate([remover.process(p) for p in np.split(marked, [0, 1, 700, 721, 5000])])
    assert_array_equal(out, BaselineRemover(Config()).process(marked))
    assert_array_equal(out["value"] + out["baseline"], marked["value"][: -remover.latency])
    assert_array_equal(out["beat"], marked["beat"][: -remover.latency])


@pytest.mark.parametrize("fs", [50, 128, 257.5, 1000, 2000])
def test_wander_is_removed_at_any_rate(fs):
    ecg = synthetic_ecg(15, fs, wander_uv=300, noise_uv=5)
    assert np.std(baseline(ecg.uv, ecg.beats_s, fs) - ecg.wander_uv) < 25


@pytest.mark.parametrize("uv", [-200, 400])
def test_an_st_shift_is_kept_from_its_first_beat(uv):
    shift = draw_beats(TIMES_S, BEATS_S[30:], [Wave(140, 45, uv)])
    assert np.abs(baseline(ECG + shift, BEATS_S) - baseline(ECG, BEATS_S)).max() <= 2


@pytest.mark.parametrize(("bpm", "uv"), [(30, 40), (45, 40), (72, 40), (150, 40), (250, 160)])
def test_slow_and_fast_rates(bpm, uv):
    """At 250 a minute the PR knot is on a P wave of 100 µV, and the slow estimate leads."""
    assert (
        worst_error(draw_beats(TIMES_S, np.arange(0.5, 39.8, 60 / bpm), rr_s=60 / bpm) + NOISE) < uv
    )


def test_missed_beats():
    assert worst_error(ECG, np.delete(BEATS_S, [10, 20, 21, 30])) < 100


def test_no_beats_marked_at_all():
    assert worst_error(ECG, []) < 120


@pytest.mark.parametrize("after_s", [0.16, 0.25, 0.35, 0.45, 0.55, 0.65])
def test_a_false_beat(after_s):
    assert worst_error(ECG, [*BEATS_S, BEATS_S[20] + after_s]) < 80


@pytest.mark.parametrize(("seconds", "uv"), [(2, 40), (10, 100)])
def test_a_pause(seconds, uv):
    """After 3 s the slow estimate leads, and it leaves a quarter of this wander."""
    beats_s = BEATS_S[np.abs(BEATS_S - 20) > seconds / 2]
    assert worst_error(draw_beats(TIMES_S, beats_s) + NOISE) < uv


def test_atrial_fibrillation():
    beats_s = np.cumsum(np.random.default_rng(1).uniform(0.4, 1.1, 60))
    f_waves = 40 * np.sin(38 * TIMES_S)
    assert worst_error(draw_beats(TIMES_S, beats_s, NORMAL[1:], rr_s=0.7) + f_waves + NOISE) < 80


def test_wide_beats_throughout():
    assert worst_error(draw_beats(TIMES_S, BEATS_S, VENTRICULAR) + NOISE) < 150


def test_wide_early_beats():
    early = draw_beats(TIMES_S, BEATS_S[5::4] - 0.33, VENTRICULAR)
    assert worst_error(draw_beats(TIMES_S, np.delete(BEATS_S, np.s_[5::4])) + early + NOISE) < 150


@pytest.mark.parametrize("at_s", np.arange(20, 20.8, 0.16))
def test_a_step_of_8_mv_is_behind_it_within_a_second_or_two(at_s):
    step = 8000 * (at_s < TIMES_S)
    error = np.abs(baseline(ECG + step) - step)
    assert error[(at_s - 1 > TIMES_S) | (at_s + 1.5 < TIMES_S)].max() < 100


@pytest.mark.parametrize("ecg", [0 * ECG, NOISE, ECG], ids=["flat", "noise", "ecg"])
@pytest.mark.parametrize("marks", ["detected", "ignored", "as a beat"])
def test_a_3_mv_pulse_leaves_under_100_uv_and_300_uv_a_second(ecg, marks):
    beats_s = BEATS_S if ecg is ECG else BEATS_S[:0]
    plain = baseline(ecg, beats_s)
    for at_s in np.arange(5, 36, 0.83 * 0.77):  # every phase of a beat, as the offsets settle
        pulse = 3000 * (np.abs(TIMES_S - at_s) < 0.05)
        as_a_beat = [*beats_s[np.abs(beats_s - at_s) > 0.2], at_s]
        given = {"detected": None, "ignored": beats_s, "as a beat": as_a_beat}[marks]
        left = baseline(ecg + pulse, given) - plain
        behind = left[at_s + 0.05 < TIMES_S]
        assert np.abs(left).max() <= 100
        # A pulse that hides a QRS has that beat marked beside it, and its knots moved with it.
        hides_a_beat = marks == "detected" and np.any(np.abs(beats_s - at_s) < 0.2)
        slope = 10 * np.abs(behind[FS // 10 :] - behind[: -FS // 10]).max()
        assert slope <= (450 if hides_a_beat else 300)


@pytest.mark.parametrize("seconds", [1, 2, 2.2, 2.42, 10])
@pytest.mark.parametrize("offset", [-30_000, 0, 20_000])
def test_a_short_record_is_right_from_first_sample_to_last(seconds, offset):
    uv = ECG[: round(seconds * FS)] + offset
    assert np.abs(baseline(uv) - offset).max() < 30


@pytest.mark.parametrize("start_s", [0.33, 0.5, 0.53, 0.75])
def test_a_record_may_start_on_any_wave(start_s):
    assert np.abs(baseline(ECG[round(start_s * FS) : 5 * FS])).max() < 30


def test_a_record_may_end_on_any_wave():
    for end in range(2 * FS, 3 * FS, 7):
        assert np.abs(baseline(ECG[:end])).max() < 140


def test_a_held_gap_spoils_nothing_around_it():
    uv, start = ECG.copy(), round(BEATS_S[10] * FS)
    uv[start : start + 500] = uv[start]
    assert np.abs(baseline(uv)).max() < 50


def test_a_lasting_flat_line_comes_out_as_zero():
    assert_array_equal(baseline(4000 * (TIMES_S > 5))[9 * FS :], 4000)


def test_only_the_stated_tail_keeps_its_wander():
    for end in range(8 * FS, 9 * FS, 19):
        error = baseline((ECG + WANDER)[:end]) - WANDER[:end]
        assert np.abs(error[FS : -round(UNCLEANED_TAIL_S * FS)]).max() < 50
