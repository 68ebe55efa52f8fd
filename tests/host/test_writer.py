from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.streams import limits
from ecgate.host.link.piece import BEAT, KEPT, Piece
from ecgate.host.readers import open_recording
from ecgate.host.writers.record import RecordWriter, record_suffixes


def piece_of(uv, rate, *, start=0, beats=(), kept=()):
    tables = {"beats": np.array([*beats], BEAT), "kept": np.array([*kept], KEPT)}
    return replace(Piece.blank(start, rate, len(uv)), uv=np.array(uv, float), **tables)


def write(folder, config, piece, cuts=(), **options):
    with RecordWriter(folder, "r", config, **options) as writer:
        for cut in cuts:
            part, piece = piece.split(cut)
            writer.write(part)
        writer.write(piece)
    return str(folder / "r")


@pytest.mark.parametrize(("width", "fmt"), [(12, "16"), (15, "16"), (16, "24"), (24, "32")])
def test_every_count_and_every_gap_is_read_back(tmp_path, width, fmt):
    config = Config(fs=500 / 7, width=width, lsb_uv=0.0481, upsample=2)
    counts = np.array([*limits(width), np.nan, -1, 0, 1, np.nan])
    stem = write(tmp_path, config, piece_of(counts * 0.0481, 1000 / 7), [3], offset_uv=481)
    record = wfdb.rdrecord(stem)
    assert (record.fs, record.fmt, record.units) == (1000 / 7, [fmt], ["mV"])
    assert_allclose(record.p_signal[:, 0] * 1000, counts * 0.0481 + 481, rtol=0, atol=1e-6)
    digital = wfdb.rdrecord(stem, physical=False)
    assert digital.checksum[0] % 65536 == digital.calc_checksum()[0]
    assert digital.init_value[0] == digital.d_signal[0, 0]


def test_beats_are_annotated_and_tabulated(tmp_path):
    uv = np.zeros(90_000)
    uv[2000:2010] = uv[3000:3010] = np.nan
    beats = [(9.999, 16), (10.75, -32), (15.0, np.nan), (30.5, 0), (31.0, 0), (50, 0), (900.0, 0)]
    piece = piece_of(uv, 100, start=1000, beats=beats)
    stem = write(tmp_path, Config(fs=100), piece, [1050, 4020, 4500])
    marks = wfdb.rdann(stem, "qrs")
    assert marks.sample.tolist() == [0, 75, 500, 2050, 2100, 4000, 89_000]
    assert (set(marks.symbol), marks.fs) == ({"N"}, 100)
    assert (tmp_path / "r.beats.csv").read_text().splitlines() == [
        "time_s,rr_ms,qrs_area_uv_ms,trusted",
        "-0.001000,,16,1",
        "0.750000,751.000,-32,1",
        "5.000000,4250.000,,1",
        "20.500000,,0,1",
        "21.000000,500.000,0,1",
        "40.000000,,0,1",
        "890.000000,850000.000,0,1",
    ]


@pytest.mark.parametrize("sampling", ["fixed", "direct"])
def test_a_record_without_beats_has_all_its_files(tmp_path, sampling):
    config = Config(fs=62.5, sampling=sampling)
    stem = write(tmp_path, config, piece_of([1, 2], 62.5), edf=True, comments=["from\na.csv"])
    assert {path.name[1:] for path in tmp_path.iterdir()} == set(record_suffixes(config, edf=True))
    assert not len(wfdb.rdann(stem, "qrs").sample)
    assert wfdb.rdheader(stem).comments == ["from a.csv"]


def test_kept_samples_have_the_offset_and_the_records_time(tmp_path):
    piece = piece_of([0] * 9, 500, start=500, kept=[(1.0005, -2.5), (1.004, 7)])
    write(tmp_path, Config(fs=500, lsb_uv=0.5, sampling="adaptive"), piece, offset_uv=300_000)
    rows = (tmp_path / "r.samples.csv").read_text().splitlines()
    assert rows == ["time_s,uv", "0.000500,299997.5", "0.004000,300007"]


def test_the_files_open_after_each_flush(tmp_path):
    with RecordWriter(tmp_path, "r", Config(fs=100)) as writer:
        for n in range(3):
            writer.write(piece_of([n] * 100, 100, start=100 * n, beats=[(n + 0.5, 0)]))
            writer.flush()
            assert wfdb.rdrecord(str(tmp_path / "r")).sig_len == 100 * (n + 1)
            assert wfdb.rdann(str(tmp_path / "r"), "qrs").sample.tolist() == [50, 150, 250][: n + 1]
        with pytest.raises(ValueError, match="where the last one ended"):
            writer.write(piece_of([0], 100, start=301))


def test_a_name_that_wfdb_cannot_read_is_refused(tmp_path):
    with pytest.raises(InputError, match="letters, digits"):
        RecordWriter(tmp_path, "my ecg", Config())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("fs", "upsample"), [(360, 1), (500 / 7, 1), (512.41, 1), (2000, 16)])
def test_edf_has_the_signal_the_beats_and_the_gaps(tmp_path, fs, upsample):
    rate = fs * upsample
    uv = np.random.default_rng(0).integers(-32767, 32768, round(9.5 * rate)).astype(float)
    uv[:3] = uv[10:20] = uv[round(rate) - 5 : round(3 * rate)] = np.nan
    piece = piece_of(uv, rate, beats=[(0.5, 0), (0.75, 0), (9.25, 0)])
    write(tmp_path, Config(fs=fs, upsample=upsample), piece, edf=True)
    edf = edfio.read_edf(tmp_path / "r.edf")
    (signal,) = edf.signals
    assert signal.sampling_frequency == pytest.approx(rate, rel=1e-9)
    assert signal.physical_dimension == "uV" and edf.is_continuous
    padded = np.pad(uv, (0, len(signal.data) - len(uv)), constant_values=np.nan)
    before = np.maximum.accumulate(np.where(np.isnan(padded), 3, np.arange(len(padded))))
    assert_array_equal(signal.data, uv[before])
    if rate <= 2000:
        assert_array_equal(open_recording(tmp_path / "r.edf").read(), uv)
    assert [note.onset for note in edf.annotations if note.text == "beat"] == [0.5, 0.75, 9.25]
    assert_allclose(edf.annotations[1][:2], [10 / rate, 10 / rate], atol=1e-6)


@pytest.mark.parametrize(("span", "step"), [(60_000, 1), (16_000_000, 245)])
def test_edf_keeps_as_much_of_a_wide_signal_as_16_bits_can(tmp_path, span, step):
    uv = np.linspace(8_000_000 - span, 8_000_000, 720).round() * 0.05
    write(tmp_path, Config(width=24, lsb_uv=0.05), piece_of(uv, 360), edf=True)
    error = edfio.read_edf(tmp_path / "r.edf").signals[0].data - uv
    assert np.abs(error).max() <= 0.05 * step / 2 + 1e-6
