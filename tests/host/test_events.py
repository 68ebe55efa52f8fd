import csv
import io
import json
from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from rich.console import Console

from ecgate.golden import BeatMeter, Config, Framer, synthetic_ecg
from ecgate.golden.link.framer import make_slots
from ecgate.golden.streams import columns, records
from ecgate.host import Captured, Losses, Piece, Recording, process, run
from ecgate.host.capturing.live import Monitor
from ecgate.host.cli import main
from ecgate.host.commands.run import describe
from ecgate.host.events import Event, find_events
from ecgate.host.link.piece import BEAT
from ecgate.host.writers.event_table import read_events
from ecgate.host.writers.record import RecordWriter

N = np.arange(600)


def within(first, end, n=N):
    return (n >= first) & (n < end)


def column(path, name):
    return [row[name] for row in csv.DictReader(path.read_text().splitlines())]


def test_a_streams_flags_reach_every_file(tmp_path, capsys):
    slots = make_slots(
        N % 7,
        beat=N % 80 == 40,
        noise=within(110, 290),
        rapid=within(530, 600),
        pace=np.isin(N, [30, 150]),
        trigger=N % 200 == 42,
        lead_off=within(300, 350),
        clipped=N == 500,
    )
    stream = Framer(Config(fs=100, trigger=True), flags=True).process(slots)
    (tmp_path / "r.link").write_bytes(bytes(stream.tolist()))
    assert main(["decode", str(tmp_path / "r.link"), "--out", str(tmp_path), "--edf"]) == 0
    said = "3 not trusted, noise for 1.8 s (30.0 %), rapid for 0.7 s (11.7 %), 2 pacing pulses"
    assert said in capsys.readouterr().out
    assert (tmp_path / "r.events.csv").read_text().splitlines() == [
        "start_s,end_s,kind,lead",
        "0.300000,0.300000,pace,",
        "1.100000,2.900000,noise,",
        "1.500000,1.500000,pace,",
        "3.000000,3.500000,lead_off,",
        "5.000000,5.010000,clipped,",
        "5.300000,6.000000,rapid,",
    ]
    assert "".join(column(tmp_path / "r.beats.csv", "trusted")) == "1000111"
    assert column(tmp_path / "r.triggers.csv", "time_s") == ["0.420000", "2.420000", "4.420000"]
    marks = wfdb.rdann(str(tmp_path / "r"), "qrs")
    assert "".join(marks.symbol) == "^N~N^NN~NNN[]"
    rows = zip(marks.sample, marks.subtype, marks.aux_note, strict=True)
    assert [row for row in rows if row[2]] == [
        (30, 0, "pace"),
        (110, 1, "noise"),
        (150, 0, "pace"),
        (290, 0, "noise ends"),
        (530, 0, "rapid"),
        (599, 0, "rapid ends"),
    ]
    notes = [n for n in edfio.read_edf(tmp_path / "r.edf").annotations if n.text != "beat"]
    assert [Event(n.onset, round(n.onset + (n.duration or 0), 6), n.text) for n in notes] == list(
        read_events(tmp_path / "r.events.csv")
    )
    facts = json.loads((tmp_path / "r.json").read_text())
    assert facts["events"]["noise"] == {"count": 1, "seconds": 1.8}
    assert (facts["untrusted"], facts["triggers"], facts["format_version"]) == (3, 3, 1)


@given(seed=st.integers(0, 999), cuts=st.sets(st.integers(1, 199), max_size=9))
def test_the_table_is_whole_after_each_flush_however_it_is_cut(tmp_path_factory, seed, cuts):
    folder, config, rng = tmp_path_factory.mktemp("r"), Config(fs=100), np.random.default_rng(seed)
    flags = {kind: rng.random(200).cumsum() % 9 < 4 for kind in ("noise", "rapid", "clipped")}
    samples = np.arange(3, 200, 7)
    beats = np.zeros(len(samples), BEAT)
    beats["time_s"] = (samples + rng.uniform(-0.49, 0.49, len(samples))) / 100
    rest = whole = Piece(0, 100, np.zeros(200), beats=beats, pace=rng.random(200) < 0.05, **flags)
    with RecordWriter(folder, "r", config) as writer:
        for cut in [*sorted(cuts), 200]:
            part, rest = rest.split(cut)
            writer.write(part)
            writer.flush()
            events = list(read_events(folder / "r.events.csv"))
            assert events == find_events(whole.split(cut)[0], config)[0]
    trusted = np.array(column(folder / "r.beats.csv", "trusted")) == "1"
    noise = [event for event in events if event.kind == "noise"]
    times_s = map(float, column(folder / "r.beats.csv", "time_s"))
    assert trusted.tolist() == [not any(e.start_s <= s <= e.end_s for e in noise) for s in times_s]
    assert not (trusted & flags["noise"][samples]).any()


@pytest.fixture
def flagging(monkeypatch):
    """The meter's model gives known flags. Its `rapid` lasts into the padding."""
    real = BeatMeter.process

    def process(self, items):
        out = real(self, items)
        n = np.arange(len(out)) / 250
        flags = {"noise": within(2, 5, n), "rapid": n >= 7, "pace": np.isin(n, [1, 3.2, 8])}
        return records(**columns(out, *out.dtype.names) | flags)

    monkeypatch.setattr(BeatMeter, "process", process)


@pytest.mark.parametrize("options", [{"upsample": 2}, {"sampling": "direct"}], ids=str)
def test_a_run_reports_its_events_but_not_its_gaps_or_padding(tmp_path, flagging, options):
    uv = synthetic_ecg(8, 250).uv
    uv[750:876] = np.nan
    recording, config = Recording.from_array(uv, 250), Config(fs=250, **options)
    result = process(recording, config, "golden")
    assert [(e.kind, round(e.start_s, 2), e.end_s) for e in result.events] == [
        ("pace", 1, 1),
        ("noise", 2, 3),
        ("noise", 3.5, 5),
        ("rapid", 7, 8),
    ]
    assert result.trusted.tolist() == (~within(2, 5, result.beats["time_s"])).tolist()
    summary = run(
        recording, config, tmp_path, name="r", engine="golden", plot="upsample" in options
    )
    assert list(read_events(tmp_path / "r.events.csv")) == result.events
    assert summary.untrusted == (~result.trusted).sum() > 0
    assert describe(summary).endswith(
        "flagged: noise for 2.5 s (31.2 %), rapid for 1.0 s (12.5 %), 1 pacing pulse"
    )
    if "upsample" in options:
        red, _, blue, _ = imread(tmp_path / "r.png").T
        assert ((red > 0.95) & (abs(blue - 0.8) < 0.02)).mean() > 0.05, "noise is shaded yellow"


def test_the_live_view_names_and_marks_the_flags_and_gives_no_rate_in_noise():
    n, file = np.arange(400), io.StringIO()
    beats = np.array([(3.1, 0), (3.6, 0)], BEAT)
    flags = {"noise": n >= 300, "rapid": within(100, 200, n), "pace": n == 20}
    piece = replace(Piece(0, 100, n * 5.0, beats=beats), **flags)
    with Monitor(Console(file=file, width=87), trace=True) as monitor:
        monitor.show(piece, Captured("r", Config(fs=100), 0, Losses(), seconds=4))
    lines = file.getvalue().splitlines()
    assert "0:00:04   --- bpm   leads on   NOISE   pacing   no losses" in lines
    assert lines[-1][7:] == "    ^".ljust(20) + "!" * 20 + " " * 20 + "~" * 20
