"""Beats from LUDB's eight leads together, beside lead II alone."""

from functools import partial

import numpy as np

from ecgate.golden.streams import Floats
from ecgate.host import Tally, match_beats
from ecgate.host.batch import OnProgress

from .beats import Case, gross, ludb_cases
from .common import LUDB_FS, data, each, ludb_records, read_uv, table
from .leads import beats_s, eight_leads, stretches

ROWS = ("As recorded", "Motion in five leads", "Motion in all", "Four leads lost after 4 s")
LEAD_II = 1


def run() -> dict[str, str]:
    motion, fs = read_uv(data("nstdb") / "em")
    scores = each(partial(score, motion, fs), list(ludb_cases(ludb_records())))
    rows = []
    for title, pairs in zip(ROWS, zip(*scores, strict=True), strict=True):
        together, alone = map(gross, zip(*pairs, strict=True))
        rows.append([title, together.missed, together.false, together.f1, alone.f1])
    return {"eight-leads": table(["LUDB", "Missed", "False", "F1", "F1 of lead II alone"], rows)}


def score(motion: Floats, fs: float, case: Case, _: OnProgress) -> list[tuple[Tally, Tally]]:
    """For each of `ROWS`. The leads that suffer, and their stretches of noise, are drawn by lot."""
    uv = eight_leads(data("ludb") / case.name).read()
    random, (length, leads) = np.random.default_rng(int(case.name)), uv.shape
    starts_s = random.uniform(0, len(motion) - length, leads) / fs
    noise, rank = stretches(motion, fs, starts_s, length), random.permutation(leads)
    lost = uv.copy()
    lost[4 * LUDB_FS :, rank < 4] = uv[4 * LUDB_FS, rank < 4]

    def tally(signal: Floats) -> Tally:
        return match_beats(case.beats_s, beats_s(signal, LUDB_FS), case.unscored)

    signals = (uv, uv + noise * (rank < 5), uv + noise, lost)
    return [(tally(signal), tally(signal[:, LEAD_II])) for signal in signals]
