import numpy as np
import pytest
from numpy.testing import assert_allclose


def monitor(n):
    return f"10:15:{n // 250:02}.{n % 250 * 4:03} -> "


LOGS = {
    "bare": lambda n, v: f"{v}",
    "bytes": lambda n, v: str(f"{v}\r\n".encode()),
    "plotter": lambda n, v: f"ECG:{v}",
    "no colon": lambda n, v: f"ECG {v}",
    "two labels": lambda n, v: f"Threshold:500,ECG:{v}",
    "spaced": lambda n, v: f"BPM: 72 ECG Value: {v} | Lead off: 0",
    "equals": lambda n, v: f"t={4 * n}ms\tecg={v}",
    "time first": lambda n, v: f"{4 * n}, ECG: {v}",
    "Teleplot": lambda n, v: f">resp:{n % 90}\n>ecg:{v}",
    "a rare label": lambda n, v: f"ECG:{v}" + ",BPM:72" * (n % 200 == 9),
    "two columns": lambda n, v: f"{4 * n},{v}",
    "spaces": lambda n, v: f"{4 * n} {v}",
    "monitor": lambda n, v: f"{monitor(n)}{v}",
    "monitor, columns": lambda n, v: f"{monitor(n)}{v},0",
    "monitor, labels": lambda n, v: f"{monitor(n)}ECG:{v}",
}


@pytest.mark.parametrize("name", LOGS)
def test_a_serial_log_gives_its_samples_and_not_its_messages(opened, counts, name):
    messages = ["BPM: 72", "HR,72", "HR 72", "[INFO] Heart rate is 72 bpm", "rate=72"]
    lines = ["Heart Rate Monitor"]
    for n, v in enumerate(counts):
        lines.append(LOGS[name](n, v))
        if n % 200 == 199:
            lines.append(monitor(n) * name.startswith("monitor") + messages.pop())
    recording = opened(lines, "log.txt", fs=250, gain=1000)
    assert_allclose(recording.read(), counts)
    assert any("5 line(s) of text" in told for told in recording.warnings)


@pytest.mark.parametrize("off", ["!", "Leads off!", "LEAD_OFF", "Warning: electrode disconnected"])
@pytest.mark.parametrize("label", ["", "ECG:"])
def test_a_lead_off_message_stands_for_a_sample(opened, counts, label, off):
    lines = [off if 300 <= n < 400 else f"{label}{v}" for n, v in enumerate(counts)]
    expected = np.r_[counts[:300], [np.nan] * 100, counts[400:]]
    assert_allclose(opened(lines, fs=250, gain=1000).read(), expected)


@pytest.mark.parametrize("every", [1, 200])
def test_a_message_just_below_the_first_sample_is_no_header(opened, counts, every):
    lines = (f"{v}" + "\nBPM: 0" * (n % every == 0) for n, v in enumerate(counts))
    assert_allclose(opened(lines, fs=250, gain=1000).read(), counts)


def test_a_log_that_begins_with_its_leads_off(opened, counts):
    recording = opened(["!"] * 5000 + list(counts), fs=250, gain=1000)
    assert_allclose(recording.read(), np.r_[[np.nan] * 5000, counts])


def test_labels_give_names_units_and_time(opened, uv):
    recording = opened(f"time: {4 * n} ms, II: {v / 1000} mV" for n, v in enumerate(uv))
    assert (recording.describe(), recording.warnings) == ("channel II (mV), 250 Hz, mV", ())
    assert_allclose(recording.read(), uv)


def rows_of(values, widths, delimiter):
    ends = np.cumsum(np.resize(widths, len(values)))
    return [delimiter.join(map(str, row)) for row in np.split(values, ends[ends < len(values)])]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda v: rows_of(v, [26, 26, 32, 33], " ,"),
        lambda v: rows_of(v, [8], " "),
        lambda v: rows_of(v, [200], "\t"),
        lambda v: rows_of(v, [1000], ";"),
        lambda v: [str(v.tolist())],
        lambda v: [
            "// ECG",
            "const int ecg[1000] = {" + ",\n  ".join(rows_of(v, [16], ", ")) + "};",
        ],
    ],
)
def test_one_signal_wrapped_over_lines(opened, counts, wrap):
    assert_allclose(opened(wrap(counts), fs=250, gain=1000).read(), counts)


def test_a_garbled_value_keeps_its_place_in_a_wrapped_line(opened, counts):
    cells = np.where(np.arange(1000) == 500, "3s41", counts.astype(str))
    recording = opened(rows_of(cells, [32], ","), fs=250, gain=1000)
    assert "'3s41' on row 501" in recording.warnings[0]
    assert_allclose(recording.read(), np.r_[counts[:500], np.nan, counts[501:]])


def test_packets_that_each_begin_with_their_time(opened, uv):
    recording = opened(f"{80 * n},{row}" for n, row in enumerate(rows_of(uv, [20], ",")))
    assert recording.fs == 250
    assert_allclose(recording.read(), uv)


@pytest.mark.parametrize("turn", [False, True])
@pytest.mark.parametrize("spread", [0, 0.01, 1])
def test_leads_that_are_alike_are_not_one_wrapped_signal(opened, uv, spread, turn):
    leads = np.outer(uv, 1 + spread * np.arange(12))
    lines = (",".join(map(str, row)) for row in (leads.T if turn else leads))
    assert_allclose(opened(lines, fs=250, channel=3, units="uV").read(), leads[:, 3])


@pytest.mark.parametrize("lengths", ["1000", "1000 samples", None])
@pytest.mark.parametrize(("delimiter", "timed"), [("\t", True), (",", True), ("\t", False)])
def test_biopac_text(opened, uv, delimiter, timed, lengths):
    top = ["x.acq", "4 msec/sample", "2 channels", "RSP100C", "Volts", "ECG (.5 - 35 Hz)", "mV"]
    rows = [["min", "CH1", "CH40"], *[["", lengths, lengths]] * bool(lengths)]
    rows += [[f"{n / 15000:.6g}", f"{np.sin(n / 99):.3f}", f"{v / 1000}"] for n, v in enumerate(uv)]
    lines = [*top, *(delimiter.join([*row[not timed :], ""]) for row in rows)]
    for channel in (None, "CH40"):
        recording = opened(lines, channel=channel)
        assert (recording.fs, recording.unit, recording.warnings) == (250, "mV", ())
        assert_allclose(recording.read(), uv)
