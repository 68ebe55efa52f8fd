"""Inputs that find a core's corners."""

import numpy as np
from numpy.typing import NDArray

from ..golden.beats.detector import BeatDetector
from ..golden.beats.marker import BeatMarker
from ..golden.config import Config
from ..golden.streams import Records, Samples, limits, records, saturate


def full_scale_steps_then_noise(width: int = 16, length: int = 200, *, seed: int = 0) -> Samples:
    """Rail-to-rail steps of growing length, then full-scale noise, then noise of a few counts."""
    low, high = limits(width)
    random = np.random.default_rng(seed)
    runs = np.arange(length) // 2 + 1
    third = length // 3
    return np.concatenate(
        [
            np.repeat(np.resize([high, low], length), runs)[:third],
            random.integers(low, high, third, endpoint=True),
            random.integers(-8, 8, length - 2 * third, endpoint=True),
        ]
    )


def every_field(uv: NDArray[np.generic], config: Config, *, seed: int = 0) -> Records:
    """An ECG with full-scale steps in its middle, and every field that any core's input has.

    The beats are the detector's, the flags come and go, and the rest is random.
    """
    ecg = saturate(np.rint(uv.astype(float) / config.lsb_uv), config.width)
    steps = full_scale_steps_then_noise(config.width, min(200, len(ecg) // 8), seed=seed)
    value = np.insert(ecg, len(ecg) // 2, steps)
    detector = BeatDetector(config)
    detected = detector.process(np.pad(value, (0, detector.max_age), "edge"))
    beat = BeatMarker(config, max_age=detector.max_age).process(detected)["beat"]
    at_s, random = np.arange(len(value)) / config.fs, np.random.default_rng(seed)
    return records(
        value=value,
        age=detected["age"][: len(value)],
        beat=beat,
        lead_off=at_s % 5 > 3.9,
        clipped=at_s % 1.3 > 1.2,
        noise=at_s % 4.1 > 3.5,
        rapid=at_s % 7.3 > 6.5,
        pace=np.arange(len(value)) % config.samples(830) == 7,
        trigger=np.roll(beat, 2),
        clearance=600 + 500 * (at_s % 3 > 2),
        kept=1,
        phase=0,
        fraction=beat * random.integers(-64, 64, len(value)),
        area=beat * random.integers(-9000, 9000, len(value)),
        interval=random.integers(1, 12, len(value)),
    )
