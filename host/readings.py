"""Stand in for the ADC: a recording's microvolts as the readings that a chain takes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..golden.config import Config
from ..golden.errors import InputError
from ..golden.streams import Records, limits, records
from .readers import Recording

CHUNK = 1 << 15


class Readings:
    """A recording, rounded to the chain's counts. It is read once here, and again by `chunks`.

    A missing sample becomes a reading with `lead_off` set, on a straight line between the samples
    around its gap, so that the gap has no edge for the chain to react to.

    Attributes:
        offset_uv: What is taken from every sample. It is zero unless the recording would clip
            without it, and is then the middle of the recording.
        missing: The number of missing samples.
        clipped: The number of samples that `chunks` has found beyond the chain's range.
    """

    def __init__(self, recording: Recording, config: Config) -> None:
        self._recording, self._config = recording, config
        self.missing = self.clipped = 0
        # The first and last of each run of present samples. A chunk's end also ends a run.
        edges: list[NDArray[np.int64]] = []
        edge_uv: list[NDArray[np.float64]] = []
        spreads = []
        for start, uv in self._numbered():
            present = np.isfinite(uv)
            self.missing += len(uv) - int(present.sum())
            if present.any():
                turns = np.flatnonzero(np.diff(present, prepend=False, append=False))
                turns[1::2] -= 1
                edges.append(start + turns)
                edge_uv.append(uv[turns])
                spreads.append(np.percentile(uv[present], [0, 50, 100]))
        if not spreads:
            cure = "choose another channel"
            if recording.next_sample_s is not None:
                cure = f"its samples come later, so give --start {recording.next_sample_s:.10g}"
            raise InputError(f"every sample of {recording.name} is missing: {cure}")
        self._edges, self._edge_uv = np.concatenate(edges), np.concatenate(edge_uv)
        lows, middles, highs = np.transpose(spreads)
        self.offset_uv = self._offset(lows.min(), float(np.median(middles)), highs.max())

    def _numbered(self) -> Iterator[tuple[int, NDArray[np.float64]]]:
        starts = range(0, self._recording.length, CHUNK)
        return zip(starts, self._recording.chunks(CHUNK), strict=True)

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
        """The readings, then `padding` repeats of the last, which flush a chain."""
        self.clipped = 0
        for start, uv in self._numbered():
            missing = ~np.isfinite(uv)
            if missing.any():
                bridge = np.interp(start + np.arange(len(uv)), self._edges, self._edge_uv)
                uv = np.where(missing, bridge, uv)
            counts = np.rint((uv - self.offset_uv) / self._config.lsb_uv)
            value = np.clip(counts, *limits(self._config.width))
            clipped = (value != counts) & ~missing
            self.clipped += int(clipped.sum())
            chunk = records(value=value, lead_off=missing, clipped=clipped)
            if start + len(chunk) == self._recording.length:
                chunk = np.concatenate([chunk, np.repeat(chunk[-1:], padding)])
            yield chunk

    def is_missing(self, samples: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether each of these samples, by number, is in a gap."""
        firsts, lasts = self._edges[::2], self._edges[1::2]
        run = np.searchsorted(firsts, samples, "right") - 1
        return (run < 0) | (samples > lasts[run])
