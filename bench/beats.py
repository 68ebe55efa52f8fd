"""Beat detection on the public databases, beside the peers, and how much of each is flagged."""

import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import sleepecg
from wfdb.processing import xqrs_detect

from ecgate.golden import Config
from ecgate.host import InputOptions, Tally, match_beats, open_recording, score
from ecgate.host.batch import OnProgress
from ecgate.host.scoring.reference import read_reference

from .beat_signals import marked
from .common import MissingData, each, holter_records, table

WORST = 5
#: The baseline remover does not know how samples are chosen, so one pass through it is enough.
CHAINS = {"adaptive": "off", "direct": "off", "fixed": "wpl"}
FIRST_CHANNEL = InputOptions(channel=0)
#: A title for each database and channel on the detector's own page.
SETS = {
    "MIT-BIH": ("mitdb", 0),
    "MIT-BIH, second channel": ("mitdb", 1),
    "Noise stress": ("nstdb", 0),
    "CPSC 2019": ("cpsc2019", 0),
    "CPSC 2021": ("cpsc2021", 0),
}
PEERS = {
    "wfdb's XQRS (offline)": lambda uv, fs: xqrs_detect(uv / 1000, fs, verbose=False),
    "sleepecg (offline)": sleepecg.detect_heartbeats,
}


def run() -> dict[str, str]:
    mitdb, nstdb = holter_records("mitdb"), holter_records("nstdb")
    peers = [
        row(name, *(each(partial(peer, name, 0), db) for db in (mitdb, nstdb))) for name in PEERS
    ]
    tallies, regression = {}, []
    for sampling, baseline in CHAINS.items():
        started = time.perf_counter()
        tallies[sampling], mismatches = zip(*each(partial(ours, sampling), mitdb), strict=True)
        flags = f"`--sampling {sampling} --baseline {baseline}`"
        regression.append((flags, len(mitdb), sum(mismatches), time.perf_counter() - started))
        print(*regression[-1], flush=True)
    noisy = [tally for tally, _ in each(partial(ours, "fixed"), nstdb)]
    accuracy = [
        row("ecgate", tallies["fixed"], noisy),
        [*row("ecgate, direct sampling", tallies["direct"]), None, None, None],
        *peers,
    ]

    by_record = dict(zip(mitdb, tallies["fixed"], strict=True))
    worst = sorted(by_record.items(), key=lambda item: -item[1].false - item[1].missed)[:WORST]
    return {
        **other_sets(),
        "beats": table(
            ["Detector", "MIT-BIH Se", "+P", "F1", "Noise stress Se", "+P", "F1"], accuracy
        ),
        "worst-records": table(
            ["Record", "Missed", "False", "Se", "+P"],
            [(path.name, t.missed, t.false, t.se, t.ppv) for path, t in worst],
        ),
        "regression": table(["Chain", "Records", "Mismatches", "Seconds"], regression, digits=0),
    }


def other_sets() -> dict[str, str]:
    """The flags on every set that is there, and the peers on those that `beats` leaves out."""
    flags, compared = [], []
    for title, (database, channel) in SETS.items():
        try:
            paths = holter_records(database)
        except MissingData:
            continue
        every, trusted, totals = zip(*each(partial(flagged, channel), paths), strict=True)
        seconds, noise, rapid, pulses = np.sum(totals, axis=0).tolist()
        shares = 100 * noise / seconds, 100 * rapid / seconds
        flags.append([title, f1(every), f1(trusted), *shares, round(pulses)])
        if channel or database.startswith("cpsc"):
            theirs = (f1(each(partial(peer, name, channel), paths)) for name in PEERS)
            compared.append([title, f1(every), *theirs])
    header = ["Data", "F1", "F1 outside `noise`", "`noise`, %", "`rapid`, %", "`pace`, count"]
    return {
        "beat-flags": table(header, flags),
        "beats-elsewhere": table(["F1", "ecgate", *PEERS], compared),
    }


def f1(tallies: Iterable[Tally]) -> float | None:
    return sum(tallies, Tally()).f1


def flagged(channel: int, path: Path, _: OnProgress) -> tuple[Tally, Tally, list[float]]:
    """All beats; those outside `noise`; and the seconds, those of each level, and the pulses."""
    recording = open_recording(path, InputOptions(channel=channel))
    reference, fs = read_reference(recording), recording.fs
    out = marked(recording.read(), fs)
    beats = reference.beats_s, np.flatnonzero(out["beat"]) / fs
    trusted = (s[out["noise"].take(np.rint(s * fs).astype(int), mode="clip") == 0] for s in beats)
    totals = [len(out) / fs, out["noise"].sum() / fs, out["rapid"].sum() / fs, out["pace"].sum()]
    return match_beats(*beats, reference.flutter), match_beats(*trusted, reference.flutter), totals


def row(name: str, *databases: list[Tally]) -> list[object]:
    gross = [sum(tallies, Tally()) for tallies in databases]
    return [name, *(figure for t in gross for figure in (t.se, t.ppv, t.f1))]


def ours(sampling: str, path: Path, _: OnProgress) -> tuple[Tally, int]:
    recording = open_recording(path, FIRST_CHANNEL)
    result = score(recording, Config(fs=recording.fs, sampling=sampling, baseline=CHAINS[sampling]))
    return result.tally, result.mismatches


def peer(name: str, channel: int, path: Path, _: OnProgress) -> Tally:
    recording = open_recording(path, InputOptions(channel=channel))
    reference = read_reference(recording)
    found = PEERS[name](recording.read(), recording.fs)
    return match_beats(reference.beats_s, found / recording.fs, reference.flutter)
