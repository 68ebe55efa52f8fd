"""Rows of numbers, kept in a temporary file once they are too many for memory."""

import tempfile
import weakref
from collections.abc import Callable
from typing import IO

import numpy as np

from ...golden.errors import InputError
from ...golden.streams import Floats
from .source import Values

_IN_MEMORY_BYTES = 1 << 24
_MAPPED_BYTES = 1 << 22


class Spool:
    """A table of `width` columns, to which blocks of rows are added. `rows` counts them."""

    def __init__(self, width: int) -> None:
        self.rows, self._width = 0, width
        self._blocks: list[Floats] = []
        self._file: IO[bytes] | None = None

    def append(self, block: Floats) -> None:
        self._blocks.append(block)
        self.rows += len(block)
        if 8 * self._width * self.rows <= _IN_MEMORY_BYTES:
            return
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the spool)
                weakref.finalize(self, self._file.close)
            while self._blocks:
                self._file.write(self._blocks.pop(0).tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"its numbers cannot be kept in a temporary file ({error.strerror}): "
                "free some space, or set TMPDIR to another folder"
            ) from None

    def columns(self, rows: int) -> list[Values]:
        """The first `rows` values of each column."""
        if self._file is None:
            return list(np.concatenate(self._blocks)[:rows].T)
        return [_Column(self, index, rows) for index in range(self._width)]

    def read(self, index: int, start: int, stop: int) -> Floats:
        """Part of a column in the file. A mapping counts as memory, so each is small and brief."""
        assert self._file
        out = np.empty(max(0, stop - start))
        size = max(1, _MAPPED_BYTES // (8 * self._width))
        for at in range(start, stop, size):
            shape = (min(size, stop - at), self._width)
            mapped = np.memmap(self._file, np.float64, "r", 8 * self._width * at, shape)
            out[at - start : at - start + size] = mapped[:, index]
        return out


class _Column:
    def __init__(self, spool: Spool, index: int, rows: int) -> None:
        self._spool, self._index, self._rows = spool, index, rows

    def __len__(self) -> int:
        return self._rows

    def __getitem__(self, part: slice, /) -> Floats:
        return self._spool.read(self._index, *part.indices(self._rows)[:2])

    def __reduce__(self) -> tuple[Callable[[Floats], Floats], tuple[Floats]]:
        """Another process cannot open the file, so it is sent the values."""
        return np.asarray, (self[:],)
