"""Variable-rate sampling on LUDB: samples saved and errors by wave, and Augustyniak's table."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from ecgate.golden.config import Baseline, Config, Sampling
from ecgate.golden.papers.augustyniak import fit_profile, rebuild, thin
from ecgate.golden.sampling.profile import BUILT_IN, load_profile
from ecgate.golden.streams import Floats
from ecgate.host.processing import process
from ecgate.host.readers import Recording

from .common import IMAGES, LUDB_FS, LudbRecord, ludb_records, rms, table

WAVES = {"p": "p", "N": "qrs", "t": "t"}
COLUMNS = ["Ratio", "P, µV", "QRS, µV", "T, µV", "Between waves, µV", "All, µV"]
PAPER = [3.01, 2.4, 3.3, 5.6, 16.6, 46.6]
SAMPLE_BYTES = 2


class Thinned(NamedTuple):
    """One record rebuilt from samples kept at `positions`, which count in input samples."""

    uv: Floats
    positions: Floats
    link_bytes: int = 0


def on_the_rtl(record: LudbRecord, sampling: Sampling, profile: str) -> Thinned:
    config = Config(
        fs=LUDB_FS, baseline=Baseline.OFF, sampling=sampling, profile=load_profile(profile)
    )
    result = process(Recording.from_array(record.uv, LUDB_FS, record.name), config)
    if result.mismatches:
        raise AssertionError(f"the RTL differs from the model on LUDB {record.name}")
    return Thinned(result.uv, result.kept["time_s"] * LUDB_FS, result.link_bytes)


def with_marked_borders(record: LudbRecord) -> Thinned:
    waves = [(WAVES[kind], on, off) for kind, on, off in record.waves if kind in WAVES]
    intervals = fit_profile(len(record.uv), waves, load_profile(), LUDB_FS)
    positions, values = thin(record.uv, intervals)
    return Thinned(rebuild(positions, values, len(record.uv)), positions)


def evenly(record: LudbRecord, ratio: float) -> Thinned:
    positions = np.arange(0, len(record.uv) - 1, ratio)
    values = CubicSpline(np.arange(len(record.uv)), record.uv)(positions)
    return Thinned(rebuild(positions, values, len(record.uv)), positions)


def score(records: list[LudbRecord], results: list[Thinned]) -> list[float]:
    """`COLUMNS` between each record's first and last marks, as means over the records."""
    rows = []
    for record, result in zip(records, results, strict=True):
        first, last = record.waves[0][1], record.waves[-1][2]
        kinds = np.full(len(record.uv), "-")
        for kind, on, off in record.waves:
            kinds[on:off] = kind
        error = (result.uv - record.uv)[first:last]
        parts = [error[kinds[first:last] == kind] for kind in (*WAVES, "-")]
        kept = np.count_nonzero((result.positions >= first) & (result.positions < last))
        errors = [rms(part) if len(part) else np.nan for part in (*parts, error)]
        rows.append([(last - first) / kept, *errors])
    return list(np.nanmean(rows, axis=0))


def byte_ratio(results: list[Thinned]) -> float:
    return SAMPLE_BYTES * sum(len(r.uv) for r in results) / sum(r.link_bytes for r in results)


def plot(record: LudbRecord, results: dict[str, Thinned]) -> None:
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
    ours = {
        f"{sampling}, {profile}": [on_the_rtl(record, sampling, profile) for record in records]
        for sampling in (Sampling.ADAPTIVE, Sampling.DIRECT)
        for profile in BUILT_IN
    }
    adaptive, marked = ours["adaptive, diagnostic"], [with_marked_borders(r) for r in records]
    default = score(records, adaptive)
    even = score(records, [evenly(record, default[0]) for record in records])
    plot(records[0], {"marked borders": marked[0], "our borders (RTL)": adaptive[0]})
    return {
        "sampling": table(
            ["Mode and profile", *COLUMNS, "Byte ratio"],
            [
                *([name, *score(records, runs), byte_ratio(runs)] for name, runs in ours.items()),
                ["evenly spaced, as many as the first row", *even, None],
            ],
        ),
        "augustyniak": table(
            ["", *COLUMNS],
            [
                ["Paper, on CSE", *map(str, PAPER)],
                ["LUDB's marked borders, floating point", *score(records, marked)],
                ["Our borders, RTL", *default],
            ],
        ),
    }
