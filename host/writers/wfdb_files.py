"""WFDB signal, header and annotation files that can grow. `wfdb` writes only whole records."""

import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ...golden.config import Config
from ...golden.streams import Floats, Samples, limits
from ..events import Event
from ..files import write_text
from ..montage import Montage, by_lead
from ..readers.names import printable

_NORMAL_BEAT, _SKIP, _SUBTYPE, _NOTE = 1, 59, 61, 63
#: The codes of `~`, `[`, `]` and `^`, at the start and the end of each kind of event.
_STARTS, _ENDS = {"noise": 14, "rapid": 32, "pace": 26}, {"noise": 14, "rapid": 33}
_INTERVAL_BITS = 10
_LONGEST_SKIP = (1 << 31) - 1


class SignalFile:
    """A signal for each lead, in mV, a count to a count. A derived lead is rounded to a count.

    WFDB takes a format's lowest value to mean "missing", so the format is the narrowest that is
    wider than the samples: 16, 24 or 32 bits. That leaves room for the difference of two leads.

    Attributes:
        offsets_uv: What is added to each measured lead.
        zeros_uv: What a count of zero stands for in each signal.
    """

    def __init__(
        self,
        file: BinaryIO,
        stem: Path,
        config: Config,
        montage: Montage,
        offset_uv: float | Floats,
        comments: Iterable[str],
    ) -> None:
        self._file, self._stem, self._width, self.montage = file, stem, config.width, montage
        self._comments = [printable(" ".join(c.split())) for c in (*comments, *montage.notes)]
        self._bytes = config.width // 8 + 1
        self._offsets = np.rint(np.broadcast_to(offset_uv, config.leads) / config.lsb_uv)
        self._zeros = np.rint(montage.weights @ self._offsets).astype(np.int64)
        self._firsts = self._sums = np.zeros(len(montage.names), np.int64)
        self.rate, self.lsb_uv = config.fs * config.upsample, config.lsb_uv
        self.offsets_uv, self.zeros_uv = self._offsets * config.lsb_uv, self._zeros * config.lsb_uv
        self.missing = limits(8 * self._bytes)[0]
        self.length = 0

    def write(self, uv: Floats) -> None:
        """Append samples of the measured leads, which do not include the offsets."""
        rounded = np.rint(by_lead(uv) / self.lsb_uv).clip(*limits(self._width))
        if self.montage.derived:
            rounded = np.rint(self.montage.spread(rounded + self._offsets)) - self._zeros
        counts = np.where(np.isnan(rounded), self.missing, rounded).astype("<i4", order="C")
        self._file.write(counts.view(np.uint8).reshape(-1, 4)[:, : self._bytes].tobytes())
        if not self.length:
            self._firsts = counts[0].astype(np.int64)
        self._sums = self._sums + counts.sum(0, dtype=np.int64)
        self.length += len(counts)

    def write_header(self) -> None:
        """Replace the header with one that describes the samples so far."""
        name, leads = self._stem.name, self.montage.names
        checksums = (self._sums + 0x8000) % 0x10000 - 0x8000
        lines = [f"{name} {len(leads)} {_decimal(self.rate)} {self.length}"]
        for lead, zero, first, checksum in zip(
            leads, self._zeros, self._firsts, checksums, strict=True
        ):
            gain = f"{_decimal(1000 / self.lsb_uv)}({-zero})/mV"
            bits = self._width + (lead in self.montage.derived)
            stored = f"{name}.dat {8 * self._bytes} {gain} {bits}"
            lines.append(f"{stored} 0 {first} {checksum} 0 {in_ascii(lead)}")
        lines += [f"# {comment}" for comment in self._comments]
        write_text(Path(f"{self._stem}.hea"), "\n".join(lines) + "\n")

    def read_back(self, size: int) -> Iterator[Samples]:
        """The counts that have been written and flushed, in chunks with a column for each lead."""
        signals = len(self.montage.names)
        with Path(f"{self._stem}.dat").open("rb") as file:
            while data := file.read(size * signals * self._bytes):
                words = np.zeros((len(data) // self._bytes, 4), np.uint8)
                words[:, -self._bytes :] = np.frombuffer(data, np.uint8).reshape(-1, self._bytes)
                counts = words.view("<i4").astype(np.int64) >> 8 * (4 - self._bytes)
                yield counts.reshape(-1, signals)


def in_ascii(name: str) -> str:
    """A lead's name as WFDB and EDF headers can hold it."""
    if name.isascii():
        return name
    from anyascii import anyascii

    return anyascii(name.replace("µ", "u").replace("μ", "u")) or "?"


class _Mark(NamedTuple):
    sample: int
    code: int
    subtype: int = 0
    note: str = ""


class AnnotationFile:
    """Beats and the detector's flags in MIT format. The file ends properly after every write."""

    def __init__(self, file: BinaryIO, rate: float, signals: int = 1) -> None:
        self._file, self._rate = file, rate
        self._all_noisy = (1 << min(signals, 4)) - 1
        self._sample = 0
        file.write(bytes(2))

    def write(self, beats_s: Iterable[float], begun: list[Event], ended: list[Event]) -> None:
        """Append beats, and the starts and ends of events."""

        def at(time_s: float) -> int:
            return round(time_s * self._rate)

        # On one sample, ends come first and beats last. The subtype of `~` has a bit for each of
        # the first four signals, which is set where it turns noisy.
        marks = [
            _Mark(at(e.end_s), _ENDS[e.kind], 0, f"{e.kind} ends") for e in ended if e.kind in _ENDS
        ]
        marks += [
            _Mark(at(e.start_s), _STARTS[e.kind], self._all_noisy * (e.kind == "noise"), e.kind)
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
