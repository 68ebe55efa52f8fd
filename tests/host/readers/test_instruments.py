"""LabVIEW, oscilloscopes and spreadsheets."""

import sys
from datetime import datetime, timedelta
from io import BytesIO

import pytest
from numpy.testing import assert_allclose
from openpyxl import Workbook


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("size", [1000, 250])
def test_labview_in_segments_of_any_size(opened, uv, size, timed, mark):
    lines = [
        "LabVIEW Measurement\t",
        "Writer_Version\t2",
        "Time\t10:45:47.035",
        "***End_of_Header***",
    ]
    for n, v in enumerate(uv):
        if n % size == 0:
            lines += [
                "\t",
                "Channels\t2\t\t",
                f"Samples\t{size}\t{size}",
                "Date\t2021/07/08\t2021/07/08",
            ]
            lines += [f"Time\t10:45:{47 + n / 360}\t10:45:47", "Y_Unit_Label\tg\tVolts\t"]
            lines += [f"X0\t{n / 360:E}\t{n / 360:E}", "Delta_X\t0.002778\t0.002778"]
            lines += ["***End_of_Header***\t\t", "X_Value\tShake\tVoltage_0\tComment"]
        lines.append(f"{n / 360:.6f}" * timed + f"\t{n % 7 / 9:.6f}\t{v / 1e6:.6f}")
    recording = opened([line.replace(".", mark) for line in lines], "a.lvm")
    assert (recording.describe(), recording.warnings) == ("channel Voltage_0, 360 Hz, V", ())
    assert_allclose(recording.read(), uv)


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("X,CH1,Start,Increment,\nSequence,Volt,-2.0e+00,4.0e-03", "{n},{v:.3e},"),
        ("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2.0e+00,4.0e-03", "{n},{v:.3e},0.0,"),
        ("CH1,Start,Increment,\nVolt,-2.0e+00,4.0e-03", "{v:.3e},"),
        ("x-axis,1\nsecond,Volt", "{t:+.4E},{v:+.3E}"),
        ("Model,TBS1\nSample Interval,4e-03\nVertical Units,V\n\nTIME,CH1", "{t:.4e},{v:.3f}"),
        ("Sample Interval,CH1:4E-03\nVertical Units,CH1:V\nSecond,Volt", "{t:.4f},{v:.3f}"),
    ],
)
def test_oscilloscopes(opened, uv, top, row):
    rows = (row.format(n=n, t=n / 250 - 2, v=1.5 + v / 1000) for n, v in enumerate(uv))
    recording = opened([top, *rows])
    assert (recording.fs, recording.unit) == (250, "1 counts/mV (assumed)")
    assert_allclose(recording.read(), 1500 + uv)


def test_one_channels_unit_is_not_taken_for_anothers(opened, uv):
    recording = opened(["Volts", "mV", "resp,ecg", *(f"0.5,{v / 1000}" for v in uv)], fs=250)
    assert_allclose(recording.read(), uv)


def test_a_spreadsheet(opened, refused, uv, monkeypatch):
    book, file = Workbook(), BytesIO()
    book.active.append(["Notes", 1])
    sheet = book.create_sheet("Data")
    for row in (["Resting ECG"], [], [None, "Time", "Resp", "ECG (mV)"]):
        sheet.append(row)
    for n, v in enumerate(uv):
        sheet.append([None, datetime(2024, 5, 1, 9) + timedelta(seconds=n / 250), n % 9, v / 1000])
    book.save(file)
    recording = opened(file.getvalue(), "a.xlsx")
    assert recording.describe() == "channel ECG (mV), 250 Hz, mV"
    assert "sheet, Data," in recording.warnings[0]
    assert_allclose(recording.read(), uv)
    assert opened(["ecg_uV", *uv], "text.xls", fs=250).length == 1000
    with refused("no whole spreadsheet"):
        opened(file.getvalue()[:999], "a.xlsx")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with refused(r"pip install 'ecgate\[formats\]'"):
        opened(file.getvalue(), "a.xlsx")
