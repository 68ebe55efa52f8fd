"""WFDB headers.

`wfdb.rdheader` is not used: it refuses file names with spaces, dots or accents, and reads the
unit "µV" as "V".
"""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from ...golden.errors import InputError
from .decoding import open_text
from .source import check_channels

_DEFAULT_GAIN = 200.0
_MAX_HEADER_CHARS = 1 << 24
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf".+?(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d+)(?:\s+\S*\d\S*){{0,2}})?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>.+?\.\w+|\S+)\s+(?P<format>\d+)"
    r"(?:x(?P<per_frame>[1-9]\d*))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S*))?"
    r"(?P<integers>(?:\s+-?\d+(?!\S)){0,5}))?(?:\s+(?P<name>.*))?"
)
_SEGMENT = re.compile(r"(?P<name>.+?)\s+(?P<frames>\d+)")


@dataclass(frozen=True)
class SignalLine:
    """Where one signal is stored, and its calibration."""

    file: Path
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    calibrated: bool
    baseline: int
    unit: str
    initial: int
    name: str


@dataclass(frozen=True)
class Header:
    """A record: either its signals, or its segments' headers (None for a gap) and frames."""

    path: Path
    fs: float | None
    frames: int | None
    signals: list[SignalLine] = field(default_factory=list)
    segments: list[tuple[Path | None, int]] = field(default_factory=list)


def read_header(path: Path) -> Header:
    """Parse the header at `path`."""
    with open_text(path) as file:
        lines = [line.strip() for line in file.readlines(_MAX_HEADER_CHARS)]
    first, *rest = [line for line in lines if line and not line.startswith("#")] or [""]
    # The record's name may end in a number, as in "night 2", and have a folder or an extension.
    name = rf"^(?:\S*?[/\\])??{re.escape(path.stem)}(?:\.[A-Za-z]+)?(?=[\s/])"
    record = _match(_RECORD, re.sub(name, "record", first), path)
    count = int(record["segments"] or record["signals"])
    check_channels(int(record["signals"]))
    if len(rest) < count:
        raise InputError(
            f"{path.name} is cut short, with {len(rest)} of its {count} lines: copy it again"
        )
    fs, frames = float(record["fs"] or 0) or None, int(record["frames"] or 0) or None
    if not record["segments"]:
        return Header(path, fs, frames, [_signal(line, path) for line in rest[:count]])
    segments = [
        (None if at["name"] == "~" else _beside(path, f"{at['name']}.hea"), int(at["frames"]))
        for at in (_match(_SEGMENT, line, path) for line in rest[:count])
    ]
    return Header(path, fs, frames, segments=segments)


def _signal(line: str, header: Path) -> SignalLine:
    fields = _match(_SIGNAL, line, header)
    integers = [int(word) for word in (fields["integers"] or "").split()]
    zero = integers[1] if len(integers) > 1 else 0
    gain = float(fields["gain"] or 0)
    return SignalLine(
        file=_beside(header, fields["file"]),
        format=int(fields["format"]),
        per_frame=int(fields["per_frame"] or 1),
        skew=int(fields["skew"] or 0),
        offset=int(fields["offset"] or 0),
        gain=gain or _DEFAULT_GAIN,
        calibrated=bool(gain),
        baseline=int(fields["baseline"] or zero),
        unit=fields["unit"] or "mV",
        initial=integers[2] if len(integers) > 2 else zero,
        name=fields["name"] or "",
    )


def _beside(header: Path, name: str) -> Path:
    """A file that a header names. A folder in its name may be the one that both are in."""
    named = header.parent / name
    return named if os.path.exists(named) else header.parent / PureWindowsPath(name).name  # noqa: PTH110


def _match(pattern: re.Pattern[str], line: str, header: Path) -> re.Match[str]:
    if match := pattern.fullmatch(line[:1000]):
        return match
    raise InputError(f"{line[:60]!r} in {header.name} is no WFDB header line: mend or replace it")
