"""What each sampling mode saves and costs on the RTL, beside fixed sampling as a control."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ecgate.golden.config import MAX_LSB_UV, Baseline, Config, Sampling
from ecgate.golden.papers.augustyniak import rebuild
from ecgate.golden.sampling.profile import load_profile
from ecgate.golden.streams import Floats

from .common import (
    LUDB_FS,
    OTHER_LEADS,
    LudbRecord,
    holter_records,
    ludb_records,
    on_the_rtl,
    read_uv,
    rms,
    table,
)

WAVES = {"p": "p", "N": "qrs", "t": "t"}
COLUMNS = ["Ratio", "P, µV", "QRS, µV", "T, µV", "Between waves, µV", "All, µV"]
MODES = (Sampling.ADAPTIVE, Sampling.DIRECT, Sampling.BOUNDED)
SAMPLE_BYTES = 2
HOLTER_S = 120


class Rebuilt(NamedTuple):
    """One signal rebuilt from samples kept at `positions`, which count in input samples."""

    uv: Floats
    positions: Floats
    link_bytes: int = 0


def chain(sampling: Sampling, fs: float = LUDB_FS) -> Config:
    return Config(fs=fs, baseline=Baseline.OFF, sampling=sampling)


def rebuilt(uv: Floats, config: Config) -> Rebuilt:
    result = on_the_rtl(uv, config)
    fixed = config.sampling is Sampling.FIXED
    positions = np.arange(float(len(uv))) if fixed else result.kept["time_s"] * config.fs
    return Rebuilt(result.uv, positions, result.link_bytes)


def coarsely(uv: Floats, step_uv: float) -> Rebuilt:
    """Fixed sampling in counts of `step_uv`. For a step that `Config` refuses, the ECG shrinks."""
    lsb_uv = min(step_uv, MAX_LSB_UV)
    result = rebuilt(uv * lsb_uv / step_uv, replace(chain(Sampling.FIXED), lsb_uv=lsb_uv))
    return result._replace(uv=result.uv * step_uv / lsb_uv)


def evenly(uv: Floats, ratio: float) -> Rebuilt:
    positions = np.arange(0, len(uv) - 1, ratio)
    values = CubicSpline(np.arange(len(uv)), uv)(positions)
    return Rebuilt(rebuild(positions, values, len(uv)), positions)


def score(records: list[LudbRecord], results: list[Rebuilt]) -> list[float]:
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


def worst(signals: Sequence[Floats], results: list[Rebuilt]) -> int:
    return round(max(np.abs(r.uv - uv).max() for uv, r in zip(signals, results, strict=True)))


def byte_ratio(results: list[Rebuilt]) -> float | None:
    sent = sum(r.link_bytes for r in results)
    return SAMPLE_BYTES * sum(len(r.uv) for r in results) / sent if sent else None


def ludb_table(records: list[LudbRecord], variants: dict[str, Config]) -> str:
    """Each mode and its controls, then the variants."""
    signals = [record.uv for record in records]
    rows = {"fixed": [rebuilt(uv, chain(Sampling.FIXED)) for uv in signals]}
    for mode in MODES:
        rows[f"**{mode}**"] = results = [rebuilt(uv, chain(mode)) for uv in signals]
        # Rounding to a step leaves an RMS error of the step over the root of 12.
        step_uv = score(records, results)[-1] * np.sqrt(12)
        rows[f"fixed, {step_uv:.1f} µV a count"] = [coarsely(uv, step_uv) for uv in signals]
    for name, config in variants.items():
        rows[name] = [rebuilt(uv, config) for uv in signals]
    ratio = score(records, rows[f"**{Sampling.ADAPTIVE}**"])[0]
    rows["evenly spaced, as many as adaptive"] = [evenly(uv, ratio) for uv in signals]
    return table(
        ["Sampling", *COLUMNS, "Worst, µV", "Byte ratio"],
        [[name, *score(records, r), worst(signals, r), byte_ratio(r)] for name, r in rows.items()],
    )


def holter_table() -> str:
    signals, rates = zip(
        *(read_uv(r, seconds=HOLTER_S) for r in holter_records("mitdb")), strict=True
    )
    rows = []
    for mode in MODES:
        results = [rebuilt(uv, chain(mode, rates[0])) for uv in signals]
        ratio = sum(map(len, signals)) / sum(len(r.positions) for r in results)
        error = np.mean([rms(r.uv - uv) for uv, r in zip(signals, results, strict=True)])
        rows.append([mode, ratio, error, worst(signals, results), byte_ratio(results)])
    return table(["Sampling", "Ratio", "All, µV", "Worst, µV", "Byte ratio"], rows)


def other_leads() -> list[LudbRecord]:
    """One lead of each record, taking the leads in turn."""
    count = len(OTHER_LEADS)
    return [r for n, lead in enumerate(OTHER_LEADS) for r in ludb_records(lead)[n::count]]


def run() -> dict[str, str]:
    adaptive, direct, bounded = map(chain, MODES)
    lean = load_profile("monitoring")
    variants = {
        "adaptive, `--profile monitoring`": replace(adaptive, profile=lean),
        "adaptive, `--lsb 4`": replace(adaptive, lsb_uv=4),
        "direct, `--profile monitoring`": replace(direct, profile=lean),
        "bounded, `--tolerance 50`": replace(bounded, tolerance_uv=50),
    }
    return {
        "sampling-modes": ludb_table(ludb_records(), variants),
        "sampling-leads": ludb_table(other_leads(), {}),
        "sampling-holter": holter_table(),
    }
