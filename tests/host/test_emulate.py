import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from math import inf

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from ecgate.golden.adc.adc_plan import Adc, fit_config
from ecgate.golden.adc.models import OffsetRemover, SarAdc, quantise
from ecgate.golden.chain import Chain
from ecgate.golden.config import Config
from ecgate.host.capturing.session import capture
from ecgate.host.cli import main
from ecgate.host.emulation import board as emulator
from ecgate.host.emulation.board import emulate, emulated_top
from ecgate.host.emulation.electrodes import blocked_offset_uv, converter_rate, lead_order, voltages
from ecgate.host.emulation.port import EmulatedPort
from ecgate.host.link import Piece, Receiver
from ecgate.host.readers import Recording
from ecgate.sim.board import SimulatedBoard

FS = 250


@cache
def top_for(adc, **options):
    config = fit_config(Config(**{"fs": FS} | options), adc)
    top = emulated_top(config, adc)
    return emulated_top(config, adc, clock_hz=top.slowest_clock_hz) if config.mains else top


def by_the_models(top, uv):
    config, uv = top.config, np.pad(uv, (0, 2 * top.latency), "edge")
    model = OffsetRemover(config) if top.adc is Adc.ADS1292 else SarAdc()
    readings = model.process(quantise(uv, config, top.adc))
    receiver = Receiver()
    sent = bytes(Chain(config).process(readings).tolist())
    return Piece.join([receiver.feed(sent), receiver.finish()]), sent


def assert_recorded(folder, top, uv):
    """The record, its beats and the raw stream are the models'."""
    expected, sent = by_the_models(top, uv)
    assert sent.startswith((folder / "capture.link").read_bytes())
    got = 1000 * wfdb.rdrecord(str(folder / "capture")).p_signal[: len(uv), 0]
    assert_allclose(got, expected.uv[: len(uv)], atol=0.51 * top.config.lsb_uv)
    beats_s = np.loadtxt(folder / "capture.beats.csv", delimiter=",", skiprows=1, usecols=0)
    assert len(beats_s) >= 5
    assert_allclose(beats_s, expected.beats["time_s"][: len(beats_s)], atol=1e-4)


def record(top, uv, folder, port):
    with ThreadPoolExecutor(1) as pool:
        with port, SimulatedBoard(top) as board:
            listening = pool.submit(capture, port.name, folder)
            port.await_listener()
            done = emulate(board, [uv.astype(float)], port, speed=inf)
        return done, listening.result()


@contextmanager
def command(*words):
    program = "import sys; from ecgate.host.cli import main; sys.exit(main())"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program, *map(str, words)], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("adc", "options", "offset_uv"),
    [
        ("mcp3201", {"baseline": "off"}, 0),
        ("mcp3208", {"baseline": "off", "sampling": "direct"}, 0),
        ("ads1292", {"fs": 500, "mains": 50, "sampling": "adaptive"}, 300_000),
    ],
)
def test_capture_records_the_models_result(adc, options, offset_uv, real_ecg, tmp_path):
    top = top_for(adc, **options)
    uv = real_ecg(6, top.config.fs) + offset_uv
    done, _ = record(top, uv, tmp_path, EmulatedPort())
    assert_recorded(tmp_path, top, uv)
    assert done.unheard_bytes == 0
    assert done.sent_bytes == (tmp_path / "capture.link").stat().st_size
    assert (done.conversions < len(uv) + top.latency - 5) == (top.config.sampling == "direct")


def test_the_two_commands_together(real_ecg, tmp_path):
    uv = real_ecg(6, FS)
    np.save(tmp_path / "ecg.npy", uv)
    options = ["--fs", FS, "--units", "uV", "--baseline", "off", "--speed", "inf"]
    with command("emulate", tmp_path / "ecg.npy", *options) as process:
        assert main(["capture", process.stdout.readline().strip(), "--out", str(tmp_path)]) == 0
        assert process.wait(60) == 0
        said = process.stderr.read()
    assert ", 0 of them unheard" in said
    assert "Warning" not in said
    assert "Elaboratable" not in said
    assert_recorded(tmp_path, top_for("ad7476", baseline="off"), uv)


class FaultyPort(EmulatedPort):
    """Loses the bytes at some places in the stream."""

    def __init__(self, lost):
        super().__init__()
        self.lost, self.at = lost, 0

    def send(self, data, **options):
        kept = bytes(byte for n, byte in enumerate(data, self.at) if n not in self.lost)
        self.at += len(data)
        return super().send(kept, **options)


def test_dropped_bytes_cost_only_their_own_frames(real_ecg, tmp_path):
    top, uv = top_for("mcp3201", baseline="off"), real_ecg(8, FS)
    record(top, uv, tmp_path, FaultyPort({700, *range(1500, 1510)}))
    got = 1000 * wfdb.rdrecord(str(tmp_path / "capture")).p_signal[: len(uv), 0]
    present = ~np.isnan(got)
    assert 2 * FS // 2 <= np.sum(~present) <= 3 * FS // 2
    assert_allclose(got[present], by_the_models(top, uv)[0].uv[: len(uv)][present], atol=0.01)


