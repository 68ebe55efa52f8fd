import errno
import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from threading import Event

import numpy as np
import pytest
import serial
import wfdb
from cobs import cobs
from numpy.testing import assert_allclose

from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.link.framer import Framer, make_slots
from ecgate.golden.link.framer_plan import checksum
from ecgate.host.capturing import session as capturing
from ecgate.host.capturing.session import capture, decode
from ecgate.host.cli import main
from ecgate.host.writers.wfdb_files import SignalFile

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")

CONFIG = Config(fs=100)
N = np.arange(600)
UV = N * 7 % 500


def frames(config=CONFIG, **fields):
    """Six seconds, in twelve frames."""
    stream = Framer(config).process(make_slots(UV, beat=N % 80 == 40, **fields))
    return [frame + b"\0" for frame in bytes(stream.tolist()).split(b"\0")[:-1]]


STREAM = b"".join(frames())


class Cable:
    """The board's end of a pseudo-terminal."""

    def __init__(self):
        self._board, self._host = pty.openpty()
        self.port = os.ttyname(self._host)

    def send(self, data):
        assert os.write(self._board, data) == len(data)

    def sender(self, data, told=None):
        """A `notify` that sends once the port is open."""

        def notify(message):
            if message.startswith("listening"):
                self.send(data)
            elif told is not None:
                told.append(message)

        return notify

    def pull(self):
        if self.port:
            os.close(self._board)
            os.close(self._host)
            self.port = None


@pytest.fixture
def cable():
    cable = Cable()
    yield cable
    cable.pull()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(capturing, "_PATIENCE_S", 0.3)


