"""Reruns, comparisons with an earlier run, reports, and batches that go wrong."""

import csv
import json
import os
import shutil
import signal
import socket
import sys
import threading
import time
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from ecgate.golden import Config, Framer, synthetic_ecg
from ecgate.golden.link.framer import make_slots
from ecgate.host import changes
from ecgate.host.batch import run_batch
from ecgate.host.cli import main
from ecgate.host.engines import CheckedChain
from ecgate.sim.harness import StreamError
from ecgate.sim.watch import ProgramError

UV = np.rint(synthetic_ecg(8, 250).uv)
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": 50,
}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, uv=UV, channel="ECG"):
    Path(path).parent.mkdir(exist_ok=True)
    np.savetxt(path, uv, "%g", header=f"{channel} (uV)", encoding="utf-8")
    return path


@pytest.fixture
def run(capsys):
    def command(*words):
        plain = ["--fs", "250", "--engine", "golden", "--jobs", "1", "--no-plot"]
        return main(["run", *plain, "--baseline", "off", *words]), *capsys.readouterr()

    return command


def listed(folder="out"):
    return sorted(path.name for path in Path(folder).iterdir())


def test_replacing_the_results_of_another_input_is_said(run, monkeypatch):
    write("x/a.csv"), write("y/a.csv")
    assert "replaced" not in run("x/a.csv")[2] + run("x/../x/a.csv", "--upsample", "2")[2]
    assert "out/a.hea held the results of ../x/a.csv, channel ECG" in run("y/a.csv")[2]
    monkeypatch.chdir("y")
    assert "replaced" not in run("a.csv", "--out", "../out")[2]


def test_a_rerun_leaves_nothing_stale_and_takes_nothing_else(run, capsys):
    write("a.csv")
    Path("out").mkdir()
    Path("out/a.png").write_text("not from a run")
    run("a.csv")
    plain = listed()
    assert "a.png" in plain
    Path("out/a.edf").touch()
    run("a.csv", "--sampling", "direct")
    assert "a.samples.csv" in listed()
    run("a.csv")
    assert set(listed()) == {*plain, "a.edf"} - {"a.png"}
    restore = ["restore", write("x/a.csv"), "--fs", "250", "--band", "49:51", "--no-plot"]
    assert main([*restore, "--out", "out"]) == 0
    assert "held the results of ../a.csv" in capsys.readouterr().err
    assert listed() == ["a.dat", "a.edf", "a.hea"]


def test_a_captures_folder_runs_the_capture(run):
    stream = Framer(Config(fs=250, sampling="adaptive", trigger=True)).process(make_slots(UV))
    Path("capture.link").write_bytes(bytes(stream.tolist()))
    assert main(["decode", "capture.link", "--out", "rec", "--edf"]) == 0
    shutil.copy("capture.link", "rec")
    assert run("rec")[0] == 0
    assert [name for name in listed() if name.endswith(".hea")] == ["capture.hea"]


def test_odd_names_stay_text_everywhere(run):
    path = write("\x1b[31m心电.csv", channel="ECG\x07\x1bc心")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        status, out, err = run(path, "\x1b[2Jabsent", "--plot", "--junit", "r.xml")
    (header,) = Path("out").glob("*.hea")
    for text in out, err, header.read_text(encoding="utf-8"), Path("r.xml").read_text("utf-8"):
        assert "\x1b" not in text and "\x07" not in text and r"\x1b" in text
    assert status == 2 and ElementTree.parse("r.xml").getroot().get("errors") == "1"


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (MemoryError(), 2, "a.csv: out of memory"),
        (ProgramError("a value did not fit"), 1, "a.csv: the RTL is at fault: a value did not fit"),
        (StreamError("Chain stopped"), 1, "a.csv: the RTL is at fault: Chain stopped"),
    ],
)
def test_a_run_that_breaks_down_is_one_line(run, monkeypatch, capsys, error, status, line):
    def feed(*_):
        raise error

    monkeypatch.setattr(CheckedChain, "feed", feed)
    got, _, err = run(write("a.csv"), "--json", "r.json")
    assert (got, err.count("\n"), listed()) == (status, 1, []) and line in err
    (case,) = json.loads(Path("r.json").read_text())["cases"]
    assert case["status"] == ("failed" if status == 1 else "error")
    assert main(["demo", "--engine", "golden"]) == status
    assert line.removeprefix("a.csv") in capsys.readouterr().err


