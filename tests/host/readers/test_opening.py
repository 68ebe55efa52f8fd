import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgate.golden.synthetic import synthetic_ecg
from ecgate.host.readers import InputOptions, Recording, open_recording


def columns(header, *values):
    return [header, *(",".join(map(str, row)) for row in zip(*values, strict=True))]


@pytest.fixture
def wave():
    return np.round(400 * np.sin(np.arange(1000) / 40))


@pytest.mark.parametrize(
    ("other", "ecg"),
    [
        ("PLETH", "II"),
        ("ECG_HR", "ecg_raw"),
        ("D1", "EKG"),
        ("ch1", "MLII (uV)"),
        ("EEG II", "Lead aVF"),
        ("x", "V"),
        ("heartRate", "value"),
        ("SpO2", "V5"),
    ],
)
def test_the_ecg_is_picked_by_name(opened, uv, other, ecg):
    recording = opened(columns(f"{other},{ecg}", -uv, uv), fs=250, units="uV")
    assert (recording.channel, recording.warnings) == (ecg, ())


@pytest.mark.parametrize("channel", ["V5 (uV)", "v5", "1", 1])
def test_channel_by_name_or_number(opened, uv, channel):
    lines = columns("n,II,V5 (uV)", range(1000), -uv, uv)
    assert_allclose(opened(lines, fs=250, channel=channel).read(), uv)


def test_a_flat_lead_gives_way_to_the_next(opened, uv):
    recording = opened(columns("I,II", 0 * uv, uv), fs=250)
    assert (recording.channel, recording.warnings[0][:9]) == ("II", "I is flat")


def test_without_names_the_only_spiky_column_is_taken_and_told(opened, uv, wave):
    recording = opened(columns("a,b,c", wave, 1 * (uv > 900), uv), fs=250)
    assert recording.channel == "c"
    assert "--channel" in recording.warnings[0]


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("a,b", {}, r"\(0 a, 1 b\).*--channel"),
        ("PPG,Resp", {}, "no ECG among.*--channel"),
        ("I,II", {"channel": "V9"}, "no channel 'V9'.*0 I, 1 II"),
        ("I,II", {"channel": 2}, "no channel 2"),
        ("I,II", {"start_s": 4}, "ends at 4 s"),
        ("I,II", {"fs": None}, "--fs"),
    ],
)
def test_what_is_ambiguous_names_its_flag(opened, refused, uv, header, options, message):
    with refused(message):
        opened(columns(header, uv, -uv), **{"fs": 250} | options)


@pytest.mark.parametrize(
    ("name", "scale"), [("ecg_mV", 1e3), ("ECG [V]", 1e6), ("ecgUv", 1), ("II/μV", 1)]
)
def test_a_unit_in_the_name(opened, uv, name, scale):
    recording = opened([name, *(uv / scale)], fs=250)
    assert recording.warnings == ()
    assert_allclose(recording.read(), uv)


@pytest.mark.parametrize(("scale", "unit"), [(1, "µV"), (1e3, "mV"), (1e6, "V")])
def test_an_unstated_unit_is_inferred_and_told(opened, uv, scale, unit):
    recording = opened((uv + 0.5) / scale, fs=250)
    assert recording.unit == f"{unit} (assumed)"
    assert "--units" in recording.warnings[0]
    assert_allclose(recording.read(), uv + 0.5)


def test_raw_counts_run_with_a_warning_until_a_gain_is_given(opened, uv):
    assert "--gain" in opened(uv + 2048, fs=250).warnings[0]
    recording = opened(uv + 2048, fs=250, gain=500)
    assert (recording.unit, recording.warnings) == ("500 counts/mV", ())
    assert_allclose(recording.read(), 2 * uv + 4096)


@pytest.mark.parametrize(
    ("header", "values", "gain"),
    [
        ("ecg", lambda uv: np.round(340 + uv / 20), 50),
        ("ecg", lambda uv: np.round(340 + uv / 10 + 100 * np.sin(np.arange(1000) / 200)), 100),
        ("ecg", lambda uv: np.round(uv / 100), 10),
        ("ecg", lambda uv: np.round(uv / 10 + np.random.default_rng(0).normal(340, 30, 1000)), 100),
        ("ecg", lambda uv: 8e6 + 50 * uv, 50_000),
        ("ecg", lambda uv: uv / 50, 20),
        ("Voltage (V)", lambda uv: 1.65 + uv / 1000, 1),
        ("ecg_mV", lambda uv: 1650 + uv, 1000),
    ],
)
def test_an_unknown_scale_is_made_to_suit_the_chain(opened, uv, header, values, gain):
    recording = opened([header, *values(uv)], fs=250)
    assert recording.unit == f"{gain} counts/mV (assumed)"
    assert f"--gain {gain}," in recording.warnings[0]
    assert_allclose(recording.read(), values(uv) * 1000 / gain)


def test_a_few_levels_are_no_ecg(opened, refused, uv):
    with refused("too coarse.*--gain"):
        opened(np.round(uv / 400), fs=250)


def test_a_stated_qrs_under_the_detectors_floor_is_told(opened, uv):
    recording = opened(["ecg_uV", *(uv / 16)], fs=250)
    assert "detector's floor" in recording.warnings[0]
    assert_allclose(recording.read(), uv / 16)


@pytest.mark.parametrize(("fs", "mains"), [(141, 50), (200, 60), (250, 50), (360, 60), (1000, 50)])
@pytest.mark.parametrize("hum_uv", [250, 400, 1500])
def test_an_ecg_under_hum_is_read(opened, fs, mains, hum_uv):
    phase = 2 * np.pi * mains * np.arange(4 * fs) / fs
    mv = (synthetic_ecg(4, fs).uv + hum_uv * np.sin(phase)) / 1000
    recording = opened(columns("", mv, np.sin(phase / 200)), fs=fs)
    assert len(recording.warnings) == 2  # of the channel and the unit
    assert_allclose(recording.read(), 1000 * mv)


