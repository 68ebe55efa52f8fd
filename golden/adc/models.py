"""What the ADC controllers make of a converter's codes, and the codes that a voltage gives."""

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..leads import EachLead, in_turn
from ..streams import Records, Samples, limits, records
from .adc_plan import (
    ADS129X_BITS,
    ADS129X_RAIL_BITS,
    SAR_BITS,
    SAR_RAIL_BITS,
    SIGMA_DELTAS,
    Adc,
    check_fitted,
    creep_bits,
    dropped_bits,
    sigma_delta_of,
)
from .pattern_plan import PATTERN_FADE_BITS, PATTERN_WANDER_BITS, PatternPlan


def quantise(uv: ArrayLike, config: Config, adc: Adc) -> Samples:
    """The codes that an ideal front end and converter give for voltages at the electrodes."""
    if adc in SIGMA_DELTAS:
        step_uv, bits, zero = SIGMA_DELTAS[adc].code_uv, ADS129X_BITS, 0
    else:
        step_uv, bits, zero = config.lsb_uv, SAR_BITS, 2 ** (SAR_BITS - 1)
    return np.divide(uv, step_uv).round().clip(*limits(bits)).astype(np.int64) + zero


class SarAdc:
    """Straight-binary 12-bit codes to readings: mid-scale is zero, and near a rail is clipped."""

    latency = 0

    def process(self, codes: ArrayLike, lead_off: ArrayLike = 0) -> Records:
        """Readings for the next codes. `lead_off` is the flag after debouncing."""
        value = np.asarray(codes, np.int64) - 2 ** (SAR_BITS - 1)
        clipped = _near_rail(value, SAR_BITS, SAR_RAIL_BITS)
        return records(value=value, lead_off=lead_off, clipped=clipped)


class OffsetRemover:
    """Signed 24-bit ADS129x codes to readings, less each lead's electrode offset.

    The offset starts at the first code and stays put while the signal keeps within half of the
    range. Beyond that it creeps at a constant rate until the signal crosses zero. A code that would
    leave the range becomes the new offset, and is flagged as clipped.
    """

    latency = 0

    def __init__(self, config: Config) -> None:
        check_fitted(config, sigma_delta_of(config) or Adc.ADS1292)
        self._leads = EachLead(_LeadOffset, config)

    def process(self, codes: ArrayLike, lead_off: ArrayLike = 0) -> Records:
        """Readings for the next codes, which are of the leads in turn."""
        return self._leads.process(records(code=np.asarray(codes, np.int64), lead_off=lead_off))


class _LeadOffset:
    latency = 0

    def __init__(self, config: Config) -> None:
        self._config = config
        self._offset: int | None = None
        self._creep = 0
        self._count = 0

    def process(self, conversions: Records) -> Records:
        codes, lead_off = conversions["code"], conversions["lead_off"]
        low, high = limits(self._config.width)
        every = 2 ** creep_bits(self._config)
        values, clipped = [], _near_rail(codes, ADS129X_BITS, ADS129X_RAIL_BITS)
        for n, code in enumerate((codes >> dropped_bits(self._config)).tolist()):
            if self._offset is None:
                self._offset = code
            value = code - self._offset
            if not low <= value <= high:
                self._offset, self._creep, value, clipped[n] = code, 0, 0, True
            side = -1 if value < 0 else 1
            if not low // 2 <= value <= high // 2:
                self._creep = side
            elif side != self._creep:
                self._creep = 0
            self._count += 1
            if self._count % every == 0:
                self._offset += self._creep
            values.append(value)
        return records(value=np.array(values, np.int64), lead_off=lead_off, clipped=clipped)


class PatternAdc:
    """The built-in ECG: one beat over and over, on a triangle of wander of ±0.26 mV."""

    latency = 0

    def __init__(self, config: Config) -> None:
        self._plan = PatternPlan(config)
        self._leads = config.leads

    def process(self, slots: ArrayLike) -> Records:
        """The readings in these slots of the sample grid, counted from zero, for each lead."""
        slots = np.asarray(slots, np.int64)
        half = 2 ** (self._plan.wander_bits - 1)
        phase = slots % (2 * half)
        triangle = np.where(phase < half, phase, 2 * half - 1 - phase)
        wander = triangle * 2**PATTERN_WANDER_BITS // half - 2 ** (PATTERN_WANDER_BITS - 1)
        leads = [self._plan.beat[slots % len(self._plan.beat)] + wander]
        while len(leads) < self._leads:
            leads.append(leads[-1] - (leads[-1] >> PATTERN_FADE_BITS))
        return records(value=in_turn(leads), lead_off=0, clipped=0)


def _near_rail(value: Samples, bits: int, rail_bits: int) -> np.ndarray:
    return np.isin(value >> bits - rail_bits, limits(rail_bits))
