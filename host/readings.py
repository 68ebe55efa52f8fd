"""Stand in for the ADC: a recording's microvolts as the readings that a chain takes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..golden.config import Config
from ..golden.errors import InputError
from ..golden.streams import Floats, Records, limits, records
from .montage import by_lead
from .readers import Recording

CHUNK = 1 << 15


class Readings:
    """A recording, rounded to the chain's counts. It is read once here, and again by `chunks`.

    A missing sample becomes a reading with `lead_off` set, on a straight line between the samples
    around its gap, so that the gap has no edge for the chain to react to.

    Attributes:
        offsets_uv: What is taken from every sample of each lead. It is zero unless the lead would
            clip without it, and is then the middle of the lead.
        missing: For each lead, the number of missing samples.
        clipped: For each lead, the samples that `chunks` has found beyond the chain's range.
    """

    def __init__(self, recording: Recording, config: Config) -> None:
        self._recording, self._config = recording, config
        self._leads = [_Lead() for _ in recording.leads]
        self.missing = self.clipped = np.zeros(len(self._leads), np.int64)
        for start, uv in self._numbered():
            self.missing = self.missing + (~np.isfinite(uv)).sum(0)
            for lead, column in zip(self._leads, uv.T, strict=True):
                lead.add(start, column)
        if (self.missing == recording.length).all():
            cure = "choose another channel"
            if recording.next_sample_s is not None:
                cure = f"its samples come later, so give --start {recording.next_sample_s:.10g}"
            raise InputError(f"every sample of {recording.name} is missing: {cure}")
        self.offsets_uv = np.array([self._offset(*lead.finish()) for lead in self._leads])

    def _numbered(self) -> Iterator[tuple[int, Floats]]:
        starts = range(0, self._recording.length, CHUNK)
        return zip(starts, map(by_lead, self._recording.chunks(CHUNK)), strict=True)

    def _offset(self, low_uv: float, middle_uv: float, high_uv: float) -> float:
        lsb_uv = self._config.lsb_uv
        floor, ceiling = limits(self._config.width)
        low, middle, high = (round(uv / lsb_uv) for uv in (low_uv, middle_uv, high_uv))
        if floor <= low and high <= ceiling:
            return 0.0
        if high - low <= ceiling - floor:  # then some offset clips nothing
            middle = min(max(middle, high - ceiling), low - floor)
        return middle * lsb_uv

    def chunks(self, padding: int = 0) -> Iterator[Records]:
        """The leads' readings in turn, then `padding` repeats of the last, which flush a chain."""
        self.clipped = np.zeros(len(self._leads), np.int64)
        for start, uv in self._numbered():
            missing = ~np.isfinite(uv)
            if missing.any():
                samples = start + np.arange(len(uv))
                bridges = np.stack([lead.bridge(samples) for lead in self._leads], axis=1)
                uv = np.where(missing, bridges, uv)
            counts = np.rint((uv - self.offsets_uv) / self._config.lsb_uv)
            value = np.clip(counts, *limits(self._config.width))
            clipped = (value != counts) & ~missing
            self.clipped += clipped.sum(0)
            chunk = records(value=value.ravel(), lead_off=missing.ravel(), clipped=clipped.ravel())
            if start + len(uv) == self._recording.length:
                chunk = np.concatenate([chunk, np.tile(chunk[-len(self._leads) :], padding)])
            yield chunk

    def is_missing(self, samples: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether each of these samples, by number, is in a gap: a column for each lead."""
        return np.stack([lead.is_missing(samples) for lead in self._leads], axis=1)


class _Lead:
    """Where one lead has samples, and how far they range."""

    def __init__(self) -> None:
        # The first and last of each run of present samples. A chunk's end also ends a run.
        self._runs: list[Floats] = []
        self._spreads: list[Floats] = []

    def add(self, start: int, uv: Floats) -> None:
        present = np.isfinite(uv)
        if present.any():
            turns = np.flatnonzero(np.diff(present, prepend=False, append=False))
            turns[1::2] -= 1
            self._runs.append(np.array([start + turns, uv[turns]]))
            self._spreads.append(np.percentile(uv[present], [0, 50, 100]))

    def finish(self) -> tuple[float, float, float]:
        """The lowest, middle and highest value. An empty lead gets one zero, at sample -1."""
        self._edges, self._edge_uv = np.hstack(self._runs or [np.array([[-1.0, -1], [0, 0]])])
        lows, middles, highs = np.transpose(self._spreads or [np.zeros(3)])
        return lows.min(), float(np.median(middles)), highs.max()

    def bridge(self, samples: NDArray[np.int64]) -> Floats:
        return np.asarray(np.interp(samples, self._edges, self._edge_uv))

    def is_missing(self, samples: NDArray[np.int64]) -> NDArray[np.bool_]:
        firsts, lasts = self._edges[::2], self._edges[1::2]
        run = np.searchsorted(firsts, samples, "right") - 1
        return np.asarray((run < 0) | (samples > lasts[run]))
