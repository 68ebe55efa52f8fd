"""The notch's depth, ringing and settling on the RTL, beside a plain second-order notch."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from ecgate.golden.config import Config
from ecgate.golden.streams import Floats
from ecgate.rtl.mains.notch import Notch
from ecgate.sim.harness import Simulation

from .common import LUDB_FS, LudbRecord, ludb_records, table

SETTINGS = ((500, 50), (500, 60), (128, 60), (250, 50), (2000, 50))
HUMS_UV, OFF_HZ = (30, 300, 5000), 0.2
OFFSET_UV, SETTLING_S, RINGING_S = 20_000, 2, 0.1
#: The narrowest plain notch that is 25 dB deep at `OFF_HZ` from its centre.
PLAIN_WIDTH_HZ = 7.2
#: The ECGs that hum is added to.
EVERY = 10

Filter = Callable[[Floats], Floats]


def run() -> dict[str, str]:
    records, rows = ludb_records(), []
    for fs, mains in SETTINGS:
        with Simulation(Notch(Config(fs=fs, mains=mains))) as simulation:
            rows.append(("ecgate", fs, mains, *measure(gateware(simulation), fs, mains, records)))
    fs, mains = SETTINGS[0]
    rows.append(("plain notch", fs, mains, *measure(plain(fs, mains), fs, mains, records)))
    header = ["Filter", "Rate, Hz", "Mains, Hz", "On frequency, dB", f"{OFF_HZ} Hz off, dB"]
    header += ["The same on an ECG, dB", "Ringing, µV", "Within the QRS, µV", "Settling, s"]
    return {"notch": table(header, rows, digits=1)}


def gateware(simulation: Simulation) -> Filter:
    def apply(uv: Floats) -> Floats:
        simulation.reset()
        return simulation.feed(i=np.round(uv).astype(int))["o"]

    return apply


def plain(fs: float, mains: int) -> Filter:
    b, a = signal.iirnotch(mains, mains / PLAIN_WIDTH_HZ, fs)
    return lambda uv: np.round(
        signal.lfilter(b, a, np.round(uv), zi=signal.lfilter_zi(b, a) * uv[0])[0]
    )


def measure(apply: Filter, fs: int, mains: int, records: list[LudbRecord]) -> list[float | str]:
    ecgs = [np.round(signal.resample_poly(r.uv, fs, LUDB_FS, padtype="line")) for r in records]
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
    for record, uv in zip(records, ecgs, strict=True):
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
