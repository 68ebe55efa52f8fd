from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.synthetic import draw_beats
from ecgate.host.readers.timing import fit_grid

BEFORE_MIDNIGHT = datetime(2024, 12, 31, 23, 59, 58)


def clock(form):
    return lambda s: (BEFORE_MIDNIGHT + timedelta(seconds=s)).strftime(form)


STAMPS = {
    "time": lambda s: f"{s:.3f}",
    "t": lambda s: f"{1000 * s + 77:.0f}",
    "": lambda s: f"{1e6 * s:.0f}",
    "timestamp": lambda s: f"{1_700_000_000_000_000_000 + round(1e9 * s)}",
    "epoch": lambda s: f"{1.7e9 + s:.3f}",
    "Zeit [ms]": lambda s: f"{1000 * s:.0f}",
    "time_min": lambda s: f"{s / 60:.9f}",
    "micros": lambda s: f"{(2**32 - 2_000_000 + round(1e6 * s)) % 2**32}",
    "iso": clock("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "american": clock("%m/%d/%Y %I:%M:%S.%f %p"),
    "named month": clock("%d %b %Y %H:%M:%S.%f"),
    "physionet": clock("'[%H:%M:%S.%f %d/%m/%Y]'"),
    "spreadsheet": lambda s: clock("%M:%S.%f")(s)[:-3],
}


@pytest.mark.parametrize("name", STAMPS)
def test_every_kind_of_time_gives_the_rate_and_the_gap(opened, uv, name):
    rows = [f"{STAMPS[name](n / 250)},{v}" for n, v in enumerate(uv)]
    recording = opened([f"{name},ecg_uV", *rows[:300], *rows[420:]])
    assert recording.fs == 250
    assert "skip 120 samples" in recording.warnings[-1]
    assert_allclose(recording.read(), np.r_[uv[:300], [np.nan] * 120, uv[420:]])


def test_an_inferred_unit_of_time_is_told(opened, uv):
    recording = opened(["time,ecg_uV", *(f"{4 * n},{v}" for n, v in enumerate(uv))])
    assert "taken as ms" in recording.warnings[0]


def test_the_finest_of_several_clocks_is_followed(opened, uv):
    rows = (f"10:00:{n // 250:02};{n * 4_000_000};{v}" for n, v in enumerate(uv))
    assert opened(["Phone timestamp;sensor timestamp [ns];ecg [uV]", *rows]).fs == 250


@pytest.mark.parametrize("fs", [128, 250, 360, 512, 700, 977, 1000, 2000])
@pytest.mark.parametrize("tick", [1e-3, 1e-2, 1 / 64, 1])
def test_a_coarse_clock_makes_no_gaps(fs, tick):
    grid = fit_grid(np.floor((0.37 + np.arange(20 * fs) / fs) / tick + 1e-9) * tick)
    assert (grid.length, grid.drift, grid.rate(1)) == (20 * fs, None, fs)


@pytest.mark.parametrize("jitter", [0, 0.1, 0.2])
def test_gaps_of_any_length_are_found_through_jitter(jitter):
    slots = np.delete(np.arange(9000), np.r_[100, 900:902, 905, 2000:2050, 4000:7000])
    stamps = slots + np.random.default_rng(1).uniform(-jitter, jitter, len(slots))
    grid = fit_grid(np.round(stamps / 360, 4))
    assert_array_equal(grid.samples(np.arange(len(slots))), slots)
    assert grid.rate(1) == 360


def test_many_single_losses_are_gaps():
    slots = np.flatnonzero(np.r_[True, np.random.default_rng(2).random(5000) > 0.05])
    assert_array_equal(fit_grid(slots * 4.0).samples(np.arange(len(slots))), slots)


def test_stamps_that_are_late_but_catch_up_are_no_gap():
    delay = np.random.default_rng(3).exponential(0.4, 5000)
    delay[1000:1006] += np.arange(6, 0, -1)
    grid = fit_grid(np.maximum.accumulate(np.arange(5000) + delay) / 250)
    assert (grid.length, grid.drift, grid.rate(1)) == (5000, None, 250)


def arrivals(taken_s, packet, row_s, delay_s=0.0, seed=0):
    """When a computer reads rows that are sent `packet` at a time, if each takes it `row_s`."""
    packets = np.arange(len(taken_s)) // packet
    sent_s = taken_s[np.minimum(packet * (packets + 1), len(taken_s)) - 1]
    sent_s = sent_s + np.random.default_rng(seed).exponential(delay_s, packets[-1] + 1)[packets]
    busy_s = row_s * np.arange(len(taken_s))
    return np.maximum.accumulate(sent_s - busy_s) + busy_s


BURSTS = {
    "OpenBCI": (250, lambda t: arrivals(t, 120, 16e-6, 0.01)),
    "USB, whole ms": (1220, lambda t: np.round(arrivals(t, 18, 27e-5, 2e-4), 3)),
    "Windows' clock": (500, lambda t: np.floor(64 * arrivals(t, 16, 1e-4, 0.005)) / 64),
    "Bluetooth": (130, lambda t: arrivals(t, 73, 0, 0.05)),
    "small packets": (250, lambda t: arrivals(t, 5, 5e-5, 0.015)),
    "a slow reader": (250, lambda t: arrivals(t, 8, 0.0028)),
    "a second at a time": (1000, lambda t: arrivals(t, 1000, 9e-5, 0.002)),
    "a reader that stalls": (
        360,
        lambda t: arrivals(np.where(t % 3 > 2.6, t // 3 * 3 + 3, t), 1, 1e-4),
    ),
    "packets that jitter": (
        130,
        lambda t: t + np.random.default_rng(0).normal(0, 0.012, 99)[np.arange(len(t)) // 73],
    ),
}


@pytest.mark.parametrize(("fs", "stamp"), BURSTS.values(), ids=BURSTS)
def test_times_of_arrival_give_the_rate_and_only_true_gaps(fs, stamp):
    stamps = 1.7e9 + stamp(np.arange(32 * fs) / fs)
    grid = fit_grid(stamps.copy(), 1.0)
    assert (grid.length, grid.drift, grid.rate(1)) == (32 * fs, None, fs)
    cut = np.searchsorted(stamps, 1.7e9 + np.array([13.4, 16.4]))
    grid = fit_grid(np.delete(stamps, slice(*cut)), 1.0)
    assert_allclose(grid.rows[1:-1], cut[0], atol=fs / 10)
    assert (grid.missing, grid.rate(1)) == pytest.approx((cut[1] - cut[0], fs), rel=0.05)


def test_a_recorder_that_stops_and_starts_makes_gaps_and_no_bursts():
    slots = np.flatnonzero(np.arange(40_000) % 2000 < 500)
    assert_array_equal(fit_grid(slots * 2.0).samples(np.arange(len(slots))), slots)


@pytest.mark.parametrize("lost", [[300], range(5, 1000, 10)])
def test_a_counter_shows_what_was_lost_from_bursts(opened, uv, lost):
    stamps = 1.7e9 + arrivals(np.arange(1000) / 250, 120, 16e-6)
    rows = [
        f"{n % 256}.0, {v}, {v}, {v}, {stamps[n]:.6f}" for n, v in enumerate(uv) if n not in lost
    ]
    top = ["%Sample Rate = 250 Hz", "Sample Index, Other, EXG Channel 0, EXG Channel 1, Timestamp"]
    recording = opened([*top, *rows])
    assert recording.describe() == "channel EXG Channel 0, 250 Hz, µV"
    assert_allclose(recording.read(), np.where(np.isin(range(1000), lost), np.nan, uv))


@pytest.mark.parametrize("row", [0, 500, 999])
def test_a_garbled_stamp_is_passed_over(opened, uv, row):
    rows = (f"{34 if n == row else 91_234 + 4 * n},{v}" for n, v in enumerate(uv))
    assert_allclose(opened(["time_ms,ecg_uV", *rows]).read(), uv)


def test_a_long_column_is_examined_in_blocks(monkeypatch):
    monkeypatch.setattr("ecgate.host.readers.timing._BLOCK", 1000)
    monkeypatch.setattr("ecgate.host.readers.timing._MARGIN", 100)
    slots = np.delete(np.arange(40_000), np.r_[1000, 2000:2050, 3050, 9000:9900])
    grid = fit_grid(slots * 4.0 % 2**16)
    assert_array_equal(grid.samples(np.arange(len(slots))), slots)
    assert grid.rate(1e-3) == 250


def test_a_given_rate_overrides_the_stamps_unless_they_agree(opened, uv):
    lines = ["time_ms,ecg_uV", *(f"{4 * n + 400 * (n >= 500)},{v}" for n, v in enumerate(uv))]
    assert opened(lines, fs=250).length == 1100
    recording = opened(lines, fs=200)
    assert "ignored" in recording.warnings[0]
    assert_allclose(recording.read(), uv)


def test_a_rate_that_was_only_aimed_at_gives_way_to_the_stamps(opened, uv):
    top = ["# Format: sample_number,time(s),voltage(V)", "# Sample rate: ~300 Hz", "# For 10 s"]
    recording = opened([*top, *(f"{n},{n / 250},{1.6 + v / 1000}" for n, v in enumerate(uv))])
    assert (recording.channel, recording.fs) == ("voltage(V)", 250)
    assert "aims at 300 Hz" in recording.warnings[0]
    assert_allclose(recording.read(), 1600 + uv)


def test_a_drifting_clock_is_resampled_so_that_times_hold(opened):
    times_s = np.cumsum(np.r_[0, [0.0039] * 1500, [0.0041] * 1500])
    beats_s = np.arange(0.5, 12, 0.8)
    rows = (f"{t:.6f},{v:.2f}" for t, v in zip(times_s, draw_beats(times_s, beats_s), strict=True))
    recording = opened(["time_s,ecg_uV", *rows])
    assert "resampled" in recording.warnings[0]
    got = np.concatenate(list(recording.chunks(101)))
    assert len(got) == 3001
    assert_allclose(got, draw_beats(np.arange(3001) / recording.fs, beats_s), atol=25)


def test_an_index_that_skips_leaves_a_gap(opened, uv):
    rows = [f"{n},{v}" for n, v in enumerate(uv) if n != 7]
    assert_allclose(opened(rows, fs=250).read(), np.r_[uv[:7], np.nan, uv[8:]])


@pytest.mark.parametrize(
    ("stamp", "message"),
    [
        (lambda n: n, "rises by 1"),
        (lambda n: 60 * n, "an ECG's step in no unit"),
        (lambda n: 5, "does not advance"),
        (lambda n: n % 600 * 4, "backwards at row 601"),
        (lambda n: -4 * n, "backwards at row 2"),
        (lambda n: 4 * n + 1e12 * (n > 9), "leaps ahead at row 11"),
    ],
)
def test_a_useless_time_column_asks_for_the_rate(opened, refused, uv, stamp, message):
    lines = ["time,ecg", *(f"{stamp(n)},{v}" for n, v in enumerate(uv))]
    with refused(f"{message}.*--fs"):
        opened(lines)
    assert_allclose(opened(lines, fs=250).read(), uv)


def test_two_stated_rates_that_differ_ask_which(opened, refused, uv):
    lines = ["# fs = 500", "time_ms,ecg", *(f"{4 * n},{v}" for n, v in enumerate(uv))]
    with refused("500 Hz but.*250 Hz.*--fs"):
        opened(lines)
    assert opened(lines, fs=250).fs == 250
