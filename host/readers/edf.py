"""EDF, EDF+ and their 24-bit twins, BDF and BDF+."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...golden.errors import InputError
from ...golden.streams import Floats
from .source import Signal, Source, check_channels, check_loadable

if TYPE_CHECKING:
    from edfio import BdfSignal, EdfSignal

_FIXED_BYTES = 256
_BDF_MARK = b"\xffBIOSEMI"
#: In the header's table of signals, the bytes for each signal before the samples in a record.
_LABEL_BYTES, _BYTES_BEFORE_COUNTS, _COUNT_BYTES = 16, 216, 8
#: EDF has no mark for a missing sample, so our own files annotate each stretch of them.
_MISSING = re.compile(rb"\+([\d.]+)\x15([\d.]+)\x14(?:missing|padding)\x14")


@dataclass(frozen=True)
class _Records:
    """The data records of a file: how many, and where in each one its annotations are."""

    count: int
    start: int
    size: int
    annotations: slice | None


def read_edf(path: Path) -> Source:
    """Open the EDF or BDF file at `path`."""
    import edfio

    try:
        with path.open("rb") as file:
            is_bdf = file.read(len(_BDF_MARK)) == _BDF_MARK
        records = _measure(path, 3 if is_bdf else 2)
        if is_bdf:
            check_loadable(path.stat().st_size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the record count, which `_measure` checks
            opener = edfio.read_bdf if is_bdf else edfio.read_edf
            edf = opener(path, header_encoding="latin-1")
            onsets_s = edf.data_record_duration * np.arange(records.count, dtype=np.float64)
            if edf.reserved[3:5] == "+D" and records.annotations:
                onsets_s = _onsets(path, records)
            ours = "ecgate" in edf.local_recording_identification.split()
            notes = _notes(path, records) if ours else []
            gaps = [(float(a), float(b)) for note in notes for a, b in _MISSING.findall(note)]
            gaps_s = np.cumsum(np.reshape(gaps, (-1, 2)), 1)
            signals = [_signal(signal, onsets_s, gaps_s) for signal in edf.signals]
    except InputError:
        raise
    except (ValueError, ArithmeticError, IndexError):
        raise InputError("its header is truncated or is not EDF: export or copy it again") from None
    return Source(signals=signals, files=[path])


def _measure(path: Path, sample_bytes: int) -> _Records:
    """Check the file against its header. edfio hides the annotations' place, and a short file."""
    with path.open("rb") as file:
        fixed = file.read(_FIXED_BYTES)
        stated, channels = int(fixed[236:244]), int(fixed[252:256])
        check_channels(channels)
        table = file.read(_FIXED_BYTES * channels)
    at = _BYTES_BEFORE_COUNTS * channels
    counts = [int(table[at + _COUNT_BYTES * n :][:_COUNT_BYTES]) for n in range(channels)]
    labels = [table[_LABEL_BYTES * n :][:_LABEL_BYTES] for n in range(channels)]
    start, size = _FIXED_BYTES * (channels + 1), sample_bytes * sum(counts)
    present = max(0, path.stat().st_size - start) // size
    if present < max(1, stated):
        raise InputError(
            f"it is truncated, with {present} of its {max(1, stated)} data records: copy it again"
        )
    timekeeping = [n for n, label in enumerate(labels) if label.startswith(b"DF Annotations", 1)]
    ends = sample_bytes * np.cumsum([0, *counts])
    annotations = slice(*ends[timekeeping[0] :][:2].tolist()) if timekeeping else None
    return _Records(present if stated < 1 else stated, start, size, annotations)


def _notes(path: Path, records: _Records) -> Iterator[bytes]:
    """The annotations of each data record."""
    if part := records.annotations:
        with path.open("rb") as file:
            for number in range(records.count):
                file.seek(records.start + number * records.size + part.start)
                yield file.read(part.stop - part.start)


def _onsets(path: Path, records: _Records) -> Floats:
    """When each data record of a discontinuous file begins, from the first."""
    onsets = [float(note.partition(b"\x14")[0]) for note in _notes(path, records)]
    if (np.diff(onsets) <= 0).any():
        raise InputError("its data records are out of order in time: export it again")
    return np.array(onsets) - onsets[0]


def _signal(signal: EdfSignal | BdfSignal, onsets_s: Floats, gaps_s: Floats) -> Signal:
    """`gaps_s` has the start and the end of each stretch that holds no samples."""
    fs, each = signal.sampling_frequency, signal.samples_per_data_record
    length = round(onsets_s[-1] * fs) + each
    gaps = np.round(gaps_s * fs).astype(np.int64)
    # What fills up the last record is no part of the recording.
    length = min([length, *gaps[(gaps[:, 1] >= length) & (gaps[:, 0] > length - each), 0].tolist()])

    def read(start: int, stop: int) -> Floats:
        out = np.full(stop - start, np.nan)
        starts = np.round(onsets_s * fs).astype(np.int64)
        low, high = np.searchsorted(starts, [start - each + 1, stop]).tolist()
        if low < high:
            counts = signal.get_digital_slice(low * each / fs, high * each / fs)
            slots = (starts[low:high, None] + np.arange(each)).ravel() - start
            inside = (slots >= 0) & (slots < len(out))
            out[slots[inside]] = counts[inside]
        for first, end in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)].tolist():
            out[max(0, first - start) : end - start] = np.nan
        return out

    physical, digital = signal.physical_range, signal.digital_range
    calibrated = physical.max != physical.min and digital.max != digital.min
    gain = (digital.max - digital.min) / (physical.max - physical.min) if calibrated else 1.0
    return Signal(
        name=_text(signal.label),
        length=length,
        read=read,
        fs=fs,
        unit=_text(signal.physical_dimension) if calibrated else "",
        gain=gain,
        baseline=digital.min - physical.min * gain if calibrated else 0.0,
    )


def _text(field: str) -> str:
    """A header field, which should be ASCII but is often Latin-1 or UTF-8."""
    with suppress(UnicodeError):
        field = field.encode("latin-1").decode()
    return re.sub(r"[\s\0]+", " ", field).strip()
