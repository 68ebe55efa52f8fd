"""What a receiver hands on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...golden.streams import Records

KEPT = np.dtype([("time_s", float), ("uv", float)])
BEAT = np.dtype([("time_s", float), ("area_uv_ms", float)])
#: The fields of a `Piece` that have a truth value for each slot.
SLOT_FLAGS = ("lead_off", "clipped", "overflow", "noise", "rapid", "pace", "trigger", "lead_noise")
#: Those that have a column for each of several leads.
LEAD_FLAGS = ("lead_off", "clipped", "lead_noise")


def kept_dtype(leads: int) -> np.dtype[np.void]:
    """The rows of `Piece.kept`."""
    return KEPT if leads == 1 else np.dtype([("time_s", float), ("uv", float, (leads,))])


def _unset() -> NDArray[np.bool_]:
    return np.zeros(0, bool)


@dataclass(frozen=True, eq=False)
class Piece:
    """The next stretch of the even grid. Each piece starts where the last one ended.

    Times count from the board's reset, so slot n is at `n / rate` seconds.

    Attributes:
        start: The number of the first slot.
        rate: Slots a second; NaN in the empty pieces that come before it is known.
        uv: The signal, NaN in a gap.
        lead_off: For each slot, whether an electrode was off.
        clipped: For each slot, whether the input was at a rail.
        overflow: Set on the first slot of a frame which says that the board has lost something.
        kept: `time_s` and `uv` of the samples that crossed the link. Empty with fixed sampling,
            where `uv` is those samples.
        beats: `time_s` and `area_uv_ms`. The area is NaN if the board does not measure it.
        noise: For each slot, whether the beats there cannot be trusted.
        rapid: For each slot, whether the signal is a fast, continuous oscillation.
        pace: Set on the slot of each pacing pulse.
        trigger: Set on the slot of each input sample on which the R trigger rose.
        lead_noise: For each slot, whether the lead is noisy. With one lead it equals `noise`.

    With several leads, `uv`, `kept["uv"]`, `lead_off`, `clipped` and `lead_noise` have a column for
    each. A flag that is not given is clear in every slot.
    """

    start: int = 0
    rate: float = float("nan")
    uv: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    lead_off: NDArray[np.bool_] = field(default_factory=_unset)
    clipped: NDArray[np.bool_] = field(default_factory=_unset)
    overflow: NDArray[np.bool_] = field(default_factory=_unset)
    kept: Records = field(default_factory=lambda: np.zeros(0, KEPT))
    beats: Records = field(default_factory=lambda: np.zeros(0, BEAT))
    noise: NDArray[np.bool_] = field(default_factory=_unset)
    rapid: NDArray[np.bool_] = field(default_factory=_unset)
    pace: NDArray[np.bool_] = field(default_factory=_unset)
    trigger: NDArray[np.bool_] = field(default_factory=_unset)
    lead_noise: NDArray[np.bool_] = field(default_factory=_unset)

    def __post_init__(self) -> None:
        for name in SLOT_FLAGS:
            if not len(getattr(self, name)):
                shape = self.uv.shape if name in LEAD_FLAGS else len(self.uv)
                object.__setattr__(self, name, np.zeros(shape, bool))
        if self.uv.ndim == 1:
            object.__setattr__(self, "lead_noise", self.noise)
        elif not len(self.kept):
            object.__setattr__(self, "kept", np.zeros(0, kept_dtype(self.uv.shape[1])))

    @classmethod
    def blank(cls, start: int, rate: float, slots: int, leads: int = 1) -> "Piece":
        """A gap."""
        return cls(start, rate, np.full(slots if leads == 1 else (slots, leads), np.nan))

    @classmethod
    def join(cls, pieces: Sequence["Piece"]) -> "Piece":
        """Consecutive pieces as one."""
        pieces = [piece for piece in pieces if len(piece.uv)] or pieces[-1:] or [cls()]
        if len(pieces) == 1:
            return pieces[0]
        return cls(
            pieces[0].start,
            pieces[0].rate,
            np.concatenate([piece.uv for piece in pieces]),
            kept=_join_records([piece.kept for piece in pieces], pieces[0].kept.dtype),
            beats=_join_records([piece.beats for piece in pieces], BEAT),
            **{name: np.concatenate([getattr(p, name) for p in pieces]) for name in SLOT_FLAGS},
        )

    @property
    def end(self) -> int:
        """The number of the slot after the last."""
        return self.start + len(self.uv)

    def until(self, seconds: float) -> "Piece":
        """Only what comes before a time, such as the end of the input that was then padded."""
        return self.split(round(seconds * self.rate))[0] if len(self.uv) else self

    def split(self, slot: int) -> tuple["Piece", "Piece"]:
        """What comes before a slot, and the rest. A beat goes with the slot nearest to it."""
        slots = min(max(slot - self.start, 0), len(self.uv))
        kept = self.kept["time_s"].searchsorted(slot / self.rate)
        # A piece without slots has no beats.
        early = (self.beats["time_s"] < (slot - 0.5) / self.rate) & (slots > 0)
        return (
            self._part(self.start, slice(slots), self.kept[:kept], self.beats[early]),
            self._part(
                self.start + slots, slice(slots, None), self.kept[kept:], self.beats[~early]
            ),
        )

    def _part(self, start: int, slots: slice, kept: Records, beats: Records) -> "Piece":
        flags = {name: getattr(self, name)[slots] for name in SLOT_FLAGS}
        return Piece(start, self.rate, self.uv[slots], kept=kept, beats=beats, **flags)


def _join_records(tables: list[Records], dtype: np.dtype[np.void]) -> Records:
    # As plain floats, because NumPy is slow to join many structured arrays.
    return np.concatenate([np.ascontiguousarray(t).view(float) for t in tables]).view(dtype)
