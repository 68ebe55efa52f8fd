"""Text: CSV and its kin, serial logs, memory files, and the rows of a spreadsheet."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...golden.errors import InputError
from ...golden.streams import Floats
from .cells import NO_DELIMITER, SPACES, WORD, is_comment, is_lead_off, split
from .decoding import refuse_markup
from .layout import Field, Layout, find_layout
from .memories import read_memory
from .preamble import Described, Preamble, read_preamble
from .reshaping import reshape
from .source import Source, Values
from .spool import Spool
from .table import Column, read_table
from .units import is_uncalibrated, unit_in_name

_HEAD_LINES, _MOST_HEAD_LINES = 4000, 100_000
#: Lines are parsed in blocks of about this size.
BLOCK_CHARS = 1 << 20
_MOST_FOOTER_ROWS = 20
_MOST_NOTE_LINES = 10
#: Stands for a cell that is no number until such cells are counted.
_UNREADABLE = math.inf


def read_text(
    path: Path, lines: Iterator[str], fs: float | None, most_blocks: int | None = None
) -> Source:
    """Load the `lines` of the file `path`, or only so many blocks of them.

    A known `fs` lets a faulty time column be passed over.
    """
    head = _head(lines)
    if not any(line.strip() for line in head):
        raise InputError("the file is empty: export or copy the recording again")
    refuse_markup("".join(line[:500] for line in head[:20]))
    if memory := read_memory(path, head, lines, fs):
        return memory
    if reshaped := reshape(head, lines):
        head, lines = _head(reshaped), reshaped
    layout = find_layout(head)
    body = _Body(layout, head[: layout.start], "row" if reshaped else "line")
    lines = chain(head[layout.start :], lines)
    size = max(_MOST_FOOTER_ROWS, BLOCK_CHARS * len(head) // (sum(map(len, head)) + 16 * len(head)))
    for block in islice(iter(lambda: list(islice(lines, size)), []), most_blocks):
        body.add(block)
    preamble = read_preamble(layout.preamble)
    values, warnings = body.finish()
    columns = [
        _column(field, values[n], layout, preamble, int(body.garbled[n]), body.first.get(n, ""))
        for n, field in enumerate(layout.fields)
    ]
    source = read_table(columns, path, preamble, given_fs=fs, empty_rows=body.empty)
    source.hint, source.whole = layout.passed_over, next(lines, None) is None
    source.warnings[:0] = filter(None, [layout.passed_over, *warnings])
    return source


def _head(lines: Iterator[str]) -> list[str]:
    """The first lines. A log may begin with a long run of missing samples, so they go past that."""
    head: list[str] = []
    while len(head) < _MOST_HEAD_LINES and (more := list(islice(lines, _HEAD_LINES))):
        head += more
        if len(set(more)) > 8:
            break
    return head


class _Body:
    """The rows of a table, read a block at a time.

    Attributes:
        empty: Empty rows between rows of data.
        garbled: For each column, how many of its cells are no number.
        first: For each column that has one, the first such cell and its place.
    """

    def __init__(self, layout: Layout, above: list[str], place: str) -> None:
        self._layout, self._place = layout, place
        self._repeats = {
            line.strip() for line in above if WORD.search(line) or not re.search(r"\d", line)
        }
        self._keys = {key for line in above for key in split(line, layout.delimiter)[:1]}
        self._keys = {key for key in self._keys if WORD.match(key)} - layout.row_words
        self._line = layout.start
        self._ending: list[str] = []
        self._spool, self._tail = Spool(len(layout.fields)), np.empty((0, len(layout.fields)))
        self._messages, self._first_message = 0, ""
        self.empty = 0
        self.garbled = np.zeros(len(layout.fields), np.int64)
        self.first: dict[int, str] = {}

    def add(self, lines: list[str]) -> None:
        rows, block = lines, self._quickly(lines)
        if block is None:
            rows = [self._sift(line) if WORD.search(line) else line for line in lines]
            block = self._quickly(rows) if rows != lines else None
        if block is None:
            block = self._cell_by_cell(rows)
        self._spool.append(block)
        self._tail = np.concatenate([self._tail, block[-_MOST_FOOTER_ROWS:]])[-_MOST_FOOTER_ROWS:]
        self.garbled += np.isinf(block).sum(0)
        self._line += len(lines)
        self._ending = [line for line in self._ending + rows[-9:] if line.strip()][-2:]
        if len(block) < len(lines):
            filled = np.flatnonzero([bool(line.strip(" \t\n,;")) for line in lines])
            is_row = np.array([rows[n] != "\n" for n in filled], bool)
            apart = np.diff(filled)[is_row[1:] & is_row[:-1]]
            # Lines that are double-spaced throughout have lost nothing.
            self.empty += int((apart - apart.min()).sum()) if apart.size else 0

    def finish(self) -> tuple[list[Values], list[str]]:
        """The columns, less a footer or a last row that was cut short, and what was left out."""
        sound = ~np.any(np.isinf(self._tail), 1, keepdims=True)
        delimiters = [line.count(self._layout.delimiter) for line in self._ending]
        if delimiters and delimiters[-1] < delimiters[0] and len(self._layout.fields) > 1:
            sound[-1] &= not np.isnan(self._tail[-1, -1])
        told = []
        if self._messages:
            told.append(
                f"{self._messages} line(s) of text among or below its samples were passed over, "
                f"first {self._first_message!r}"
            )
        if cut := int(np.argmax(np.flip(sound))):
            self.garbled -= np.isinf(self._tail[-cut:]).sum(0)
            told.append(f"{cut} line(s) at its end are no data, and were left out")
        return self._spool.columns(self._spool.rows - cut), told

    def _sift(self, line: str) -> str:
        """A line with a word in it, or an empty line in its place if it is a message and no row."""
        cells = split(line, self._layout.delimiter)
        if is_comment(line) or line.strip() in self._repeats or self._keys.intersection(cells[:1]):
            return "\n"
        fields = self._layout.fields
        field = next((field for field in fields if not field.is_clock), fields[0])
        # A lone word stands where a sample would, as does "Leads off!". Other phrases do not.
        at = min(field.index, len(cells) - 1)
        text = " ".join(cells[at:]).lstrip("[(<*=->! ")
        if not WORD.match(text) or field.parse(cells[at]) is not None:
            return line
        if is_lead_off(text):
            return self._layout.delimiter.join([*cells[:at], *["nan"] * len(fields)]) + "\n"
        if text.isalnum() and at == field.index:
            return line
        self._messages += 1
        self._first_message = self._first_message or line.strip().removeprefix("message: ")[:30]
        return "\n"

    def _quickly(self, lines: list[str]) -> Floats | None:
        """NumPy's parser, which is ten times faster but takes only a faultless block."""
        fields, delimiter = self._layout.fields, self._layout.delimiter
        if any(field.grouping for field in fields) or not any(line.strip() for line in lines):
            return None
        if delimiter != ",":
            lines = [line.replace(",", ".") for line in lines]
        try:
            block = np.loadtxt(
                lines,
                delimiter={SPACES: None, NO_DELIMITER: ","}.get(delimiter, delimiter),
                usecols=[field.index for field in fields],
                converters={f.index: _strictly(f) for f in fields if f.is_clock},
                quotechar='"',
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        # A stray quote joins lines.
        whole = len(block) == len(lines) - lines.count("\n")
        return block if whole and not np.isinf(block).any() else None

    def _cell_by_cell(self, lines: list[str]) -> Floats:
        fields, delimiter = self._layout.fields, self._layout.delimiter
        parsers = [(field.index, field.parse) for field in fields]
        width = fields[-1].index + 1
        values = []
        for line_number, line in _join_quoted(lines, self._line + 1):
            cells = split(line, delimiter)
            # A lone pair of quotes is how pandas writes a missing value in a table of one column.
            empty = not cells and line.strip() != '""'
            if empty or is_comment(line) or line.strip() in self._repeats:
                continue
            if delimiter == SPACES and len(cells) < width:
                cells = [f"{line.strip()} ..."] * width  # there is no telling which are left
            cells += [""] * (width - len(cells))
            for n, (index, parse) in enumerate(parsers):
                value = parse(cells[index])
                if value is None and n not in self.first:
                    self.first[n] = f"{cells[index][:30]!r} on {self._place} {line_number}"
                values.append(_UNREADABLE if value is None else value)
        return np.reshape(values, (-1, len(fields)))


def _join_quoted(lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Numbered lines, with those that a quoted note spans made into one."""
    n = 0
    while n < len(lines):
        end = n
        if lines[n].count('"') % 2:
            following = range(n + 1, min(n + _MOST_NOTE_LINES, len(lines)))
            end = next((later for later in following if lines[later].count('"') % 2), n)
        yield first + n, " ".join(line.rstrip("\n") for line in lines[n : end + 1])
        n = end + 1


def _strictly(field: Field) -> Callable[[str], float]:
    parse = field.parse
    return lambda cell: _UNREADABLE if (value := parse(cell)) is None else value


def _column(
    field: Field, values: Values, layout: Layout, stated: Preamble, garbled: int, first: str
) -> Column:
    def cell(row: list[str]) -> str:
        return row[field.index] if field.index < len(row) else ""

    from_end = len(layout.fields) - layout.fields.index(field)
    described = stated.columns[-from_end] if from_end <= len(stated.columns) else Described("")
    name = described.name or cell(layout.names)
    unit = "" if is_uncalibrated(cell(layout.units)) else cell(layout.units)
    # OpenBCI's columns are microvolts, and do not say so.
    custom = "µV" if re.fullmatch(r"EXG Channel \d+", name) else ""
    return Column(
        name=name,
        values=values,
        unit=unit_in_name(name) or unit or described.unit or custom,
        default_unit=stated.unit,
        gain=described.gain,
        baseline=described.baseline,
        is_clock=field.is_clock,
        garbled=garbled,
        first_garbled=first,
    )
