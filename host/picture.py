"""The picture of a run: what went in, what the gateware made of it, and what came out.

Several leads are drawn as a sheet instead.
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..golden.baseline.remover_plan import UNCLEANED_TAIL_S
from ..golden.config import Baseline, Sampling
from ..golden.streams import Floats
from .drawing import SHADES, drawable, heart_rate, save
from .events import find_events
from .link import Piece
from .processing import Processing
from .sheet import Sheet

_INPUT, _OUTPUT, _BASELINE, _BEAT, _KEPT = "#666666", "#0b5fa5", "#e07b00", "#c1272d", "#1b8a5a"
_CLOSE_UP_MS = 80
_WHOLE_BEAT_MS = (-350, 550)


def draw(path: Path, processing: Processing, output: Piece) -> None:
    """Draw the stretch that `output` covers, which is the recording's start."""
    if processing.config.leads > 1:
        sheet_of(processing, output).save(path)
    else:
        recording = processing.recording
        title = f"{recording.name}: {recording.describe()} ({_verdict(processing)})"
        save(_Picture(processing, output).figure(title), path)


def sheet_of(processing: Processing, output: Piece) -> Sheet:
    """That stretch on ECG paper."""
    recording, config = processing.recording, processing.config
    title = f"Record {recording.name}, from {recording.start_s:g} s ({_verdict(processing)})"
    notes = [f"read as {recording.unit}"] * ("assumed" in recording.unit)
    tail_s = output.end / output.rate + UNCLEANED_TAIL_S - recording.duration_s
    if tail_s > 0 and config.baseline is not Baseline.OFF:
        notes.append(f"wander is not removed in the last {tail_s:.1f} s")
    return Sheet(output, config, processing.montage, title, notes)


def _verdict(processing: Processing) -> str:
    mismatches = processing.chain.mismatches
    return "the models alone" if mismatches is None else f"RTL, {mismatches} mismatches"


