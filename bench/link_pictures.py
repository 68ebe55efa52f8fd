"""The pictures on the framer's and the UART's pages, from the RTL."""

import numpy as np
from matplotlib.figure import Figure

from ecgate import golden, rtl, sim

from .common import IMAGES

FS, FRAME_SAMPLES, FRAMES = 500, 256, 6
CLOCK_HZ, SENT = 12e6, (0x53, 0x0F)


def run() -> dict[str, str]:
    for name, draw in (("framer", _frames), ("uart", _line)):
        figure = Figure(figsize=(9, 2.4), layout="constrained")
        draw(figure.subplots())
        figure.savefig(IMAGES / f"{name}.png", dpi=90)
    return {}


def _frames(axes) -> None:
    uv = golden.synthetic_ecg(FRAMES * FRAME_SAMPLES / FS, FS, noise_uv=5).uv.round()
    sent = sim.simulate(rtl.Framer(golden.Config(fs=FS)), golden.make_slots(uv))
    sizes = [len(frame) + 1 for frame in bytes(sent.tolist()).split(b"\0") if frame]
    assert len(sizes) == FRAMES
    axes.plot(np.arange(len(uv)) / FS, uv, color="0.3", linewidth=0.8)
    for n, size in enumerate(sizes):
        start_s, end_s = n * FRAME_SAMPLES / FS, (n + 1) * FRAME_SAMPLES / FS
        axes.axvspan(start_s, end_s, color="C0", alpha=0.06 + 0.1 * (n % 2), linewidth=0)
        axes.text((start_s + end_s) / 2, 1.15 * uv.max(), f"{size} bytes", ha="center")
    axes.set(xlabel="s", ylabel="µV", xlim=(0, len(uv) / FS), ylim=(None, 1.35 * uv.max()))


def _line(axes) -> None:
    core = rtl.UartTx(clock_hz=CLOCK_HZ)
    with sim.Simulation(core, engine="amaranth") as uart:
        levels = []
        for cycle in range(round(2.2 * core.cycles)):
            uart.feed(1, i=[] if cycle else SENT)
            levels.append(uart.get("tx"))
    us, bit_us = 1e6 * np.arange(len(levels)) / CLOCK_HZ, 1e5 * core.cycles / CLOCK_HZ
    axes.step(us, levels, where="post")
    names = [name for byte in SENT for name in ("start", *f"{byte:08b}"[::-1], "stop")]
    for n, name in enumerate(names):
        axes.text(us[levels.index(0)] + (n + 0.5) * bit_us, 1.15, name, ha="center", fontsize=9)
    axes.set(xlabel="µs", ylabel="tx", yticks=[0, 1], xlim=(0, us[-1]), ylim=(-0.1, 1.4))
