"""Beat detection on the public databases, beside the peers, and how much of each is flagged."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sleepecg
from wfdb.processing import xqrs_detect

from ecgate.golden import Config
from ecgate.golden.streams import Floats
from ecgate.host import InputOptions, Tally, match_beats, open_recording
from ecgate.host.batch import OnProgress
from ecgate.host.scoring.match import MATCH_WINDOW_S
from ecgate.host.scoring.reference import read_reference

from .common import (
    LUDB_FS,
    LUDB_LEADS,
    LudbRecord,
    MissingData,
    each,
    holter_records,
    ludb_records,
    on_the_rtl,
    table,
)

WORST = 5
PEERS = {
    "XQRS": lambda uv, fs: xqrs_detect(uv / 1000, fs, verbose=False),
    "sleepecg": sleepecg.detect_heartbeats,
}
#: A strip of up to this length is too short for XQRS to learn its size. So the peers also get it
#: scaled to this swing, and their better result counts.
STRIP_S, STRIP_UV = 20, 4000


class Case(NamedTuple):
    """One signal, its true beats, and the spans that are not scored."""

    name: str
    uv: Floats
    fs: float
    beats_s: Floats
    unscored: list[tuple[float, float]]


class Scores(NamedTuple):
    """One case. `totals` are its seconds, those under `noise` and `rapid`, and its pulses."""

    every: Tally
    trusted: Tally
    peers: list[Tally]
    totals: list[float]


def annotated(path: Path, channel: int = 0) -> Case:
    recording = open_recording(path, InputOptions(channel=channel))
    reference = read_reference(recording)
    return Case(path.name, recording.read(), recording.fs, reference.beats_s, reference.flutter)


def database(name: str, channel: int = 0, records: slice = slice(None)) -> list[Case]:
    return [annotated(path, channel) for path in holter_records(name)[records]]


def ludb_second_half() -> list[Case]:
    """Each lead alone."""
    halves = (records[len(records) // 2 :] for records in map(ludb_records, LUDB_LEADS))
    return [case for records in halves for case in ludb_cases(records)]


def ludb_cases(records: Iterable[LudbRecord]) -> Iterator[Case]:
    """LUDB leaves the beats at both ends of a record unmarked."""
    for record in records:
        if beats := [(on + off) / 2 for kind, on, off in record.waves if kind == "N"]:
            s = np.array(beats) / LUDB_FS
            ends = [(-math.inf, s[0] - MATCH_WINDOW_S), (s[-1] + MATCH_WINDOW_S, math.inf)]
            yield Case(record.name, record.uv, LUDB_FS, s, ends)


SETS = {
    "MIT-BIH": partial(database, "mitdb"),
    "Noise stress": partial(database, "nstdb"),
    "CPSC 2019": partial(database, "cpsc2019"),
    "CPSC 2021": partial(database, "cpsc2021"),
    "Held out: MIT-BIH's second channels": partial(database, "mitdb", 1, slice(1, None, 2)),
    "Held out: LUDB's twelve leads": ludb_second_half,
}


def run() -> dict[str, str]:
    holter_records("mitdb")
    accuracy, flags, worst = [], [], []
    for title, read in SETS.items():
        try:
            cases = read()
        except MissingData:
            continue
        every, trusted, peers, totals = zip(*each(score, cases), strict=True)
        if title == "MIT-BIH":
            worst = sorted(zip(cases, every, strict=True), key=lambda pair: -errors(pair[1]))
        ours, (length, noise, rapid, pulses) = gross(every), np.sum(totals, axis=0).tolist()
        theirs = (gross(tallies).f1 for tallies in zip(*peers, strict=True))
        accuracy.append([title, ours.se, ours.ppv, ours.f1, *theirs])
        flags.append(
            [title, gross(trusted).f1, 100 * noise / length, 100 * rapid / length, round(pulses)]
        )
        print(*accuracy[-1], *flags[-1][1:], flush=True)
    return {
        "beats": table(["Data", "Se", "+P", "F1", *(f"F1 of {name}" for name in PEERS)], accuracy),
        "beat-flags": table(
            ["Data", "F1 outside `noise`", "`noise`, %", "`rapid`, %", "`pace`, count"], flags
        ),
        "worst-records": table(
            ["Record", "Missed", "False", "Se", "+P"],
            [(case.name, t.missed, t.false, t.se, t.ppv) for case, t in worst[:WORST]],
        ),
    }


def gross(tallies: Iterable[Tally]) -> Tally:
    return sum(tallies, Tally())


def errors(tally: Tally) -> int:
    return tally.false + tally.missed


def score(case: Case, _: OnProgress) -> Scores:
    _, uv, fs, truth_s, unscored = case
    out, seconds = on_the_rtl(uv, Config(fs=fs)), len(uv) / fs
    noise, rapid, pace = (
        np.reshape([(e.start_s, e.end_s) for e in out.events if e.kind == kind], (-1, 2))
        for kind in ("noise", "rapid", "pace")
    )
    is_clear = np.searchsorted(noise.ravel(), truth_s, side="right") % 2 == 0
    found_s = out.beats["time_s"]
    sizes = [uv, uv * STRIP_UV / np.ptp(uv)] if seconds <= STRIP_S else [uv]
    return Scores(
        match_beats(truth_s, found_s, unscored),
        match_beats(truth_s[is_clear], found_s[out.trusted], unscored),
        [
            min((match_beats(truth_s, detect(x, fs) / fs, unscored) for x in sizes), key=errors)
            for detect in PEERS.values()
        ],
        [seconds, np.diff(noise).sum(), np.diff(rapid).sum(), len(pace)],
    )