def test_beats_too_fast_for_the_detector_are_told_with_the_cure(opened):
    lines = ["ecg_uV", *synthetic_ecg(20, 200, bpm=120, noise_uv=15).uv]
    (warning,) = opened(lines, fs=1000).warnings
    assert re.search(r"(59\d|60\d) times a minute.*--fs 200,", warning)
    assert opened(lines, fs=200).warnings == ()


@pytest.mark.parametrize(
    "uv",
    [
        synthetic_ecg(6, 500, bpm=250, noise_uv=15).uv,
        800 * np.sin(2 * np.pi * 5 * np.arange(3000) / 500),
        np.random.default_rng(0).laplace(0, 200, 3000),
    ],
    ids=["tachycardia", "flutter", "noise"],
)
def test_what_a_human_heart_can_do_is_not_called_too_fast(opened, uv):
    assert opened(["ecg_uV", *uv], fs=500).warnings == ()


@pytest.mark.parametrize(("units", "scale"), [("V", 1e3), ("uV", 1e3), ("mV", 1)])
def test_an_impossible_amplitude_is_obeyed_with_a_warning(opened, uv, units, scale):
    assert "cannot be an ECG's" in opened(uv / scale, fs=250, units=units).warnings[0]


def test_a_given_rate_overrides_a_stated_one_and_says_so(opened, uv):
    lines = ["# Sampling Rate: 250", "ecg_uV", *uv]
    assert opened(lines, fs=250).warnings == ()
    recording = opened(lines, fs=500)
    assert (recording.fs, recording.length) == (500, 1000)
    assert "states 250 Hz" in recording.warnings[0]


def test_start_and_duration(opened, uv):
    recording = opened(uv, fs=250, start_s=1, duration_s=2)
    assert (recording.start_s, recording.duration_s) == (1, 2)
    for _ in range(2):
        assert_allclose(np.concatenate(list(recording.chunks(64))), uv[250:750])
    assert opened(uv, fs=250, start_s=3, duration_s=99).length == 250


def test_flat_tables_and_other_data_are_refused(opened, refused):
    for values in (["ecg", *[0.5] * 99], [0.1, *["NaN"] * 99][::-1]):
        with refused("flat|no table"):
            opened(values, fs=250)
    with refused("no signal"):
        opened(np.arange(99) * 0.81, fs=250)
    with refused("no ECG among"):
        opened(columns("temperature", [20.5, 21.5, 20.1] * 9), fs=250)


def test_unrelated_numbers_are_read_only_if_they_are_claimed_as_an_ecg(opened, refused, uv):
    noise = np.random.default_rng(0).normal(5, 0.2, 300)
    with refused("unrelated numbers.*--channel"):
        opened(["amount", *noise], fs=250)
    assert opened(["amount", *noise], fs=250, channel="amount").length == 300
    assert opened(["ecg", *noise], fs=250).length == 300
    with refused("1 Hz is far too low"):
        opened(columns("time_s,value", range(1000), uv))


def test_short_quiet_and_partly_flat_signals_are_read(opened, uv, wave):
    for values in (uv[120:126], wave, np.r_[np.zeros(30_300), uv[100:200], np.zeros(60_000)]):
        assert_allclose(opened(values, fs=250).read(), values)


@pytest.mark.parametrize(
    "options",
    [
        {"gain": 0},
        {"fs": float("nan")},
        {"duration_s": -1},
        {"start_s": -1},
        {"units": "A"},
        {"units": "V", "gain": 1100},
    ],
)
def test_impossible_options(refused, options):
    with refused("--"):
        InputOptions(**options)


def test_paths_that_hold_no_one_recording(tmp_path, refused):
    with refused("nothing: no such file"):
        open_recording(tmp_path / "nothing")
    with refused("no recording in this folder"):
        open_recording(tmp_path)
    (tmp_path / "a.csv").touch()
    (tmp_path / "b.csv").touch()
    with refused("2 recordings"):
        open_recording(tmp_path)


def test_an_array_can_be_sent_to_another_process(uv, refused):
    assert_allclose(pickle.loads(pickle.dumps(Recording.from_array(uv, 250))).read(), uv)
    with refused("one row"):
        Recording.from_array([[1, 2]], 250)


@pytest.mark.parametrize(
    ("name", "fs", "described", "length"),
    [
        ("formats/v102s", None, "channel II, 250 Hz, 2281 counts/mV", 75000),
        ("formats/a103l.mat", None, "channel II, 250 Hz, 7247 counts/mV", 82500),
        ("formats/s0010_re", None, "channel i, 1000 Hz, 2000 counts/mV", 38400),
        ("formats/100m.mat", 360, "channel 0, 360 Hz, 1 µV a count (assumed)", 21600),
        ("formats/e0103.csv", 250, "channel 0, 250 Hz, mV (assumed)", 30000),
        ("formats/arduino_micros_volts.csv", None, "ecg_measurement, 256.3", 2719),
        ("formats/biosppy_12bit.txt", None, "channel ECG, 1000 Hz, 1 µV a count", 15000),
        ("mitdb/100", None, "channel MLII, 360 Hz, 200 counts/mV", 650000),
    ],
)
def test_public_samples(data_path, name, fs, described, length):
    recording = open_recording(data_path(name), InputOptions(fs=fs))
    assert described in recording.describe()
    assert len(recording.read()) == length
