"""The interpolator's pictures, all from the RTL: at work, its responses, and its handshake."""

import numpy as np
from amaranth.sim import Simulator
from matplotlib.figure import Figure
from scipy.signal import freqz

from ecgate import golden, rtl, sim
from ecgate.golden.synthetic import draw_beats

from .common import IMAGES, table

KERNELS = ("cs", "cc", "cl", "l6")
IMPULSE = 1 << 14
#: As a share of the input's sample rate: 40 Hz at 200 Hz.
BAND = 0.2


def run() -> dict[str, str]:
    at_work()
    handshake()
    return {"kernels": responses()}


def at_work() -> None:
    fs, config = 125, golden.Config(upsample=8)
    times_s = np.arange(36) / fs
    samples = np.rint(draw_beats(times_s, [0.117]))
    out = sim.simulate(rtl.Interpolator(config, parallel=True), samples, engine="amaranth")
    fine_s = np.arange(len(out)) / fs / config.upsample
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(1000 * fine_s, draw_beats(fine_s, [0.117]), "0.75", linewidth=3, label="the signal")
    axes.plot(1000 * fine_s, out, "r.", markersize=2.5, label="output, 1000 Hz")
    axes.plot(1000 * times_s, samples, "ko", markersize=4, label="input, 125 Hz")
    axes.set(xlim=(55, 185), xlabel="ms", ylabel="µV")
    axes.legend()
    figure.savefig(IMAGES / "interpolator.png", dpi=90)


def responses() -> str:
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    whole, band = figure.subplots(1, 2, width_ratios=[3, 2])
    shares, rows = np.linspace(0, 1, 1001), []
    for kernel in KERNELS:
        impulse = IMPULSE * (np.arange(12) == 4)
        out = sim.simulate(rtl.HalfBandStage(kernel), impulse, engine="amaranth")
        gain = np.abs(freqz(out / IMPULSE / 2, worN=shares, fs=2)[1])
        db, passed = 20 * np.log10(np.maximum(gain, 1e-6)), shares <= BAND
        whole.plot(shares, db, linewidth=1, label=kernel)
        band.plot(shares[shares <= 0.3], db[shares <= 0.3], linewidth=1)
        error = db[passed][np.abs(db[passed]).argmax()]
        rows.append((f"`{kernel}`", f"{error:+.2f}", f"{db[shares >= 1 - BAND].max():.0f}"))
    label = "frequency / input sample rate"
    whole.set(ylim=(-80, 5), xlabel=label, ylabel="gain, dB", title="One stage")
    band.set(xlabel=label, title="Its passband")
    whole.legend()
    figure.savefig(IMAGES / "kernels.png", dpi=90)
    return table(["Kernel", "Largest gain error, dB", "Largest image, dB"], rows)


def handshake() -> None:
    """A x2 stage under a gap at its input and a stall at its output."""
    core = rtl.Interpolator(golden.Config(upsample=2, kernels=("cl",)), parallel=True)
    ports = {
        f"{name}_{part}": getattr(getattr(core, name), part)
        for name in "io"
        for part in ("valid", "ready", "payload")
    }
    lines: dict[str, list[int]] = {name: [] for name in ports}

    async def bench(context) -> None:
        value = 10
        for clock in range(30):
            context.set(core.i.valid, clock not in (12, 13, 14))
            context.set(core.i.payload, value)
            context.set(core.o.ready, clock not in (14, 15))
            for name, port in ports.items():
                lines[name].append(context.get(port))
            value += 10 * (lines["i_valid"][-1] & lines["i_ready"][-1])
            await context.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()

    shown = {name: np.array(levels[9:25]) for name, levels in lines.items()}
    edges = np.arange(len(shown["i_valid"]) + 1)
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots()
    clock = np.resize([0.6, 0], 2 * edges[-1])
    axes.stairs(clock, np.arange(len(clock) + 1) / 2, baseline=None, color="k")
    for row, (name, levels) in enumerate(shown.items(), 1):
        valid, ready = (shown[f"{name[0]}_{part}"] for part in ("valid", "ready"))
        if not name.endswith("payload"):
            axes.stairs(0.6 * levels - row, edges, baseline=None, color="k")
            continue
        for at in np.flatnonzero(valid):
            colour = "#ffd9a0" if ready[at] else "0.93"
            axes.fill_between([at + 0.04, at + 0.96], -row, 0.6 - row, color=colour)
            axes.text(at + 0.5, 0.27 - row, levels[at], ha="center", va="center", fontsize=9)
    axes.set_yticks(0.3 - np.arange(len(shown) + 1), ["clk", *shown])
    axes.set_xticks(edges)
    axes.grid(axis="x", linewidth=0.4)
    axes.set(xlim=(0, edges[-1]), xlabel="rising edge of the clock")
    figure.savefig(IMAGES / "handshake.png", dpi=90)
