"""Simu's table and two examples on the RTL, and the interpolator's error beside its peers."""

from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure
from scipy import signal
from scipy.interpolate import CubicSpline

from ecgate.golden.config import Config
from ecgate.golden.interpolation.kernels import Kernel
from ecgate.golden.papers.simu import PAPER_CASCADE, PAPER_KERNELS, mirrored_cascade, weight
from ecgate.golden.streams import Floats
from ecgate.golden.synthetic import draw_beats
from ecgate.rtl.interpolation.interpolator import HalfBandStage, Interpolator
from ecgate.sim.harness import simulate

from .common import IMAGES, LUDB_FS, ludb_records, on_the_rtl, rms, table

TABLE_1 = {"ccik": "-1/16, 9/16", "cc": "-3/32, 19/32", "cs": "-1/8, 5/8", "cl": "-1/16, 9/16"}
PAPER_LENGTHS = "64, 68, 135, 269, 537"
CASCADES = ["l6,l6", "l6,cl", "cc,cl", "cl,cl", "cs,cl"]
BAND_HZ = 40
#: Left out at each end of a record, where the low-pass that made the truth has not settled.
EDGE_S = 0.4


def run() -> dict[str, str]:
    lowpass = signal.butter(8, BAND_HZ, fs=LUDB_FS, output="sos")
    truths = np.array([signal.sosfiltfilt(lowpass, record.uv) for record in ludb_records()])
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    kernels, first, second = figure.subplots(1, 3)
    blocks = {
        "simu-table": kernel_table(truths[:, ::2], kernels, second),
        "simu-example": mirrored_example(first),
        "upsample": upsample_table(truths),
    }
    figure.savefig(IMAGES / "simu.png", dpi=90)
    return blocks


def through_chain(sparse: Floats, fs: float, kernels: str) -> Floats:
    """Every row through the RTL, end to end as one recording."""
    names = tuple(kernels.split(","))
    config = Config(fs=fs, baseline="off", upsample=2 ** len(names), kernels=names)
    result = on_the_rtl(sparse.ravel(), config)
    return result.uv.reshape(len(sparse), -1)


def mean_error(rebuilt: Floats, truths: Floats, fs: float) -> float:
    edge = round(EDGE_S * fs)
    return float(np.mean([rms(error[edge:-edge]) for error in rebuilt - truths]))


def upsample_table(truths: Floats) -> str:
    sparse, grid = np.round(truths[:, ::4]), np.arange(truths.shape[1])
    default = ",".join(Config(upsample=4).stages)
    rebuilt = {
        f"ecgate, `{kernels}`{' (default)' * (kernels == default)}": through_chain(
            sparse, LUDB_FS / 4, kernels
        )
        for kernels in CASCADES
    }
    rebuilt["linear"] = np.array([np.interp(grid, grid[::4], row) for row in sparse])
    rebuilt["cubic spline (offline)"] = CubicSpline(grid[::4], sparse, axis=1)(grid)
    rows = [(name, mean_error(uv, truths, LUDB_FS)) for name, uv in rebuilt.items()]
    return table(["Method", "RMS error, µV"], rows)


def doubled(samples: Floats, kernel: Kernel) -> Floats:
    stage = HalfBandStage(kernel)
    return simulate(stage, np.pad(np.round(samples).astype(int), (0, stage.latency), "edge"))


def kernel_table(truths: Floats, kernel_axes, example_axes) -> str:
    """Table 1 from each stage's impulse response, and the second example for each kernel."""
    fs, impulse = LUDB_FS / 2, 256 * (np.arange(9) == 4)
    rows, rebuilt = [], {}
    for kernel in Kernel:
        response = doubled(impulse, kernel)[9 - 2 * kernel.reach : 8 : 2]
        taps = ", ".join(str(Fraction(int(value), 256)) for value in response)
        rebuilt[kernel] = doubled(truths[:, ::2].ravel(), kernel).reshape(truths.shape)
        rows.append(
            (f"`{kernel}`", TABLE_1.get(kernel), taps, mean_error(rebuilt[kernel], truths, fs))
        )

    distance = np.linspace(0, 2, 101)
    for kernel in PAPER_KERNELS:
        kernel_axes.plot(distance, weight(kernel, distance), label=kernel, linewidth=1)
    kernel_axes.set(title="The four kernels", xlabel="distance, samples", ylabel="weight")
    kernel_axes.legend()

    truth, ours = truths[0], rebuilt[Kernel.CL][0]
    peak = 500 + truth[500:1000].argmax()
    shown = np.arange(100) + peak - peak % 2 - 40
    ms = 1000 * (shown - shown[0]) / fs
    example_axes.plot(ms, truth[shown], "k", linewidth=0.8, label="250 Hz")
    example_axes.plot(ms[::2], truth[shown[::2]], "k.", label="kept")
    example_axes.plot(ms[1::2], ours[shown[1::2]], "r+", label="cl")
    example_axes.set(title="Second example", xlabel="ms", ylabel="µV")
    example_axes.legend()
    return table(["Kernel", "Table 1", "RTL's impulse response", "Second example, µV RMS"], rows)


def mirrored_example(axes) -> str:
    fs = 80
    cycle = np.round(draw_beats(np.arange(64) / fs, [0.305]))
    steps = mirrored_cascade(cycle)
    core = Interpolator(Config(fs=fs, upsample=8, kernels=PAPER_CASCADE))
    ours = simulate(core, np.pad(steps[0].astype(int), (0, core.latency), "edge"))[: len(steps[-1])]

    axes.plot(
        1000 * (np.arange(len(ours)) / 8 - 2) / fs, ours, "r", linewidth=0.8, label="cs,cl,cl"
    )
    axes.plot(1000 * np.arange(64) / fs, cycle, "k.", label="64 samples")
    axes.set(title="First example", xlabel="ms", ylabel="µV")
    axes.legend()
    lengths = ", ".join(str(len(step)) for step in [cycle, *steps])
    header = [
        "Samples, paper",
        "Samples, our model",
        "RTL against that model, largest difference, µV",
    ]
    return table(header, [(PAPER_LENGTHS, lengths, np.abs(ours - steps[-1]).max())])
