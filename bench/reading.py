"""What a long text recording costs, beside the same samples as WFDB."""

import os
import tempfile
from pathlib import Path

import numpy as np

from ecgate.golden import synthetic_ecg

from .common import table
from .speed import command, write_repeated

FS, MINUTES = 500, 300


def run() -> dict[str, str]:
    uv = np.round(synthetic_ecg(60, FS, noise_uv=10).uv)
    rows = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        text = write_text(scratch / "text.csv", uv)
        inputs = {"WFDB": write_repeated(scratch, uv, FS, MINUTES), "CSV": text}
        for part, flags in {"all": (), "`--duration 10`": ("--duration", "10")}.items():
            costs = [cost(scratch, at, *flags) for at in inputs.values()]
            for kind, (seconds, megabytes) in zip(inputs, costs, strict=True):
                rows.append((kind, part, seconds / costs[0][0], megabytes))
        size = f"The CSV file has {text.stat().st_size / 1e6:.0f} MB."
    heads = ["Five hours at 500 Hz", "Part read", "CPU time, relative to WFDB", "Peak memory, MB"]
    return {"text-cost": f"{table(heads, rows)}\n\n{size}"}


def cost(scratch: Path, path: Path, *flags: str) -> tuple[float, int]:
    """The processor's seconds and the peak megabytes of one run."""
    before = sum(os.times()[2:4])
    _, megabytes = command(scratch, path, "--engine", "golden", *flags)
    return sum(os.times()[2:4]) - before, megabytes


def write_text(path: Path, uv: np.ndarray) -> Path:
    """A minute of samples again and again, beside their times."""
    cells = [f".{n % FS * 1000 // FS:03},{value / 1000:.3f}\n" for n, value in enumerate(uv)]
    with path.open("w") as file:
        file.write("time (s),ECG (mV)\n")
        for second in range(60 * MINUTES):
            file.write(str(second).join(["", *cells[second % 60 * FS :][:FS]]))
    return path
