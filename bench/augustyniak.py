"""Augustyniak's table of variable-rate sampling, repeated on LUDB."""

import numpy as np
from matplotlib.figure import Figure

from ecgate.golden.config import Sampling
from ecgate.golden.papers.augustyniak import fit_profile, rebuild, thin
from ecgate.golden.sampling.profile import load_profile

from .common import IMAGES, LUDB_FS, LudbRecord, ludb_records, table
from .sampling import COLUMNS, WAVES, Rebuilt, chain, rebuilt, score

PAPER = [3.01, 2.4, 3.3, 5.6, 16.6, 46.6]


def with_marked_borders(record: LudbRecord) -> Rebuilt:
    waves = [(WAVES[kind], on, off) for kind, on, off in record.waves if kind in WAVES]
    intervals = fit_profile(len(record.uv), waves, load_profile(), LUDB_FS)
    positions, values = thin(record.uv, intervals)
    return Rebuilt(rebuild(positions, values, len(record.uv)), positions)


def plot(record: LudbRecord, results: dict[str, Rebuilt]) -> None:
    """Two beats, with each method's interval and error below them."""
    beats = [on for kind, on, _ in record.waves if kind == "N"]
    shown = np.arange(beats[2] - 150, beats[3] + 260)
    figure = Figure(figsize=(8, 5), layout="constrained")
    trace, interval, error = figure.subplots(3, sharex=True)
    trace.plot(shown / LUDB_FS, record.uv[shown], color="black", linewidth=1)
    for name, result in results.items():
        times_s = result.positions / LUDB_FS
        interval.step(times_s[:-1], 1000 * np.diff(times_s), where="post", label=name)
        error.plot(shown / LUDB_FS, (result.uv - record.uv)[shown], linewidth=0.8)
    for axes in (trace, interval, error):
        for _, on, off in record.waves:
            axes.axvspan(on / LUDB_FS, off / LUDB_FS, color="0.92", zorder=0)
    trace.set(ylabel="ECG, µV", title=f"LUDB record {record.name}, with its marked waves in grey")
    interval.set(ylabel="interval, ms", ylim=(0, 18))
    error.set(ylabel="error, µV", xlabel="time, s", xlim=shown[[0, -1]] / LUDB_FS)
    figure.legend(loc="outside lower center", ncols=len(results), frameon=False)
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / "augustyniak.png", dpi=80)


def run() -> dict[str, str]:
    records = ludb_records()
    ours = [rebuilt(record.uv, chain(Sampling.ADAPTIVE)) for record in records]
    marked = [with_marked_borders(record) for record in records]
    plot(records[0], {"marked waves": marked[0], "our borders (RTL)": ours[0]})
    return {
        "augustyniak": table(
            ["", *COLUMNS],
            [
                ["Paper, on CSE", *map(str, PAPER)],
                ["LUDB's marked waves, floating point", *score(records, marked)],
                ["Our delineation, RTL", *score(records, ours)],
            ],
        ),
    }
