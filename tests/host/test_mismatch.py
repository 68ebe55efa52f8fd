import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from ecgate import golden
from ecgate.golden.streams import records
from ecgate.host import engines, mismatch
from ecgate.host.cli import main
from ecgate.host.engines import Comparison
from ecgate.rtl import chain
from ecgate.rtl.sequencer import Program

CONFIG = golden.Config(fs=250, mains=50, baseline="off")
FLAGS = ["--mains", "50", "--baseline", "off", "--no-plot"]
UV = np.rint(golden.synthetic_ecg(12, 250, wander_uv=200).uv).astype(int)
NOTCHED = golden.Notch(CONFIG).process(UV)
#: The first sample after 3 s whose value the notch has not given before.
SAMPLE = next(n for n in range(750, len(UV)) if NOTCHED[n] not in NOTCHED[:n])
GOOD = dict(chain.KINDS)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = np.column_stack([np.arange(len(UV)) / 250, UV])
    np.savetxt("my a.csv", rows, "%.3f,%d", header="time (s),ECG (uV)", comments="")


@pytest.fixture(scope="module")
def faulty_notch():
    """The notch's program adds one count to one value."""
    send = Program.send

    def send_wrongly(p, port, value):
        out = p.variable(None)
        p.set(out, value)
        with p.If(out == int(NOTCHED[SAMPLE])):
            p.set(out, out + 1)
        send(p, port, out)

    def notch(config):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Program, "send", send_wrongly)
            return GOOD["notch"](config)

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(chain.KINDS, "notch", notch)
        engines.gateware.cache_clear()
        yield
    engines.gateware.cache_clear()


def found(folder="out"):
    return json.loads(Path(folder, "my_a.json").read_text())["first_mismatch"]


def last_values(port, folder="out"):
    head, body = Path(folder, "my_a.mismatch.vcd").read_text().split("$enddefinitions")
    code = re.escape(re.search(rf"(\S+) {port} ", head)[1])
    bits = [int(text, 2) for text in re.findall(rf"^b(\d+) {code}$", body, re.M)]
    return np.array(bits).astype(np.int16).tolist()


def test_one_count_in_the_notch_is_named_drawn_and_replayed(faulty_notch, capsys):
    assert main(["run", "my a.csv", *FLAGS]) == 1
    right, first = int(NOTCHED[SAMPLE]), found()
    expected = {"core": "notch", "sample": SAMPLE, "time_s": SAMPLE / 250, "field": "value"}
    assert first.items() >= (expected | {"rtl": right + 1, "model": right, "cause": "core"}).items()
    said = capsys.readouterr().err
    assert f"notch at sample {SAMPLE} ({SAMPLE / 250:.4f} s): value is {right + 1} in the" in said
    assert f"replay: {first['replay']}" in said and "--duration 5" in said
    assert right + 1 in last_values("out0_payload")
    assert set(last_values("in0_payload")) <= {0, *UV[SAMPLE - 3 : SAMPLE + 1]}
    assert Path("out", first["waveform"]).stat().st_size < 1e6

    assert main([*shlex.split(first["replay"])[1:], "--no-plot"]) == 1
    assert found("out/replay") | {"replay": None} == first | {"replay": None}

    assert main(["run", "my a.csv", *FLAGS, "--engine", "golden"]) == 0
    assert found() is None and not Path("out", first["waveform"]).exists()


def test_a_core_that_fails_only_in_the_chain_points_at_the_chain(faulty_notch, monkeypatch):
    monkeypatch.setattr(mismatch, "KINDS", GOOD)
    assert main(["run", "my a.csv", *FLAGS]) == 1
    first = found()
    assert (first["core"], first["sample"], first["cause"]) == ("notch", SAMPLE, "chain")
    assert "the wiring into it, the shared sequencer" in first["advice"]
    assert first["rtl"] in last_values("tap_notch__payload")
    assert Path("out", first["waveform"]).stat().st_size < 3e6


def test_a_comparison_names_the_first_field_however_the_streams_are_cut():
    comparison, model = Comparison(), records(value=range(6), beat=0, unused=7)
    rtl = records(value=range(5), beat=[0, 0, 0, 1, 1])
    comparison.add(rtl[:1], model[:3])
    assert (comparison.unequal, comparison.first) == (0, (1, "value", None, 1))
    comparison.add(rtl[1:], model[3:])
    assert (comparison.mismatches, comparison.first) == (3, (3, "beat", 1, 0))
