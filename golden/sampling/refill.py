"""Refill the even grid between conversions."""

import numpy as np

from ..streams import Records, records


class Refill:
    """Draw a straight line to each conversion from the one before, `gap` samples earlier.

    Values round to nearest, and ties go towards the later conversion. A refilled sample carries the
    flags of both ends. Before the first conversion the line is at zero, so give that a gap of 1.
    """

    latency = 0

    def __init__(self) -> None:
        self._last = records(value=0, lead_off=0, clipped=0)

    def process(self, conversions: Records) -> Records:
        """`gap` samples for each conversion. The last is the conversion, with `kept` set."""
        ends = np.concatenate(
            [
                self._last,
                records(**{name: conversions[name] for name in self._last.dtype.names or ()}),
            ]
        )
        self._last = ends[-1:]
        gaps = conversions["gap"]
        line = np.repeat(np.arange(len(gaps)), gaps)
        before, after, gap = ends[line], ends[line + 1], gaps[line]
        step = np.arange(len(line)) - (np.cumsum(gaps) - gaps)[line] + 1
        rise = after["value"] - before["value"]
        kept = step == gap
        return records(
            value=before["value"] + np.sign(rise) * ((np.abs(rise) * step + gap // 2) // gap),
            lead_off=after["lead_off"] | before["lead_off"] & ~kept,
            clipped=after["clipped"] | before["clipped"] & ~kept,
            kept=kept,
        )