def read_uv(stem):
    return wfdb.rdrecord(str(stem)).p_signal[:, 0] * 1000


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_capture_has_the_signal_beats_flags_and_raw_stream(cable, tmp_path):
    sent = frames(lead_off=(N >= 410) & (N < 460), clipped=N == 500)
    data = b"".join([sent[1][7:], *sent[2:6], *sent[7:]])
    (record,) = capture(cable.port, tmp_path, duration_s=4.75, edf=True, notify=cable.sender(data))
    stem = str(tmp_path / "capture")
    assert_allclose(read_uv(stem), np.where(N // 50 == 6, np.nan, UV)[100:575])
    assert wfdb.rdann(stem, "qrs").sample.tolist() == [20, 100, 180, 260, 340, 420]
    assert f"captured from {cable.port}" in wfdb.rdheader(stem).comments[0]
    assert (tmp_path / "capture.link").read_bytes() == data and (tmp_path / "capture.edf").exists()
    assert (tmp_path / "capture.flags.csv").read_text().splitlines() == [
        "time_s,missing,lead_off,clipped,overflow",
        "0.000000,0,0,0,0",
        "2.000000,1,0,0,0",
        "2.500000,0,0,0,0",
        "3.100000,0,1,0,0",
        "3.600000,0,0,0,0",
        "4.000000,0,0,1,0",
        "4.010000,0,0,0,0",
    ]
    facts = json.loads((tmp_path / "capture.json").read_text())
    assert (facts["board_start_s"], facts["lead_off_s"], facts["clipped"]) == (1, 0.5, 1)
    assert (facts["losses"]["lost_frames"], record.seconds, record.beats) == (1, 4.75, 6)


def test_a_pulled_cable_ends_the_capture_with_all_that_came(cable, tmp_path):
    told = []
    capture(
        cable.port,
        tmp_path,
        notify=cable.sender(b"".join(frames(Config(fs=100, sampling="adaptive"))), told),
        watch=lambda _, record: record.seconds > 5.5 and cable.pull(),
    )
    assert_allclose(read_uv(tmp_path / "capture"), UV)
    assert told[-1].endswith("has gone away")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_loses_at_most_the_frame_on_its_way(cable, tmp_path, how):
    script = "import sys; from ecgate.host.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "capture", cable.port, "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr.readline().startswith(b"listening")
            cable.send(STREAM[:-5])
            facts, deadline = tmp_path / "capture.json", time.monotonic() + 60
            while not facts.exists() or json.loads(facts.read_text())["seconds"] < 5.5:
                assert time.monotonic() < deadline
                time.sleep(0.02)
            process.send_signal(how)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert_allclose(read_uv(tmp_path / "capture"), UV[:550])
    assert len(wfdb.rdann(str(tmp_path / "capture"), "qrs").sample) == 7
    assert (tmp_path / "capture.link").read_bytes() == STREAM[:-5]
    assert b"75 bpm" in err
    if how != signal.SIGKILL:
        assert process.returncode == 0 and b"5.5 s, 7 beats, no losses" in out


def test_nothing_is_ever_overwritten(cable, tmp_path):
    (tmp_path / "Capture_2.notes").write_text("mine")
    capture(cable.port, tmp_path, duration_s=6, notify=cable.sender(STREAM))
    before = contents(tmp_path)
    (second,) = capture(cable.port, tmp_path, duration_s=1, notify=cable.sender(STREAM))
    (third,) = decode(tmp_path / "capture.link", tmp_path)
    assert (second.name, third.name) == ("capture_3", "capture_4")
    assert before.items() <= contents(tmp_path).items()


@pytest.mark.parametrize("command", ["decode", "capture"])
def test_the_raw_stream_decodes_to_the_same_files(cable, tmp_path, command, capsys):
    sent = frames(Config(fs=100, sampling="direct"), kept=N % 3 == 0, phase=1)
    stop, data = Event(), b"".join(sent[:3] + sent[4:])
    live, again = tmp_path / "live", tmp_path / "again"

    def watch(_, record):
        if record.seconds > 5.5:
            stop.set()

    capture(cable.port, live, stop=stop, notify=cable.sender(data), watch=watch)
    assert main([command, str(live / "capture.link"), "--out", str(again)]) == 0
    assert "0.5 s missing, 1 lost frame" in capsys.readouterr().out
    first, second = contents(live), contents(again)
    del first["capture.link"], first["capture.hea"], second["capture.hea"]
    assert first == second and "capture.samples.csv" in first


def test_a_new_configuration_starts_a_new_record(tmp_path):
    raw = tmp_path / "two boards.link"
    raw.write_bytes(STREAM + b"".join(frames(Config(fs=200, lsb_uv=2))))
    records = decode(raw, tmp_path, duration_s=8)
    assert [record.name for record in records] == ["two_boards", "two_boards_2"]
    assert_allclose(read_uv(tmp_path / "two_boards"), UV)
    assert_allclose(read_uv(tmp_path / "two_boards_2"), 2 * UV[:400])


def test_memory_does_not_grow_with_the_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(capturing, "_CHUNK_BYTES", 1024)
    peaks = []
    for slots in 20_000, 80_000:
        config, n = Config(fs=500, sampling="adaptive"), np.arange(slots)
        stream = Framer(config).process(make_slots(n % 99, kept=n % 4 == 0, beat=n % 400 == 0))
        (tmp_path / "long.link").write_bytes(bytes(stream.tolist()))
        tracemalloc.start()
        decode(tmp_path / "long.link", tmp_path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("data", "cause", "left"),
    [
        (b"", "nothing came", []),
        (bytes(range(256)), "built for 1000000 baud", []),
        (cobs.encode(b"\x70new" + checksum(b"\x70new")) + b"\0", "upgrade", ["capture.link"]),
    ],
)
def test_a_port_without_samples_is_explained(cable, tmp_path, impatient, data, cause, left):
    with pytest.raises(InputError, match=cause):
        capture(cable.port, tmp_path, duration_s=0.1, notify=cable.sender(data))
    assert list(contents(tmp_path)) == left


def test_a_board_that_falls_silent_ends_a_timed_capture(cable, tmp_path, impatient):
    told = []
    notify = cable.sender(frames()[0], told)
    (record,) = capture(cable.port, tmp_path, duration_s=0.6, notify=notify)
    assert record.seconds == 0.5 and told == [f"{cable.port} has stopped sending samples"]


def test_a_full_disk_is_reported_and_leaves_what_was_written(cable, tmp_path, monkeypatch):
    sent = frames(Config(fs=100, sampling="adaptive"))

    def fail_once(*_):
        monkeypatch.undo()
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_disk(*_):
        monkeypatch.setattr(SignalFile, "write", fail_once)
        cable.send(sent[1])

    with pytest.raises(OSError, match="No space"):
        capture(cable.port, tmp_path, notify=cable.sender(sent[0]), watch=fill_disk)
    assert_allclose(read_uv(tmp_path / "capture"), UV[:42])


def test_a_port_in_use_is_refused(cable, tmp_path):
    with serial.Serial(cable.port, exclusive=True), pytest.raises(InputError, match="in use"):
        capture(cable.port, tmp_path)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("capture {tmp}/ttyUSB9", "no serial port"),
        ("capture {tmp}", "no serial port"),
        ("capture {port} --baud 0", "baud rate"),
        ("capture {port} --duration -1", "duration"),
        ("capture {port} --duration nan", "duration"),
        ("capture {port} --name a.b", "letters"),
        ("capture {port} --out {tmp}/notes.txt", "is a file"),
        ("decode {tmp}/absent.link", "no file"),
        ("decode {tmp}/notes.txt", "no ecgate stream"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(cable, tmp_path, capsys, words, cause):
    (tmp_path / "notes.txt").write_text("not a stream")
    command, *rest = words.format(tmp=tmp_path, port=cable.port).split()
    assert main([command, "--out", str(tmp_path / "out"), *rest]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["notes.txt"]
