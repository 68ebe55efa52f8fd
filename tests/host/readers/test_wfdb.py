import tracemalloc

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from ecgate.golden import Config
from ecgate.host.readers import InputOptions, find_inputs, open_recording
from ecgate.host.readings import Readings

FORMATS = [8, 16, 24, 32, 61, 80, 160, 212, 310, 311]


def write(folder, name, counts, names=("II",), fmt="16", gain=1000.0, baseline=0, units="mV"):
    counts, n = np.column_stack(counts).astype(int), len(names)
    wfdb.wrsamp(
        name, 250, [units] * n, list(names), d_signal=counts, fmt=[fmt] * n,
        adc_gain=[gain] * n, baseline=[baseline] * n, write_dir=str(folder),
    )  # fmt: skip
    return folder / name


def in_pieces(path, size=37, **options):
    return np.concatenate(list(open_recording(path, InputOptions(**options)).chunks(size)))


@pytest.mark.parametrize("fmt", FORMATS)
def test_every_format_reads_as_wfdb_reads_it(tmp_path, fmt):
    words = np.random.default_rng(fmt).integers(0, 2 ** (30 if fmt == 311 else 32), 2250)
    (tmp_path / "r.dat").write_bytes(words.astype("<u4").tobytes())
    (tmp_path / "r.hea").write_text(
        f"r 3 125 500\nr.dat {fmt}+4 200(7)/mV 0 0 5 0 0 I\n"
        f"r.dat {fmt}x2+4 50/uV 0 -3 9 0 0 II\nr.dat {fmt}+4 1.5e2/mV 0 0 -4 0 0 V 1\n"
    )
    expected = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False).e_p_signal
    for channel, (scale, fs) in enumerate([(1000, 125), (1, 250), (1000, 125)]):
        assert open_recording(tmp_path / "r", InputOptions(channel=channel)).fs == fs
        assert_allclose(in_pieces(tmp_path / "r", channel=channel), expected[channel] * scale)


def test_differences_are_summed_from_the_start_of_a_long_file(tmp_path):
    steps = np.random.default_rng(0).integers(-99, 100, 140_000, np.int8)
    (tmp_path / "r.dat").write_bytes(steps.tobytes())
    (tmp_path / "r.hea").write_text("r 1 1000\nr.dat 8 1000 0 0 12 0 0 II\n")
    assert_allclose(in_pieces(tmp_path / "r", 999, start_s=135), 12 + np.cumsum(steps)[135_000:])


def test_skew_shifts_a_signal(tmp_path, uv):
    (tmp_path / "r.dat").write_bytes(np.c_[uv, uv].astype("<i2").tobytes())
    (tmp_path / "r.hea").write_text("r 2 250 1000\nr.dat 16 1000\nr.dat 16:3 1000\n")
    assert_allclose(in_pieces(tmp_path / "r", channel=1), np.r_[uv[3:], [np.nan] * 3])


