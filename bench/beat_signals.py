"""The detector on made-up signals, in the RTL: its pictures, and pacing pulses with overshoot."""

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from ecgate.golden import Config
from ecgate.golden.streams import AREA_UV_MS, FRACTION_BITS, Floats, Records, saturate
from ecgate.golden.synthetic import VENTRICULAR, draw_beats
from ecgate.rtl import BeatDetector, BeatMarker, BeatMeter
from ecgate.sim import simulate

from .common import IMAGES, table

FS = 500
FINE = 20  # points of the analogue signal to one sample
PULSES_MV, PULSE_MS = (2, 10, 100), 1
#: An overshoot has the pulse's area, and so is this many times lower: its time constant over 1 ms.
TAILS_MS = (4, 20, 100)
MOST_OVERSHOOT_UV = 2000


def run() -> dict[str, str]:
    IMAGES.mkdir(exist_ok=True)
    for name, draw in (("detector", _detector), ("meter", _meter)):
        figure = Figure(figsize=(9, 2.8), layout="constrained")
        draw(figure)
        figure.savefig(IMAGES / f"{name}.png", dpi=90)
    header = ["Pulse", "No overshoot", *(f"{ms} ms tail" for ms in TAILS_MS)]
    rows = [[f"{mv} mV", *(_counted(mv, ms) for ms in (None, *TAILS_MS))] for mv in PULSES_MV]
    return {"overshoot": table(header, rows)}


def marked(uv: Floats, fs: float, stage: type[BeatMarker | BeatMeter] = BeatMarker) -> Records:
    """A signal through the detector and the stage behind it, with the flags."""
    config = Config(fs=fs)
    detector = BeatDetector(config, flags=True)
    after = stage(config, max_age=detector.max_age, flags=True)
    counts = np.pad(saturate(np.round(uv), config.width), (0, after.latency), "edge")
    return simulate(after, simulate(detector, counts))


def _counted(mv: float, tail_ms: float | None) -> str:
    """Of 20 pulses with no heart behind them, how many are trusted beats, and how many flagged."""
    ms = np.arange(FS * FINE + 1) * 1000 / (FS * FINE) - 500
    period = 1000.0 * mv * ((ms >= 0) & (ms < PULSE_MS))
    if tail_ms:
        overshoot = min(1000 * mv * PULSE_MS / tail_ms, MOST_OVERSHOOT_UV)
        period -= overshoot * np.exp(-abs(ms - PULSE_MS) / tail_ms) * (ms >= PULSE_MS)
    anti_alias = signal.butter(2, 0.6 / FINE, output="sos")
    out = marked(signal.sosfilt(anti_alias, np.tile(period, 20))[::FINE], FS)
    return f"{np.sum(out['beat'] > out['noise'])} / {out['pace'].sum()}"


def _detector(figure: Figure) -> None:
    t, random = np.arange(26 * FS) / FS, np.random.default_rng(0)
    paced = np.arange(4.5, 7.5, 0.9)
    uv = draw_beats(t, np.r_[0.5:4.4:0.8, 8:18:0.8]) + draw_beats(t, paced + 0.08, VENTRICULAR)
    uv[np.round(paced * FS).astype(int)] += 2200
    noise = signal.sosfilt(signal.butter(2, 30, fs=FS, output="sos"), random.normal(size=len(t)))
    uv += 350 * noise / noise.std() * ((t > 9.5) & (t < 14))
    uv += 900 * np.sin(2 * np.pi * 3.3 * (t - 18.2)) * (t > 18.2)
    out, axes = marked(uv, FS), figure.subplots()
    axes.plot(t, uv / 1000, color="black", linewidth=0.6)
    for name, colour in (("noise", "tab:orange"), ("rapid", "tab:purple")):
        axes.fill_between(t, -1.5, 3, where=out[name] > 0, color=colour, alpha=0.2, label=name)
    for name, style, mv in (("beat", "vC0", 2.7), ("pace", "^C3", -1.2)):
        axes.plot(t[out[name] > 0], np.full(out[name].sum(), mv), style, markersize=4, label=name)
    axes.set(xlabel="s", ylabel="mV", xlim=(0, t[-1]), ylim=(-1.5, 3))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)


def _meter(figure: Figure) -> None:
    fs, peak_s = 125, 1.003
    t, fine = np.arange(2 * fs) / fs, np.linspace(peak_s - 0.12, peak_s + 0.12, 400)
    uv = draw_beats(t, [peak_s])
    out, axes = marked(uv, fs, BeatMeter), figure.subplots()
    (mark,) = np.flatnonzero(out["beat"])
    found_s = (mark + out["fraction"][mark] / 2**FRACTION_BITS) / fs
    axes.plot(1000 * (fine - peak_s), draw_beats(fine, [peak_s]) / 1000, color="0.7", label="true")
    axes.plot(1000 * (t - peak_s), uv / 1000, ".k", label=f"samples at {fs} Hz")
    found_ms = 1000 * (found_s - peak_s)
    axes.axvline(found_ms, color="tab:red", linewidth=1, label="R time")
    area = f"area: {out['area'][mark] * AREA_UV_MS / 1000:.1f} mV·ms"
    axes.axvspan(found_ms - 40, found_ms + 40, color="tab:blue", alpha=0.15, label=area)
    for side in (-1, 1):
        ends = found_ms + side * 50, found_ms + side * 90
        axes.axvspan(*ends, color="0.5", alpha=0.15, label="flanks" if side > 0 else None)
    axes.set(xlabel="ms", ylabel="mV", xlim=(-120, 120))
    axes.legend(frameon=False, loc="upper right")
