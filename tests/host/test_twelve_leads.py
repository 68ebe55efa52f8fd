"""A 12-lead record, from an ADS1298's pins through the emulated board and `capture`."""

import subprocess
import sys

import edfio
import matplotlib.image
import numpy as np
import wfdb
from numpy.testing import assert_allclose

from ecgate.golden.adc.adc_plan import Adc, fit_config
from ecgate.golden.adc.models import OffsetRemover, quantise
from ecgate.golden.chain import Chain
from ecgate.golden.config import Config
from ecgate.host.cli import main

SECONDS = 4
TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
PROGRAM = "import sys; from ecgate.host.cli import main; sys.exit(main())"


def test_a_ludb_record_becomes_a_twelve_lead_edf_and_its_sheet(data_dir, tmp_path):
    path = data_dir / "ludb" / "1"
    shuffled = "v6,v1,ii,v2,v3,i,v5,v4"
    options = f"--adc ads1298 --leads {shuffled} --baseline off --duration {SECONDS} --speed inf"
    emulating = [sys.executable, "-c", PROGRAM, "emulate", path, *options.split()]
    with subprocess.Popen(emulating, stdout=subprocess.PIPE, text=True) as board:
        try:
            port = board.stdout.readline().strip()
            assert main(["capture", port, "--out", str(tmp_path), "--derive", "--edf"]) == 0
            assert board.wait(60) == 0
        finally:
            board.kill()

    config = fit_config(Config(fs=500, leads=8, baseline="off"), Adc.ADS1298)
    record = wfdb.rdrecord(str(path), sampto=SECONDS * 500)
    played = dict(zip(record.sig_name, 1000 * record.p_signal.T, strict=True))
    uv = np.stack([played[name.lower()] for name in Adc.ADS1298.lead_names], axis=1)
    sent = (tmp_path / "capture.link").read_bytes()
    chain = Chain(config)
    flushed = np.pad(uv, [(0, 3 * chain.latency), (0, 0)], "edge")
    readings = OffsetRemover(config).process(quantise(flushed, config, Adc.ADS1298).ravel())
    assert bytes(chain.process(readings).tolist()).startswith(sent)

    # Each lead has lost its first sample as an offset, and nothing else.
    one, two = (played[name] - played[name][0] for name in ("i", "ii"))
    expected = {name: lead - lead[0] for name, lead in played.items()}
    expected |= {"iii": two - one, "avr": -(one + two) / 2}
    expected |= {"avl": one - two / 2, "avf": two - one / 2}
    signals = edfio.read_edf(tmp_path / "capture.edf").signals
    assert sorted(signal.label.split()[-1] for signal in signals) == sorted(TWELVE)
    for signal in signals:
        got = signal.data[: len(uv)] * {"mV": 1000, "uV": 1}[signal.physical_dimension]
        assert_allclose(got, expected[signal.label.split()[-1].lower()], atol=3)

    beats_s = np.loadtxt(tmp_path / "capture.beats.csv", delimiter=",", skiprows=1, usecols=0)
    marks = wfdb.rdann(str(path), "ii", sampto=SECONDS * 500)
    for sample in marks.sample[np.array(marks.symbol) == "N"]:
        assert np.abs(beats_s - sample / 500).min() < 0.05
    assert matplotlib.image.imread(tmp_path / "capture.png").std() > 0
