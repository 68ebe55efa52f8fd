"""Scores as a table and as JSON, and their verdict against thresholds."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from .match import Tally
from .scorer import Score

_FIGURES = {"se": "Se", "ppv": "+P", "f1": "F1"}


def gross(scores: Mapping[str, Score]) -> Tally:
    """All the records' beats, counted together."""
    return sum((score.tally for score in scores.values()), Tally())


def shortfalls(name: str, tally: Tally, least: Mapping[str, float]) -> list[str]:
    """A line for each figure that is under its threshold. One that is undefined is under it."""
    return [
        f"{name}: {_FIGURES[figure]} is {_show(value, 3)}, short of {limit:g}"
        for figure, limit in least.items()
        if (value := getattr(tally, figure)) is None or value < limit
    ]


def as_table(scores: Mapping[str, Score]) -> list[str]:
    """A row for each record, then the gross figures."""
    entries = [(name, score.tally, score.recording) for name, score in scores.items()]
    width = max(len("record"), *map(len, scores))

    def row(name: str, cells: list[object], rest: str) -> str:
        return f"{name:<{width}}{''.join(f'{cell:>8}' for cell in cells)}  {rest}".rstrip()

    lines = [row("record", ["beats", "missed", "false", "Se %", "+P %", "F1 %"], "read as")]
    for name, tally, read_as in [*entries, ("gross", gross(scores), "")]:
        figures = [_show(getattr(tally, figure), 2) for figure in _FIGURES]
        counts = [tally.true + tally.missed, tally.missed, tally.false]
        lines.append(row(name, [*counts, *figures], read_as))
    return lines


def as_json(scores: Mapping[str, Score], **more: Any) -> dict[str, Any]:
    """The scores' part of the JSON report, with the fields in `more`."""
    records = [
        {
            "name": name,
            **_fields(score.tally),
            "read_as": score.recording,
            "mismatches": score.mismatches,
            "first_mismatch": score.first_mismatch and asdict(score.first_mismatch),
            "warnings": score.warnings,
        }
        for name, score in scores.items()
    ]
    return {**more, "gross": _fields(gross(scores)), "records": records}


def _fields(tally: Tally) -> dict[str, float | None]:
    return asdict(tally) | {figure: getattr(tally, figure) for figure in _FIGURES}


def _show(percent: float | None, digits: int) -> str:
    return "-" if percent is None else f"{percent:.{digits}f}"
