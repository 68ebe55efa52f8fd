"""Beat detection on the public databases, beside the peers, and how much of each is flagged."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sleepecg
from wfdb.processing import xqrs_detect

from ecgate.golden import Config
from ecgate.host import InputOptions, Tally, match_beats, open_recording
from ecgate.host.batch import OnProgress
from ecgate.host.link import Piece
from ecgate.host.processing import Processing
from ecgate.host.scoring.reference import read_reference

from .common import MissingData, each, holter_records, table

WORST = 5
#: The database, the channel and the seconds that are read of each record.
SETS = {
    "MIT-BIH": ("mitdb", 0, None),
    "Noise stress": ("nstdb", 0, None),
    "MIT-BIH, second channel, 5 minutes": ("mitdb", 1, 300),
    "CPSC 2019": ("cpsc2019", 0, None),
    "CPSC 2021": ("cpsc2021", 0, None),
}
PEERS = {
    "XQRS": lambda uv, fs: xqrs_detect(uv / 1000, fs, verbose=False),
    "sleepecg": sleepecg.detect_heartbeats,
}


class Scores(NamedTuple):
    """One record. `totals` are its seconds, those under `noise` and `rapid`, and its pulses."""

    every: Tally
    trusted: Tally
    peers: list[Tally]
    totals: list[float]


def run() -> dict[str, str]:
    worst_of, accuracy, flags = holter_records("mitdb"), [], []
    for title, (database, channel, seconds) in SETS.items():
        try:
            paths = holter_records(database)
        except MissingData:
            continue
        scores = each(partial(score, InputOptions(channel=channel, duration_s=seconds)), paths)
        every, trusted, peers, totals = zip(*scores, strict=True)
        if title == "MIT-BIH":
            worst = sorted(
                zip(worst_of, every, strict=True), key=lambda x: -x[1].false - x[1].missed
            )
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
            [(path.name, t.missed, t.false, t.se, t.ppv) for path, t in worst[:WORST]],
        ),
    }


def gross(tallies: Iterable[Tally]) -> Tally:
    return sum(tallies, Tally())


def score(options: InputOptions, path: Path, _: OnProgress) -> Scores:
    recording = open_recording(path, options)
    reference, fs = read_reference(recording), recording.fs
    processing = Processing(recording, Config(fs=fs), "verilator")
    out = Piece.join(list(processing.pieces()))
    assert not processing.chain.mismatches, path
    truth_s = reference.beats_s[reference.beats_s < recording.duration_s]
    beats = truth_s, out.beats["time_s"]
    trusted = (s[~out.noise.take(np.rint(s * fs).astype(int), mode="clip")] for s in beats)
    theirs = (detect(recording.read(), fs) / fs for detect in PEERS.values())
    return Scores(
        match_beats(*beats, reference.flutter),
        match_beats(*trusted, reference.flutter),
        [match_beats(truth_s, found_s, reference.flutter) for found_s in theirs],
        [len(out.uv) / fs, out.noise.sum() / fs, out.rapid.sum() / fs, out.pace.sum()],
    )
