"""Text that is not laid out as one sample to a row, rewritten so that it is."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, compress, dropwhile, pairwise, zip_longest

import numpy as np

from .cells import NO_DELIMITER, clock, is_comment, is_lead_off, is_value, number, split
from .layout import find_delimiter, sample_lines
from .units import seconds_in

Lines = Iterator[str]

#: A table with no more rows than the first, each longer than the second, has its signals in rows.
_MOST_SIGNAL_ROWS, _LEAST_SIGNAL_LENGTH = 32, 256
_LEAST_WRAPPED_WIDTH = 4
_PIECE_CHARS = 1 << 16
#: Arduino's serial monitor puts the time and an arrow before each line.
_ARROW = re.compile(r"^([\d:.,]+) -?> ?")
#: A colon within a clock time ends no label.
_LABEL = re.compile(
    r"(?<![\w.])([^\W\d][\w ()\[\]/+-]{0,30}?) *[:=](?!(?<=\d:)\d\d:\d\d)(?=\s*(?:[-+.\d!]|nan))"
)
_TAGGED = re.compile(r"^(e[ck]g(?:[ _]?[a-z]+)?)[ ,;\t]*(?=[-+]?[\d.]+\s*$)", re.I)
_SUFFIX = re.compile(r"(?<=\d) ?([^\W\d]+|%)$")
_PADDING = " \t\n,;|>{}\"'"


def reshape(head: list[str], rest: Lines) -> Lines | None:
    """All the lines as a table, or None if they are one already. `head` is the first of them."""
    lines = chain(head, rest)
    if biopac := _biopac_head(head):
        return chain(biopac, rest)
    sample = [line[:10_000] for line in sample_lines(head)]
    if labelled := _labelled(sample, lines):
        return labelled
    if 2 * sum(bool(_ARROW.match(line)) for line in sample) > len(sample):
        delimiter = find_delimiter([_ARROW.sub("", line) for line in head]) or "\t"
        return (_ARROW.sub(rf"\1{delimiter}", line) for line in lines)
    return _from_long_rows(head, sample, lines)


def runs_along_rows(rows: list[list[float]]) -> bool:
    """Whether each row continues the one before, so that together they are one signal."""
    if len(rows) < 3:
        return False
    width = int(np.median([len(row) for row in rows]))
    table = np.array([row[:width] for row in rows if len(row) >= width])
    along, down = np.abs(np.diff(table, axis=1)), np.abs(np.diff(table, axis=0))
    seams = np.abs([after[0] - before[-1] for before, after in pairwise(rows)])
    if any(np.isnan(steps).all() for steps in (along, down, seams)):
        return False
    # Channels side by side differ as much from a row's end to the next start as they do down a
    # column, or more. Rows of unequal length are no channels, so there the evidence may be weaker.
    ragged = sum(len(row) != width for row in rows) > len(rows) / 4
    return bool(max(np.nanmean(along), np.nanmean(seams)) < (0.8 + ragged) * np.nanmean(down))


def _biopac_head(head: list[str]) -> list[str]:
    """AcqKnowledge lists each channel's name and unit, then a header, then a row of lengths."""
    top = [line.strip(_PADDING) for line in head[:200]]
    at = next((n for n, line in enumerate(top) if re.fullmatch(r"\d+ channels?", line)), None)
    if at is None:
        return []
    delimiter, end = find_delimiter(head), at + 1 + 2 * int(top[at].split()[0])
    listed = list(zip(top[at + 1 : end : 2], top[at + 2 : end : 2], strict=False))
    for header in range(end, min(end + 10, len(head))):
        names = split(head[header], delimiter)
        channels = [n for n, name in enumerate(names) if re.fullmatch(r"CH\d+", name, re.I)]
        if channels and len(channels) == len(listed):
            break
    else:
        return []
    times = [n for n, name in enumerate(names) if seconds_in(name)]
    if times and times[0]:  # the columns were moved
        channels.sort(key=lambda n: int(names[n][2:]))
    units = [""] * len(names)
    for n, (name, unit) in zip(channels, listed, strict=True):
        names[n], units[n] = f"{names[n]} ({name})", unit or "-"

    def has_no_samples(line: str) -> bool:
        cells = dict(enumerate(split(line.replace(" samples", ""), delimiter)))
        if times:
            return not is_value(cells.get(times[0], ""))
        return all(re.fullmatch(r"|[1-9]\d+", cells.get(n, "")) for n in channels)

    rows = ((delimiter or "\t").join(f'"{cell}"' for cell in row) + "\n" for row in (names, units))
    first = dropwhile(has_no_samples, head[header + 1 : header + 4])
    return [*head[:at], *rows, *first, *head[header + 4 :]]


def _labels_and_values(line: str) -> dict[str, str]:
    """What a line such as "1200, ECG:512 V=1.2 mV" holds. A bare value is labelled by its place."""
    bare, *rest = _LABEL.split(_TAGGED.sub(r"\1:", line))
    cells = filter(None, (cell.strip(_PADDING) for cell in re.split(r"[,;\t|]|->", bare)))
    found = {str(n): cell for n, cell in enumerate(cells)} if rest else {}
    if 2 * len(found) > len(rest):
        return {}  # a table's row with a note in it
    return found | {a: b.strip(_PADDING) for a, b in zip(rest[::2], rest[1::2], strict=True)}


