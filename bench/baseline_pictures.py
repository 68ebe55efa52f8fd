"""The pictures on the baseline remover's pages, and its response to sines, all from the RTL."""

import numpy as np
from matplotlib.figure import Figure

from ecgate.golden import Config, records
from ecgate.golden.streams import Floats, Records
from ecgate.golden.synthetic import NORMAL, Wave, draw_beats
from ecgate.rtl import BaselineRemover
from ecgate.sim import simulate

from .common import IMAGES, table
from .guven import COLOURS, METHODS

FS = 360
SINES_HZ = (0.05, 0.1, 0.25, 0.5, 0.67, 1, 2, 5, 10, 20, 40)
SINES_UV = (300, 1000)
RAISED_ST = (*NORMAL, Wave(90, 35, 200), Wave(170, 45, 220))


def run() -> dict[str, str]:
    IMAGES.mkdir(exist_ok=True)
    for name, draw in (("remover", _remover), ("knots", _knots), ("wpl", _wpl)):
        figure = Figure(figsize=(9, 4 if name == "remover" else 2.8), layout="constrained")
        draw(figure)
        figure.savefig(IMAGES / f"{name}.png", dpi=90)
    rows = [[f"{uv / 1000:g} mV", *(_kept(hz, uv) for hz in SINES_HZ)] for uv in SINES_UV]
    return {"remover-sines": table(["Sine, Hz", *(f"{hz:g}" for hz in SINES_HZ)], rows, digits=0)}


def _clean(uv: Floats, beats_s: Floats) -> Records:
    beat = np.isin(np.arange(len(uv)), np.round(beats_s * FS))
    return simulate(BaselineRemover(Config(fs=FS)), records(value=np.round(uv), beat=beat))


def _kept(hz: float, uv: float) -> float:
    """The RMS of the output in percent of the input's, over 20 s after the first 10."""
    sine = uv / 2 * np.sin(2 * np.pi * hz * np.arange(32 * FS) / FS)
    out = _clean(sine, np.empty(0))["value"][10 * FS :]
    return float(100 * out.std() / sine[10 * FS : 30 * FS].std())


def _remover(figure: Figure) -> None:
    times_s = np.arange(18 * FS) / FS
    beats_s, waves_s = np.arange(0.5, 10.4, 0.88), np.arange(11.08, 18, 1 / 3.25)
    ecg = draw_beats(times_s, beats_s, RAISED_ST)
    ecg += (times_s > 11) * 800 * np.sin(2 * np.pi * 3.25 * (times_s - 11))
    uv = ecg + 600 * np.sin(1.1 * times_s) + np.random.default_rng(0).normal(0, 5, len(ecg))
    out = _clean(uv, np.r_[beats_s, waves_s])
    shown = slice(4 * FS, len(out))
    t, out = times_s[shown], out[shown]

    before, after = figure.subplots(2, sharex=True)
    before.plot(t, uv[shown], color="0.4", lw=0.8, label="input")
    before.plot(t, out["baseline"], color=COLOURS["WPL"], label="baseline")
    before.plot(t[out["knot"] > 0], out["baseline"][out["knot"] > 0], "k.", ms=4, label="knots")
    before.set(title="A raised ST segment, then a tachycardia, both on wander", ylabel="µV")
    after.plot(t, ecg[shown], color="0.8", lw=3, label="without the wander")
    after.plot(t, out["value"], color=COLOURS["linear"], lw=0.8, label="output")
    after.set(xlabel="time (s)", ylabel="µV", xlim=(t[0], t[-1]))
    figure.legend(loc="outside lower center", ncols=5)


def _knots(figure: Figure) -> None:
    times_s, beats_s = np.arange(36 * FS) / FS, np.arange(0.5, 36, 0.88)
    uv = draw_beats(times_s, beats_s) + 250 * np.sin(1.5 * times_s)
    uv += np.random.default_rng(0).normal(0, 3, len(uv))
    shown = slice(*np.round((beats_s[35] + np.array([-0.4, 2.25])) * FS).astype(int))
    t, out = times_s[shown] - beats_s[35], _clean(uv, beats_s)[shown]
    knots = [(t[n], out["baseline"][n]) for n in np.flatnonzero(out["knot"])]

    axes = figure.subplots()
    axes.plot(t, uv[shown], color="0.4", lw=1)
    axes.plot(t, out["baseline"], color=COLOURS["WPL"])
    axes.plot(*np.transpose(knots), "ko", ms=5)
    for name, knot in zip(("before P", "in PR", "after T"), knots[3:6], strict=True):
        axes.annotate(
            name,
            knot,
            (-10, -36),
            textcoords="offset points",
            ha="center",
            arrowprops={"arrowstyle": "-"},
        )
    axes.set(title="Three knots a beat", xlabel="time (s)", ylabel="µV")
    axes.set_ylim(bottom=uv[shown].min() - 350)


def _wpl(figure: Figure) -> None:
    times = np.array([0, 70, 210, 320, 390, 530, 640, 710, 850])
    t = np.arange(times[-1] + 1) / FS
    uv = 400 * np.sin(3.4 * t) + 120 * np.sin(5.5 * t + 1)
    for axes, (name, colour) in zip(
        figure.subplots(1, 3, sharey=True), COLOURS.items(), strict=True
    ):
        curve = METHODS[name](times, uv[times])
        axes.plot(t, uv, color="0.85", lw=4)
        axes.plot(t, curve, color=colour, lw=1.2)
        axes.plot(t[times], uv[times], "k.")
        axes.set(
            title=f"{name}: {np.sqrt(np.mean((curve - uv) ** 2)):.0f} µV RMS off", xlabel="time (s)"
        )
    figure.axes[0].set_ylabel("µV")