def test_a_listener_that_joins_late_gets_the_rest(real_ecg, tmp_path):
    top, uv = top_for("mcp3201", baseline="off"), real_ecg(10, FS)

    def chunks():
        yield uv[: 4 * FS + 1].astype(float)
        listening.append(pool.submit(capture, port.name, tmp_path))
        port.await_listener()
        yield uv[4 * FS + 1 :].astype(float)

    listening = []
    with ThreadPoolExecutor(1) as pool, EmulatedPort() as port:
        done = emulate(SimulatedBoard(top), chunks(), port, speed=inf)
    listening[0].result()
    assert 0 < done.unheard_bytes < done.sent_bytes / 2
    got = 1000 * wfdb.rdrecord(str(tmp_path / "capture")).p_signal[:, 0]
    expected = by_the_models(top, uv)[0].uv
    # The record begins with a frame, at a whole half second.
    starts = range(2 * FS, 5 * FS, FS // 2)
    assert len(got) >= 6 * FS
    assert any(np.allclose(got, expected[n : n + len(got)], atol=0.01) for n in starts)


@pytest.mark.parametrize("speed", [1, 4])
def test_the_board_is_paced_by_the_clock(speed, monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(emulator, "time", clock := Clock())
    with EmulatedPort() as port:
        top = top_for("mcp3201", baseline="off")
        done = emulate(SimulatedBoard(top), [np.zeros(FS)], port, speed=speed)
    assert done.seconds == pytest.approx(1 + top.latency / FS, abs=0.01)
    assert (clock.now, done.speed) == pytest.approx((done.seconds / speed, speed))


def test_a_full_port_loses_bytes_unless_the_sender_is_patient():
    data = bytes(range(256)) * 1000
    with EmulatedPort() as port, os.fdopen(os.open(port.name, os.O_NOCTTY), "rb") as listener:
        lost = port.send(data)
        assert 0 < lost < len(data)
        assert listener.read(len(data) - lost) == data[:-lost]
        with ThreadPoolExecutor(1) as pool:
            heard = pool.submit(listener.read, len(data))
            assert port.send(data, patient=True) == 0
            assert heard.result() == data


@pytest.mark.parametrize(("fs", "rate"), [(360, 500), (512.5, 500), (8000, 500), (1000, 1000)])
def test_a_recording_is_resampled_only_if_need_be_and_has_no_seams(fs, rate):
    def wave(count, fs):
        return 300e3 + 1000 * np.sin(2 * np.pi * 7 * np.arange(count) / fs)

    recording = Recording.from_array(wave(40_000, fs), fs)
    assert converter_rate(fs, Adc.ADS1292) == rate
    uv = np.concatenate(list(voltages(recording, rate)))
    assert len(uv) == np.ceil(40_000 * rate / fs)
    assert_allclose(uv[20:-20], wave(len(uv), rate)[20:-20], atol=3, rtol=0)


@pytest.mark.parametrize(
    ("adc", "level_uv", "blocked_uv"),
    [("ad7476", 700, 0), ("ad7476", -5000, -5000), ("ads1292", 5000, 0)],
)
def test_only_an_offset_in_a_sar_converters_way_is_blocked(adc, level_uv, blocked_uv):
    recording = Recording.from_array([*6000 * [np.nan], *100 * [level_uv]], 500)
    assert blocked_offset_uv(recording, fit_config(Config(fs=500), adc), Adc(adc)) == blocked_uv


def test_each_lead_is_resampled_and_has_its_offset_blocked_as_if_alone():
    uv = np.outer(np.sin(np.arange(20_000) / 9), [300, -700, 100]) + np.array([0, 5000, 0])
    uv[:4000, 1], uv[:, 2] = np.nan, np.nan
    recording, config = Recording.from_array(uv, 360), fit_config(Config(leads=3), "mcp3208")
    together = np.concatenate(list(voltages(recording, 500)))
    for lead, column in enumerate(uv.T):
        alone = np.concatenate(list(voltages(Recording.from_array(column, 360), 500)))
        assert_allclose(together[:, lead], alone)
    assert_allclose(blocked_offset_uv(recording, config, Adc.MCP3208), [0, 5000, 0], atol=20)


@pytest.mark.parametrize(
    ("adc", "leads", "order"),
    [
        ("ads1298", "v1,ECG II,i", [2, 1, 0]),
        ("ads1292", "II,I", [1, 0]),
        ("ads1298", "V1,II", [0, 1]),
        ("mcp3208", "II,I", [0, 1]),
    ],
)
def test_leads_go_to_an_ads129x_by_name_if_they_are_its_own(adc, leads, order):
    recording = Recording.from_array(np.zeros((9, len(order))), 500, leads=leads)
    assert lead_order(recording, Adc(adc)) == order


def test_a_missing_compiler_is_named(monkeypatch, capsys):
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert main(["emulate"]) == 2
    assert "install g++" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing.edf", "missing.edf"),
        ("--adc ad7476", "name a recording"),
        ("ecg.npy --adc none", "leave INPUT out"),
        ("ecg.npy --adc ads1299", "adc cannot be"),
        ("ecg.npy --adc ads1292 --sampling direct", "cannot convert on demand"),
        ("--leads all", "give a count"),
        ("ecg.npy --speed 0", "speed of 0"),
        ("ecg.npy --clock 1000", "needs a clock"),
        ("ecg.npy --lsb 2", "--adc-gain"),
    ],
)
def test_bad_input_gets_one_line_and_no_port(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("ecg.npy", 500 * np.sin(np.arange(1000)))
    assert main(["emulate", *words.split(), "--fs", "500", "--units", "uV"]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert cause in err
    assert err.count("\n") == 1
