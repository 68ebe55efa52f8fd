"""The pictures of the sampling pages, from the RTL on LUDB's first record."""

import numpy as np
from matplotlib.figure import Figure

from ecgate.golden.config import DEFAULT_TOLERANCE_UV, Sampling
from ecgate.golden.streams import Floats, Samples

from .common import IMAGES, LUDB_FS, ludb_records
from .sampling import MODES, Rebuilt, chain, rebuilt

_MS = 1000 / LUDB_FS


def _kept(result: Rebuilt, shown: Samples) -> tuple[Floats, Floats]:
    """The kept samples among those shown: ms from the first, and µV."""
    at = result.positions[(result.positions > shown[0] - 0.1) & (result.positions < shown[-1])]
    return (at - shown[0]) * _MS, np.interp(at, np.arange(len(result.uv)), result.uv)


def modes(uv: Floats, shown: Samples) -> Figure:
    figure, times_ms = Figure(figsize=(9, 5.5), layout="constrained"), (shown - shown[0]) * _MS
    rows = figure.subplots(len(MODES), 2, sharex=True, sharey="col", width_ratios=[2, 1])
    for mode, (trace, error) in zip(MODES, rows, strict=True):
        result = rebuilt(uv, chain(mode))
        kept_ms, kept_uv = _kept(result, shown)
        trace.plot(times_ms, uv[shown], color="0.6", linewidth=1)
        trace.plot(kept_ms, kept_uv, ".", markersize=4)
        trace.set(ylabel="µV", title=f"{mode}: {len(kept_ms)} of {len(shown)} samples kept")
        error.plot(times_ms, (result.uv - uv)[shown], color="C3", linewidth=0.8)
        error.set(title="error, µV")
    figure.supxlabel("time, ms")
    return figure


def bounded(uv: Floats, shown: Samples) -> Figure:
    figure, times_ms = Figure(figsize=(8, 3), layout="constrained"), (shown - shown[0]) * _MS
    result, axes = rebuilt(uv, chain(Sampling.BOUNDED)), figure.subplots()
    band = uv[shown] - DEFAULT_TOLERANCE_UV, uv[shown] + DEFAULT_TOLERANCE_UV
    axes.fill_between(times_ms, *band, color="0.88", label="within the tolerance")
    axes.plot(times_ms, uv[shown], color="0.4", linewidth=0.8, label="input")
    axes.plot(times_ms, result.uv[shown], color="C0", label="rebuilt")
    axes.plot(*_kept(result, shown), "o", color="C0", markersize=4, label="kept")
    axes.set(xlabel="time, ms", ylabel="µV")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def adaptive(uv: Floats, shown: Samples) -> Figure:
    """The beat, with a spike added after its T wave."""
    uv = uv + 500 * (np.arange(len(uv)) == shown[-30])
    figure, times_ms = Figure(figsize=(8, 3.5), layout="constrained"), (shown - shown[0]) * _MS
    kept_ms, kept_uv = _kept(rebuilt(uv, chain(Sampling.ADAPTIVE)), shown)
    trace, interval = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    trace.plot(times_ms, uv[shown], color="0.6", linewidth=1)
    trace.plot(kept_ms, kept_uv, ".", markersize=4)
    trace.set(ylabel="µV")
    interval.step(kept_ms[:-1], np.diff(kept_ms), where="post")
    interval.set(xlabel="time, ms", ylabel="interval, ms", ylim=(0, 18))
    return figure


def run() -> dict[str, str]:
    record = ludb_records()[0]
    onset = [on for kind, on, _ in record.waves if kind == "N"][2]
    beat = np.arange(onset - 150, onset + 350)
    for name, figure in {
        "sampling": modes(record.uv, beat),
        "adaptive": adaptive(record.uv, beat),
        "bounded": bounded(record.uv, beat[:145]),
    }.items():
        figure.savefig(IMAGES / f"{name}.png", dpi=80)
    return {}
