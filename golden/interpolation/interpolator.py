"""Bit-exact models of the half-band interpolator."""

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..inputs import takes
from ..leads import each_lead
from ..streams import Samples, saturate
from .interpolator_plan import backlog, cascade_latency, check_stage_width
from .kernels import Kernel


@takes()
class HalfBandStage:
    """Double the sample rate: pass each sample, then the midpoint to the next.

    The midpoint is rounded to nearest, ties to even, and saturated. The first sample stands in
    for those before it.
    """

    def __init__(self, kernel: Kernel | str, *, width: int = 16) -> None:
        self.kernel = kernel = Kernel(kernel)
        self.width = check_stage_width(width)
        self.latency = kernel.reach
        self._history = np.empty(0, np.int64)

    def process(self, samples: ArrayLike) -> Samples:
        """Take the next samples and give two outputs for each, `latency` samples late."""
        samples = np.asarray(samples, np.int64)
        taps, reach, shift = self.kernel.taps, self.kernel.reach, self.kernel.shift
        if not self._history.size:
            self._history = np.repeat(samples[:1], reach - 1)
        known = np.concatenate([self._history, samples])
        self._history = known[1 - len(taps) :].copy()
        if len(known) < len(taps):
            return np.empty(0, np.int64)

        total = np.convolve(known, taps, "valid")
        odd = (total >> shift) & 1
        midpoints = (total + (1 << shift - 1) - 1 + odd) >> shift
        return np.column_stack([known[reach - 1 : -reach], saturate(midpoints, self.width)]).ravel()


@each_lead
@takes()
class Interpolator:
    """Raise the sample rate `config.upsample` times, one `HalfBandStage` for each doubling.

    Output `upsample * n` is input `n`, and `N` inputs give `upsample * N - backlog` outputs.
    `width`, 8 to 24, replaces the configuration's.
    """

    def __init__(self, config: Config, *, width: int | None = None) -> None:
        self.width = check_stage_width(config.width if width is None else width)
        self.backlog = backlog(config.stages)
        self.latency = cascade_latency(config.stages)
        self._stages = [HalfBandStage(kernel, width=self.width) for kernel in config.stages]

    def process(self, samples: ArrayLike) -> Samples:
        """Take the next samples and give every output that they complete."""
        out = np.asarray(samples, np.int64)
        for stage in self._stages:
            out = stage.process(out)
        return out
