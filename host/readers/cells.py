"""The cells of a text table: splitting a line, and reading a number or a clock time."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable

#: The delimiter that stands for any run of spaces and tabs, and the one that never splits.
SPACES, NO_DELIMITER = " ", ""
#: A letter at the start, or two in a row, which no number has.
WORD = re.compile(r"^[^\W\d_]|[^\W\d_]{2}")

# "!" is what the AD8232's usual Arduino sketch prints while a lead is off.
_MISSING = re.compile(
    r"|-+|[–—.?!]|[-+]?(?:nan|inf|infinity)|#?n/?a|#n/?v|#[\w/]+[!?]|<na>|null|none|nil|missing",
    re.I,
)
_LEAD_OFF = re.compile(
    r"!$|(?:\w+\W+){0,2}(?:lead|electrod|sensor|pad)\w*\W+(?:\w+\W+)?(?:off|disconn|not conn)"
    r"\w*[^\d:=]*$",
    re.I,
)
_COMMENT = re.compile(r"\s*\"?(?:#(?!N/?[AV]\b|[A-Z/0]+[!?])|%|//|```)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' \u00a0\u202f’])\d{3}(?:(?P=mark)\d{3})*")
_CLOCK = re.compile(
    r"(?<![\d:+])(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d)(?:[.,:](?P<fraction>\d+))?"
    r"\s*(?P<half>[AP]M)?\s*(?:(?P<zone_h>[-+]\d\d):?(?P<zone_m>\d\d))?",
    re.I,
)
_AROUND_CLOCK = re.compile(r"(?:[\d\s./\[\],-]|[^\W\d]{1,9}(?![^\W\d]))*")


def is_comment(line: str) -> bool:
    """Whether the line begins with #, %, // or a code fence."""
    return bool(_COMMENT.match(line))


def is_lead_off(text: str) -> bool:
    """Whether `text` is what a sketch prints in place of a sample while an electrode is off."""
    return bool(_LEAD_OFF.match(text[:80].replace("_", " ")))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line without quotes and padding, and without the empty ones at its end."""
    line = line.rstrip("\n\0\x1a").lstrip("\ufeff")
    if delimiter == SPACES:
        cells = re.findall(r"\"[^\"]*\"|'[^']*'|[^ \t]+", line)
    elif delimiter == NO_DELIMITER:
        cells = [line.strip().strip(",")]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip().removeprefix('="').strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number(cell: str, grouping: str = "") -> float | None:
    """The value of a cell: NaN if it says "missing", and None if it is no number.

    A lone point or comma is the decimal mark, unless it is the column's `grouping` mark.
    """
    if grouping:
        cell = cell.replace(grouping, "")
    try:
        value = float(cell)
    except ValueError:
        if _MISSING.fullmatch(cell):
            return math.nan
        try:
            value = float(_plain(cell))
        except ValueError:
            return None
    if "_" in cell:
        return None
    return math.nan if math.isinf(value) else value


def clock(cell: str) -> float | None:
    """The seconds into the day of a time such as "2024-05-01T07:30:12.004Z" or "0:12,004"."""
    time = _CLOCK.search(cell)
    if not time or not _AROUND_CLOCK.fullmatch(cell[: time.start()] + cell[time.end() :]):
        return math.nan if _MISSING.fullmatch(cell) else None
    hours = int(time["h"] or 0)
    if time["half"]:
        hours = hours % 12 + 12 * (time["half"].upper() == "PM")
    seconds = 3600 * hours + 60 * int(time["m"]) + float(f"{time['s']}.{time['fraction'] or 0}")
    if zone := time["zone_h"]:
        seconds -= 3600 * int(zone) + 60 * int(zone[0] + time["zone_m"])
    return seconds


def is_value(cell: str) -> bool:
    """Whether the cell holds a number or a clock time."""
    value = number(cell)
    if value is None:
        value = clock(cell)
    return value is not None and not math.isnan(value)


def grouping_mark(cells: Iterable[str]) -> str:
    """The point or comma that marks thousands in a column, if one does.

    "1,011" is 1011 among numbers such as 995 or 1,000,000, and 1.011 among any others.
    """
    marks, sure = set(), False
    for cell in filter(is_value, cells):
        if grouped := _GROUPED.fullmatch(cell):
            marks.add(grouped["mark"])
            sure |= cell.count(grouped["mark"]) > 1
        elif re.fullmatch(r"[-+]?\d{1,3}", cell):
            sure |= abs(int(cell)) >= 100
        else:
            return ""
    return marks.pop() if sure and len(marks) == 1 else ""


def _plain(cell: str) -> str:
    """A number as Python spells it, where its own form shows which mark is which."""
    cell = re.sub(r"^b'|\\[rn]", "", cell)  # as Python prints a line from a serial port
    cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell).strip("[]"))
    if grouped := _GROUPED.match(cell):
        rest, mark = cell[grouped.end() :], grouped["mark"]
        decimals = re.fullmatch(r"[.,]\d+", rest) and rest[0] != mark
        if decimals or (not rest and (mark not in ".," or cell.count(mark) > 1)):
            cell = cell.replace(mark, "")
    return re.sub(r",(?=\d)", ".", cell)
