"""The built-in ECG, for a board with no converter."""

from math import log2

import numpy as np

from ..config import Config
from ..streams import Samples
from ..synthetic import draw_beats
from .adc_plan import Adc, check_fitted

#: The built-in ECG: 84 beats a minute, which is 256 samples at 360 Hz.
PATTERN_RR_MS, PATTERN_R_MS = 711, 290
PATTERN_WANDER_S, PATTERN_WANDER_BITS = 6, 9
#: Each lead is the one before, less that shifted right by so many bits.
PATTERN_FADE_BITS = 3


class PatternPlan:
    """One beat and the wander under it, at one sample rate.

    Attributes:
        beat: The table, one entry a sample.
        wander_bits: The wander repeats after `2**wander_bits` samples, about six seconds.
    """

    def __init__(self, config: Config) -> None:
        check_fitted(config, Adc.NONE)
        times_s = np.arange(config.samples(PATTERN_RR_MS)) / config.fs
        uv = draw_beats(times_s, [PATTERN_R_MS / 1000], rr_s=PATTERN_RR_MS / 1000)
        self.beat: Samples = np.round(uv).astype(np.int64)
        self.wander_bits = round(log2(PATTERN_WANDER_S * config.fs))
