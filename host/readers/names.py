"""Which files are recordings, and what to call their outputs."""

import os
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...golden.errors import InputError
from .sheets import SHEET_SUFFIXES
from .wfdb_header import read_header

_SUFFIXES = {".hea", ".edf", ".bdf", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt", ".lvm"}
_SUFFIXES |= {".hex", ".mem", ".coe", ".mif", *SHEET_SUFFIXES}
#: Found beside recordings: hidden files, a database's notes, and our own tables.
_NOT_RECORDINGS = re.compile(
    r"(?:\.|~\$).*|(?:readme|licen[cs]e|sha\d+sums|md5sums|records|annotators)\b.*\.txt|"
    r".*\.(?:beats|samples|flags|events|triggers|changes)\.csv",
    re.I,
)
_LONGEST_NAME = 100
#: Controls, the marks that reorder or break a line, and what stands for an undecodable byte.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with whatever a terminal would act on written out, as in "\\x1b"."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def main_file(path: Path) -> Path:
    """The header, if `path` names a WFDB record or one of its files; else `path` itself."""
    if not path.name:
        return path
    suffix = path.suffix.lower()
    if suffix in _SUFFIXES - {".mat"} and os.path.isfile(path):  # noqa: PTH113 (never raises)
        return path
    if header := _header_of(path):
        return header
    header = _header_of(path.with_suffix("")) if path.is_file() else None
    if header and (suffix != ".mat" or path in _parts(header)):
        return header
    return path


def find_inputs(paths: Iterable[str | Path]) -> list[Path]:
    """The recordings that `paths` name, each once, with folders expanded.

    A folder with no recording of its own is searched deeper. A path that leads nowhere is kept,
    so that opening it reports the fault and the rest of a batch still runs.
    """
    found: dict[str, Path] = {}
    for given in paths:
        path = main_file(Path(given))
        for recording in (_in_folder(path) if path.is_dir() else []) or [path]:
            found.setdefault(os.path.realpath(recording), recording)
    return list(found.values())


def files_of(path: Path) -> list[Path]:
    """The files of a recording that `find_inputs` gave, without opening it."""
    parts = _parts(path) if path.suffix.lower() == ".hea" else set()
    segments = [part for part in parts if part and part.suffix == ".hea"]
    return [path, *filter(None, parts.union(*map(_parts, segments)))]


def output_names(paths: Sequence[str | Path]) -> list[str]:
    """A name for each input that WFDB accepts, and that differs from the others in any case.

    Inputs that share a name gain their folder, or else their extension, or else a number.
    """
    files = [main_file(Path(path)).absolute() for path in paths]
    names = [_safe(file.stem) for file in files]
    for form in ("{0.parent.name}_{0.stem}", "{0.name}"):
        shared = Counter(name.lower() for name in names)
        longer = [_safe(form.format(file)) for file in files]
        taken = shared + Counter(name.lower() for name in longer)
        names = [
            other if shared[name.lower()] > 1 and taken[other.lower()] == 1 else name
            for name, other in zip(names, longer, strict=True)
        ]
    reserved = {name.lower() for name in names}
    given: set[str] = set()
    for index, name in enumerate(names):
        number = 1
        while names[index].lower() in (reserved if number > 1 else given):
            number += 1
            names[index] = f"{name}_{number}"
        given.add(names[index].lower())
        reserved.add(names[index].lower())
    return names


def _safe(name: str) -> str:
    """A name in WFDB's letters. Words in other scripts may be spelt alike, so they gain a hash."""
    spread = unicodedata.normalize("NFKD", name)
    letters, mark = "".join(c for c in spread if not unicodedata.combining(c)), ""
    if any(not c.isascii() and unicodedata.category(c)[0] in "LNSC" for c in letters):
        from anyascii import anyascii

        letters = anyascii(unicodedata.normalize("NFC", name))
        mark = f"_{zlib.crc32(spread.encode(errors='backslashreplace')) >> 16:04x}"
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", letters)[:_LONGEST_NAME]
    return safe if safe == name else (safe.strip("_") or "record") + mark


def _header_of(record: Path) -> Path | None:
    headers = (Path(f"{record}{suffix}") for suffix in (".hea", ".HEA"))
    return next(filter(os.path.isfile, headers), None)


def _parts(header: Path) -> set[Path | None]:
    """The signal files and segments of a record; none if its header cannot be read."""
    try:
        record = read_header(header)
    except (InputError, OSError):
        return set()
    return {line.file for line in record.signals} | {path for path, _ in record.segments}


def _in_folder(folder: Path) -> list[Path]:
    try:
        entries = sorted(e for e in folder.iterdir() if not _NOT_RECORDINGS.fullmatch(e.name))
    except OSError:
        return []
    files = [entry for entry in entries if entry.suffix.lower() in _SUFFIXES and entry.is_file()]
    parts = {part for file in files if file.suffix.lower() == ".hea" for part in _parts(file)}
    # A capture keeps a copy of its record as EDF.
    ours = (f for f in files if f.suffix == ".hea" and f.with_suffix(".beats.csv").is_file())
    parts |= {header.with_suffix(".edf") for header in ours}
    if files:
        return [file for file in files if file not in parts]
    below = (entry for entry in entries if entry.is_dir() and not entry.is_symlink())
    return [file for entry in below for file in _in_folder(entry)]
