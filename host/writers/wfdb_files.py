"""WFDB signal, header and annotation files that can grow. `wfdb` writes only whole records."""

import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.config import Config
from ...golden.streams import Samples, limits
from ..events import Event
from ..files import write_text
from ..readers.names import printable

_NORMAL_BEAT, _SKIP, _SUBTYPE, _NOTE = 1, 59, 61, 63
#: The codes of `~`, `[`, `]` and `^`, at the start and the end of each kind of event.
_STARTS, _ENDS = {"noise": 14, "rapid": 32, "pace": 26}, {"noise": 14, "rapid": 33}
_INTERVAL_BITS = 10
_LONGEST_SKIP = (1 << 31) - 1


class SignalFile:
    """One signal in mV, a count to a count.

    WFDB takes a format's lowest value to mean "missing", so the format is the narrowest that is
    wider than the samples: 16, 24 or 32 bits.
    """

    def __init__(
        self, file: BinaryIO, stem: Path, config: Config, offset_uv: float, comments: Iterable[str]
    ) -> None:
        self._file, self._stem, self._width = file, stem, config.width
        self._comments = [printable(" ".join(comment.split())) for comment in comments]
        self._bytes = config.width // 8 + 1
        self._offset = round(offset_uv / config.lsb_uv)
        self._first = self._sum = 0
        self.rate, self.lsb_uv = config.fs * config.upsample, config.lsb_uv
        self.offset_uv = self._offset * config.lsb_uv
        self.missing = limits(8 * self._bytes)[0]
        self.length = 0

    def write(self, uv: NDArray[np.float64]) -> None:
        """Append samples, which do not include the offset."""
        rounded = np.rint(uv / self.lsb_uv).clip(*limits(self._width))
        counts = np.where(np.isnan(uv), self.missing, rounded).astype("<i4")
        self._file.write(counts.view(np.uint8).reshape(-1, 4)[:, : self._bytes].tobytes())
        if not self.length:
            self._first = int(counts[0])
        self._sum += int(counts.sum(dtype=np.int64))
        self.length += len(counts)

    def write_header(self) -> None:
        """Replace the header with one that describes the samples so far."""
        name = self._stem.name
        checksum = (self._sum + 0x8000) % 0x10000 - 0x8000
        gain = f"{_decimal(1000 / self.lsb_uv)}({-self._offset})/mV"
        lines = [
            f"{name} 1 {_decimal(self.rate)} {self.length}",
            f"{name}.dat {8 * self._bytes} {gain} {self._width} 0 {self._first} {checksum} 0 ECG",
            *(f"# {comment}" for comment in self._comments),
        ]
        write_text(Path(f"{self._stem}.hea"), "\n".join(lines) + "\n")

    def read_back(self, size: int) -> Iterator[Samples]:
        """The counts that have been written and flushed, in chunks."""
        with Path(f"{self._stem}.dat").open("rb") as file:
            while data := file.read(size * self._bytes):
                words = np.zeros((len(data) // self._bytes, 4), np.uint8)
                words[:, -self._bytes :] = np.frombuffer(data, np.uint8).reshape(-1, self._bytes)
                yield words.view("<i4")[:, 0].astype(np.int64) >> 8 * (4 - self._bytes)


class _Mark(NamedTuple):
    sample: int
    code: int
    subtype: int = 0
    note: str = ""


class AnnotationFile:
    """Beats and the detector's flags in MIT format. The file ends properly after every write."""

    def __init__(self, file: BinaryIO, rate: float) -> None:
        self._file, self._rate = file, rate
        self._sample = 0
        file.write(bytes(2))

    def write(self, beats_s: Iterable[float], begun: list[Event], ended: list[Event]) -> None:
        """Append beats, and the starts and ends of events."""

        def at(time_s: float) -> int:
            return round(time_s * self._rate)

        # On one sample, ends come first and beats last. The subtype of `~` is 1 where signal 0
        # turns noisy, and 0 where it turns clean.
        marks = [
            _Mark(at(e.end_s), _ENDS[e.kind], 0, f"{e.kind} ends") for e in ended if e.kind in _ENDS
        ]
        marks += [
            _Mark(at(e.start_s), _STARTS[e.kind], e.kind == "noise", e.kind)
            for e in begun
            if e.kind in _STARTS
        ]
        marks += [_Mark(at(time_s), _NORMAL_BEAT) for time_s in beats_s]
        words = []
        for mark in sorted(marks, key=lambda mark: mark.sample):
            interval = max(mark.sample - self._sample, 0)
            self._sample += interval
            while interval >> _INTERVAL_BITS:
                skip = min(interval, _LONGEST_SKIP)
                words += [_SKIP << _INTERVAL_BITS, *divmod(skip, 1 << 16)]
                interval -= skip
            words.append(mark.code << _INTERVAL_BITS | interval)
            if mark.subtype:
                words.append(_SUBTYPE << _INTERVAL_BITS | mark.subtype)
            if note := mark.note.encode():
                padded = np.frombuffer(note + bytes(len(note) % 2), "<u2")
                words += [_NOTE << _INTERVAL_BITS | len(note), *padded.tolist()]
        if words:
            self._file.seek(-2, os.SEEK_END)
            self._file.write(struct.pack(f"<{len(words) + 1}H", *words, 0))


def _decimal(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")
