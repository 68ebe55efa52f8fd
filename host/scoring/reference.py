"""Reference beats from a WFDB annotation file."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...golden.errors import InputError
from ...golden.streams import Floats
from ..readers import Recording
from ..readers.wfdb_header import read_header

BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
_END_OF_FILE = bytes(2)


@dataclass(frozen=True, eq=False)
class Reference:
    """Beats, and spans of ventricular flutter or fibrillation, in seconds from the file's start."""

    beats_s: Floats
    flutter: list[tuple[float, float]]


def annotation_file(path: Path, annotator: str) -> Path:
    """Where the annotations of the recording at `path` are."""
    return path.parent / f"{path.stem}.{annotator.lstrip('.')}"


def read_reference(recording: Recording, annotator: str = "atr") -> Reference:
    """Read NAME.`annotator` beside a recording of any format: the beats of the part opened."""
    if recording.path is None:
        raise InputError(f"{recording.name} has no file, so no annotations: use match_beats")
    file = annotation_file(recording.path, annotator)
    if not file.is_file():
        raise InputError(f"there are no annotations in {file}: name others with --annotator")
    samples, symbols, stated_fs = _read(file)
    times_s = samples / _ticks_a_second(recording, recording.path, stated_fs)
    flutter, start_s = [], None
    for time_s, symbol in zip(times_s.tolist(), symbols, strict=True):
        if symbol == "[" and start_s is None:
            start_s = time_s
        elif symbol == "]" and start_s is not None:
            flutter.append((start_s, time_s))
            start_s = None
    if start_s is not None:
        flutter.append((start_s, math.inf))
    is_beat = np.array([symbol in BEAT_SYMBOLS for symbol in symbols], bool)
    is_read = (times_s >= recording.start_s) & (times_s < recording.start_s + recording.duration_s)
    return Reference(times_s[is_beat & is_read], flutter)


def _read(file: Path) -> tuple[Floats, list[str], float | None]:
    import wfdb

    damaged = InputError(f"{file} is truncated or holds no WFDB annotations: copy it again")
    data = file.read_bytes()
    if len(data) % 2 or not data.endswith(_END_OF_FILE):
        raise damaged
    try:
        marks = wfdb.rdann(str(file.with_suffix("")), file.suffix[1:])
    except (ValueError, LookupError, TypeError):
        raise damaged from None
    return np.asarray(marks.sample, float), list(marks.symbol), marks.fs


def _ticks_a_second(recording: Recording, path: Path, stated_fs: float | None) -> float:
    """Annotations count frames, or ticks of their own, and follow a rate that --fs overrides."""
    if path.suffix.lower() != ".hea":
        return stated_fs or recording.fs
    own_fs = recording._stated_fs or recording.fs
    return (stated_fs or read_header(path).fs or own_fs) * recording.fs / own_fs
