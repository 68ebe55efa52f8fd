"""What is left of real baseline wander, and of a known ST elevation, beside plain filters."""

from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from ecgate.golden import Config
from ecgate.golden.streams import Floats
from ecgate.host import open_recording
from ecgate.host.batch import OnProgress
from ecgate.host.scoring.reference import read_reference

from .common import data, each, holter_records, on_the_rtl, read_uv, rms, table

SECONDS, SETTLING_S = 300, 20
ELEVATION_UV, ELEVATION_S = 200, (0.04, 0.30)
ST_S, PR_S = 0.12, -0.07
WORST = 3
#: The first channels and the first wander are what the remover was tuned on.
CHANNELS = {"wander": 0, "wander-unseen": 1}


def less_medians(uv: Floats, fs: float) -> Floats:
    level = uv
    for seconds in (0.2, 0.6):
        level = ndimage.median_filter(level, int(seconds * fs) | 1)
    return uv - level


def zero_phase(hz: float):
    """Forwards and backwards, over a signal that is mirrored far enough to settle."""

    def clean(uv: Floats, fs: float) -> Floats:
        sos = signal.butter(5, hz, "highpass", fs=fs, output="sos")
        return signal.sosfiltfilt(sos, uv, padtype="even", padlen=int(8 * fs))

    return clean


def causal(order: int, hz: float):
    def clean(uv: Floats, fs: float) -> Floats:
        sos = signal.butter(order, hz, "highpass", fs=fs, output="sos")
        return signal.sosfilt(sos, uv - np.median(uv[: int(fs)]))

    return clean


METHODS = {
    "ecgate, WPL": lambda uv, fs: on_the_rtl(uv, Config(fs=fs)).uv,
    "0.5 Hz high-pass, zero-phase (offline)": zero_phase(0.5),
    "0.67 Hz high-pass, zero-phase (offline)": zero_phase(0.67),
    "200 and 600 ms medians": less_medians,
    "0.5 Hz high-pass, causal": causal(2, 0.5),
    "0.05 Hz high-pass, causal": causal(1, 0.05),
}


def run() -> dict[str, str]:
    records = holter_records("mitdb")
    data("nstdb")
    return {name: compare(records, channel) for name, channel in CHANNELS.items()}


def compare(records: list[Path], channel: int) -> str:
    items = [(number, path, channel) for number, path in enumerate(records)]
    errors = np.array(each(measure, items))  # record, method, measure
    worst = np.argsort(-errors[:, 0, 0])[:WORST]
    named = ", ".join(f"{records[n].name} ({errors[n, 0, 0]:.0f} µV)" for n in worst)
    rows = zip(METHODS, *np.median(errors, axis=0).T, strict=True)
    header = ["Method", "Wander left, µV", "ST error, µV", "Elevation lost, µV"]
    return f"{table(header, rows, digits=1)}\n\nWe leave most wander in records {named}."


def measure(item: tuple[int, Path, int], _: OnProgress) -> list[tuple[float, ...]]:
    number, path, channel = item
    uv, fs = read_uv(path, channel, seconds=SECONDS)
    noise, _ = read_uv(data("nstdb") / "bw", channel)
    drift = np.roll(noise, -(number % 6) * len(uv))[: len(uv)]
    beats_s = read_reference(open_recording(path)).beats_s
    peaks = (beats_s[beats_s < SECONDS - 1] * fs).astype(int)

    onset, offset = (int(seconds * fs) for seconds in ELEVATION_S)
    elevation = np.zeros(len(uv))
    for peak in peaks:
        elevation[peak + onset : peak + offset] = signal.windows.tukey(offset - onset, 0.4)
    elevation *= ELEVATION_UV

    peaks = peaks[peaks > SETTLING_S * fs][:-2]
    st, pr = peaks + int(ST_S * fs), peaks + int(PR_S * fs)
    rows = []
    for clean in METHODS.values():
        plain = clean(uv, fs)
        left = clean(uv + drift - drift.mean(), fs) - plain
        lost = clean(uv + elevation, fs) - plain - elevation
        each_beat = [rms(beat) for beat in np.split(left, peaks)[1:-1]]
        # ST is read against PR, as on paper, so a shift of the whole beat counts for nothing.
        in_st = [np.abs(change[st] - change[pr]).mean() for change in (left, lost)]
        rows.append((np.mean(each_beat), *in_st))
    return rows
