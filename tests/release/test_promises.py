"""What each release offered and stored, frozen in the folder named after its commit."""

import csv
import json
import runpy
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

from ecgate import golden, host
from ecgate.host.cli import main

HERE = Path(__file__).parent
surface = runpy.run_path(str(HERE / "surface.py"))
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))


def frozen(part):
    return [
        pytest.param(key, value, id=f"{release.name}-{key}")
        for release in RELEASES
        for key, value in json.loads((release / "surface.json").read_text())[part].items()
    ]


def stored(pattern):
    return pytest.mark.parametrize("path", sorted(HERE.glob(f"*/{pattern}")), ids=lambda p: p.name)


def breaks_a_call(old, new):
    """Whether some call that fits the arguments `old` does not fit `new`."""
    by_place = [[a.rstrip("=") for a in listed if a[0] != "*"] for listed in (old, new)]
    optional = [{a.strip("*="): a.endswith("=") for a in listed} for listed in (old, new)]
    return (
        by_place[1][: len(by_place[0])] != by_place[0]
        or not optional[0].keys() <= optional[1].keys()
        or any(not has and optional[0].get(name, True) for name, has in optional[1].items())
    )


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ("a b= *c", False),
        ("a= b= d= *c *e=", False),
        ("b= a *c", True),
        ("a b *c", True),
        ("a b=", True),
        ("a b= *c *d", True),
    ],
)
def test_what_counts_as_a_break(new, breaks):
    assert breaks_a_call(["a", "b=", "*c"], new.split()) == breaks


def test_released_names_keep_their_paths_and_arguments():
    cases = [case.values for case in frozen("names")]
    now = {path: surface["arguments"](resolve_name(path)) for path, _ in cases}
    assert [path for path, old in cases if breaks_a_call(old, now[path])] == []


def test_the_sequencer_keeps_its_first_path():
    assert import_module("ecgate.rtl.micro").Program is resolve_name("ecgate.rtl.sequencer:Program")


@pytest.mark.parametrize(("command", "released"), frozen("flags"))
def test_released_flags_remain(command, released):
    assert set(released) <= set(surface["flags"](command))


@pytest.mark.parametrize(("core", "released"), frozen("ports"))
def test_exported_cores_keep_their_ports_and_gain_only_outputs(core, released):
    now = surface["ports"](core)
    assert now[: len(released)] == released, "a design may connect them by position"
    assert all(port.startswith("output") for port in now[len(released) :])


@stored("*.link.json")
def test_released_streams_open_whole(path):
    expected = json.loads(path.read_text())
    receiver = host.Receiver()
    piece = host.Piece.join([receiver.feed(bytes.fromhex(expected["bytes"])), receiver.finish()])
    assert receiver.config == golden.Config(**expected["config"])
    assert receiver.losses == host.Losses()
    assert not np.isnan(piece.uv).any()
    sent = np.round(piece.kept["time_s"] * piece.rate, 2) if len(piece.kept) else None
    assert expected["slots"] == (None if sent is None else sent.tolist())
    assert expected["uv"] == (piece.uv if sent is None else piece.kept["uv"]).tolist()
    np.testing.assert_array_equal(piece.beats.tolist(), expected["beats"])
    for flag in ("lead_off", "clipped"):
        assert np.flatnonzero(getattr(piece, flag)).tolist() == expected[flag]


@stored("direct.link.json")
def test_a_released_capture_decodes_into_files(path, tmp_path):
    expected = json.loads(path.read_text())
    (tmp_path / "old.bin").write_bytes(bytes.fromhex(expected["bytes"]))
    assert main(["decode", str(tmp_path / "old.bin"), "--out", str(tmp_path / "out")]) == 0
    (table,) = (tmp_path / "out").rglob("*.beats.csv")
    times = [float(row["time_s"]) for row in csv.DictReader(table.read_text().splitlines())]
    assert times == pytest.approx([time for time, _ in expected["beats"]], abs=1e-4)


@stored("profile.toml")
def test_released_profiles_open(path):
    assert golden.load_profile(path) == golden.Profile(p_ms=5, qrs_ms=2.5, t_ms=9, rest_ms=14)


@stored("summary.json")
def test_released_summaries_open_and_their_fields_are_still_written(path, tmp_path):
    old = json.loads(path.read_text())
    assert asdict(host.Summary(**old)).items() >= old.items()
    config = golden.Config(**old["config"])
    recording = host.Recording.from_array(golden.synthetic_ecg(6, config.fs).uv, config.fs)
    host.run(recording, config, tmp_path, name="new", engine="golden", plot=False)
    new = json.loads((tmp_path / "new.json").read_text())
    assert new.keys() >= old.keys() and new["format_version"] == old["format_version"]
    assert new["config"].items() >= old["config"].items()
    assert new["input"].keys() >= old["input"].keys()
