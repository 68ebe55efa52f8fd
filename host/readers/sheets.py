"""Spreadsheets, which are read as the text that they would be saved as."""

from collections.abc import Iterator
from pathlib import Path

from ...golden.errors import InputError
from .source import missing_extra

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
#: Loggers also write plain text under these names.
SHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def sheet_lines(path: Path) -> tuple[Iterator[str], list[str]]:
    """The rows of the sheet with the most cells, and a warning if others have data too."""
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise missing_extra("a spreadsheet", "save it as CSV") from None
    try:
        with CalamineWorkbook.from_path(path) as book:
            sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
        sheet = max(sheets, key=lambda sheet: sheet.height * sheet.width)
    except (CalamineError, ValueError) as error:
        raise InputError(
            f"it is no whole spreadsheet ({error}): save it again, or as CSV"
        ) from None
    told = [f"its largest sheet, {sheet.name}, was read; to read another, save that one as CSV"]
    lines = ("\t".join(map(_text, row)) + "\n" for row in sheet.to_python())
    return lines, told if sum(other.height > 0 for other in sheets) > 1 else []


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).splitlines())
