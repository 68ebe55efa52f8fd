import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def table(uv):
    rows = (f"{n / 250:.3f},{np.sin(n / 99):.2f},{v:.1f}\n" for n, v in enumerate(uv))
    return "time (s),Resp,ECG (µV)\n" + "".join(rows)


def each_line(change):
    return lambda text: "".join(f"{change(n, line)}\n" for n, line in enumerate(text.splitlines()))


def european(text, delimiter=";"):
    return text.replace(",", delimiter).replace(".", ",")


RESAVINGS = {
    "as it is": str,
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "spaces": lambda text: text.replace(",", " "),
    "aligned": each_line(lambda _, line: "".join(f"{cell:>12}" for cell in line.split(","))),
    "padded": lambda text: text.replace(",", " , "),
    "decimal commas": european,
    "decimal commas, tabs": lambda text: european(text, "\t"),
    "decimal commas, spaces": lambda text: european(text, " "),
    "decimal commas, quoted": each_line(
        lambda _, line: '"' + european(line, '"\0"').replace("\0", ",") + '"'
    ),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "double-spaced": lambda text: text.replace("\n", "\r\r\n"),
    "no last newline": str.rstrip,
    "titles": lambda text: "Ward 7, bed 2\n2024\nAge,45\n\n" + text,
    "comments": each_line(lambda n, line: line + "\n# 1,2,3" * (n % 400 == 0)),
    "commented header": lambda text: "# " + text,
    "sep line": lambda text: "sep=;\n" + european(text),
    "index": each_line(lambda n, line: f"{n - 1 if n else ''},{line}"),
    "R's row names": each_line(
        lambda n, line: f'"{n}",{line}' if n else '"' + line.replace(",", '","') + '"'
    ),
    "empty columns": each_line(lambda _, line: f",{line.replace(',', ',,')},,"),
    "empty rows": each_line(lambda n, line: line + "\n\n,," * (n % 300 == 0)),
    "words first": each_line(lambda n, line: f"{'who' if not n else 'café 1'},{line}"),
    "sparse notes": each_line(
        lambda n, line: line + (',"a, b\nc"' if n % 200 == 1 else ",note" * (not n))
    ),
    "units row": lambda text: text.replace(
        "time (s),Resp,ECG (µV)", "'t','Resp','ECG'\n's','%','uV'"
    ),
    "repeated header": each_line(lambda n, line: line + "\ntime (s),Resp,ECG (µV)" * (n == 500)),
    "true minus": lambda text: text.replace("-", "−"),
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
        )
    },
}


@pytest.mark.parametrize("resave", RESAVINGS.values(), ids=RESAVINGS)
def test_a_table_reads_the_same_however_it_is_saved(opened, table, uv, resave):
    recording = opened(resave(table))
    assert (recording.fs, recording.unit, recording.warnings) == (250, "µV", ())
    assert_allclose(recording.read(), uv)


@pytest.mark.parametrize("header", ["", "ecg\n", "My recording, day 2\n\n", "# note\n"])
@pytest.mark.parametrize(
    "form",
    [
        lambda v: f"{v / 1000:.3f}",
        lambda v: european(f"{v / 1000:.3f}"),
        lambda v: european(f"{v / 1000:g}"),
        lambda v: european(f"{v / 1000:.3e}"),
        lambda v: european(f'"{v / 1000:.3f}"'),
        lambda v: european(f"{v:.1f}"),
        lambda v: f'"{v:,.0f}"',
        lambda v: f'"{v:,.1f}"',
        lambda v: f"{v:,.1f}".replace(",", "\u00a0").replace(".", ","),
    ],
)
def test_one_column_in_any_number_format(opened, uv, header, form):
    assert_allclose(opened(header + "\n".join(map(form, uv)), fs=250).read(), uv)


def test_two_columns_of_whole_numbers_are_not_decimals(opened, uv):
    counts = uv + 2000
    assert_allclose(opened(f"{4 * n},{v:.0f}" for n, v in enumerate(counts)).read(), counts)
    leads = [f"{v:.0f},{v + 5:.0f}" for v in counts]
    assert_allclose(opened(leads, fs=250, channel=1).read(), counts + 5)


@pytest.mark.parametrize("header", [",0", "0,1"])
def test_the_header_that_pandas_makes_up(opened, uv, header):
    lines = [header, *(f"{n},{v / 1000}" for n, v in enumerate(uv))]
    assert_allclose(opened(lines, fs=250).read(), uv)


def test_a_lone_zero_above_counts_is_the_header_of_a_series(opened, uv):
    counts = [f"{v + 2048:.0f}" for v in uv]
    assert opened(["0", *counts], fs=250).length == 1000
    assert opened(["0", *(uv - uv[0] + 0.5)], fs=250).length == 1001


