"""The picture of a restoration: the spectrum around the band, and what changed in the ECG."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..drawing import drawable, save
from .band import Restoration

_INPUT, _RESTORED, _BAND = "#d9822b", "#1f5fa8", "#ececec"
_SECONDS_SHOWN = 4
_MOST_POINTS = 1500
_LEAST_MARGIN_BINS = 14


def draw(restoration: Restoration, name: str, path: Path, start_s: float = 0.0) -> None:
    """Write the picture to `path`. The signal's first sample is at `start_s`."""
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    title = drawable(f"{name}: {restoration.describe()}")
    figure.suptitle(title.replace("$", r"\$"), wrap=True)  # wrapping ignores parse_math
    spectrum, trace, change = figure.subplots(3, height_ratios=(3, 3, 1.5))
    _draw_spectrum(spectrum, restoration)
    shown = _stretch(restoration)
    times_s = start_s + np.arange(shown.start, shown.stop) / restoration.fs
    before, after = restoration.input_uv[shown], restoration.uv[shown]
    trace.plot(times_s, before / 1000, color=_INPUT, linewidth=0.8, label="input")
    trace.plot(times_s, after / 1000, color=_RESTORED, linewidth=1, label="restored")
    trace.set(title="The ECG", ylabel="mV")
    change.sharex(trace)
    change.plot(times_s, before - after, color="0.3", linewidth=0.7)
    change.set(title="What was taken out: input less restored", xlabel="time (s)", ylabel="µV")
    for axes in (spectrum, trace, change):
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    spectrum.legend(loc="upper right", ncols=3)
    save(figure, path)


def _stretch(restoration: Restoration) -> slice:
    """A few seconds from the middle of the samples that are present."""
    present = np.flatnonzero(np.isfinite(restoration.uv))
    length = round(_SECONDS_SHOWN * restoration.fs)
    first = max(0, int(present[len(present) // 2]) - length // 2)
    return slice(first, min(first + length, len(restoration.uv)))


def _draw_spectrum(axes: Axes, restoration: Restoration) -> None:
    size, lost = len(restoration.uv), restoration.bins
    margin, step_hz = max(3 * len(lost), _LEAST_MARGIN_BINS), restoration.fs / size
    bins = np.arange(max(1, lost.start - margin), min(size // 2 + 1, lost.stop + margin))
    # Of many bins to a point, the largest is shown, so that no line goes unseen.
    groups = np.arange(0, len(bins), -(-len(bins) // _MOST_POINTS))
    edges_hz = (lost.start - 0.5) * step_hz, (lost.stop - 0.5) * step_hz
    axes.axvspan(*edges_hz, color=_BAND, label="band")
    largest = 0.0
    for values, colour, label in zip(
        restoration.spectra(), (_INPUT, _RESTORED), ("input", "restored"), strict=True
    ):
        uv = np.maximum.reduceat(2 * np.abs(values[bins]) / size, groups)
        largest = max(largest, uv.max())
        marker = "." if len(bins) < 100 else ""
        axes.plot(
            bins[groups] * step_hz, uv, color=colour, linewidth=0.8, marker=marker, label=label
        )
    if largest:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(max(axes.get_ylim()[0], largest / 1e5), largest * 4)
    axes.set(title="The spectrum around the band", xlabel="frequency (Hz)", ylabel="amplitude (µV)")
