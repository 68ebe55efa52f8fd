"""The contents of an FPGA's memory: `$readmemh` and `$readmemb` files, .coe and .mif."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, takewhile
from pathlib import Path

import numpy as np

from ...golden.errors import InputError
from ...golden.streams import Floats
from .cells import number
from .preamble import read_preamble
from .reshaping import runs_along_rows
from .source import Source
from .table import Column, read_table

_COMMENT = re.compile(r"/\*.*?\*/|(?://|#|--|%).*")
_ADDRESS = re.compile(r"^[\da-f]+:\s", re.I)
_SEPARATORS = re.compile(r"[\s,;|\"{}\[\]\0\x1a]+")
_PREFIX = re.compile(r"^(?:0x|x(?=.*\d)|\d*'s?[hb]|')|_|'$|(?<=[\da-f])h$", re.I)
_HEXADECIMAL = re.compile(r"-?[\da-f]{1,16}", re.I)
_BINARY = re.compile(r"[01]{1,64}")
_UNKNOWN = re.compile(r"[\da-f]*[xz][\da-fxz]*", re.I)
_LEAST_BINARY_DIGITS = 6
_RADIX_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hexadecimal"}
_MIF_RADIXES = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_MOST_WORDS = 1 << 25


def read_memory(
    path: Path, head: list[str], rest: Iterator[str], fs: float | None
) -> Source | None:
    """The samples in a memory file that begins with the lines `head`; None if it is none."""
    top = "".join(head)
    above, width = head[:100], 1
    words: Iterable[str]
    if re.search(r"\bmemory_initialization_vector\s*=|\bcoefdata\s*=", top, re.I):
        radix, words = _coe(top + "".join(rest))
    elif re.search(r"\bcontent\s+begin\b", top, re.I):
        radix, words = _mif(top + "".join(rest))
    elif radix := _radix([_words(line[:1000]) for line in head[:: 1 + len(head) // 1000]]):
        above = list(takewhile(lambda line: not _is_data(line, radix), head))
        words = chain.from_iterable(map(_words, chain(head[len(above) :], rest)))
        width = _channels([_words(line) for line in head[len(above) :][:500]], radix)
    else:
        return None
    values, bad = _numbers(words, radix)
    count = int(np.isinf(values).sum())
    columns = []
    for channel in range(width):
        if width > 1 and (np.diff(values[channel::width]) > 0).all():
            continue  # addresses
        samples, kind = _interpret(values[channel::width])
        told = f"its {_RADIX_NAMES[radix]} words were read as {kind}"
        columns.append(
            Column(name="", values=samples, warnings=(told,), garbled=count, first_garbled=bad)
        )
    comments = [line for line in above if _COMMENT.search(line) or line.startswith(";")]
    return read_table(columns, path, read_preamble(comments), given_fs=fs)


def _words(line: str) -> list[str]:
    line = line.strip().lstrip("\ufeff")
    if line.isalnum():
        return [_PREFIX.sub("", line)]
    return [
        _PREFIX.sub("", word)
        for word in _SEPARATORS.split(_COMMENT.sub(" ", _ADDRESS.sub("", line)))
        if word
    ]


def _is_data(line: str, radix: int) -> bool:
    form = _BINARY if radix == 2 else _HEXADECIMAL
    words = _words(line[:10_000])
    return bool(words) and all(word[:1] == "@" or form.fullmatch(word) for word in words)


def _radix(rows: list[list[str]]) -> int:
    """2 or 16 if that is what these words are in, and 0 if they are decimal, or no numbers."""
    words = [word for row in rows for word in row if not _UNKNOWN.fullmatch(word)]
    addressed = any(word.startswith("@") for word in words)
    # The commonest word may be what fills the rest of the memory.
    filler = [word for word, count in Counter(words).most_common(1) if 2 * count > len(words)]
    words = [word for word in words if not word.startswith("@") and word not in filler]
    binary = list(filter(_BINARY.fullmatch, words))
    if len(binary) > 0.9 * len(words) and max(map(len, binary)) >= _LEAST_BINARY_DIGITS:
        return 2
    hexadecimal = list(filter(_HEXADECIMAL.fullmatch, words))
    if len(hexadecimal) <= 0.9 * len(words):
        return 0
    # A few words such as A0 are a table's labels, and so is one column of them among decimals.
    lettered = [word for word in hexadecimal if number(word) is None and len(word) > 1]
    width = max(map(len, rows))
    columns = zip(*(row for row in rows[len(rows) // 2 :] if len(row) == width), strict=True)
    decimal = any(len(set(c)) > 9 and _is_decimal_signal(c) for c in columns) and 1 < width < 5
    varied = len(lettered) > len(words) / 50 and len(set(lettered)) >= min(4, len(words) / 20)
    return 16 if addressed or (varied and not decimal) else 0


def _is_decimal_signal(column: tuple[str, ...]) -> bool:
    values = [value for value in map(number, column) if value is not None]
    return len(values) == len(column) and values != sorted(values)


def _channels(rows: list[list[str]], radix: int) -> int:
    """A line's words follow each other in time, unless the signal plainly runs down the columns."""
    rows = [row for row in rows if row and all(map(_HEXADECIMAL.fullmatch, row))]
    if len(rows) < 3 or len({len(row) for row in rows}) > 1 or len(rows[0]) == 1:
        return 1
    values, _ = _interpret(_numbers(chain.from_iterable(rows), radix)[0])
    return 1 if runs_along_rows(values.reshape(len(rows), -1).tolist()) else len(rows[0])


