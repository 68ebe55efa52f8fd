"""The notch's depth, ringing and settling on the RTL, beside a plain notch and the canceller."""

from collections.abc import Callable
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from ecgate.golden.config import Config
from ecgate.golden.mains import canceller_plan
from ecgate.golden.streams import Floats, records
from ecgate.rtl.mains.canceller import HumCanceller
from ecgate.rtl.mains.notch import Notch
from ecgate.sim.harness import Simulation

from .common import IMAGES, LUDB_FS, LudbRecord, ludb_records, table

SETTINGS = ((500, 50), (500, 60), (128, 60), (250, 50), (2000, 50))
HUMS_UV, OFF_HZ = (30, 300, 5000), 0.2
OFFSET_UV, SETTLING_S, RINGING_S = 20_000, 2, 0.1
#: The narrowest plain notch that is 25 dB deep at `OFF_HZ` from its centre.
PLAIN_WIDTH_HZ = 7.2
#: The canceller as built, and with about the notch's time constant.
FOLLOW_MS = (canceller_plan.FOLLOW_MS, 27)
#: The ECGs that hum is added to.
EVERY = 10

Filter = Callable[[Floats], Floats]


def run() -> dict[str, str]:
    ecgs, rows = ludb_records(), []
    for fs, mains in SETTINGS:
        with Simulation(Notch(Config(fs=fs, mains=mains))) as simulation:
            rows.append(("ecgate", fs, mains, *measure(gateware(simulation), fs, mains, ecgs)))
            if (fs, mains) == SETTINGS[0]:
                plot(gateware(simulation), plain(fs, mains), ecgs[0])
    fs, mains = SETTINGS[0]
    rows.append(("plain notch", fs, mains, *measure(plain(fs, mains), fs, mains, ecgs)))
    for ms in FOLLOW_MS:
        with patch.object(canceller_plan, "FOLLOW_MS", ms):
            core = HumCanceller(Config(fs=fs, mains=mains))
        with Simulation(core) as simulation:
            apply = gateware(simulation, lambda value: records(value=value, gap=1))
            rows.append((f"hum canceller, {ms} ms", fs, mains, *measure(apply, fs, mains, ecgs)))
    header = ["Filter", "Rate, Hz", "Mains, Hz", "On frequency, dB", f"{OFF_HZ} Hz off, dB"]
    header += ["The same on an ECG, dB", "Ringing, µV", "Within the QRS, µV", "Settling, s"]
    return {"notch": table(header, rows, digits=1)}


def gateware(simulation: Simulation, wrap: Callable[[Floats], object] = np.asarray) -> Filter:
    def apply(uv: Floats) -> Floats:
        simulation.reset()
        return simulation.feed(i=wrap(np.round(uv).astype(int)))["o"]

    return apply


def plain(fs: float, mains: int) -> Filter:
    b, a = signal.iirnotch(mains, mains / PLAIN_WIDTH_HZ, fs)
    return lambda uv: np.round(
        signal.lfilter(b, a, np.round(uv), zi=signal.lfilter_zi(b, a) * uv[0])[0]
    )


def plot(ours: Filter, theirs: Filter, record: LudbRecord) -> None:
    """A beat under hum, what each filter changes in it without hum, and the gain for sines."""
    times_s = np.arange(len(record.uv)) / LUDB_FS
    beat_s = [on for kind, on, _ in record.waves if kind == "N"][3] / LUDB_FS
    humming = record.uv + 200 * np.sin(2 * np.pi * 50 * times_s)
    figure = Figure(figsize=(9, 3), layout="constrained")
    trace, change, response = figure.subplots(1, 3)
    trace.plot(times_s, humming, color="0.75", linewidth=0.7)
    trace.plot(times_s, ours(humming))
    trace.set(title=f"LUDB record {record.name}, 200 µV of hum")
    change.set(title="Change to that beat, with no hum")
    for axes in (trace, change):
        axes.set(xlabel="time, s", ylabel="µV", xlim=(beat_s - 0.25, beat_s + 0.55))

    hz = np.unique(np.r_[np.arange(1, 101), np.arange(48, 52, 0.25)])
    waves = np.exp(2j * np.pi * np.outer(hz, times_s[: 6 * LUDB_FS]))
    for name, apply in (("ecgate", ours), ("plain notch", theirs)):
        change.plot(times_s, apply(record.uv) - record.uv, linewidth=0.8, zorder=-len(name))
        gains = [abs((apply(1000 * w.real) * w)[2 * LUDB_FS :].mean()) / 500 for w in waves]
        response.plot(hz, 20 * np.log10(np.maximum(gains, 1e-3)), label=name)
    response.set(title="Gain for a sine of 1 mV", xlabel="Hz", ylabel="dB", ylim=(-40, 3))
    response.legend(loc="lower right", fontsize="small")
    figure.savefig(IMAGES / "notch.png", dpi=90)


def measure(apply: Filter, fs: int, mains: int, ludb: list[LudbRecord]) -> list[float | str]:
    ecgs = [np.round(signal.resample_poly(r.uv, fs, LUDB_FS, padtype="line")) for r in ludb]
    times_s = np.arange(len(ecgs[0])) / fs

    def least_db(under: Floats, *off_hz: float) -> float:
        clean, left = apply(under), []
        for hz in mains + np.array(off_hz):
            wave = np.exp(2j * np.pi * hz * times_s + 1j)
            window = np.hanning(len(wave) - SETTLING_S * fs)
            for uv in HUMS_UV:
                hum = ((apply(under + uv * wave.real) - clean) * wave)[-len(window) :]
                left.append(2 * abs(hum @ window) / window.sum() / uv)
        return -20 * np.log10(max(*left, 1e-5))

    changes = []
    for record, uv in zip(ludb, ecgs, strict=True):
        change = np.abs(apply(uv) - uv)
        qrs = [(on * fs // LUDB_FS, off * fs // LUDB_FS) for k, on, off in record.waves if k == "N"]
        after = [change[off : off + round(RINGING_S * fs)].max() for _, off in qrs]
        changes.append((np.median(after), np.median([change[on:off].max() for on, off in qrs])))

    offset, hum_uv = np.full(len(times_s), OFFSET_UV), HUMS_UV[-1]
    start = apply(hum_uv * np.sin(2 * np.pi * mains * times_s))
    return [
        least_db(offset, 0),
        least_db(offset, -OFF_HZ, OFF_HZ),
        float(np.median([least_db(uv, OFF_HZ) for uv in ecgs[::EVERY]])),
        *np.median(changes, axis=0),
        f"{times_s[np.abs(start) > hum_uv / 100][-1]:.2f}",
    ]
