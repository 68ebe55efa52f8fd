"""The public databases, and Markdown tables."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from numpy.typing import ArrayLike

from ecgate.golden import Config
from ecgate.golden.streams import Floats
from ecgate.host import Recording, Result, process
from ecgate.host.batch import OnProgress, run_batch

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "img"
LUDB_FS = 500
LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
OTHER_LEADS = tuple(lead for lead in LUDB_LEADS if lead != "ii")


class MissingData(Exception):
    """The benchmark is skipped, for this reason."""


def data(name: str) -> Path:
    """One database's folder, such as mitdb."""
    root = os.environ.get("ECGATE_DATA")
    if not root or not Path(root, name).is_dir():
        raise MissingData(f"ECGATE_DATA does not name a folder that holds {name}: run make data")
    return Path(root, name)


def holter_records(database: str) -> list[Path]:
    """The annotated records of mitdb or nstdb, without their extensions."""
    return [path.with_suffix("") for path in sorted(data(database).glob("*.atr"))]


def read_uv(record: Path, channel: int = 0, seconds: float | None = None) -> tuple[Floats, float]:
    """One channel in µV, and its rate."""
    signals = wfdb.rdrecord(str(record), channels=[channel])
    end = None if seconds is None else int(seconds * signals.fs)
    return np.nan_to_num(signals.p_signal[:end, 0] * 1000), signals.fs


@dataclass(frozen=True)
class LudbRecord:
    """One lead at `LUDB_FS`. A wave is ("p", "N" or "t", onset, offset), in samples."""

    name: str
    uv: Floats
    waves: list[tuple[str, int, int]]


def ludb_records(lead: str = "ii") -> list[LudbRecord]:
    """Every record with marked waves. LUDB's header gains are wrong: a count is 1 µV."""
    found = []
    for header in sorted(data("ludb").glob("*.hea")):
        stem = str(header.with_suffix(""))
        counts = wfdb.rdrecord(stem, channel_names=[lead], physical=False).d_signal[:, 0]
        marks = wfdb.rdann(stem, lead)
        kinds, at = marks.symbol, marks.sample.tolist()
        waves = [
            (kinds[n], at[n - 1], at[n + 1])
            for n in range(1, len(at) - 1)
            if (kinds[n - 1], kinds[n + 1]) == ("(", ")")
        ]
        if waves:
            found.append(LudbRecord(header.stem, counts.astype(float), waves))
    return found


def on_the_rtl(uv: Floats, config: Config) -> Result:
    """A chain's output under Verilator, which must equal the models'."""
    result = process(Recording.from_array(uv, config.fs), config)
    if result.mismatches != 0:
        raise AssertionError(f"the RTL differs from the models with {config}")
    return result


def each(work: Callable[[Any, OnProgress], Any], items: Sequence[Any]) -> list[Any]:
    """`work` on every item, on all cores."""
    results = list(run_batch(work, items))
    for result in results:
        if isinstance(result, Exception):
            raise result
    return results


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 2) -> str:
    """A Markdown table. Floats get `digits` decimals, and None a blank."""

    def cell(value: object) -> str:
        if value is None:
            return ""
        return f"{value:.{digits}f}" if isinstance(value, float | np.floating) else str(value)

    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)
