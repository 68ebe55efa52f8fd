"""Copy a finished record to EDF+, in constant memory. `edfio` holds a whole recording."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from ...golden.streams import Samples
from ..events import Event
from ..files import create, staged
from ..montage import derivation_note
from .wfdb_files import SignalFile, in_ascii

_LOWEST, _HIGHEST = -32768, 32767
_FIELD, _LABEL = 8, 16
#: The standard advises data records of at most 61 440 bytes.
_MOST_SAMPLES = 30_000


def write_edf(stem: Path, signal: SignalFile, events: Callable[[], Iterable[Event]]) -> None:
    """Write STEM.edf, with an annotation for each of `events`, which come in order of time.

    EDF has no mark for a missing sample. A gap, and the rest of the last data record, repeat the
    sample before them, which neither stretches a viewer's scale nor makes its filters ring.
    Each has the annotation `missing`.

    EDF has 16 bits. A signal that spans more counts than that is scaled down by a whole factor.
    An event of one lead is annotated as KIND@@LEAD. A derived lead says so in its transducer field.
    """
    names, derived = signal.montage.names, signal.montage.derived
    count = len(names)
    size, duration = _record_size(signal.rate, _MOST_SAMPLES // count)
    lows, highs = zip(*_physical_ranges(signal), strict=True)
    low_uv, high_uv = np.array([lows, highs], float)
    step_uv = (high_uv - low_uv) / (_HIGHEST - _LOWEST)

    def records() -> Iterator[tuple[Samples, bytes]]:
        return _records(signal, size, float(duration), iter(events()))

    note_words = max(len(notes) for _, notes in records()) // 2 + 1
    fields = [
        (8, "0"),
        (80, "X X X X"),
        (80, "Startdate X X X ecgate"),
        (8, "01.01.85", "00.00.00", (count + 2) * 256),
        (44, "EDF+C"),
        (8, -(-signal.length // size), duration),
        (4, count + 1),
        (_LABEL, *map(_label, names), "EDF Annotations"),
        (80, *(derivation_note([name]) * (name in derived) for name in names), ""),
        (8, *["uV"] * count, "", *lows, -1, *highs, 1),
        (8, *[_LOWEST] * (count + 1), *[_HIGHEST] * (count + 1)),
        (80, *[""] * (count + 1)),
        (8, *[size] * count, note_words),
        (32, *[""] * (count + 1)),
    ]
    with staged(stem.parent) as scratch, create(scratch / f"{stem.name}.edf") as file:
        for width, *values in fields:
            file.write("".join(f"{value:<{width}}" for value in values).encode("ascii"))
        for counts, notes in records():
            uv = counts * signal.lsb_uv + signal.zeros_uv
            digital = (np.rint((uv - low_uv) / step_uv) + _LOWEST).clip(-_HIGHEST, _HIGHEST)
            file.write(digital.T.astype("<i2").tobytes() + notes.ljust(2 * note_words, b"\0"))


def _label(lead: str) -> str:
    return in_ascii(lead)[:_LABEL].rstrip()


def _record_size(rate: float, most: int) -> tuple[int, str]:
    """Samples in a data record and its seconds, in eight characters, that best give the rate."""
    second = min(round(rate), most)
    sizes = sorted(range(second // 2, min(9 * second, most)), key=lambda n: abs(n - rate))
    size = min(sizes, key=lambda n: round(abs(round(n / rate, 6) * rate / n - 1), 13))
    return size, _number(size / rate)


def _physical_ranges(signal: SignalFile) -> Iterator[tuple[str, str]]:
    """Each lead's µV at the lowest and highest digital values, a whole number of counts a step."""
    lows = highs = np.full(len(signal.zeros_uv), np.nan)
    for counts in signal.read_back(1 << 16):
        present = np.where(counts == signal.missing, np.nan, counts)
        lows, highs = (
            np.fmin(lows, np.fmin.reduce(present)),
            np.fmax(highs, np.fmax.reduce(present)),
        )
    for low, high, zero_uv in np.nan_to_num([lows, highs, signal.zeros_uv]).T.tolist():
        step = max(1, math.ceil((high - low) / (2 * _HIGHEST)))
        # Zero is the middle if the signal allows, which suits viewers.
        middle = 0 if max(-low, high) <= _HIGHEST * step else (low + high) // 2
        low_uv, high_uv = (
            (middle + digital * step) * signal.lsb_uv + zero_uv for digital in (_LOWEST, _HIGHEST)
        )
        yield _number(low_uv), _number(high_uv)


def _records(
    signal: SignalFile, size: int, duration_s: float, events: Iterator[Event]
) -> Iterator[tuple[Samples, bytes]]:
    """The counts and annotations of each data record. The last is filled up as missing.

    The link loses every lead of a sample or none, so a gap in one lead is a gap in all.
    """
    event = next(events, None)
    present = (counts[(counts != signal.missing).all(1)] for counts in signal.read_back(size))
    held = next((counts[0] for counts in present if len(counts)), 0)
    for n, counts in enumerate(signal.read_back(size)):
        counts = np.pad(counts, ((0, size - len(counts)), (0, 0)), constant_values=signal.missing)
        notes = f"{n * duration_s:+.6f}\x14\x14\0"
        missing = (counts == signal.missing).any(1)
        edges = np.diff(missing, prepend=False, append=False).nonzero()[0]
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
    lead = f"@@{_label(event.lead)}" if event.lead else ""
    return f"{event.start_s:+.6f}{duration}\x14{event.kind}{lead}\x14\0"


def _number(value: float) -> str:
    """As many decimals as a header field has room for."""
    texts = (np.format_float_positional(value, decimals, trim="-") for decimals in range(6, -1, -1))
    return next((text for text in texts if len(text) <= _FIELD), f"{value:.1e}")