def test_signals_in_rows(opened, uv):
    row = ",".join(map(str, np.tile(uv, 2)))
    assert_allclose(opened([row], fs=250).read(), np.tile(uv, 2))
    assert opened([f"resp,{row}", f"ecg,{row}"], fs=250).channel == "ecg"


@pytest.mark.parametrize(
    ("keys", "mark"),
    [
        (("Sample Rate,512.5 hertz", "Lead,Lead I", "Unit,µV"), "."),
        (('Messrate,"512,5 Hertz"', "Ableitung,Ableitung I", "Einheit,µV"), ","),
        (
            ("Fréquence d’échantillonnage,512,5\u00a0hertz", "Dérivation,Dérivation I", "Unité,µV"),
            ",",
        ),
        (("サンプルレート,512.5ヘルツ", "誘導,第I誘導", "単位,µV"), "."),
    ],
)
def test_apple_watch(opened, uv, keys, mark):
    top = ["Name,Zoë", 'Date of Birth,"Jan 1, 1990"', "Symptoms,", "Software Version,1.90"]
    values = uv + np.random.default_rng(0).integers(0, 999, len(uv)) / 1000
    rows = [f"{v:g}".replace(".", mark) for v in values]
    recording = opened([*top, 'Device,"Watch6,2"', keys[0], "", "", *keys[1:], "", *rows])
    assert (recording.fs, recording.unit) == (512.5, "µV")
    assert len(recording.warnings) == ("単位,µV" in keys)
    assert_allclose(recording.read(), values, atol=0.01)


def test_opensignals_with_a_lost_packet(opened, uv):
    device = {
        "sensor": ["EDA", "ECGBIT"],
        "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"],
        "resolution": [4, 1, 1, 1, 1, 10, 10],
        "device": "bitalino_rev",
        "sampling rate": 1000,
    }
    counts = np.round(512 + uv * 1024 / 3000)
    top = ["# OpenSignals Text File Format", "# " + json.dumps({"20:16": device}), "# EndOfHeader"]
    rows = [f"{n % 16}\t{n % 2}\t0\t0\t0\t{n % 90}\t{v:.0f}\t" for n, v in enumerate(counts)]
    recording = opened([*top, *rows[:500], *rows[503:]], "a.txt")
    assert (recording.channel, recording.fs) == ("A2 (ECGBIT)", 1000)
    assert_allclose(recording.read(), np.r_[uv[:500], [np.nan] * 3, uv[503:]], atol=1.5)


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("# Sampling Rate (Hz):= 1000.00", 1000),
        ("# Sampling Rate: 0.5 kHz", 500),
        ("sampling_frequency,360", 360),
        ("% fs = 128", 128),
        ("Sample rate;1,000 Hz", 1000),
        ("Interval=\t0.004 s", 250),
        ("Sampling interval (ms): 2", 500),
        ("Sample Interval,2.7778e-03", 360),
        ("Sample Rate,1.00kSa/s", 1000),
        ("# t0 = -5.0e+00, tInc = 4.0e-03", 250),
        ("0.5 msec/sample", 2000),
        ("Notch: 50 Hz\nFilter frequency: 0.5-40 Hz\nRecorded at 200 Hz", 200),
    ],
)
def test_a_stated_rate(opened, uv, line, fs):
    recording = opened([line, "ecg_uV", *uv])
    assert (recording.fs, recording.length) == (fs, 1000)
    assert len(recording.warnings) == ("Recorded at" in line)


def test_a_rate_in_a_column(opened, uv):
    assert opened(["fs,ch1", *(f"300,{v}" for v in uv)]).fs == 300


@pytest.mark.parametrize("line", ["Notch,50 Hz", "Heart rate,72", "Low-pass frequency: 150 Hz"])
def test_other_figures_are_not_the_rate(opened, refused, uv, line):
    with refused("give --fs"):
        opened([line, "ecg", *uv])


@pytest.mark.parametrize("mark", ["NaN", "NA", "#N/A", "#DIV/0!", "null", "-", "!", '""', "inf"])
def test_missing_samples_keep_their_place(opened, uv, mark):
    recording = opened([*uv[:10], mark, mark, *uv[12:]], fs=250, units="uV")
    assert recording.warnings == ()
    assert_allclose(recording.read(), np.r_[uv[:10], np.nan, np.nan, uv[12:]])


def test_empty_rows_with_no_time_to_go_by_are_told(opened, uv):
    recording = opened([*uv[:10], "", "", *uv[10:], ""], fs=250, units="uV")
    assert "2 empty row(s)" in recording.warnings[0]
    assert_allclose(recording.read(), uv)


