"""Guven et al. 2016: the sine sweep and Table 1, with lines and WPL drawn by the RTL."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ecgate.golden.papers.guven import rms_by_beat, spline
from ecgate.golden.streams import Floats, records
from ecgate.host.readers import open_recording
from ecgate.host.scoring.reference import read_reference
from ecgate.rtl.baseline.wpl import WplEngine
from ecgate.sim.harness import simulate

from .common import IMAGES, data, read_uv, table

Times = NDArray[np.int64]

FS = 360
#: Fine counts keep rounding out of errors that are under a microvolt.
COUNTS_PER_UV, WIDTH = 16, 18
SINES_HZ = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7)
SINE_BEATS = 375
#: The paper does not say where its three points a beat lie. These are in ms from the R peak.
PLACINGS = {"isoelectric": (-250, -70, 330), "even": (-270, 0, 270)}
ST_MS = (50, 250)
#: Mean, median and deviation of the RMS error a beat, then of the largest error in ST.
PAPER = {
    (0, "linear"): (14.8, 10.6, 13.1, 28.8, 21.7, 25.1),
    (0, "WPL"): (13.7, 10.0, 12.7, 26.8, 19.8, 22.1),
    (0, "spline"): (13.5, 9.2, 14.2, 26.1, 19.3, 21.8),
    (1, "linear"): (8.4, 7.1, 5.5, 16.2, 14.5, 9.7),
    (1, "WPL"): (8.1, 6.9, 5.2, 15.5, 13.7, 8.6),
    (1, "spline"): (7.9, 6.4, 5.4, 15.3, 13.6, 8.0),
}
COLOURS = {"linear": "#1f5fa8", "WPL": "#c23b3b", "spline": "#3b8f4a"}


def engine(*, linear: bool) -> Callable[[Times, Floats], Floats]:
    def draw(times: Times, uv: Floats) -> Floats:
        knots = records(value=np.round(uv * COUNTS_PER_UV), interval=np.diff(times, prepend=0))
        return simulate(WplEngine(width=WIDTH, linear=linear), knots)["value"] / COUNTS_PER_UV

    return draw


METHODS = {"linear": engine(linear=True), "WPL": engine(linear=False), "spline": spline}


def run() -> dict[str, str]:
    beats_s = read_reference(open_recording(data("mitdb") / "100")).beats_s
    beats = np.round(beats_s * FS).astype(int)[1:-1]
    sweep = {name: [_sine_error(name, hz, beats) for hz in SINES_HZ] for name in METHODS}
    rows = [[name, *(e.mean() for e in errors)] for name, errors in sweep.items()]
    _draw(sweep, beats)
    return {
        "guven-sines": table(["Method", *(f"{hz} Hz" for hz in SINES_HZ)], rows),
        "guven-slow-sine": table(
            ["WPL at 0.1 Hz", "Mean / median / σ"],
            [["paper", _join((0.9, 0.63, 0.6))], ["ours", _join(_spread(sweep["WPL"][1]))]],
        ),
        "guven-table": _table_1(beats),
    }


def _knot_times(beats: Times, placing: str) -> Times:
    return np.unique(
        beats[:, None] + np.round(np.multiply(PLACINGS[placing], FS / 1000)).astype(int)
    )


def _error(method: str, uv: Floats, times: Times) -> Floats:
    """The curve less the truth, from sample 0 to the last knot."""
    curve = METHODS[method](times, uv[times])
    return np.pad(curve - uv[times[0] : times[-1] + 1], (times[0], 0))


def _sine(hz: float, length: int) -> Floats:
    return 500 * np.sin(2 * np.pi * hz * np.arange(length) / FS)


def _sine_error(method: str, hz: float, beats: Times) -> Floats:
    times = _knot_times(beats[:SINE_BEATS], "isoelectric")
    return rms_by_beat(_error(method, _sine(hz, times[-1] + 1), times), beats[:SINE_BEATS])


def _spread(errors: Floats) -> tuple[float, ...]:
    return float(errors.mean()), float(np.median(errors)), float(errors.std())


def _join(figures: tuple[float, ...]) -> str:
    return " / ".join(f"{figure:.1f}" for figure in figures)


def _table_1(beats: Times) -> str:
    st = beats[:, None] + np.arange(*(round(ms * FS / 1000) for ms in ST_MS))
    wanders = [uniform_filter1d(read_uv(data("nstdb") / "bw", n)[0], 16) for n in (0, 1)]
    rows = []
    for (channel, method), paper in PAPER.items():
        errors = [_error(method, wanders[channel], _knot_times(beats, p)) for p in PLACINGS]
        by_beat = [_join(_spread(rms_by_beat(error, beats))) for error in errors]
        in_st = [_join(_spread(np.abs(error[st]).max(1))) for error in errors]
        rows.append([channel + 1, method, _join(paper[:3]), *by_beat, _join(paper[3:]), *in_st])
    columns = [f"{what}: {who}" for what in ("RMS", "ST") for who in ("paper", *PLACINGS)]
    return table(["Channel", "Method", *columns], rows)


def _draw(sweep: dict[str, list[Floats]], beats: Times) -> None:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    example, errors = figure.subplots(1, 2)
    times = _knot_times(beats[:5], "isoelectric")
    sine, shown = _sine(0.5, times[-1] + 1), np.arange(times[0], times[-1] + 1)
    example.plot(shown / FS, sine[shown], color="0.8", lw=4, label="true")
    for name, colour in COLOURS.items():
        example.plot(shown / FS, METHODS[name](times, sine[times]), color=colour, lw=1, label=name)
        errors.loglog(SINES_HZ, [e.mean() for e in sweep[name]], "o-", color=colour)
    example.plot(times / FS, sine[times], "k.", label="knots")
    example.set(title="A 0.5 Hz sine from three knots a beat", xlabel="time (s)", ylabel="µV")
    errors.set(title="Sines of 1 mV", xlabel="frequency (Hz)", ylabel="mean RMS error a beat (µV)")
    errors.set_xticks(SINES_HZ, map(str, SINES_HZ))
    errors.minorticks_off()
    figure.legend(loc="outside lower center", ncols=5)
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / "guven.png", dpi=90)
