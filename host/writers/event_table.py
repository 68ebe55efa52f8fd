"""NAME.events.csv, which can grow."""

import csv
from bisect import bisect_left, insort
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from ..events import Event


class EventTable:
    """Events in the order of their starts.

    A row is final once every event that started before it has ended. `flush` writes the others as
    far as they have come, and the next write replaces them.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._final_bytes = file.write(b"start_s,end_s,kind,lead\n")
        self._waiting: list[Event] = []
        self._running: Collection[Event] = ()

    def write(self, ended: Iterable[Event], running: Collection[Event]) -> None:
        """Take the events that have just ended, and those that have not."""
        for event in sorted(ended):
            insort(self._waiting, event)
        self._running = running
        final = bisect_left(self._waiting, min(running)) if running else len(self._waiting)
        if final:
            self._final_bytes += self._replace_tail(self._waiting[:final])
            del self._waiting[:final]

    def flush(self) -> None:
        self._replace_tail(sorted([*self._waiting, *self._running]))

    def _replace_tail(self, events: list[Event]) -> int:
        self._file.seek(self._final_bytes)
        rows = (f"{e.start_s:.6f},{e.end_s:.6f},{e.kind},{cell(e.lead)}\n" for e in events)
        written = self._file.write("".join(rows).encode())
        self._file.truncate()
        return written


def cell(text: str) -> str:
    """`text` as one cell of a CSV row."""
    return '"{}"'.format(text.replace('"', '""')) if "," in text or '"' in text else text


def read_events(path: Path) -> Iterator[Event]:
    """The rows of an event table."""
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            yield Event(float(row["start_s"]), float(row["end_s"]), row["kind"], row["lead"])