@pytest.mark.parametrize("fmt", ["508", "516", "524", "212", "16"])
def test_invalid_samples_are_missing_in_flac_and_plain_files(tmp_path, uv, fmt):
    counts, bits = uv // 16, {"508": 8, "524": 24, "212": 12}.get(fmt, 16)
    marked = np.where(np.arange(1000) == 500, -(2 ** (bits - 1)), counts)
    path = write(tmp_path, "r", [counts // 2, marked], ["RESP", "ECG"], fmt, gain=62.5)
    assert_allclose(in_pieces(path), np.where(marked == counts, 16 * counts, np.nan))


@pytest.mark.parametrize("fmt", ["16", "212", "516"])
def test_length_is_found_when_none_is_stated(tmp_path, uv, fmt):
    header = write(tmp_path, "r", [uv[:999]], fmt=fmt).with_suffix(".hea")
    header.write_text(header.read_text().replace("250 999", "250"))
    assert_allclose(in_pieces(header), uv[:999])


def test_segments_of_fixed_layout_are_joined(tmp_path, uv):
    write(tmp_path, "a", [uv[:400]])
    write(tmp_path, "b", [uv[400:]])
    (tmp_path / "r.hea").write_text("r/2 1 250 1000\na 400\nb 600\n")
    assert_allclose(in_pieces(tmp_path / "r"), uv)
    assert find_inputs([tmp_path]) == [tmp_path / "r.hea"]
    assert {file.name for file in open_recording(tmp_path).files} == {
        "r.hea", "a.hea", "a.dat", "b.hea", "b.dat",
    }  # fmt: skip


def test_segments_of_variable_layout_keep_their_gaps_and_gains(tmp_path, uv):
    write(tmp_path, "a", [uv[:300], uv[:300]], ["II", "PLETH"])
    write(tmp_path, "b", [uv[:100]], ["PLETH"])
    write(tmp_path, "c", [uv[500:], 2 * uv[500:] + 9], ["PLETH", "II"], gain=2000.0, baseline=9)
    (tmp_path / "l.hea").write_text("l 2 250 0\n~ 0 1/NU 0 0 0 0 0 PLETH\n~ 0 1/mV 0 0 0 0 0 II\n")
    (tmp_path / "r.hea").write_text("r/5 2 250 1000\nl 0\na 300\n~ 100\nb 100\nc 500\n")
    assert_allclose(in_pieces(tmp_path / "r"), np.r_[uv[:300], [np.nan] * 200, uv[500:]])


@pytest.mark.parametrize("name", ["night 2", "v1.2", "Zoë's ECG", "2024 05 01"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_odd_names_and_units_in_a_header(tmp_path, uv, name, encoding):
    (tmp_path / f"{name}.dat").write_bytes(uv.astype("<i2").tobytes())
    text = f"# note\r\n{name} 1 250 1000 10:00:00\r\n{name}.dat 16 1/µV 16 0 0 0 0 ECG lead 1\r\n"
    (tmp_path / f"{name}.hea").write_bytes(text.encode(encoding))
    for suffix in ("", ".hea", ".dat"):
        recording = open_recording(tmp_path / f"{name}{suffix}")
        assert (recording.name, recording.channel, recording.fs) == (name, "ECG lead 1", 250)
        assert_allclose(recording.read(), uv)


@pytest.mark.parametrize(
    ("name", "record", "file"),
    [
        ("E01", "E01.dat 1 250 1000 05-May-2020 09:49:17", "E01.dat"),
        ("E01", "other 1 250 1000 2020-05-05 09:49:17", "E01.dat"),
        ("a1", "medians/a1 1 250 1000", "medians/a1.dat"),
        ("10001", "ge/medians/10001 1 250 1000", "ge/medians/10001.dat"),
    ],
)
def test_headers_as_physionets_databases_have_them(tmp_path, uv, name, record, file):
    (tmp_path / f"{name}.dat").write_bytes(uv.astype("<i2").tobytes())
    (tmp_path / f"{name}.hea").write_text(f"{record}\n{file} 16 1000/mV 16 0 0 0 0 II\n")
    assert_allclose(in_pieces(tmp_path), uv)


def test_a_part_with_no_samples_names_where_they_start(tmp_path, uv, refused):
    write(tmp_path, "a", [uv])
    (tmp_path / "r.hea").write_text("r/2 1 250 6000\n~ 5000\na 1000\n")
    with refused("--start 20$"):
        Readings(open_recording(tmp_path, InputOptions(duration_s=10)), Config(fs=250))
    assert_allclose(in_pieces(tmp_path, start_s=20, duration_s=10), uv)


def test_gain_overrides_the_header_and_says_so(tmp_path, uv):
    path = write(tmp_path, "r", [uv + 6], gain=1716.0, baseline=6)
    recording = open_recording(path, InputOptions(gain=1000))
    assert_allclose(recording.read(), uv)
    assert "states 1716 counts/mV" in recording.warnings[0]


def test_a_flat_record_is_read_with_a_warning(tmp_path):
    recording = open_recording(write(tmp_path, "r", [np.full(500, 3)]))
    assert recording.read().tolist() == [3] * 500
    assert "flat" in recording.warnings[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda at: (at / "r.dat").write_bytes(bytes(100)), "truncated, with 50 of the 1000"),
        (lambda at: (at / "r.dat").unlink(), "r.dat is missing"),
        (lambda at: (at / "r.hea").write_text(""), "empty"),
        (lambda at: (at / "r.hea").write_text("hello there\n"), "no WFDB header line"),
        (lambda at: (at / "r.hea").write_text("r 2 250\nr.dat 16\n"), "cut short"),
        (lambda at: (at / "r.hea").write_text("r 1 250\nr.dat 17\n"), "no signal format 17"),
        (lambda at: (at / "r.hea").write_text("r 1 250\nr.dat 516\n"), "FLAC"),
        (lambda at: (at / "r.hea").write_text("r 1 1e999\nr.dat 16\n"), "rate of inf"),
        (lambda at: (at / "r.hea").write_text("r 0 250 1000\n"), "no signal"),
        (lambda at: (at / "r.hea").write_text("r 5000 250\n"), "limit of 1024"),
        (lambda at: (at / "r.hea").write_text("r 1 250 9000000000\n~ 0\n"), "over the limit"),
        (lambda at: (at / "r.hea").write_text("r/1 1 250 9\ns 9\n"), "segment s.hea is missing"),
    ],
)
def test_damage_is_named(tmp_path, uv, refused, damage, message):
    path = write(tmp_path, "r", [uv])
    damage(tmp_path)
    with refused(message):
        open_recording(path)


def test_chunks_take_constant_memory(tmp_path, uv):
    (tmp_path / "r.dat").write_bytes(np.tile(uv, 2000).astype("<i2").tobytes())
    (tmp_path / "r.hea").write_text("r 1 250\nr.dat 16 1000\n")
    tracemalloc.start()
    total = sum(chunk.sum() for chunk in open_recording(tmp_path / "r").chunks(4096))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert total == 2000 * uv.sum()
    assert peak < 2_000_000  # the samples take 16 MB
