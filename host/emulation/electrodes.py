"""A recording as the voltage at an emulated board's electrodes."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil

import numpy as np

from ...golden.adc.adc_plan import SAR_BITS, SAR_FRAMES, SIGMA_DELTAS, Adc
from ...golden.config import MAX_FS, MIN_FS, Config
from ...golden.streams import Floats
from ..readers import Recording
from ..readers.channels import standard_lead

_LEVEL_S = 10
_BLOCK = 1 << 14
#: `resample_poly`'s filter reaches this many samples of the slower rate to each side.
_REACH = 10


def converter_rate(fs: float, adc: Adc) -> float:
    """A recording's rate if the converter has it, and otherwise the converter's default."""
    return fs if MIN_FS <= fs <= MAX_FS and adc.supports(fs) else adc.default_fs


def lead_order(recording: Recording, adc: Adc) -> list[int]:
    """For each of the converter's leads, the recording's: by name if all fit, else in order."""
    names = [standard_lead(name) for name in recording.leads]
    wired = adc.lead_names[: len(names)]
    if adc in SIGMA_DELTAS and set(names) == set(wired):
        return [names.index(name) for name in wired]
    return list(range(len(names)))


def blocked_offset_uv(recording: Recording, config: Config, adc: Adc) -> Floats:
    """What an AC-coupled front end takes out of each lead: zero unless it costs half the range."""
    level = _level(recording)
    in_the_way = abs(level) > 2 ** (SAR_BITS - 2) * config.lsb_uv
    return np.where(in_the_way & (adc in SAR_FRAMES), level, 0.0)


def voltages(recording: Recording, fs: float) -> Iterator[Floats]:
    """The recording in µV at `fs`, in chunks. Resampling widens a gap by its filter's reach."""
    ratio = Fraction(fs / recording.fs).limit_denominator(10_000)
    if ratio == 1:
        yield from recording.chunks(_BLOCK)
        return
    from scipy.signal import resample_poly  # slow to import, and seldom needed

    # Chunks and their margins are whole multiples of `down`, so that their grids line up.
    up, down = ratio.as_integer_ratio()
    margin = down * ceil(_REACH * max(1, down / up) / down)
    level = _level(recording)  # the filter's ripple would turn an offset into a tone
    chunks = (chunk - level for chunk in recording.chunks(margin * ceil(_BLOCK / margin)))
    current = next(chunks)
    before = np.repeat(current[:1], margin, axis=0)
    while len(current):
        following = next(chunks, current[:0])
        joined = np.concatenate([before, current, following[:margin]])
        resampled = resample_poly(np.concatenate([joined, joined[[-1] * margin]]), up, down)
        yield level + resampled[margin * up // down :][: ceil(len(current) * ratio)]
        before, current = current[-margin:], following


def _level(recording: Recording) -> Floats:
    """Each lead's median over the first seconds in which it has any samples."""
    levels = np.full(len(recording.leads), np.nan)
    for chunk in recording.chunks(ceil(_LEVEL_S * recording.fs)):
        for lead, uv in enumerate(chunk.reshape(len(chunk), -1).T):
            if np.isnan(levels[lead]) and not np.isnan(uv).all():
                levels[lead] = np.nanmedian(uv)
        if not np.isnan(levels).any():
            break
    return np.nan_to_num(levels)
