"""Work out a text table's delimiter, columns and header from its first lines."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile, pairwise
from operator import not_

from ...golden.errors import InputError
from .cells import (
    NO_DELIMITER,
    SPACES,
    WORD,
    clock,
    grouping_mark,
    is_comment,
    is_value,
    number,
    split,
)
from .channels import is_ecg_name
from .preamble import is_statement
from .source import check_channels
from .units import microvolts_in, seconds_in, unit_in_name

#: A comma comes last because it may be the decimal mark of a table split by another.
_DELIMITERS = ("\t", ";", "|", SPACES, ",")
#: About so much of a table is examined, in runs of so many lines.
_SAMPLE_CHARS, _SAMPLE_LINES, _SAMPLE_RUN = 20_000, 250, 12
_DIGIT = re.compile(r"\d")
#: So many lines that look like data may still be titles, if a header follows them.
_NUMERIC_TITLES = 2
_NEARLY_A_NUMBER = re.compile(r"\W*\d+(?:[.,]\d+)?\D{0,6}")
_WITH_UNIT = re.compile(r"[-+−]?\d+(?:[.,]\d+)? ?[^\W\d_]{1,3}")
_NAMES_FOLLOW = re.compile(
    r"^\W*(?:data )?(?:format|columns|fields|header) ?[:=]\s*(?=.*[,;\t])", re.I
)
#: What a sketch prints before its first sample.
_GREETING = re.compile(r"\b(?:monitor|ready|start|init|connect|0x|leads? off)|[.!]\s*$", re.I)
_NO_TABLE = "it holds no table of numbers: check that it is the right file, and complete"


@dataclass(frozen=True)
class Field:
    """A column of numbers or clock times, at `index` among the cells of a row."""

    index: int
    is_clock: bool
    grouping: str

    @property
    def parse(self) -> Callable[[str], float | None]:
        """The function that reads its cells."""
        return clock if self.is_clock else partial(number, grouping=self.grouping)


@dataclass(frozen=True)
class Layout:
    """How to read a table, whose data begins at line `start`, counted from 0.

    `names` and `units` are by cell, and empty where there is no such row. `preamble` holds the
    other lines above the data. `passed_over` tells of a column that has digits but no numbers.
    `row_words` are the first cells of some rows of data.
    """

    delimiter: str
    fields: list[Field]
    start: int
    names: list[str]
    units: list[str]
    preamble: list[str]
    passed_over: str
    row_words: set[str]


def find_delimiter(head: list[str]) -> str:
    """The delimiter that yields the most numbers."""
    head = [line[:10_000] for line in head]
    sample = sample_lines(head)

    def merit(delimiter: str) -> tuple[bool, int, int, int]:
        cells = [list(dropwhile(not_, split(line, delimiter))) for line in sample]
        # Split at its space, "340 ,12" would give the fraction ",12".
        rows = [[is_value(cell) and cell[0] != "," for cell in row] for row in cells]
        values = sum(map(sum, rows))
        # Else "0.004 s,-0.1" would be split at its space, and its times read as the signal.
        with_unit = sum(bool(_WITH_UNIT.fullmatch(cell)) for row in cells for cell in row)
        clean = sum(len(row) > 1 and all(row) for row in rows) > 0.9 * len(rows)
        # A table of one column shows its delimiter only in the lines above the data.
        single = delimiter != SPACES and all(len(row) < 2 for row in rows)
        return clean, values + with_unit, values, single * sum(delimiter in line for line in head)

    best = max(_DELIMITERS, key=merit)
    return NO_DELIMITER if best == "," and _commas_are_decimal(head) else best


def find_layout(head: list[str]) -> Layout:
    """Find the delimiter, the columns and the start of the data."""
    delimiter = find_delimiter(head)
    sample = [split(line, delimiter) for line in sample_lines(head)]
    check_channels(max(map(len, sample), default=0))
    rows = [[] if is_comment(line) else split(line, delimiter) for line in head]
    fields = _fields(sample, rows)
    firsts = {row[0] for row in sample if row}
    start = _start(rows, fields, firsts)
    width = fields[-1].index + 1
    above = head[:start]
    names, units = _take_header(above, delimiter, width)
    if delimiter == ",":
        _check_commas(rows[start:], len(names), width)
    # Rigol's oscilloscopes put settings beside the header, each above its value.
    above += [f"{key}: {value}" for key, value in zip(names[width:], units[width:], strict=False)]
    return Layout(
        delimiter, fields, start, names, units, above, _passed_over(sample, fields), firsts
    )


def sample_lines(head: list[str]) -> list[str]:
    """Lines from the later half of those with digits, which are past any title.

    If most have no word in them, the others are left out, as they may be messages.
    """
    lines = [line for line in head if _DIGIT.search(line) and not is_comment(line)]
    lines = lines[len(lines) // 2 :]
    plain = [line for line in lines if not WORD.search(line)]
    lines = plain if len(plain) >= 0.45 * len(lines) else lines
    apart = 1 + max(sum(map(len, lines)) // _SAMPLE_CHARS, len(lines) // _SAMPLE_LINES)
    return [line for n, line in enumerate(lines) if n // _SAMPLE_RUN % apart == 0]


def _commas_are_decimal(head: list[str]) -> bool:
    """Whether lines such as "12,5" are one number each rather than two."""
    form = re.compile(r"([-+−]?\d[\d.]*)(?:,(\d+)([eE][-+]?\d+)?)?")
    lines = [line.strip().strip(",") for line in sample_lines(head)]
    pairs = [match for line in lines if (match := form.fullmatch(line))]
    if len(pairs) < 0.9 * sum(bool(re.match(r"[-+−]?\d", line)) for line in lines) or not pairs:
        return False
    if any("." in pair[1] and not re.fullmatch(r"\D?\d+(\.\d{3})+", pair[1]) for pair in pairs):
        return False
    wholes = [float(re.sub(r"\D", "", pair[1])) for pair in pairs]
    if wholes == sorted(wholes) and len(set(wholes)) > len(wholes) / 5:
        return False  # a time or an index
    fractions = [pair[2] for pair in pairs if pair[2]]
    if any(pair[3] or pair[1] in ("-0", "−0") for pair in pairs):
        return True
    # Zeros lead a tenth of all fractions, but all or none of a column of padded counts.
    padded = sum(bool(re.match(r"0\d", fraction)) for fraction in fractions)
    if padded and not any(re.match(r"0\d", pair[1]) for pair in pairs):
        return True
    words = [line for line in head[: len(head) // 2] if re.search(r"[^\W\d_]", line)]
    if words and not is_statement(words[-1]) and len(split(words[-1], ",")) == 2:
        return False
    return set(wholes) == {0} or all(len(fraction) == 1 for fraction in fractions)


def _fields(sample: list[list[str]], rows: list[list[str]]) -> list[Field]:
    if sum(any(map(is_value, row)) for row in sample) <= len(sample) / 2:
        example = f" (its rows begin like {sample[-1][0][:30]!r})" if sample and sample[-1] else ""
        raise InputError(_NO_TABLE + example)
    fields = []
    for index in range(max(map(len, sample))):
        cells = [row[index] for row in sample if index < len(row)]
        values = [cell for cell in cells if is_value(cell)]
        words = sum(number(cell) is None and clock(cell) is None for cell in cells)
        # A column that is only marked as missing here may have numbers further down.
        if len(values) > words or (not words and 2 * len(cells) > len(sample) and any(cells)):
            is_clock = 2 * sum(number(cell) is None for cell in values) > len(values)
            column = (row[index] for row in rows[1:] if index < len(row))
            fields.append(Field(index, is_clock, "" if is_clock else grouping_mark(column)))
    if not fields:
        raise InputError(_NO_TABLE)
    return fields


def _passed_over(sample: list[list[str]], fields: list[Field]) -> str:
    for index in sorted(set(range(max(map(len, sample)))) - {field.index for field in fields}):
        cells = [row[index] for row in sample if index < len(row)]
        nearly = [cell for cell in cells if _NEARLY_A_NUMBER.fullmatch(cell) and not is_value(cell)]
        if len(nearly) > len(sample) / 4:
            return f"column {index + 1} was passed over, since {nearly[0]!r} is no plain number"
    return ""


def _start(rows: list[list[str]], fields: list[Field], firsts: set[str]) -> int:
    def is_data(row: list[str]) -> bool:
        cells = [(field, row[field.index]) for field in fields if field.index < len(row)]
        filled = any(cell.strip("-") for _, cell in cells)
        return filled and all(field.parse(cell) is not None for field, cell in cells)

    data = [n for n, row in enumerate(rows) if is_data(row)]
    if len(data) < 2:
        raise InputError(_NO_TABLE)
    width = fields[-1].index + 1
    # Behind a first column of words, any number of `key,value` lines look like data.
    unlike = next((k for k, n in enumerate(data) if rows[n][0] in firsts), len(data))
    titles = _NUMERIC_TITLES if fields[0].index == 0 else min(unlike, len(data) // 2)
    for n in range(data[min(titles, len(data) - 1)] - 1, data[0], -1):
        if len(rows[n]) >= width and n not in data and not any(map(is_value, rows[n])):
            later = (row[0][:3] for row in rows[n + 1 :] if row)
            if is_statement(" ".join(rows[n])) and rows[n][0][:3] in later:
                continue  # a message that is printed again and again
            header = rows.index(rows[n])  # it may be repeated among the data
            data = [at for at in data if at > header]
            break
    if len(data) > 1 and _numbers_the_columns(rows[data[0]], [rows[n] for n in data[1:]]):
        return data[1]
    # A row of mostly numbers is data with a bad cell, and no header.
    above = rows[data[0] - 1] if data[0] else []
    numbers = sum(bool(re.search(r"(?<![\w.,])\d", cell)) for cell in above)
    states = is_statement(" ".join(above)) or any(map(microvolts_in, above))
    if len(above) >= width and numbers >= len(fields) and not states:
        return data[0] - any(is_value(cell) or re.search(r"\d\.\d{3}", cell) for cell in above)
    return data[0]


def _numbers_the_columns(row: list[str], following: list[list[str]]) -> bool:
    """Whether `row` is the header "0,1,2" that pandas gives columns with no names."""
    cells = row[1:] if not row[0] else row
    if cells != [str(n) for n in range(len(cells))]:
        return False
    if row == ["0"] and row not in following:
        # A sample of 0 would not lie far from those that follow it.
        values = [number(later[0]) or 0.0 for later in following[:10]]
        return abs(values[0]) > 3 * (max(values) - min(values)) > 0
    return not row[0] or len(row) > 2 or (len(row) == 2 and not following[0][-1].isdecimal())


def _take_header(above: list[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """Remove the rows of names and of units from `above`, and return their cells."""
    fitting = [
        (not is_comment(line), n, cells)
        for n, line in enumerate(above)
        if (cells := _header_cells(line, delimiter, width))
    ]
    if not fitting:
        return [], []
    _, last, cells = max(fitting)
    apart = last + 1 < len(above) and not split(above[last + 1], delimiter)
    if len(cells) == 1 and apart and not (is_ecg_name(cells[0]) or unit_in_name(cells[0])):
        return [], []  # a title
    bare = [re.sub(r"^[(\[]|[)\]]$", "", cell) for cell in cells]
    before = next((names for _, n, names in fitting if n == last - 1), None)
    if before and any(microvolts_in(cell) or seconds_in(cell) for cell in bare):
        del above[last - 1 : last + 1]
        return before, bare
    del above[last]
    return cells, []


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    """The names in a line, if it could be the header of a table of this width."""
    line = _NAMES_FOLLOW.sub("# ", line)
    if is_statement(line) or not re.match(r"[^`\w]*\w", line):
        return []
    text = re.sub(r"^\s*(?:#+|%|//) ?(?![,;\t])", "", line)
    cells = split(text, delimiter)
    if delimiter == SPACES and len(cells) != width:
        apart = re.split(r"\s{2,}|\t", text.strip())
        cells = apart if len(apart) == width else re.findall(r"\S+(?: [(\[].*?[)\]]|\s#)?", text)
    if len(cells) == 2 and is_value(cells[1]) and cells[1] not in ("0", "1"):
        return []  # "Age,45"
    if width == 1 and len(cells) == 2 and microvolts_in(cells[1]):
        return []  # "Unit,µV" in any language
    if len(cells) == 1 and (len(re.findall(r"\w+", text)) > 5 or _GREETING.search(text)):
        return []  # a title
    if len(cells) == width - 1 > 0 and text.lstrip().startswith('"'):
        return ["", *cells]  # R does not name its column of row numbers
    loose = not is_comment(line) and delimiter != SPACES
    if len(cells) == width or (loose and len(cells) > width):
        return cells
    # Too few names for comma-separated data may mean decimal commas: `_check_commas` decides.
    return cells if loose and delimiter == "," and 1 < len(cells) < width else []


def _check_commas(rows: list[list[str]], named: int, width: int) -> None:
    """Refuse a table in which the comma is both the delimiter and the decimal mark."""
    cells = [cell for row in rows for cell in row]
    if any("." in cell for cell in cells) or max(named, 1) >= width:
        return
    if any(
        cell == "-0" or (re.fullmatch(r"0\d+", after) and cell == "0")
        for cell, after in pairwise(cells)
    ):
        raise InputError(
            "commas both separate its columns and mark its decimals: "
            "save it with semicolons, or with decimal points"
        )
