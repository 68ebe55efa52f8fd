"""Pause a VCD file. Amaranth's simulator writes one from time zero or not at all."""

import io
from typing import TextIO


class VcdGate(io.TextIOBase):
    """Pass a VCD on to `file`, but only the last value of each signal from a time of pause.

    It starts paused.
    """

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._defined, self._passing = False, False
        self._partial, self._time = "", "#0"
        self._held: dict[str, str] = {}

    def record(self, on: bool) -> None:
        """Pause, or go on."""
        self._passing = on
        if on and self._held:
            self._file.writelines(f"{line}\n" for line in (self._time, *self._held.values()))
            self._held.clear()

    def write(self, text: str) -> int:
        *lines, self._partial = (self._partial + text).split("\n")
        for line in filter(None, lines):
            if not self._defined:
                self._defined = line.startswith("$enddefinitions")
            elif line[0] == "$":  # only brackets the first values
                continue
            elif line[0] == "#":
                self._time = line
                if not self._passing:
                    continue
            elif not self._passing:
                self._held[line.split()[-1] if line[0] in "brs" else line[1:]] = line
                continue
            self._file.write(f"{line}\n")
        return len(text)