class _Picture:
    def __init__(self, processing: Processing, output: Piece) -> None:
        self.processing, self.config = processing, processing.config
        recording, lsb_mv = processing.recording, processing.config.lsb_uv / 1000
        length = len(output.uv) // self.config.upsample
        self.input_s = recording.start_s + np.arange(length) / self.config.fs
        self.input_mv = next(recording.chunks(length)) / 1000
        self.output_s = recording.start_s + np.arange(len(output.uv)) / output.rate
        self.output_mv = (output.uv + processing.offset_uv) / 1000
        self.beats_s = recording.start_s + output.beats["time_s"]
        self.events, found = find_events(output, self.config)
        self.trusted, self.triggers_s = found.trusted, recording.start_s + found.triggers_s
        self.kept_s = recording.start_s + output.kept["time_s"]
        self.kept_mv = (output.kept["uv"] + processing.offset_uv) / 1000

        self.baseline_mv, self.knots = np.zeros(length), np.zeros(length, bool)
        if processing.probed is not None:
            probed = processing.probed[:length]
            self.baseline_mv[: len(probed)] = probed["baseline"] * lsb_mv
            self.baseline_mv += processing.readings.offsets_uv[0] / 1000
            self.knots[: len(probed)] = probed["knot"]

    def figure(self, title: str) -> Figure:
        thinned = self.config.sampling is not Sampling.FIXED
        layout = [["input"] * 2, ["output"] * 2, *[["interval"] * 2, ["error"] * 2] * thinned]
        figure = Figure((12, 11.5 if thinned else 8.5), layout="constrained")
        mosaic: Any = [*layout, ["beat", "qrs"]]
        axes = figure.subplot_mosaic(
            mosaic,
            height_ratios=[3, 3, *[1.7, 1.7] * thinned, 3.3],
        )
        figure.suptitle(drawable(title), parse_math=False)

        self._input(axes["input"])
        self._output(axes["output"])
        if thinned:
            self._interval(axes["interval"])
            self._error(axes["error"])
        for name, _ in layout:
            axes[name].set_xlim(self.input_s[0], self.input_s[-1] + 1 / self.config.fs)
        axes[layout[-1][0]].set_xlabel("time (s)")
        self._close_ups(axes["beat"], axes["qrs"])
        for panel in axes.values():
            panel.grid(alpha=0.25)
            panel.ticklabel_format(useOffset=False)
        return figure

    def _input(self, axes: Axes) -> None:
        axes.plot(self.input_s, self.input_mv, _INPUT, lw=0.8, label="input")
        self._shade(axes, named=False)
        if self.processing.probed is None:
            _label(axes, "Input (baseline removal is off)", "mV")
            return
        axes.plot(self.input_s, self.baseline_mv, _BASELINE, label="estimated baseline")
        knots = self.input_s[self.knots], self.baseline_mv[self.knots]
        axes.plot(*knots, "o", color=_BASELINE, mec="k", mew=0.5, ms=4, label="knots")
        _label(axes, "Input, and the baseline drawn through its flat parts", "mV")

    def _output(self, axes: Axes) -> None:
        axes.plot(self.output_s, self.output_mv, _OUTPUT, lw=0.8, label="output")
        peaks_mv = np.interp(self.beats_s, self.output_s, self.output_mv)
        for chosen, marker, label in (
            (self.trusted, "o", "beats"),
            (~self.trusted, "x", "untrusted"),
        ):
            if chosen.any():
                beats = self.beats_s[chosen], peaks_mv[chosen]
                axes.plot(*beats, marker, color=_BEAT, mfc="none", label=label)
        if len(self.triggers_s):
            low = self.triggers_s, np.full(len(self.triggers_s), 0.03)
            axes.plot(*low, "^", color=_KEPT, transform=axes.get_xaxis_transform(), label="trigger")
        self._shade(axes, named=True)
        title = "Output" if self.processing.probed is None else "Cleaned ECG: input less baseline"
        if bpm := heart_rate(self.beats_s, self.trusted):
            title += f", {bpm:.0f} beats a minute"
        _label(axes, title, "mV")

    def _shade(self, axes: Axes, *, named: bool) -> None:
        start_s = self.processing.recording.start_s
        for kind, colour in SHADES.items():
            spans = [
                (start_s + e.start_s, e.end_s - e.start_s) for e in self.events if e.kind == kind
            ]
            if spans:
                # The edge keeps an instant visible.
                axes.broken_barh(
                    spans,
                    (0, 1),
                    transform=axes.get_xaxis_transform(),
                    facecolor=(colour, 0.2),
                    edgecolor=(colour, 0.6),
                    zorder=0,
                    label=kind if named else None,
                )

    def _interval(self, axes: Axes) -> None:
        axes.step(self.kept_s[:-1], 1000 * np.diff(self.kept_s), _KEPT, where="post", lw=0.9)
        axes.set_ylim(bottom=0)
        ratio = len(self.input_s) / max(len(self.kept_s), 1)
        _label(axes, f"Time between the samples kept: 1 in {ratio:.1f} is kept", "ms")

    def _error(self, axes: Axes) -> None:
        error_uv = 1000 * (self.output_mv - (self.input_mv - self.baseline_mv))
        axes.plot(self.input_s, error_uv, _INPUT, lw=0.6)
        against = "the input" if self.processing.probed is None else "the input less its baseline"
        mains = " (so the mains taken out shows too)" if self.config.mains else ""
        _label(axes, f"Error of the rebuilt ECG against {against}{mains}", "µV")

    def _close_ups(self, whole: Axes, qrs: Axes) -> None:
        if not len(self.beats_s):
            for axes in (whole, qrs):
                axes.text(
                    0.5, 0.5, "no beat in this stretch", ha="center", transform=axes.transAxes
                )
            return
        beat_s = self.beats_s[len(self.beats_s) // 2]

        def near(span_ms: tuple[int, int], times_s: Floats, mv: Floats) -> tuple[Floats, Floats]:
            ms = 1000 * (times_s - beat_s)
            inside = (ms >= span_ms[0]) & (ms <= span_ms[1])
            return ms[inside], mv[inside]

        step, rate = self.config.upsample, self.config.fs
        output = self.output_s, self.output_mv
        dots = self.output_s[::step], self.output_mv[::step]
        dots_label, line_label = f"samples at {rate:g} Hz", "output"
        title = f"Its QRS, at {rate:g} Hz"
        if self.config.sampling is not Sampling.FIXED:
            dots, dots_label, line_label = (self.kept_s, self.kept_mv), "samples kept", "rebuilt"
            whole.plot(*near(_WHOLE_BEAT_MS, *dots), ".", color=_KEPT, zorder=3, label=dots_label)
        elif step > 1:
            dots_label, line_label = f"before: {rate:g} Hz", f"after: {rate * step:g} Hz"
            title = "Its QRS, before and after interpolation"
        whole.plot(*near(_WHOLE_BEAT_MS, *output), _OUTPUT, lw=1, label=line_label)
        span = -_CLOSE_UP_MS, _CLOSE_UP_MS
        qrs.plot(*near(span, *dots), "o", color=_KEPT, ms=6, mfc="none", zorder=3, label=dots_label)
        qrs.plot(*near(span, *output), ".-", color=_OUTPUT, lw=0.8, ms=3, label=line_label)
        qrs.axvline(0, color=_BEAT, lw=0.8, ls="--", label="R time")
        _label(whole, f"The beat at {beat_s:.2f} s", "mV", inside=True)
        _label(qrs, title, "mV", inside=True)
        for axes in (whole, qrs):
            axes.set_xlabel("time from the R peak (ms)")


def _label(axes: Axes, title: str, unit: str, *, inside: bool = False) -> None:
    axes.set_title(title, loc="left", fontsize=11)
    axes.set_ylabel(unit)
    if inside:
        axes.legend(loc="best", fontsize=9)
    elif axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=8,
            frameon=False,
            borderpad=0,
            handlelength=1.2,
            columnspacing=1,
        )
