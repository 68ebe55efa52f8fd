"""Spectrum restoration: rebuild a lost or noisy band of a recording from the bins around it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ...golden.errors import InputError
from ...golden.papers.aizenberg import Complex
from ...golden.streams import Floats
from .bins import Method, choose_method, fill_bins

#: Bins are consulted this far on each side of the band, or three times its width if that is more.
_REACH_HZ = 15
_LEAST_REACH_BINS = 64
_LEAST_KNOWN_BINS = 4


@dataclass(frozen=True, eq=False)
class Restoration:
    """A signal before and after its band was rebuilt.

    Attributes:
        uv: The restored signal, NaN wherever `input_uv` is.
        input_uv: The signal as given.
        fs: The sample rate in Hz.
        band_hz: The band that was asked for.
        bins: The bins of the real FFT that were rebuilt.
        method: How.
        sigma: The σ of Aizenberg's formula, in bins; None for other methods.
    """

    uv: Floats
    input_uv: Floats
    fs: float
    band_hz: tuple[float, float]
    bins: range
    method: Method
    sigma: float | None

    def spectra(self) -> tuple[Complex, Complex]:
        """The real FFTs of the input and of the restored signal."""
        return fft.rfft(_bridge(self.input_uv)), fft.rfft(_bridge(self.uv))

    def describe(self) -> str:
        """What was done, in one line."""
        low, high = self.band_hz
        sigma = "" if self.sigma is None else f" (σ = {self.sigma:.3g})"
        change = math.sqrt(np.nanmean((self.uv - self.input_uv) ** 2))
        return (
            f"{low:g} to {high:g} Hz, {len(self.bins)} bin{'s' * (len(self.bins) > 1)}, rebuilt by "
            f"{self.method}{sigma}; the signal changed by {change:.1f} µV RMS"
        )


def restore_band(
    uv: ArrayLike,
    fs: float,
    band_hz: tuple[float, float],
    *,
    method: str = Method.ENVELOPE,
    sigma: float | None = None,
) -> Restoration:
    """Replace the bins of a signal's spectrum from `band_hz[0]` to `band_hz[1]`, inclusive.

    What those bins held is never looked at, and no other bin changes. Missing samples are bridged
    for the transform and stay missing.

    Args:
        uv: The signal.
        fs: Its sample rate in Hz.
        band_hz: The lost or noisy band, within 0 to half of `fs`.
        method: envelope, aizenberg, pchip, linear, nearest or zero.
        sigma: For aizenberg, σ in bins. By default it is chosen on the known bins.
    """
    method = choose_method(method, sigma)
    given = np.asarray(uv, float)
    present = np.isfinite(given)
    if given.ndim != 1 or not present.any():
        raise InputError("there is no signal to restore: give one row of samples")
    size = len(given)
    lost = _bins(band_hz, fs, size)
    whole = _bridge(given)
    # An offset says nothing about its neighbours in the spectrum, and would swamp them.
    level = whole.mean() if lost.start else 0.0
    spectrum = fft.rfft(whole - level)
    # A band that reaches 0 Hz, or half the rate, is one gap with its own mirror image.
    start = lost.start or 1 - lost.stop
    stop = lost.stop if lost.stop < len(spectrum) else size + 1 - lost.start
    below, above = 2 * lost.start - 1, size + 1 - 2 * lost.stop
    reach = max(round(_REACH_HZ * size / fs), 3 * len(lost), _LEAST_REACH_BINS)
    before = _take(spectrum, size, start - min(reach, below if below > 0 else above), start)
    after = _take(spectrum, size, stop, stop + min(reach, above if above > 0 else below))
    filled = fill_bins(before, after, stop - start, method, sigma)
    spectrum[lost.start : lost.stop] = filled.bins[lost.start - start :][: len(lost)]
    restored = np.where(present, fft.irfft(spectrum, size) + level, np.nan)
    return Restoration(restored, given, fs, band_hz, lost, method, filled.sigma)


def _bridge(uv: Floats) -> Floats:
    """`uv` with straight lines across its missing samples."""
    present = np.isfinite(uv)
    if present.all():
        return uv
    return np.interp(np.arange(len(uv)), np.flatnonzero(present), uv[present])


def _bins(band_hz: tuple[float, float], fs: float, size: int) -> range:
    low, high = band_hz
    if not 0 <= low <= high <= fs / 2 < math.inf or not fs:
        raise InputError(
            f"the band cannot be {low:g}:{high:g}: give LO:HI rising within 0 to {fs / 2:g} Hz"
        )
    slack = 1e-6  # so that an edge which is a bin's frequency includes that bin
    lost = range(math.ceil(low * size / fs - slack), math.floor(high * size / fs + slack) + 1)
    if not lost:
        raise InputError(
            f"no bin lies within {low:g}:{high:g}, since they are {fs / size:.3g} Hz apart: "
            "widen the band"
        )
    if size // 2 + 1 - len(lost) < _LEAST_KNOWN_BINS:
        raise InputError(
            "too few bins are left to rebuild from: narrow the band, or give more signal"
        )
    return lost


def _take(spectrum: Complex, size: int, start: int, stop: int) -> Complex:
    """Bins of the whole, periodic spectrum, of which a real FFT keeps half."""
    bins = np.arange(start, stop) % size
    values = spectrum[np.minimum(bins, size - bins)]
    return np.where(bins < len(spectrum), values, values.conj())
