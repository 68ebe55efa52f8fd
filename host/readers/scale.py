"""How many microvolts a stored value stands for."""

import math
from typing import NamedTuple

from ...golden.errors import InputError
from .probe import SPIKY_KURTOSIS, TONE_KURTOSIS, Shape
from .recording import InputOptions
from .source import Signal
from .units import microvolts_in

#: An ECG's peak-to-peak size. The range is under 1000 to 1, so at most one unit can fit it.
LEAST_UV, MOST_UV = 50, 20_000
#: A QRS beyond this is near the default chain's range, so it was measured after an amplifier.
_AMPLIFIED_QRS_UV = 25_000
#: `Shape.qrs` below the first is near the detector's floor. An unknown scale aims at the second.
_LEAST_QRS_UV, _USUAL_QRS_UV = 160, 800
_LEAST_COUNTS = 8

_CURE = "give --units uV|mV|V, or --gain COUNTS_PER_MV for raw or amplified values"


class Scale(NamedTuple):
    """Microvolts in one stored value, the same in words, and what the user should be told."""

    uv: float
    words: str
    warnings: list[str]


def choose_scale(signal: Signal, shape: Shape, options: InputOptions, *, table: bool) -> Scale:
    """Take the scale from the options, else from the file, else from the signal's size.

    A `table`'s unit may be that of an amplifier's output, where a signal format's never is.
    """
    stated = _scale_in(signal.unit, signal.gain)
    if options.gain is not None:
        given = _scale_in("mV", options.gain)
    else:
        given = _scale_in(options.units or "", signal.gain)
    scale = given or stated
    if scale is None:
        return _infer(shape)
    qrs_uv = shape.qrs * abs(scale.uv)
    if table and not given and qrs_uv > _AMPLIFIED_QRS_UV:
        return _suit(
            shape, f"as {scale.words} its QRS is over {qrs_uv / 1000:.0f} mV: it is amplified"
        )
    if given and stated and abs(given.uv / stated.uv - 1) > 1e-6:
        scale.warnings.append(f"read as {given.words}, as asked, though it states {stated.words}")
    if not shape.swing:
        scale.warnings.append("the channel is flat or missing throughout")
    elif not LEAST_UV <= shape.swing * abs(scale.uv) <= MOST_UV:
        scale.warnings.append(
            f"as {scale.words} it swings by {shape.swing * abs(scale.uv) / 1000:.3g} mV, which "
            f"cannot be an ECG's ({LEAST_UV / 1000:g} to {MOST_UV / 1000:g} mV): {_CURE}"
        )
    elif shape.kurtosis > SPIKY_KURTOSIS and qrs_uv < _LEAST_QRS_UV:
        scale.warnings.append(
            f"as {scale.words} its QRS is near or under the detector's floor, so beats may be "
            f"missed: lower --min-qrs, or if the unit is wrong, {_CURE}"
        )
    return scale


def _scale_in(unit: str, gain: float) -> Scale | None:
    if (uv := microvolts_in(unit)) is None:
        return None
    name = {1e-3: "nV", 1: "µV", 1e3: "mV", 1e6: "V"}[uv]
    return Scale(uv / gain, name if gain == 1 else f"{gain:g} counts/{name}", [])


def _infer(shape: Shape) -> Scale:
    """Beats and baseline need no calibration, so any scale that gives an ECG's size will do."""

    def suits(uv: float) -> bool:
        size = shape.qrs if shape.kurtosis > TONE_KURTOSIS else shape.swing
        return size * uv >= _LEAST_QRS_UV and shape.swing * uv <= MOST_UV

    if shape.whole and suits(1):
        warning = (
            "no unit is stated, so a count was taken as 1 µV; if these are raw ADC counts, times "
            "are right but amplitudes are not until you give --gain COUNTS_PER_MV"
        )
        return Scale(1.0, "1 µV a count (assumed)", [warning])
    for unit in ("µV", "mV", "V"):
        uv = microvolts_in(unit)
        if uv and not shape.whole and suits(uv):
            warning = (
                f"no unit is stated, so it was taken as {unit}, the only one that gives an ECG's "
                f"size ({shape.swing * uv / 1000:.2g} mV); if that is wrong, {_CURE}"
            )
            return Scale(uv, f"{unit} (assumed)", [warning])
    if not shape.swing or (shape.whole and shape.swing < _LEAST_COUNTS):
        raise InputError(
            f"no unit is stated, and a swing of {shape.swing:.4g} is too coarse for an ECG: "
            f"check the channel, or {_CURE}"
        )
    return _suit(shape, "no unit is stated")


def _suit(shape: Shape, why: str) -> Scale:
    """The round gain that comes nearest to giving the QRS its usual size, without clipping."""
    wanted = max(1000 * shape.qrs / _USUAL_QRS_UV, 2000 * shape.swing / MOST_UV)
    decade = 10.0 ** math.floor(math.log10(wanted))
    gain = min((decade * k for k in (1, 2, 5, 10)), key=lambda g: abs(math.log(g / wanted)))
    warning = (
        f"{why}; a scale that suits the chain was chosen, as with --gain {gain:g}, so times are "
        "right but amplitudes are not until you give the true --gain COUNTS_PER_MV"
    )
    return Scale(1000 / gain, f"{gain:g} counts/mV (assumed)", [warning])
