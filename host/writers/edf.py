"""Copy a finished record to EDF+, in constant memory. `edfio` holds a whole recording."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from ...golden.streams import Samples
from ..events import Event
from ..files import create, staged
from .wfdb_files import SignalFile

_LOWEST, _HIGHEST = -32768, 32767
_FIELD = 8
#: The standard advises data records of at most 61 440 bytes.
_MOST_SAMPLES = 30_000


def write_edf(stem: Path, signal: SignalFile, events: Callable[[], Iterable[Event]]) -> None:
    """Write STEM.edf, with an annotation for each of `events`, which come in order of time.

    EDF has no mark for a missing sample. A gap, and the rest of the last data record, repeat the
    sample before them, which neither stretches a viewer's scale nor makes its filters ring.
    Each has the annotation `missing`.

    EDF has 16 bits. A signal that spans more counts than that is scaled down by a whole factor.
    """
    size, duration = _record_size(signal.rate)
    low_uv, high_uv = _physical_range(signal)
    step_uv = (float(high_uv) - float(low_uv)) / (_HIGHEST - _LOWEST)

    def records() -> Iterator[tuple[Samples, bytes]]:
        return _records(signal, size, float(duration), iter(events()))

    note_words = max(len(notes) for _, notes in records()) // 2 + 1
    fields = [
        (8, "0"),
        (80, "X X X X"),
        (80, "Startdate X X X ecgate"),
        (8, "01.01.85", "00.00.00", 3 * 256),
        (44, "EDF+C"),
        (8, -(-signal.length // size), duration),
        (4, 2),
        (16, "ECG", "EDF Annotations"),
        (80, "", ""),
        (8, "uV", "", low_uv, -1, high_uv, 1, _LOWEST, _LOWEST, _HIGHEST, _HIGHEST),
        (80, "", ""),
        (8, size, note_words),
        (32, "", ""),
    ]
    with staged(stem.parent) as scratch, create(scratch / f"{stem.name}.edf") as file:
        for width, *values in fields:
            file.write("".join(f"{value:<{width}}" for value in values).encode("ascii"))
        for counts, notes in records():
            uv = counts * signal.lsb_uv + signal.offset_uv
            digital = (np.rint((uv - float(low_uv)) / step_uv) + _LOWEST).clip(-_HIGHEST, _HIGHEST)
            file.write(digital.astype("<i2").tobytes() + notes.ljust(2 * note_words, b"\0"))


def _record_size(rate: float) -> tuple[int, str]:
    """Samples in a data record and its seconds, in eight characters, that best give the rate."""
    second = min(round(rate), _MOST_SAMPLES)
    sizes = sorted(range(second // 2, min(9 * second, _MOST_SAMPLES)), key=lambda n: abs(n - rate))
    size = min(sizes, key=lambda n: round(abs(round(n / rate, 6) * rate / n - 1), 13))
    return size, _number(size / rate)


def _physical_range(signal: SignalFile) -> tuple[str, str]:
    """The µV at the lowest and highest digital values, a whole number of counts to a step."""
    ends: list[int] = []
    for counts in signal.read_back(1 << 16):
        if len(present := counts[counts != signal.missing]):
            ends = [int(min([present.min(), *ends])), int(max([present.max(), *ends]))]
    low, high = ends or (0, 0)
    step = max(1, math.ceil((high - low) / (2 * _HIGHEST)))
    # Zero is the middle if the signal allows, which suits viewers.
    middle = 0 if max(-low, high) <= _HIGHEST * step else (low + high) // 2
    low_uv, high_uv = (
        (middle + digital * step) * signal.lsb_uv + signal.offset_uv
        for digital in (_LOWEST, _HIGHEST)
    )
    return _number(low_uv), _number(high_uv)


def _records(
    signal: SignalFile, size: int, duration_s: float, events: Iterator[Event]
) -> Iterator[tuple[Samples, bytes]]:
    """The counts and annotations of each data record. The last is filled up as missing."""
    event = next(events, None)
    present = (counts[counts != signal.missing] for counts in signal.read_back(size))
    held = next((counts[0] for counts in present if len(counts)), 0)
    for n, counts in enumerate(signal.read_back(size)):
        counts = np.pad(counts, (0, size - len(counts)), constant_values=signal.missing)
        notes = f"{n * duration_s:+.6f}\x14\x14\0"
        edges = np.diff(counts == signal.missing, prepend=False, append=False).nonzero()[0]
        for first, end in edges.reshape(-1, 2).tolist():
            onset_s, length_s = n * duration_s + first / signal.rate, (end - first) / signal.rate
            notes += _note(Event(onset_s, onset_s + length_s, "missing"))
            counts[first:end] = counts[first - 1] if first else held
        held = counts[-1]
        last = (n + 1) * size >= signal.length
        while event is not None and (last or event.start_s < (n + 1) * duration_s):
            notes += _note(event)
            event = next(events, None)
        yield counts, notes.encode("ascii")


def _note(event: Event) -> str:
    length_s = event.end_s - event.start_s
    duration = f"\x15{length_s:.6f}" if length_s else ""
    return f"{event.start_s:+.6f}{duration}\x14{event.kind}\x14\0"


def _number(value: float) -> str:
    """As many decimals as a header field has room for."""
    texts = (np.format_float_positional(value, decimals, trim="-") for decimals in range(6, -1, -1))
    return next((text for text in texts if len(text) <= _FIELD), f"{value:.1e}")
