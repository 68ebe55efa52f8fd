"""How fast the engines run the default chain, and how a run scales with the recording's length."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ecgate import golden, rtl, sim
from ecgate.host import Recording
from ecgate.host.readings import Readings

from .common import data, read_uv, table

AMARANTH_SECONDS = 5
LONG = 4  # half hours
LEADS = (1, 2, 4, 8)
#: A child's peak memory starts at its parent's, so a small process stands between and reports it.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)
"""


def run() -> dict[str, str]:
    record = data("mitdb") / "100"
    uv, fs = read_uv(record)
    config = golden.Config(fs=fs)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cold_s, _ = command(scratch, record)
        warm_s, _ = command(scratch, record)
        amaranth_s, _ = command(
            scratch, record, "--engine", "amaranth", "--duration", str(AMARANTH_SECONDS)
        )
        short, long = (write_repeated(scratch, uv, fs, times) for times in (1, LONG))
        half_hour_s, half_hour_mb = command(scratch, short)
        long_s, long_mb = command(scratch, long)
    model_s, rtl_s, cycles = time_separately(uv, config)

    # The flush is counted as work, which favours the short run under Amaranth.
    padding = golden.Chain(config).latency
    amaranth_rate = (AMARANTH_SECONDS * fs + padding) / amaranth_s
    rates = {
        "Amaranth's simulator": amaranth_rate,
        "Verilator, compiling first": (len(uv) + padding) / cold_s,
        "Verilator, design in the cache": (len(uv) + padding) / warm_s,
    }
    return {
        "engine-speed": table(
            ["`ecgate run` under", "Samples a second", "Times Amaranth's"],
            [(name, rate, rate / amaranth_rate) for name, rate in rates.items()],
            digits=0,
        )
        + f"\n\nTimed apart, the models are {rtl_s / model_s:.1f} times as fast as the compiled "
        f"RTL, which takes {cycles / len(uv):.0f} clock cycles a sample.",
        "scaling": table(
            ["Recording", "Seconds", "Time a sample, relative", "Peak memory, MB"],
            [
                ("30 minutes", f"{half_hour_s:.0f}", 1.0, half_hour_mb),
                (f"{LONG // 2} hours", f"{long_s:.0f}", long_s / LONG / half_hour_s, long_mb),
            ],
        ),
        "leads-speed": by_leads(record),
    }


def by_leads(record: Path) -> str:
    (first, fs), (second, _) = (read_uv(record, channel, seconds=60) for channel in (0, 1))
    costs = [
        time_separately(np.column_stack([first, second] * 4)[:, :n], golden.Config(fs=fs, leads=n))
        for n in LEADS
    ]
    rows = [
        (n, cycles // len(first), rtl_s / costs[0][1])
        for n, (_, rtl_s, cycles) in zip(LEADS, costs, strict=True)
    ]
    return table(["Leads", "Clock cycles a sample period", "Time, relative"], rows, digits=1)


def command(scratch: Path, record: Path, *flags: str) -> tuple[float, int]:
    """The seconds and the peak megabytes of one `ecgate run`, with a cache of its own."""
    ecgate = Path(sys.executable).with_name("ecgate")
    words = [ecgate, "run", record, "--no-plot", "--out", scratch / "out", *flags]
    started = time.perf_counter()
    megabytes = subprocess.check_output(
        [sys.executable, "-c", LAUNCHER, *words],
        env={**os.environ, "ECGATE_CACHE": str(scratch / "cache")},
    )
    return time.perf_counter() - started, int(megabytes)


def write_repeated(folder: Path, uv: np.ndarray, fs: float, times: int) -> Path:
    name = f"times{times}"
    (folder / f"{name}.dat").write_bytes(uv.astype("<i2").tobytes() * times)
    header = f"{name} 1 {fs} {times * len(uv)}\n{name}.dat 16 1000/mV 16 0 0 0 0 II\n"
    (folder / f"{name}.hea").write_text(header)
    return folder / name


def time_separately(uv: np.ndarray, config: golden.Config) -> tuple[float, float, int]:
    """Seconds in the models and in the compiled RTL, and the RTL's clock cycles."""
    model, model_s, rtl_s = golden.Chain(config), 0.0, 0.0
    with sim.Simulation(rtl.Chain(config)) as simulation:
        for readings in Readings(Recording.from_array(uv, config.fs), config).chunks():
            started = time.perf_counter()
            model.process(readings)
            between = time.perf_counter()
            simulation.feed(i=readings)
            model_s += between - started
            rtl_s += time.perf_counter() - between
        return model_s, rtl_s, simulation.cycles