@pytest.mark.parametrize(("most_bytes", "file"), [(1000, "a.dat"), (9000, "a.png")])
def test_a_failed_write_names_its_file_and_keeps_the_last_results(run, most_bytes, file):
    resource = pytest.importorskip("resource")
    run(write("a.csv"))
    before, limits = listed(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        status, _, err = run("a.csv", "--plot")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, err, listed()) == (2, f"ecgate: out/{file}: File too large\n", before)


def changed():
    return json.loads(Path("out/a.json").read_text())["changes"]


def test_changed_samples_are_shown_and_held_to_the_tolerance(run, monkeypatch):
    monkeypatch.setattr(changes, "_CHUNK", 252)
    run(write("a.csv"), "--out", "old")
    status, out, _ = run("a.csv", "--against", "old")
    assert (status, changed()) == (0, {}) and "unchanged" in out
    uv = UV.copy()
    uv[250:255] += [1, 1, 1, 3, 2]
    uv[1500] -= 2
    status, _, err = run(write("a.csv", uv), "--against", "old")
    assert (status, changed()) == (1, {"samples changed": 6})
    assert f"6, at 1.000 to 1.016 s ({UV[253]:.0f} µV -> {uv[253]:.0f} µV), 6.000 s" in err
    rows = csv.DictReader(Path("out/a.changes.csv").read_text("utf-8").splitlines())
    assert [row["start_s"] for row in rows] == ["1.000000", "6.000000"]
    assert run("a.csv", "--against", "old", "--within-uv", "2")[0] == 1
    assert run("a.csv", "--against", "old", "--within-uv", "3")[0] == 0
    assert "a.changes.csv" not in listed()
    uv[1510] = np.nan
    assert "-> missing" in run(write("a.csv", uv), "--against", "old", "--within-uv", "9e9")[2]


def test_changed_beats_and_events_are_shown_and_held_to_the_tolerances(run):
    run(write("a.csv"), "--out", "old")
    head, *rows = (line.split(",") for line in Path("old/a.beats.csv").read_text().splitlines())

    def earlier(columns=4):
        lines = (",".join(map(str, row[:columns])) for row in (head, *rows))
        Path("old/a.beats.csv").write_text("\n".join(lines))

    rows[1][0], rows[2][2] = f"{float(rows[1][0]) + 0.002:.6f}", int(rows[2][2]) + 32
    earlier()
    assert run("a.csv", "--against", "old", "--within-ms", "2", "--within-area", "32")[0] == 0
    rows[3][3], rows[4][0] = 1 - int(rows[3][3]), f"{float(rows[4][0]) + 0.3:.6f}"
    earlier()
    with Path("old/a.events.csv").open("a") as file:
        file.write("7.5,7.5,pace,\n")
    assert run("a.csv", "--against", "old", "--within-ms", "1.9", "--within-area", "31")[0] == 1
    verbs = "lost", "added", "moved", "changed in area"
    older = {f"beats {verb}": 1 for verb in verbs}
    assert changed() == older | {"beats changed in trust": 1, "pace events lost": 1}

    earlier(columns=3)  # as in the first release
    Path("old/a.events.csv").unlink()
    run("a.csv", "--against", "old")
    assert changed() == older


