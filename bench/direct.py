"""The direct sampler on the RTL: under hum, and with pacing pulses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from ecgate.golden.config import Config, Sampling
from ecgate.golden.streams import Floats, Records, records, saturate
from ecgate.host.link.curves import spline
from ecgate.host.link.grid import _SLACK_UV
from ecgate.rtl.sampling.direct import DirectSampler
from ecgate.sim.harness import Simulation
from ecgate.sim.on_demand import OnDemand

from .common import IMAGES, LUDB_FS, LudbRecord, ludb_records, table
from .sampling import Rebuilt, score

TIMES_S = np.arange(10 * LUDB_FS) / LUDB_FS
SETTLING_S = 3
#: Pulses in µV and ms, drawn this many points to a sample, and the time between them.
PULSES, FINE, PACING_S = ((2000, 0.5), (2000, 2), (100_000, 0.5)), 20, 0.8573
#: The records that pulses are added to.
EVERY = 5

Sampler = Callable[[Floats], Records]


def tone(uv: float, hz: float) -> Floats:
    return uv * np.sin(2 * np.pi * hz * TIMES_S)


#: For each setting of `mains`, the hums to try.
HUMS: dict[int | None, dict[str, Floats]] = {
    None: {"none": tone(0, 50), "100 µV at 50 Hz": tone(100, 50)},
    50: {
        "none": tone(0, 50),
        "500 µV at 50.2 Hz": tone(500, 50.2),
        "2000 µV at 49.8 Hz": tone(2000, 49.8),
        "500 µV at 50.2 Hz, and 50 µV of its third harmonic": tone(500, 50.2) + tone(50, 150.6),
        "500 µV at 50.2 Hz, swelling 10 % every 4 s": tone(500, 50.2) * (1 + tone(0.1, 0.25)),
    },
    60: {
        "100 µV at 60 Hz": tone(100, 60),
        "100 µV at 60 Hz, and 10 µV of its third harmonic": tone(100, 60) + tone(10, 180),
    },
}


@contextmanager
def sampler(mains: int | None) -> Iterator[Sampler]:
    config = Config(fs=LUDB_FS, sampling=Sampling.DIRECT, mains=mains)
    with Simulation(OnDemand(DirectSampler(config))) as simulation:

        def sample(uv: Floats) -> Records:
            simulation.reset()
            value = saturate(np.round(uv), config.width)
            return simulation.feed(i=records(value=value, lead_off=0, clipped=0))["o"]

        yield sample


def rebuilt(samples: Records) -> Rebuilt:
    """What the host draws through the conversions."""
    at, grid = np.flatnonzero(samples["kept"]), np.arange(len(TIMES_S), dtype=float)
    return Rebuilt(spline(grid[at], samples["value"][at].astype(float), grid, _SLACK_UV), grid[at])


def pulse_train(uv: float, ms: float, first_s: float) -> tuple[Floats, list[int]]:
    """Pulses behind a two-pole low-pass at 0.3 of the rate, and the highest sample of each."""
    fine, rate = np.zeros(len(TIMES_S) * FINE), LUDB_FS * FINE
    onsets = (np.arange(first_s, TIMES_S[-1] - 0.1, PACING_S) * rate).astype(int)
    for onset in onsets:
        fine[onset : onset + round(ms * rate / 1000)] = uv
    train = signal.sosfilt(signal.butter(2, 0.6 / FINE, output="sos"), fine)[::FINE]
    return train, [at + train[at : at + 5].argmax() for at in onsets // FINE]


def pacing_rows(sample: Sampler, ecgs: list[LudbRecord]) -> Iterator[list[object]]:
    random = np.random.default_rng(0)
    for uv, ms in PULSES:
        row: list[object] = [f"{uv / 1000:g} mV for {ms:g} ms"]
        for from_s in (0, SETTLING_S):
            lost = []
            for record in ecgs:
                train, tops = pulse_train(uv, ms, from_s + random.uniform(0, PACING_S))
                lost.append(sample(record.uv + train)["kept"][tops] == 0)
            counts = list(map(np.sum, lost))
            row += [f"{sum(counts)} of {sum(map(len, lost))}", max(counts)]
        yield row


def plot_beats(record: LudbRecord, samples: Records) -> None:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    trace, interval = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    at = np.flatnonzero(samples["kept"])
    trace.plot(TIMES_S, record.uv, color="0.6", linewidth=1, label="ECG")
    trace.plot(TIMES_S[at], samples["value"][at], ".", markersize=3, label="conversions")
    trace.set(ylabel="µV", title=f"LUDB record {record.name}")
    trace.legend(loc="upper right")
    interval.step(TIMES_S[at[:-1]], 1000 * np.diff(TIMES_S[at]), where="post")
    interval.set(ylabel="interval, ms", xlabel="time, s", xlim=(5, 7.2), ylim=(0, 18))
    figure.savefig(IMAGES / "direct.png", dpi=90)


def plot_hum(record: LudbRecord, hum: Floats, samples: Records) -> None:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    trace, error = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    at = np.flatnonzero(samples["kept"])
    trace.plot(TIMES_S, record.uv + hum, color="0.8", linewidth=0.5, label="at the converter")
    trace.plot(TIMES_S[at], samples["value"][at], ".", markersize=2, label="conversions, less hum")
    trace.set(ylabel="µV", title=f"LUDB record {record.name} with 500 µV at 50.2 Hz, from reset")
    trace.legend(loc="upper right", ncols=2)
    error.plot(TIMES_S[at], samples["value"][at] - record.uv[at], ".", markersize=2)
    error.set(ylabel="hum left, µV", xlabel="time, s", xlim=(0, 5), ylim=(-60, 60))
    figure.savefig(IMAGES / "canceller.png", dpi=90)


def run() -> dict[str, str]:
    ecgs = [
        replace(record, waves=[wave for wave in record.waves if wave[1] >= SETTLING_S * LUDB_FS])
        for record in ludb_records()
    ]
    first, rows, pacing = ecgs[0], [], []
    for mains, hums in HUMS.items():
        with sampler(mains) as sample:
            for name, hum in hums.items():
                ratio, *errors = score(ecgs, [rebuilt(sample(r.uv + hum)) for r in ecgs])
                rows.append([name, mains or "off", ratio, *errors[:3], errors[-1]])
            if mains is None:
                pacing = list(pacing_rows(sample, ecgs[::EVERY]))
                plot_beats(first, sample(first.uv))
            if mains == 50:
                plot_hum(first, hum := tone(500, 50.2), sample(first.uv + hum))
    losses = ["Lost, paced from reset", "Most in a record"]
    losses += [f"Lost, paced from {SETTLING_S} s", "Most in a record"]
    return {
        "direct-hum": table(
            ["Hum", "`--mains`", "Ratio", "P, µV", "QRS, µV", "T, µV", "All, µV"], rows
        ),
        "direct-pacing": table(["Pulse", *losses], pacing),
    }