def _labelled(sample: list[str], lines: Lines) -> Lines | None:
    """A serial log. The labels that come about as often as the commonest are its columns."""
    parsed = list(filter(None, map(_labels_and_values, sample)))
    counts = Counter(label for found in parsed for label in found)
    most = max((count for label, count in counts.items() if not label.isdecimal()), default=0)
    if len(parsed) <= 0.6 * len(sample) or most < 2:
        return None
    units = {}
    for found in parsed:
        for label, value in found.items():
            if counts[label] > most / 2:
                unit = None if label.isdecimal() else _SUFFIX.search(value)
                units[label] = unit[1] if unit else ""
    usual = float(np.median([len(found.keys() & units) for found in parsed]))
    return _labelled_rows(units, usual, lines)


def _labelled_rows(units: dict[str, str], usual: float, lines: Lines) -> Lines:
    """A row ends when one of its labels comes again, so it may be spread over several lines.

    A line with at most half of the `usual` number of values is a message.
    """
    named = [label for label in units if not label.isdecimal()]
    names = (f"{a} ({b})" if b else a if a in named else "" for a, b in units.items())
    row: dict[str, str] = {}

    def written() -> str:
        return "\t".join(row.get(a, "nan").removesuffix(b) for a, b in units.items()) + "\n"

    for line in lines:
        found = {} if is_comment(line) else _labels_and_values(line)
        if found.keys().isdisjoint(named) or 2 * len(found.keys() & units) <= usual:
            text = _ARROW.sub("", line).strip(_PADDING)
            if not (row and is_lead_off(text)):
                # Above the data it may state the rate. Further down it must not pass for a row.
                is_message = row and text and not is_comment(line)
                yield f"message: {text}\n" if is_message else line
                continue
            found = dict.fromkeys(named, "nan")
        if not row:
            yield "\t".join(names) + "\n"
        elif not found.keys().isdisjoint(row.keys() & named):
            yield written()
            row = {}
        row |= found
    yield written()


def _from_long_rows(head: list[str], sample: list[str], lines: Lines) -> Lines | None:
    """Signals that each fill a row, or one signal that is wrapped over many."""
    starts = [line[:10_000] for line in head]
    delimiter = find_delimiter(starts)
    if delimiter == NO_DELIMITER:
        return None
    rows = [list(_cells(line, delimiter)) for line in starts[:200]]
    rows = [row for row in rows if _is_run(row)]
    if not rows or 2 * sum(_is_run(list(_cells(line, delimiter))) for line in sample) < len(sample):
        return None
    widths = sorted(map(len, rows))
    if len(rows) == 1 or (len(rows) <= _MOST_SIGNAL_ROWS and widths[0] > _LEAST_SIGNAL_LENGTH):
        long = [_is_run(list(_cells(line, delimiter))) for line in starts]
        if widths[0] <= _MOST_SIGNAL_ROWS:
            return None
        above = (line for line, is_long in zip(head, long, strict=True) if not is_long)
        signals = (_cells(line, delimiter) for line in compress(head, long))
        return chain(above, ("\t".join(row) + "\n" for row in zip_longest(*signals, fillvalue="")))
    # A packet's time may stand before its samples.
    firsts = [_value(row[0]) for row in rows]
    stamped = firsts == sorted(firsts) and 2 * len(set(firsts)) > len(firsts)
    if runs_along_rows([list(map(_value, row[stamped:])) for row in rows]):
        return _unwrapped(lines, delimiter, stamped)
    return None


def _unwrapped(lines: Lines, delimiter: str, stamped: bool) -> Lines:
    begun = False
    for line in lines:
        cells = list(_cells(line, delimiter))
        if _is_run(cells) or (begun and cells and is_value(cells[0])):
            if stamped and not begun:
                yield "time\tsamples\n"
            begun = True
            stamp = f"{cells.pop(0)}\t" if stamped else ""
            yield from (f"{stamp}{cell or 'nan'}\n" for cell in cells)
        elif cells or is_comment(line):
            yield line


def _is_run(cells: list[str]) -> bool:
    start = cells[:20]
    return len(start) >= _LEAST_WRAPPED_WIDTH and 2 * sum(map(is_value, start)) > len(start)


def _value(cell: str) -> float:
    value = number(cell)
    return next((v for v in (value, value is None and clock(cell)) if isinstance(v, float)), np.nan)


def _cells(line: str, delimiter: str) -> Iterator[str]:
    """The cells of a line of any length, without the brackets of an array in C or Python."""
    if is_comment(line):
        return
    line, start = line[line.rfind("{") + 1 :].lstrip(" [").rstrip(" \n;}]"), 0
    while (end := line.find(delimiter, start + _PIECE_CHARS)) > 0:
        yield from split(f"{line[start:end]}{delimiter}end", delimiter)[:-1]
        start = end + 1
    yield from split(line[start:], delimiter)