def test_another_chain_a_new_input_and_a_damaged_reference(run):
    run(write("a.csv"), "--out", "old")
    status, _, err = run("a.csv", write("b.csv"), "--against", "old", "--upsample", "2")
    assert status == 1 and "rate changed" in changed()
    assert "another chain: upsample 1, now 2" in err and "old has no record b" in err
    Path("old/a.dat").write_bytes(b"short")
    status, _, err = run("a.csv", "--against", "old")
    assert (status, err.count("\n")) == (2, 1) and "old/a is damaged" in err


def test_the_reports_have_every_input(run):
    run(write("same.csv"), write("other.csv"), "--out", "old")
    words = "same.csv", write("other.csv", UV + 5), "absent.csv", "--against", "old"
    status, out, _ = run(*words, "--junit", "ci/r.xml", "--json", "-")
    report = json.loads(out)
    assert (status, [record["name"] for record in report["records"]]) == (1, ["same", "other"])
    assert [case["status"] for case in report["cases"]] == ["passed", "failed", "error"]
    (suite,) = ElementTree.parse("ci/r.xml").getroot()
    assert [suite.get(count) for count in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert [[part.tag for part in test] for test in suite] == [
        ["system-out"],
        ["failure", "system-out"],
        ["error"],
    ]
    assert suite[1][0].text.splitlines() == report["failures"]
    assert [suite[2][0].get("message")] == report["errors"]


def die_on_two(number, _):
    if number == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return number


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must be forked to find the work")
def test_a_killed_process_costs_only_its_own_input():
    *before, killed, after = run_batch(die_on_two, range(4), jobs=2)
    assert (before, after) == ([0, 1], 3) and "2: its process was killed" in str(killed)


def test_a_cluster_gives_the_same_files_though_a_worker_is_killed(run, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    from ecgate.host import cluster

    names = [write(f"in/{n}.csv", np.tile(UV, 8) + n) for n in range(4)]
    run("in", "--out", "here")
    monkeypatch.chdir("in")  # the workers' folder is not the command's
    workers = {"n_workers": 2, "threads_per_worker": 1, "local_directory": str(tmp_path / "dask")}
    with distributed.LocalCluster(**workers, **LOOPBACK) as local:
        monkeypatch.chdir(tmp_path)
        killed = []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 120
            while not killed and time.monotonic() < deadline:
                for worker in list(local.scheduler.workers.values()):
                    if worker.processing and list(tmp_path.glob("out/.ecgate-*")) and not killed:
                        os.kill(worker.pid, signal.SIGKILL)
                        killed.append(worker.pid)
                time.sleep(0.002)

        killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
        killer.start()
        words = "--cluster", local.scheduler_address
        status, out, err = run(*names, "absent.csv", *words, "--against", "here")
        assert killed and (status, out.count("unchanged")) == (2, 4) and "absent.csv" in err
        assert listed() == listed("here")

        monkeypatch.setattr(cluster, "_SOURCE", "edited")
        status, _, err = run(names[0], *words)
        assert status == 2 and "restart the workers" in err


def test_a_cluster_that_is_not_there_is_one_line(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("ecgate.host.cluster._CONNECT_S", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        words = write("a.csv"), "--cluster", f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        status, _, err = run(*words)
        assert (status, err.count("\n")) == (2, 1) and "cannot reach" in err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "ecgate[cluster]" in run(*words)[2]


@pytest.mark.parametrize("cause", ["has no workers: start some", "has gone away"])
def test_a_cluster_that_cannot_finish_fails_each_input(run, monkeypatch, cause):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as local:
        if "workers" in cause:
            monkeypatch.setattr("ecgate.host.cluster._IDLE_S", 0)
        else:
            monkeypatch.setattr("ecgate.host.batch.warn", lambda _: local.close())
        words = write("a.csv"), write("b.csv"), "--cluster", local.scheduler_address
        status, out, _ = run(*words, "--json", "-")
    assert status == 2 and [cause in line for line in json.loads(out)["errors"]] == [True, True]