def _coe(text: str) -> tuple[int, list[str]]:
    text = re.sub(r"(?m)^\s*;.*", "", text)
    radix = re.search(r"radix\s*=\s*(2|10|16)\b", text, re.I)
    vector = re.search(r"(?:_vector|coefdata)\s*=([^;]*)", text, re.I)
    if not radix or not vector:
        raise InputError("it is a .coe file with no radix of 2, 10 or 16: state one")
    return int(radix[1]), _words(vector[1])


def _mif(text: str) -> tuple[int, list[str]]:
    """The words in order of address. A range that lies outside the single words is padding."""
    text = re.sub(r"--.*|%[^%]*%", "", text).upper()
    stated = dict(re.findall(r"(ADDRESS|DATA)_RADIX\s*=\s*(\w+)", text))
    single: dict[int, str] = {}
    ranges: list[tuple[int, int, list[str]]] = []
    try:
        base, radix = (_MIF_RADIXES[stated.get(kind, "HEX")] for kind in ("ADDRESS", "DATA"))
        for first, last, data in re.findall(r"(\w+)(?:\s*\.\.\s*(\w+)\s*\])?\s*:([^;:]+);", text):
            if last:
                ranges.append((int(first, base), int(last, base), data.split()))
            else:
                single.update(enumerate(data.split(), int(first, base)))
        span = range(min(single), max(single) + 1)
    except (KeyError, ValueError):
        raise InputError(
            "its addresses or radixes are not a .mif file's: export it again"
        ) from None
    _check_words(len(span))
    filled = {
        at: data[(at - first) % len(data)]
        for first, last, data in ranges
        for at in range(max(first, span.start), min(last + 1, span.stop))
        if data
    }
    return radix, [single.get(at) or filled.get(at, "x") for at in span]


def _numbers(words: Iterable[str], radix: int) -> tuple[Floats, str]:
    """The words' values, NaN where unknown and infinite where garbled, and the first garbled."""
    values, origin, bad = array("d"), 0, ""
    for word in words:
        try:
            value = float(int(word, radix) if word[:1] != "@" else int(word[1:], 16))
        except (ValueError, OverflowError):
            unknown = _UNKNOWN.fullmatch(word) or word.lower() == "nan"
            bad = bad or ("" if unknown else f"{word[:30]!r} at word {len(values) + 1}")
            values.append(np.nan if unknown else np.inf)
            continue
        if word[0] != "@":
            values.append(value)
        elif not values:
            origin = int(value)
        elif (skipped := int(value) - origin - len(values)) >= 0:
            _check_words(len(values) + skipped)
            values.extend(array("d", [np.nan]) * skipped)
        else:
            raise InputError(f"its address {word} goes backwards: put the words in order")
    return np.frombuffer(values), bad


def _check_words(count: int) -> None:
    if count > _MOST_WORDS:
        raise InputError(f"its addresses span {count} words, which no ECG's do: check them")


def _interpret(words: Floats) -> tuple[Floats, str]:
    """A file does not say whether its words are signed: the smoother reading is the true one."""
    some = words[: 1 << 20]
    some = np.trim_zeros(some[np.isfinite(some)])
    if not some.any() or some.min() < 0:
        return words, "signed numbers" if some.any() else "unsigned numbers"
    bits = int(np.max(words, where=np.isfinite(words), initial=0)).bit_length()
    exponents = some[some > 0] // 2**23 % 256
    if 30 <= bits <= 32 and np.mean((exponents > 100) & (exponents < 150)) > 0.95:
        floats = np.nan_to_num(words, posinf=0).astype(np.uint32).view(np.float32)
        return np.where(np.isfinite(words), floats, words), "32-bit floating point"
    half = 2.0 ** (bits - 1)
    if np.abs(np.diff(some - 2 * half * (some >= half))).sum() >= np.abs(np.diff(some)).sum():
        return words, "unsigned numbers"
    np.subtract(words, 2 * half, out=words, where=words >= half)
    return words, f"{bits}-bit two's complement"
