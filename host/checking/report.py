"""The table and the page of plots."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .bench import Outcome

COLUMNS = ("group", "signal", "measure", "figure", "wanted", "verdict")
_INPUT, _OUTPUT, _FAILED = "#d9822b", "#1f5fa8", "#c0392b"
_SHADES = {"noise": "#bdbdbd", "rapid": "#e9b3d6"}
_ACROSS = 3
#: The plots' scale leaves out this share of the samples, in percent, so that pulses do not set it.
_OUTLIERS = 0.5


def rows(outcome: Outcome) -> Iterator[tuple[str, ...]]:
    named = outcome.case.group, outcome.case.name
    for rule, figure, holds in outcome.figures():
        yield *named, rule.what, f"{figure:.0f}", rule.wanted, "holds" if holds else "FAILS"
    if outcome.mismatches:
        yield *named, "mismatches of RTL and model", str(outcome.mismatches), "0", "FAILS"


def write_table(outcomes: Sequence[Outcome], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([COLUMNS, *(row for one in outcomes for row in rows(one))])


def draw(outcomes: Sequence[Outcome], path: Path) -> None:
    down = -(-len(outcomes) // _ACROSS)
    height = 1.7 * down + 1
    figure = Figure(figsize=(18, height))
    figure.subplots_adjust(0.035, 0.4 / height, 0.99, 1 - 0.9 / height, 0.1, 0.55)
    for n, outcome in enumerate(outcomes, 1):
        _draw_one(figure.add_subplot(down, _ACROSS, n), outcome)
    legend = [
        Line2D([], [], color=_INPUT, label="input (mV against seconds)"),
        Line2D([], [], color=_OUTPUT, label="output"),
        Line2D([], [], color="k", marker="v", linestyle="", label="beat"),
        Line2D([], [], color=_FAILED, marker="|", linestyle="", label="pace"),
        *(Patch(color=colour, label=name) for name, colour in _SHADES.items()),
    ]
    figure.legend(handles=legend, loc="upper center", ncols=len(legend), frameon=False)
    figure.savefig(path, dpi=90)


def _draw_one(axes: Axes, outcome: Outcome) -> None:
    r, case = outcome.response, outcome.case
    times_s, frame = np.arange(len(r.uv)) / r.fs, axes.get_xaxis_transform()
    axes.plot(times_s, r.input_uv / 1000, color=_INPUT, linewidth=0.6)
    axes.plot(times_s, r.uv / 1000, color=_OUTPUT, linewidth=0.6)
    for name, colour in _SHADES.items():
        edges = np.flatnonzero(np.diff(getattr(r, name), prepend=False, append=False)) / r.fs
        for start, end in edges.reshape(-1, 2):
            axes.axvspan(start, end, color=colour, alpha=0.6, linewidth=0)
    axes.plot(r.beats_s, np.full(len(r.beats_s), 0.96), "kv", markersize=3, transform=frame)
    axes.plot(times_s[r.pace], np.full(r.pace.sum(), 0.05), "|", color=_FAILED, transform=frame)
    low, high = np.nanpercentile([r.input_uv, r.uv], (_OUTLIERS, 100 - _OUTLIERS)) / 1000
    margin = 0.35 * (high - low) + 0.05
    axes.set(xlim=(0, times_s[-1]), ylim=(low - margin, high + margin))
    verdict, colour = ("holds", "k") if outcome.holds else ("FAILS", _FAILED)
    axes.set_title(f"{case.group}: {case.name}: {verdict}", color=colour, fontsize=10, loc="left")
