"""Open a recording in any format, and settle its leads, rate, scale and span."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...golden.errors import InputError
from ...golden.streams import Floats
from .arrays import read_arrays
from .channels import choose_channel, is_ecg_name, label
from .decoding import open_text
from .edf import read_edf
from .leads import choose_leads, lead_names, name_leads
from .names import find_inputs, main_file, printable
from .probe import Shape, probe
from .recording import ONE_LEAD, InputOptions, Recording
from .scale import Scale, choose_scale
from .sheets import SHEET_MARKS, SHEET_SUFFIXES, sheet_lines
from .source import MAX_SAMPLES, Signal, Source
from .text import BLOCK_CHARS, read_text
from .timing import LEAST_FS
from .wfdb_record import read_wfdb

#: A given rate this close to the stated one is the same rate, rounded.
_SAME_RATE = 1e-3
#: EDF also goes by other extensions, such as .rec: its version, two text fields, and a date.
_EDF_HEADER = re.compile(rb"(?:0 {7}|\xffBIOSEMI)[^\n]{160}\d\d\.\d\d\.")
_EDF_HEADER_BYTES = 256
_SCAN = 1 << 16


def open_recording(path: str | Path, options: InputOptions | None = None) -> Recording:
    """Open the ECG in a WFDB, EDF, BDF, MATLAB, NumPy, spreadsheet or text file.

    A WFDB record may be named with or without an extension, and a folder stands for the one
    recording in it. Whatever is inferred or overridden is told in `Recording.warnings`.

    Raises:
        InputError: The file is missing, damaged or no ECG, or it needs an option. The message
            begins with `path`.
    """
    options, hint = options or InputOptions(), ""
    try:
        file = _locate(Path(path))
        source = _read_source(file, options)
        hint = f" ({source.hint})" if source.hint else ""
        return _settle(file, source, options)
    except InputError as error:
        raise InputError(printable(f"{path}: {error}{hint}")) from None
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror or error}: check the file")) from None


def _locate(path: Path) -> Path:
    path = main_file(path)
    if path.is_dir():
        found = find_inputs([path])
        if found == [path]:
            raise InputError("no recording in this folder: name a WFDB, EDF, array or text file")
        if len(found) > 1:
            raise InputError(f"{len(found)} recordings in this folder: name one, as in {found[0]}")
        path = found[0]
    if not path.exists():
        raise InputError("no such file or WFDB record: check the path")
    if not path.is_file():
        raise InputError("it is a pipe or a device: save the recording to a file first")
    if not path.stat().st_size:
        raise InputError("the file is empty: export or copy the recording again")
    return path


def _read_source(path: Path, options: InputOptions) -> Source:
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return read_wfdb(path)
    with path.open("rb") as file:
        start = file.read(_EDF_HEADER_BYTES)
    if suffix in (".edf", ".bdf") or _EDF_HEADER.match(start):
        return read_edf(path)
    if suffix in (".mat", ".npy", ".npz"):
        return read_arrays(path, options.fs)
    if suffix in SHEET_SUFFIXES and start.startswith(SHEET_MARKS):
        lines, warnings = sheet_lines(path)
        source = read_text(path, lines, options.fs)
        source.warnings[:0] = warnings
        return source
    return _read_enough_text(path, options)


def _read_enough_text(path: Path, options: InputOptions) -> Source:
    """Ever longer starts of a text file, until one holds the part that is wanted."""
    blocks, end_s = 1, (options.start_s or 0) + (options.duration_s or math.inf)
    while options.duration_s and 2 * blocks * BLOCK_CHARS < path.stat().st_size:
        growth = 8.0
        # What is wrong with the start, such as a flat channel, may not hold of the whole.
        with open_text(path) as file, suppress(InputError):
            source = read_text(path, file, options.fs, blocks)
            start = _settle(path, source, replace(options, start_s=None, duration_s=None))
            if source.whole:
                return source
            if start.duration_s <= end_s:
                growth = 1.2 * end_s / start.duration_s
            elif np.isfinite(_settle(path, source, options).read()).any():
                return source
        blocks = math.ceil(min(blocks * growth, path.stat().st_size))
    with open_text(path) as file:
        return read_text(path, file, options.fs)


def _settle(path: Path, source: Source, options: InputOptions) -> Recording:
    if not source.signals:
        raise InputError("it holds no signal that could be an ECG: check that it is the right file")
    at_rate = [replace(signal, fs=options.fs or signal.fs) for signal in source.signals]
    if options.leads in (None, 1):
        number, chosen = choose_channel(replace(source, signals=at_rate), options.channel)
        numbers = [number]
    else:
        numbers, chosen = choose_leads(replace(source, signals=at_rate), options.leads or "all")
    signals, names = [source.signals[n] for n in numbers], lead_names(source.signals, numbers)
    _check_alike(signals, names)
    shapes = [probe(at_rate[n]) for n in numbers]
    # A poor lead does not condemn the others, so the clearest one speaks for them.
    clearest = sorted(range(len(shapes)), key=lambda n: _clarity(shapes[n]), reverse=True)
    signal, shape = signals[clearest[0]], shapes[clearest[0]]
    if source.table:
        _check_column(signal, names[clearest[0]], shape, options)
    fs, relabelled = _rate(signal, options)
    scales = _scales(signals, shapes, clearest, options, table=source.table)
    first, length = _span(signal.length, fs, options)
    present = min(_first_present(s, first) for s in signals) if length < signal.length else first
    flat = [
        ["it is flat or missing throughout"] * (bool(shape.swing) and not s.swing) for s in shapes
    ]
    warnings = [
        *source.warnings,
        *chosen,
        *name_leads(names, [signal.warnings for signal in signals]),
        *relabelled,
        *name_leads(names, [scale.warnings for scale in scales]),
        *name_leads(names, flat),
    ]
    units = {scale.words for scale in scales}
    return Recording(
        name=printable(path.stem),
        path=path,
        files=tuple(source.files),
        fs=fs,
        length=length,
        channel=", ".join(names)
        if len(names) > 1
        else printable(label(source.signals, numbers[0])),
        unit=units.pop() if len(units) == 1 else "each at its own gain",
        start_s=first / fs,
        next_sample_s=present / fs if first + length <= present < signal.length else None,
        warnings=tuple(map(printable, warnings + _too_fast(shape.fast_bpm, fs))),
        leads=ONE_LEAD if options.leads in (None, 1) else names,
        _stated_fs=signal.fs,
        _read=partial(_microvolts, signals, [scale.uv for scale in scales], first),
    )


def _clarity(shape: Shape) -> tuple[bool, float, float]:
    return shape.spiky, shape.qrs, shape.swing


def _scales(
    signals: list[Signal],
    shapes: list[Shape],
    clearest: list[int],
    options: InputOptions,
    *,
    table: bool,
) -> list[Scale]:
    """Leads that are stored alike get the scale of the clearest, and so keep their proportions."""
    kinds = [None if options.gain else (signal.unit, signal.gain) for signal in signals]
    scales = {}
    for n in clearest:
        if kinds[n] not in scales:
            scales[kinds[n]] = choose_scale(signals[n], shapes[n], options, table=table)
    return [scales[kind] for kind in kinds]


def _check_alike(signals: list[Signal], names: tuple[str, ...]) -> None:
    first = signals[0]
    for signal, name in zip(signals, names, strict=True):
        _check_samples(signal, f"lead {name}: " * (len(names) > 1))
        if (signal.fs, signal.length) != (first.fs, first.length):
            what = (
                f"rate ({first.fs:g} and {signal.fs:g} Hz)"
                if signal.fs != first.fs
                else f"length ({first.length} and {signal.length} samples)"
            )
            raise InputError(
                f"leads {names[0]} and {name} differ in {what}: give --leads that are alike"
            )


def _check_samples(signal: Signal, about: str) -> None:
    if signal.fault:
        raise InputError(about + signal.fault)
    if not signal.length:
        raise InputError("it holds no samples: export or copy the recording again")
    if signal.length > MAX_SAMPLES:
        raise InputError(f"{signal.length} samples are over the limit of {MAX_SAMPLES}: split it")


def _check_column(signal: Signal, channel: str, shape: Shape, options: InputOptions) -> None:
    """Bare numbers might be anything, so refuse those that plainly are no ECG."""
    if not shape.swing:
        raise InputError(
            f"channel {channel} is flat or empty throughout, so it is no ECG: "
            "check the export, or pick another with --channel"
        )
    if signal.fs and signal.fs < LEAST_FS and not options.fs:
        raise InputError(
            f"its rate of {signal.fs:g} Hz is far too low for an ECG: if wrong, give --fs HZ"
        )
    claimed = is_ecg_name(signal.name) or signal.unit or options.units or options.gain
    if (
        shape.scattered
        and not claimed
        and options.channel is None
        and not isinstance(options.leads, tuple)
    ):
        raise InputError(
            f"channel {channel} holds unrelated numbers or noise, and no ECG: "
            "to read it all the same, name it with --channel"
        )


def _rate(signal: Signal, options: InputOptions) -> tuple[float, list[str]]:
    fs = options.fs or signal.fs
    if fs is None:
        raise InputError("it states no sample rate and has no time column: give --fs HZ")
    if not 0 < fs < math.inf:
        raise InputError(f"it states a sample rate of {fs:g} Hz: give the true one with --fs HZ")
    if signal.fs and abs(fs / signal.fs - 1) > _SAME_RATE:
        return float(fs), [
            f"read at {fs:g} Hz, as --fs asks, though it states {signal.fs:g} Hz; nothing is "
            "resampled, so drop --fs unless the file is wrong or you mean to change its speed"
        ]
    return float(fs), []


def _too_fast(bpm: float, fs: float) -> list[str]:
    if not bpm:
        return []
    slower = min((2, 4, 5, 8), key=lambda times: abs(bpm / times - 120))
    return [
        f"at {fs:g} Hz its beats come {bpm:.0f} times a minute, a rate beyond the detector, which "
        f"will miss many: give --fs {fs / slower:g}, which slows it {slower} times, and divide "
        f"the times that come out by {slower}"
    ]


def _first_present(signal: Signal, first: int) -> int:
    """The first sample from `first` on that is not missing, or the signal's length."""
    for start in range(first, signal.length, _SCAN):
        present = ~np.isnan(signal.read(start, min(start + _SCAN, signal.length)))
        if present.any():
            return start + int(present.argmax())
    return signal.length


def _span(length: int, fs: float, options: InputOptions) -> tuple[int, int]:
    first = round(min((options.start_s or 0) * fs, length))
    if first >= length:
        raise InputError(f"it ends at {length / fs:g} s: give a --start before that")
    if options.duration_s is None:
        return first, length - first
    return first, max(1, round(min(options.duration_s * fs, length - first)))


def _microvolts(
    signals: list[Signal], scales: list[float], first: int, start: int, stop: int
) -> Floats:
    leads = [
        (signal.read(first + start, first + stop) - signal.baseline) * uv
        for signal, uv in zip(signals, scales, strict=True)
    ]
    return np.stack(leads, axis=1) if len(leads) > 1 else leads[0]
