"""The flags on each sample, gathered into events with a start and an end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..golden.config import Config
from ..golden.streams import Floats
from .link import Piece
from .montage import by_lead
from .readers.recording import ONE_LEAD

#: The kinds that last for a time. A `pace` event is an instant.
STRETCHES = ("noise", "rapid", "lead_off", "clipped")
#: With several leads, these kinds are each lead's own.
OF_A_LEAD = ("lead_noise", "lead_off", "clipped")
KINDS = (*STRETCHES, "pace", "lead_noise")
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
        kind: `noise`, `rapid`, `pace`, `lead_off`, `clipped`, or `lead_noise` for noise on one of
            several leads.
        lead: The lead's name; empty for what holds of the whole recording.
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
        running: The events that have not ended yet, by kind and lead, as far as they have come.
    """

    def __init__(self, config: Config, leads: Sequence[str] = ONE_LEAD) -> None:
        self._rate, self._half_sample_s = config.fs * config.upsample, 0.5 / config.fs
        self._length = 0
        self._leads = leads if config.leads > 1 else ()
        self._totals: dict[str, Totals] = {lead: {} for lead in ("", *self._leads)}
        # For each kind that is a lead's own, the samples at which any lead had it.
        self._on_any_lead = dict.fromkeys(OF_A_LEAD if self._leads else (), 0)
        self.running: dict[tuple[str, str], Event] = {}

    def add(self, piece: Piece) -> Found:
        """Take the next piece."""
        beats_s = (piece.beats["time_s"] - (piece.start - self._length) / self._rate).round(
            _DECIMALS
        )
        begun = [Event(s, s, "pace") for s in self._times(piece.pace.nonzero()[0]).tolist()]
        ended = begun.copy()
        (end_s,) = self._times(np.array([len(piece.uv)])).tolist()
        flags = {(k, ""): getattr(piece, k) for k in STRETCHES if k not in self._on_any_lead}
        for kind in self._on_any_lead:
            columns = by_lead(getattr(piece, kind))
            self._on_any_lead[kind] += int(columns.any(1).sum())
            flags |= {(kind, lead): c for lead, c in zip(self._leads, columns.T, strict=True)}
        for (kind, lead), flag in flags.items():
            event = self.running.pop((kind, lead), None)
            turns = np.diff(flag, prepend=event is not None).nonzero()[0]
            for time_s in self._times(turns).tolist():
                if event:
                    ended.append(replace(event, end_s=time_s))
                    event = None
                else:
                    event = Event(self._start(kind, time_s, beats_s), end_s, kind, lead)
                    begun.append(event)
            if event:
                self.running[kind, lead] = replace(event, end_s=end_s)

        trusted = np.ones(len(beats_s), bool)
        for event in ended:
            _count(self._totals[event.lead], event)
            if event.kind == "noise":
                trusted &= (beats_s < event.start_s) | (beats_s > event.end_s)
        if noise := self.running.get(("noise", "")):
            trusted &= beats_s < noise.start_s
        triggers_s = self._times(piece.trigger.nonzero()[0])
        self._length += len(piece.uv)
        return Found(begun, ended, trusted, triggers_s)

    @property
    def totals(self) -> Totals:
        """The count and the seconds of each kind so far. Time on several leads counts once."""
        totals, leads = self._totals_of(""), self.lead_totals.values()
        for kind, samples in self._on_any_lead.items():
            if count := sum(own[kind]["count"] for own in leads if kind in own):
                totals[kind] = {"count": count, "seconds": round(samples / self._rate, _DECIMALS)}
        return {kind: totals[kind] for kind in KINDS if kind in totals}

    @property
    def lead_totals(self) -> dict[str, Totals]:
        """The same for each lead that has had events of its own."""
        return {lead: totals for lead in self._leads if (totals := self._totals_of(lead))}

    def _totals_of(self, lead: str) -> Totals:
        totals = {kind: dict(total) for kind, total in self._totals[lead].items()}
        for event in self.running.values():
            if event.lead == lead:
                _count(totals, event)
        return {kind: totals[kind] for kind in KINDS if kind in totals}

    def _times(self, samples: NDArray[np.intp]) -> Floats:
        return ((self._length + samples) / self._rate).round(_DECIMALS)

    def _start(self, kind: str, time_s: float, beats_s: Floats) -> float:
        """An R peak can lie a fraction before its sample. Noise on that sample must cover it."""
        if kind != "noise":
            return time_s
        return float(beats_s[beats_s >= time_s - self._half_sample_s].min(initial=time_s))


def find_events(
    piece: Piece, config: Config, leads: Sequence[str] = ONE_LEAD
) -> tuple[list[Event], Found]:
    """All the events of a whole signal, in the order of their starts, and what else it holds."""
    finder = EventFinder(config, leads)
    found = finder.add(piece)
    return sorted([*found.ended, *finder.running.values()]), found


def describe_events(
    totals: Mapping[str, Mapping[str, float]],
    seconds: float,
    lead_totals: Mapping[str, Totals] | None = None,
) -> list[str]:
    """How much of a signal of this length was flagged: a few words for each kind."""
    return [
        f"{total['count']} pacing pulse{'s' * (total['count'] != 1)}"
        if kind == "pace"
        else f"{kind.replace('_', ' ')} for {_rough(total['seconds'])} s "
        f"({_rough(100 * total['seconds'] / seconds)} %){on_leads(kind, lead_totals or {})}"
        for kind, total in totals.items()
    ]


def on_leads(kind: str, lead_totals: Mapping[str, Totals]) -> str:
    """Words to follow a kind of event, which name the leads that had it; empty if none did."""
    leads = [lead for lead, totals in lead_totals.items() if kind in totals]
    return f" on {'/'.join(leads)}" if leads else ""


def _rough(number: float) -> str:
    return f"{number:.1f}" if number >= 0.05 else "under 0.1"


def _count(totals: Totals, event: Event) -> None:
    total = totals.setdefault(event.kind, {"count": 0, "seconds": 0.0})
    total["count"] += 1
    total["seconds"] = round(total["seconds"] + event.end_s - event.start_s, _DECIMALS)