@pytest.mark.parametrize("row", [1, 600])
def test_a_garbled_cell_is_a_gap_and_is_told(opened, table, uv, row):
    lines = table.splitlines()
    lines[row] += "x"
    recording = opened(lines)
    assert f"on line {row + 1};" in recording.warnings[0]
    assert_allclose(recording.read(), np.where(np.arange(1, 1001) == row, np.nan, uv))


@pytest.mark.parametrize(("ending", "lines"), [("Total,3,4\nEnd of export\n", 2), ("4.", 1)])
def test_a_footer_or_a_cut_row_is_left_out(opened, table, uv, ending, lines):
    recording = opened(table + ending)
    assert recording.warnings[0].startswith(f"{lines} line(s) ")
    assert_allclose(recording.read(), uv)


@pytest.fixture
def small_blocks(monkeypatch):
    for module in ("text", "opening"):
        monkeypatch.setattr(f"ecgate.host.readers.{module}.BLOCK_CHARS", 8000)
    monkeypatch.setattr("ecgate.host.readers.spool._IN_MEMORY_BYTES", 20_000)
    monkeypatch.setattr("ecgate.host.readers.spool._MAPPED_BYTES", 5000)


def test_a_table_of_many_blocks_is_kept_in_a_file(opened, uv, small_blocks):
    long = np.tile(uv, 9)
    long[7000] = np.nan
    rows = (f"{4 * n},{'?' if np.isnan(v) else v}" for n, v in enumerate(long))
    recording = opened(["time_ms,ecg_uV", *rows, "36"])
    assert_allclose(recording.read(), long)
    assert_allclose(pickle.loads(pickle.dumps(recording)).read(), long)


@pytest.mark.parametrize(
    ("start_s", "flat", "seen"), [(0, 0, 0), (4, 0, 0), (70, 0, 1), (0, 6000, 1)]
)
def test_a_short_part_is_read_without_the_rest(opened, uv, small_blocks, start_s, flat, seen):
    long = np.r_[np.zeros(flat), np.tile(uv, 30)]
    rows = (f"{4 * n},{v}" for n, v in enumerate(long))
    recording = opened(["time_ms,ecg_uV", *rows, "The end"], start_s=start_s, duration_s=2)
    assert len(recording.warnings) == seen  # of the last line
    assert_allclose(recording.read(), long[250 * start_s :][:500])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "", "empty"),
        (lambda text: " \n\n", "empty"),
        (lambda text: text[: text.index("\n")], "no table of numbers"),
        (lambda text: "Dear Sir,\nI have 2 questions.\nYours\n", "no table of numbers"),
        (lambda text: text.replace(".", ","), "commas both separate"),
        (lambda text: text.replace(".0\n", ".0 uV\n"), "uV' is no plain number"),
        (each_line(lambda n, line: line + "x" * (n % 9 == 5)), "111 of its 1000 values.*line 6"),
        (lambda text: np.random.default_rng(0).bytes(999), "binary"),
        (lambda text: '{"ecg": [1, 2, 3]}', "JSON"),
        (lambda text: b"PK\3\4" + bytes(99), "save it as CSV"),
        (lambda text: ("1," * 2000 + "\n") * 40, "limit of 1024"),
    ],
)
def test_what_is_wrong_is_named(opened, refused, table, change, message):
    with refused(message):
        opened(change(table))


@pytest.mark.parametrize("delimiter", ",;|")
def test_times_with_a_unit_in_each_cell_are_not_read_as_the_signal(opened, refused, uv, delimiter):
    def text(unit):
        rows = (f"{n / 250:.3f} s{delimiter}{v:.1f}{unit}\n" for n, v in enumerate(uv))
        return f"time (s){delimiter}ECG (µV)\n" + "".join(rows)

    with refused("--fs.* s' is no plain number"):
        opened(text(""))
    assert_allclose(opened(text(""), fs=250).read(), uv, atol=0.05)
    with refused("no table of numbers.* s'"):
        opened(text(" uV"), fs=250)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("IM001", bytes(128) + b"DICM" + bytes(99), "DICOM"),
        ("a.ecg", bytes(16) + b"SCPECG" + bytes(99), "SCP-ECG"),
        ("a.scp", bytes(range(99)), "SCP-ECG"),
        ("a.acq", b"\0\0\x2d\0\0\0" + bytes(99), "BIOPAC's .acq"),
        ("a.xml", '<?xml version="1.0"?>\n<AnnotatedECG>\n' + "1 2 3 4\n" * 99, "aECG, an XML"),
        ("a.xml", "<RestingECG>\n" + "1 2 3 4\n" * 99, "XML"),
        ("a.hex", ":020000000154A9\n:00000001FF\n", "Intel HEX"),
    ],
    ids=lambda value: str(value)[:8],
)
def test_a_format_that_is_not_read_is_named(opened, refused, name, content, message):
    with refused(message):
        opened(content, name, fs=250)
