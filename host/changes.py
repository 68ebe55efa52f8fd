"""Compare a run's files with an earlier run's."""

import csv
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..golden.errors import InputError
from ..golden.streams import Floats
from .events import KINDS
from .files import create
from .scoring.match import pair_times
from .writers.event_table import cell

CHANGES_SUFFIX = ".changes.csv"
_SHOWN = 3
_CHUNK = 1 << 18
#: Changed samples closer than this are one stretch.
_JOINED_S = 0.1
#: What rounding in floating point can add to a difference.
_SLACK = 1e-6

Row = dict[str, str]


@dataclass(frozen=True)
class Against:
    """An earlier run's folder, and the largest differences from it that pass.

    Attributes:
        uv: In a sample.
        ms: In the time of a beat, a trigger, or either end of an event.
        area_uv_ms: In a QRS area.
    """

    folder: Path
    uv: float = 0.0
    ms: float = 0.0
    area_uv_ms: float = 0.0

    def __post_init__(self) -> None:
        for flag, value in {"uv": self.uv, "ms": self.ms, "area": self.area_uv_ms}.items():
            if not value >= 0:
                raise InputError(f"--within-{flag} cannot be {value:g}: give 0 or more")

    def check(self, out: Path) -> None:
        """Refuse a folder that is not there, or that the run would write in."""
        if not self.folder.is_dir():
            raise InputError(f"there is no folder {self.folder}: give an earlier run's --out")
        if out.exists() and out.samefile(self.folder):
            raise InputError(f"the run would replace {self.folder} itself: give another --out")


class _Change(NamedTuple):
    """A row of NAME.changes.csv, and how many samples, beats or events it stands for."""

    what: str
    start_s: float
    end_s: float
    before: str
    now: str
    number: int = 1

    def __str__(self) -> str:
        when = f"{self.start_s:.3f}" + f" to {self.end_s:.3f}" * bool(self.end_s != self.start_s)
        return f"{when} s" + f" ({self.before} -> {self.now})" * bool(self.before or self.now)


def compare(against: Against, folder: Path, name: str) -> tuple[dict[str, int], list[str]]:
    """The number of changes of each kind in the run NAME, and a line on each kind.

    Every change goes into NAME.changes.csv, which is written only if there are any.
    """
    old, new = against.folder / name, folder / name
    if not Path(f"{old}.hea").is_file():
        return {"record added": 1}, [f"{against.folder} has no record {name} to compare with"]
    try:
        changes = list(chain(_samples(old, new, against.uv), _tables(old, new, against)))
    except (ValueError, LookupError, TypeError, csv.Error) as error:
        raise InputError(
            f"{old} is damaged, or is no ecgate run ({error!r}): make it again"
        ) from None
    counts: Counter[str] = Counter()
    for change in changes:
        counts[change.what] += change.number
    lines = []
    for what, count in counts.items():
        alike = [change for change in changes if change.what == what]
        more = f", and {len(alike) - _SHOWN} more" * (len(alike) > _SHOWN)
        lines.append(f"{what}: {count}, at {', '.join(map(str, alike[:_SHOWN]))}{more}")
    if changes:
        rows = [
            f"{c.start_s:.6f},{c.end_s:.6f},{cell(c.what)},{cell(c.before)},{cell(c.now)}\n"
            for c in sorted(changes, key=lambda change: change.start_s)
        ]
        with create(Path(f"{new}{CHANGES_SUFFIX}")) as file:
            file.write("".join(["start_s,end_s,what,before,now\n", *rows]).encode())
    return dict(counts), lines


def other_settings(against: Against, name: str, config: dict[str, object]) -> list[str]:
    """A line if the earlier run had another chain, which is the likeliest cause of a change."""
    try:
        old = json.loads((against.folder / f"{name}.json").read_bytes())["config"]
        new = json.loads(json.dumps(config))
        unlike = [
            f"{key} {old[key]}, now {new[key]}" for key in new if old.get(key, new[key]) != new[key]
        ]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []
    return [f"the run in {against.folder} had another chain: {'; '.join(unlike)}"] * bool(unlike)


