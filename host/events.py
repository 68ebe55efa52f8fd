"""The flags on each sample, gathered into events with a start and an end."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..golden.config import Config
from ..golden.streams import Floats
from .link import Piece

#: The kinds that last for a time. A `pace` event is an instant.
STRETCHES = ("noise", "rapid", "lead_off", "clipped")
KINDS = (*STRETCHES, "pace")
#: Times are given to the microsecond, so that they compare alike in memory and in the tables.
_DECIMALS = 6

#: For each kind that has occurred, its `count` and its total `seconds`.
Totals = dict[str, dict[str, float]]


@dataclass(frozen=True, order=True)
class Event:
    """A row of NAME.events.csv. It describes the signal, and is no diagnosis.

    Attributes:
        start_s: The time of the first flagged sample.
        end_s: The time of the sample after the last. For `pace` it equals the start.
        kind: `noise`, `rapid`, `pace`, `lead_off` or `clipped`.
        lead: Empty for what holds of the whole recording.
    """

    start_s: float
    end_s: float
    kind: str
    lead: str = ""


@dataclass(frozen=True, eq=False)
class Found:
    """What one piece adds. Times count from the start of the first piece.

    Attributes:
        begun: The events that start in it, as far as they have come.
        ended: The events that end in it.
        trusted: For each beat, whether it lies outside every `noise` event.
        triggers_s: When the R trigger rose.
    """

    begun: list[Event]
    ended: list[Event]
    trusted: NDArray[np.bool_]
    triggers_s: Floats


class EventFinder:
    """Follow consecutive pieces. How the signal is cut into pieces does not change the events.

    Attributes:
        running: The events that have not ended yet, by kind, as far as they have come.
    """

    def __init__(self, config: Config) -> None:
        self._rate, self._half_sample_s = config.fs * config.upsample, 0.5 / config.fs
        self._length = 0
        self._totals: Totals = {}
        self.running: dict[str, Event] = {}

    def add(self, piece: Piece) -> Found:
        """Take the next piece."""
        beats_s = (piece.beats["time_s"] - (piece.start - self._length) / self._rate).round(
            _DECIMALS
        )
        begun = [Event(s, s, "pace") for s in self._times(piece.pace.nonzero()[0]).tolist()]
        ended = begun.copy()
        (end_s,) = self._times(np.array([len(piece.uv)])).tolist()
        for kind in STRETCHES:
            event = self.running.pop(kind, None)
            turns = np.diff(getattr(piece, kind), prepend=event is not None).nonzero()[0]
            for time_s in self._times(turns).tolist():
                if event:
                    ended.append(replace(event, end_s=time_s))
                    event = None
                else:
                    event = Event(self._start(kind, time_s, beats_s), end_s, kind)
                    begun.append(event)
            if event:
                self.running[kind] = replace(event, end_s=end_s)

        trusted = np.ones(len(beats_s), bool)
        for event in ended:
            _count(self._totals, event)
            if event.kind == "noise":
                trusted &= (beats_s < event.start_s) | (beats_s > event.end_s)
        if "noise" in self.running:
            trusted &= beats_s < self.running["noise"].start_s
        triggers_s = self._times(piece.trigger.nonzero()[0])
        self._length += len(piece.uv)
        return Found(begun, ended, trusted, triggers_s)

    @property
    def totals(self) -> Totals:
        """The count and the seconds of each kind so far."""
        totals = {kind: dict(total) for kind, total in self._totals.items()}
        for event in self.running.values():
            _count(totals, event)
        return {kind: totals[kind] for kind in KINDS if kind in totals}

    def _times(self, samples: NDArray[np.intp]) -> Floats:
        return ((self._length + samples) / self._rate).round(_DECIMALS)

    def _start(self, kind: str, time_s: float, beats_s: Floats) -> float:
        """An R peak can lie a fraction before its sample. Noise on that sample must cover it."""
        if kind != "noise":
            return time_s
        return float(beats_s[beats_s >= time_s - self._half_sample_s].min(initial=time_s))


def find_events(piece: Piece, config: Config) -> tuple[list[Event], Found]:
    """All the events of a whole signal, in the order of their starts, and what else it holds."""
    finder = EventFinder(config)
    found = finder.add(piece)
    return sorted([*found.ended, *finder.running.values()]), found


def describe_events(totals: Mapping[str, Mapping[str, float]], seconds: float) -> list[str]:
    """How much of a signal of this length was flagged: a few words for each kind."""
    return [
        f"{total['count']} pacing pulse{'s' * (total['count'] != 1)}"
        if kind == "pace"
        else f"{kind.replace('_', ' ')} for {_rough(total['seconds'])} s "
        f"({_rough(100 * total['seconds'] / seconds)} %)"
        for kind, total in totals.items()
    ]


def _rough(number: float) -> str:
    return f"{number:.1f}" if number >= 0.05 else "under 0.1"


def _count(totals: Totals, event: Event) -> None:
    total = totals.setdefault(event.kind, {"count": 0, "seconds": 0.0})
    total["count"] += 1
    total["seconds"] = round(total["seconds"] + event.end_s - event.start_s, _DECIMALS)
