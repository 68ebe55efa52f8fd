"""The size and shape of a signal, judged from a few short windows spread over it."""

from typing import NamedTuple

import numpy as np

from ...golden.streams import Floats
from .source import Signal

_WINDOWS = 32
#: Long enough to hold a beat at 30 a minute.
_WINDOW_S = 2
_WINDOW_WITHOUT_RATE = 1000
#: The kurtosis of the slope is 3 for noise and 1.5 for a sine. QRS complexes put it far above.
SPIKY_KURTOSIS, TONE_KURTOSIS = 6, 2.5
_LEAST_TO_JUDGE = 30
_SCAN = 1 << 18
#: Beats closer than the first are no human's, and the detector misses them. No heart's are closer
#: than the second.
_SHORTEST_RR_S, _SHORTEST_ANIMAL_RR_S = 0.2, 0.06


class Shape(NamedTuple):
    """What the windows showed.

    Attributes:
        swing: The typical peak-to-peak size in stored values; 0 if flat or missing throughout.
        qrs: The typical greatest change within 50 ms, without hum. For an ECG it is about two
            thirds of the QRS from peak to peak.
        whole: Every value is a whole number.
        levels: How many different values there are.
        spiky: It has brief steep stretches, as an ECG has.
        kurtosis: That of its slope, with or without hum, whichever is higher.
        scattered: No value tells anything of the next, as in a list of prices or in white noise.
        fast_bpm: The rate of regular spikes that are too fast for a human heart; else 0.
    """

    swing: float
    qrs: float
    whole: bool
    levels: int
    spiky: bool
    scattered: bool
    kurtosis: float = 0.0
    fast_bpm: float = 0.0


def probe(signal: Signal) -> Shape:
    """Measure `signal`, reading little of it unless that little is flat."""
    size = round(min(max(16, _WINDOW_S * signal.fs), _SCAN)) if signal.fs else _WINDOW_WITHOUT_RATE
    count = min(_WINDOWS, -(-signal.length // size))
    starts = np.linspace(0, max(0, signal.length - size), count).astype(int).tolist()
    windows = [_present(signal, start, size) for start in starts]
    windows = [window for window in windows if _moves(window)] or _first_movement(signal)
    if not windows:
        return Shape(swing=0.0, qrs=0.0, whole=True, levels=1, spiky=False, scattered=False)
    values = np.concatenate(windows)
    lag = max(1, size // 200)  # 10 ms: over a single fast sample the slope is mostly noise
    smooth = [_without_hum(window, signal.fs or 0) for window in windows]
    kurtoses = [np.median([_kurtosis(_changes(w, lag)) for w in ws]) for ws in (windows, smooth)]
    fast = [_fast_bpm(window, signal.fs) for window in windows] if signal.fs else [0.0]
    return Shape(
        # The upper quartile, so that neither a quiet half nor a few artefacts decide.
        swing=float(np.percentile([np.ptp(window) for window in windows], 75)),
        qrs=float(np.median([np.abs(_changes(window, 5 * lag)).max() for window in smooth])),
        whole=bool((values == np.round(values)).all()),
        levels=len(np.unique(values)),
        spiky=bool(kurtoses[0] > SPIKY_KURTOSIS),
        kurtosis=float(max(kurtoses)),
        scattered=_is_scattered(values),
        fast_bpm=float(np.percentile(fast, 50, method="lower")),
    )


def _changes(values: Floats, lag: int) -> Floats:
    lag = min(lag, len(values) - 1)
    return values[lag:] - values[: len(values) - lag]


def _without_hum(values: Floats, fs: float) -> Floats:
    """Moving means over one period of each mains frequency."""
    for hz in (50, 60):
        if 1 < (size := round(min(fs, _SCAN) / hz)) < len(values) / 4:
            values = _changes(np.cumsum(values - values[0]), size) / size
    return values


def _fast_bpm(values: Floats, fs: float) -> float:
    slopes = np.abs(_changes(values, max(1, round(min(fs, _SCAN) / 250))))
    steep = np.flatnonzero(slopes > 0.5 * np.percentile(slopes, 99))
    # Spikes are steep only briefly, unlike flutter or noise.
    if not 0 < len(steep) < 0.2 * len(values):
        return 0.0
    onsets = steep[1:][np.diff(steep) > 0.5 * _SHORTEST_ANIMAL_RR_S * fs]
    if len(onsets) < 0.7 * _WINDOW_S / _SHORTEST_RR_S:
        return 0.0
    low, rr_s, high = np.percentile(np.diff(onsets), [20, 50, 80]) / fs
    regular = high - low < 0.25 * rr_s and _SHORTEST_ANIMAL_RR_S < rr_s < _SHORTEST_RR_S
    return float(60 / rr_s) if regular else 0.0


def _present(signal: Signal, start: int, size: int) -> Floats:
    values = signal.read(start, min(start + size, signal.length))
    return values[~np.isnan(values)]


def _moves(values: Floats) -> bool:
    return bool(values.size and np.ptp(values))


def _first_movement(signal: Signal) -> list[Floats]:
    for start in range(0, signal.length, _SCAN):
        if _moves(values := _present(signal, start, _SCAN + 1)):
            return [values]
    return []


def _is_scattered(values: Floats) -> bool:
    if len(values) < _LEAST_TO_JUDGE or _kurtosis(values) > SPIKY_KURTOSIS:
        return False
    centred = (values - values.mean()) / np.ptp(values)
    # Hum and the ECG under it may cancel each other's correlation at one lag, but not at four.
    return all(abs(centred[n:] @ centred[:-n]) < 0.35 * (centred @ centred) for n in range(1, 5))


def _kurtosis(values: Floats) -> float:
    if not _moves(values):
        return 0.0
    power = ((values - values.mean()) / np.ptp(values)) ** 2
    return float(np.mean(power**2) / np.mean(power) ** 2)
