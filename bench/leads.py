"""Beats from two leads together, beside each lead alone."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecgate.golden import Config, synthetic_ecg
from ecgate.golden.streams import Floats
from ecgate.host import Recording, Tally, match_beats, open_recording, process
from ecgate.host.batch import OnProgress
from ecgate.host.scoring.reference import read_reference

from .common import IMAGES, each, holter_records, read_uv, table

ROWS = {"Both leads": [0, 1], "The first alone": [0], "The second alone": [1]}
MITDB_S, ON_RTL_EVERY, ON_RTL_S = 300, 12, 300


def run() -> dict[str, str]:
    picture()
    mitdb, nstdb = holter_records("mitdb"), holter_records("nstdb")
    assert not any(each(mismatches, (mitdb + nstdb)[::ON_RTL_EVERY]))
    noisy, (whole, lost) = each(tallies, nstdb), zip(*each(both_ways, mitdb), strict=True)
    columns = [
        [sum(row, Tally()).f1 for row in zip(*db, strict=True)] for db in (whole, noisy, lost)
    ]
    header = ["Leads", "MIT-BIH", "Noise stress", "MIT-BIH, a lead lost"]
    return {"combiner": table(header, zip(ROWS, *columns, strict=True))}


def two_leads(path: Path, seconds: float | None = None) -> tuple[Floats, float]:
    (first, fs), (second, _) = (read_uv(path, channel, seconds) for channel in (0, 1))
    return np.column_stack([first, second]), fs


def through(uv: Floats, fs: float, engine: str = "golden"):
    config = Config(fs=fs, baseline="off", leads=uv.shape[1])
    return process(Recording.from_array(uv.squeeze(), fs), config, engine)


def tally(path: Path, uv: Floats, fs: float) -> Tally:
    reference = read_reference(open_recording(path))
    truth_s = reference.beats_s[reference.beats_s < len(uv) / fs]
    return match_beats(truth_s, through(uv, fs).beats["time_s"], reference.flutter)


def tallies(path: Path, _: OnProgress, seconds: float | None = None) -> list[Tally]:
    uv, fs = two_leads(path, seconds)
    return [tally(path, uv[:, leads], fs) for leads in ROWS.values()]


def both_ways(path: Path, progress: OnProgress) -> tuple[list[Tally], list[Tally]]:
    (uv, fs), whole = two_leads(path, MITDB_S), tallies(path, progress, MITDB_S)
    third = len(uv) // 3
    uv[third : 2 * third, 0] = uv[third, 0]
    return whole, [tally(path, uv, fs), tally(path, uv[:, :1], fs), whole[2]]


def mismatches(path: Path, _: OnProgress) -> int:
    return through(*two_leads(path, ON_RTL_S), "verilator").mismatches


def picture(fs: float = 360) -> None:
    ecg = synthetic_ecg(24, fs, noise_uv=8).uv
    times_s = np.arange(len(ecg)) / fs
    noise = np.convolve(np.random.default_rng(0).normal(0, 150, len(ecg)), np.ones(9), "same")
    first = (ecg + noise * ((times_s > 8) & (times_s < 14))) * (times_s < 17)
    uv = np.column_stack([first, -0.6 * ecg])
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    axes = figure.subplots()
    for lead, (level, name) in enumerate(((3.2, "first lead"), (0.8, "second lead"))):
        axes.plot(times_s, level + uv[:, lead] / 1000, linewidth=0.6, label=name)
        own = through(uv[:, [lead]], fs, "verilator").beats["time_s"]
        axes.plot(own, np.full(len(own), level + 1.9 - 1.3 * lead), f"C{lead}v", markersize=4)
    combined = through(uv, fs, "verilator").beats["time_s"]
    axes.plot(combined, np.full(len(combined), -0.5), "k^", markersize=5, label="combined beats")
    axes.set(xlim=(4, 23), xlabel="s", yticks=[])
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(IMAGES / "combiner.png", dpi=90)