def _samples(old: Path, new: Path, within_uv: float) -> Iterator[_Change]:
    """Each stretch of changed samples, with the pair that differs most."""
    import wfdb  # slow to load

    stems = [str(stem.absolute()) for stem in (old, new)]
    before, now = map(wfdb.rdheader, stems)
    # A lone lead is the same lead whether --channel or --leads chose it.
    names = [f" ({' '.join(h.sig_name)})" if h.n_sig > 1 else "" for h in (before, now)]
    facts = {
        "rate": (f"{before.fs} Hz", f"{now.fs} Hz"),
        "leads": (f"{before.n_sig}{names[0]}", f"{now.n_sig}{names[1]}"),
        "length": (f"{before.sig_len}", f"{now.sig_len}"),
    }
    unlike = {what: pair for what, pair in facts.items() if pair[0] != pair[1]}
    yield from (_Change(f"{what} changed", 0, 0, *pair) for what, pair in unlike.items())
    if unlike.keys() - {"length"}:
        return
    stretch, worst_uv = None, 0.0
    length = min(before.sig_len, now.sig_len)
    for start in range(0, length, size := _CHUNK // now.n_sig):
        end = min(start + size, length)
        a, b = (1000 * wfdb.rdrecord(stem, start, end).p_signal for stem in stems)
        errors = np.where(np.isnan(a) != np.isnan(b), np.inf, np.nan_to_num(np.abs(a - b)))
        sizes = errors.max(axis=1)
        changed = np.flatnonzero((sizes > within_uv + _SLACK) | np.isinf(sizes))
        breaks = np.flatnonzero(np.diff(changed) > _JOINED_S * now.fs) + 1
        for run in np.split(changed, breaks) if len(changed) else ():
            first_s, last_s = (start + run[[0, -1]]) / now.fs
            if stretch and first_s - stretch.end_s > _JOINED_S + _SLACK / 1000:
                yield stretch
                stretch = None
            if stretch is None:
                stretch, worst_uv = _Change("samples changed", first_s, last_s, "", "", 0), -1.0
            stretch = stretch._replace(end_s=last_s, number=stretch.number + len(run))
            if sizes[n := run[sizes[run].argmax()]] > worst_uv:
                lead = errors[n].argmax()
                where = f" in {now.sig_name[lead]}" * (now.n_sig > 1)
                was, value = _microvolts(a[n, lead]), _microvolts(b[n, lead]) + where
                stretch, worst_uv = stretch._replace(before=was, now=value), sizes[n]
    if stretch:
        yield stretch


def _microvolts(uv: float) -> str:
    return "missing" if math.isnan(uv) else f"{uv:.8g} µV"


def _tables(old: Path, new: Path, against: Against) -> Iterator[_Change]:
    """A table or a column that the earlier run lacks is newer than it, and is not compared."""
    within_s = against.ms / 1000
    times = {"time_s": ("moved", within_s)}
    limits = {
        "qrs_area_uv_ms": ("changed in area", against.area_uv_ms),
        "trusted": ("changed in trust", 0),
    }
    yield from _rows("beats", _read(old, "beats"), _read(new, "beats"), times | limits)
    if Path(f"{old}.triggers.csv").exists():
        now = _read(new, "triggers") if Path(f"{new}.triggers.csv").exists() else []
        yield from _rows("triggers", _read(old, "triggers"), now, times)
    if Path(f"{old}.events.csv").exists():
        events = _read(old, "events"), _read(new, "events")
        ends = {"start_s": ("moved", within_s), "end_s": ("changed in end", within_s)}
        found = [(row["kind"], row["lead"]) for row in chain(*events)]
        for kind, lead in dict.fromkeys([*((kind, "") for kind in KINDS), *found]):
            before, now = (
                [r for r in rows if (r["kind"], r["lead"]) == (kind, lead)] for rows in events
            )
            yield from _rows(f"{kind} events" + f" of {lead}" * bool(lead), before, now, ends)


def _read(stem: Path, table: str) -> list[Row]:
    with Path(f"{stem}.{table}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _rows(
    noun: str, before: list[Row], now: list[Row], limits: dict[str, tuple[str, float]]
) -> Iterator[_Change]:
    """Pair rows by the first column of `limits`, a time, and hold each column to its limit."""
    key = next(iter(limits))
    old_s, new_s = (_column(rows, key) for rows in (before, now))
    old_n, new_n = pair_times(old_s, new_s)
    for verb, times_s, paired in ("lost", old_s, old_n), ("added", new_s, new_n):
        yield from (_Change(f"{noun} {verb}", s, s, "", "") for s in np.delete(times_s, paired))
    for column, (verb, limit) in limits.items():
        if before and column in before[0]:
            sizes = np.abs(_column(before, column)[old_n] - _column(now, column)[new_n])
            for n in np.flatnonzero(sizes > limit + _SLACK / 1000).tolist():
                values = before[old_n[n]][column], now[new_n[n]][column]
                yield _Change(f"{noun} {verb}", new_s[new_n[n]], new_s[new_n[n]], *values)


def _column(rows: list[Row], name: str) -> Floats:
    return np.array([float(row[name] or "nan") for row in rows])
