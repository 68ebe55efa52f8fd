"""Beats from two leads together, and wander in eight, beside each lead alone."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecgate.golden import Config, synthetic_ecg
from ecgate.golden.streams import Floats
from ecgate.host import InputOptions, Recording, Tally, match_beats, open_recording
from ecgate.host.batch import OnProgress
from ecgate.host.scoring.reference import read_reference

from .common import IMAGES, LUDB_FS, data, each, holter_records, on_the_rtl, read_uv, rms, table

ROWS = ("Both leads", "The first alone", "The second alone")
MITDB_S = 300
#: The wander that is left in a LUDB record is measured between these seconds.
MEASURED_S = (1.5, 9)


def run() -> dict[str, str]:
    picture()
    whole, lost = zip(*each(both_ways, holter_records("mitdb")), strict=True)
    noisy = each(all_leads, holter_records("nstdb"))
    columns = [
        [sum(row, Tally()).f1 for row in zip(*db, strict=True)] for db in (whole, noisy, lost)
    ]
    header = ["Leads", "MIT-BIH", "Noise stress", "MIT-BIH, a lead lost"]
    return {
        "combiner": table(header, zip(ROWS, *columns, strict=True)),
        "leads-wander": wander_table(),
    }


def beats_s(uv: Floats, fs: float) -> Floats:
    leads = uv.shape[1] if uv.ndim == 2 else 1
    return on_the_rtl(uv, Config(fs=fs, baseline="off", leads=leads)).beats["time_s"]


def opened(path: Path, seconds: float | None = None):
    """Both leads, and a function that scores the beats of any signal against the record's."""
    recording = open_recording(path, InputOptions(leads="all", duration_s=seconds))
    truth = read_reference(recording)
    return recording.read(), lambda uv: match_beats(
        truth.beats_s, beats_s(uv, recording.fs), truth.flutter
    )


def all_leads(path: Path, _: OnProgress) -> list[Tally]:
    uv, tally = opened(path)
    return [tally(uv), *map(tally, uv.T)]


def both_ways(path: Path, _: OnProgress) -> tuple[list[Tally], list[Tally]]:
    uv, tally = opened(path, MITDB_S)
    whole, third = [tally(uv), *map(tally, uv.T)], len(uv) // 3
    uv[third : 2 * third, 0] = uv[third, 0]
    return whole, [tally(uv), tally(uv[:, 0]), whole[2]]


def eight_leads(record: Path) -> Recording:
    """A LUDB record's independent leads. Its header's gains are wrong: a count is 1 µV."""
    return open_recording(record, InputOptions(leads="all", gain=1000))


def stretches(noise: Floats, fs: float, starts_s: Floats, length: int) -> Floats:
    """A noise record at LUDB's rate, with a column from each start."""
    at = (np.arange(length)[:, None] / LUDB_FS + starts_s) * fs
    return np.interp(at, np.arange(len(noise)), noise)


def wander_table() -> str:
    headers = sorted(data("ludb").glob("*.hea"))
    wander, fs = read_uv(data("nstdb") / "bw")
    leads = eight_leads(headers[0]).leads
    starts_s = np.linspace(0, len(wander) / fs - 10, len(headers) * len(leads))
    starts_s = starts_s.reshape(len(headers), -1)
    left = each(partial(wander_left, wander, fs), list(zip(starts_s, headers, strict=True)))
    together, alone = np.median(left, axis=0)
    rows = [
        ["Among eight leads, µV", *together],
        ["Alone, µV", *alone],
        ["Difference, %", *(100 * (together / alone - 1))],
    ]
    return table(["Wander left", *leads], rows, digits=1)


def wander_left(wander: Floats, fs: float, item: tuple[Floats, Path], _: OnProgress) -> Floats:
    """For each lead, among the others and alone. Each has a stretch of wander of its own."""
    starts_s, header = item
    uv = eight_leads(header).read()
    length, leads = uv.shape
    drift = stretches(wander, fs, starts_s, length)
    span = slice(*(round(s * LUDB_FS) for s in MEASURED_S))

    def change(plain: Floats, added: Floats, config: Config) -> Floats:
        return (on_the_rtl(plain + added, config).uv - on_the_rtl(plain, config).uv)[span]

    together = change(uv, drift, Config(fs=LUDB_FS, leads=leads)).T
    alone = [change(*pair, Config(fs=LUDB_FS)) for pair in zip(uv.T, drift.T, strict=True)]
    return np.array([list(map(rms, together)), list(map(rms, alone))])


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
        own = beats_s(uv[:, lead], fs)
        axes.plot(own, np.full(len(own), level + 1.9 - 1.3 * lead), f"C{lead}v", markersize=4)
    combined = beats_s(uv, fs)
    axes.plot(combined, np.full(len(combined), -0.5), "k^", markersize=5, label="combined beats")
    axes.set(xlim=(4, 23), xlabel="s", yticks=[])
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(IMAGES / "combiner.png", dpi=90)
