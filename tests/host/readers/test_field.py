"""Files laid out as users' were, through `ecgate run`, against the table that comes with them."""

import csv
import json
import re

import pytest

from ecgate.host.cli import main

#: The table's last column, as patterns for the line and the warnings that a run prints.
SAID = {
    "small_counts.csv": r"50 counts/mV \(assumed\)",
    "small_counts_stated.csv": "12 beats|detector's floor",
    "openbci_bursts.txt": "channel EXG Channel 0, 250 Hz, µV",
    "polar_packet_jitter.csv": "Hz, µV",
    "readmemh.hex": "16-bit two's complement",
    "readmemh_12bit.mem": "unsigned",
    "readmemb.txt": "binary words were read as 16-bit two's complement",
    "plotter_labels.txt": "channel ECG,",
    "biopac_units.txt": r"channel CH2 \(ECG100C\), 250 Hz, mV",
    "ecgkit_desc.mat": "channel I, 250 Hz, µV",
    "challenge.hea": "channel II,",
    "prefixed.hea": "channel II,",
    "mouse_600bpm.csv": "73 beats|beyond the detector",
    "hl7_aecg.xml": "aECG, an XML",
}


def test_every_file_gives_its_expected_result(data_dir, tmp_path, capsys):
    table = data_dir / "field" / "expected.tsv"
    if not table.is_file():
        pytest.skip("ECGATE_DATA has no field/expected.tsv")
    got, expected = {}, {}
    for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
        name, out = row["file"], tmp_path / row["file"]
        flags = ["--out", str(out), "--engine", "golden", "--no-plot", *row["arguments"].split()]
        status = main(["run", str(table.parent / name), *flags])
        said = "".join(capsys.readouterr())
        got[name] = [status, bool(re.search(SAID.get(name, ""), said)) or said]
        expected[name] = [0 if row["fs"] else 2, True]
        if status == 0:
            summary = json.loads(next(out.glob("*.json")).read_text())
            fs, beats = summary["input"]["fs"], summary["beats"]
            got[name] += [
                fs,
                summary["samples"] / fs,
                beats,
                summary["missing"],
                summary["clipped"],
            ]
            expected[name] += [
                float(row["fs"]),
                float(row["seconds"]),
                int(row["beats"] or beats),
                0,
                0,
            ]
    assert got == expected != {}
