"""What becomes of the files that an earlier run left under the same name."""

import os
from collections.abc import Iterable
from pathlib import Path

from .files import is_among
from .readers import Recording
from .readers.names import printable

_INPUT = "ecgate input: "
#: Comments by which a header is known as one of `run` or `restore`.
_OURS = ("# ecgate run of ", f"# {_INPUT}")


class Earlier:
    """The record NAME in a folder, looked at before it is replaced.

    Attributes:
        comment: The line for the new header that says which input it came from.
        warnings: A line if the earlier record came from anything else.
    """

    def __init__(self, folder: Path, name: str, recording: Recording) -> None:
        self._stem = folder / name
        origin = " ".join(
            printable(f"{_place(recording, folder)}, channel {recording.channel}").split()
        )
        self.comment = _INPUT + origin
        self.warnings: list[str] = []
        self._ours = False
        if not (header := Path(f"{self._stem}.hea")).is_file():
            return
        lines = header.read_text(encoding="utf-8", errors="replace").splitlines()
        self._ours = any(line.startswith(_OURS) for line in lines)
        named = [line.partition(_INPUT)[2] for line in lines if line.startswith(f"# {_INPUT}")]
        if named != [origin]:
            what = (
                f"the results of {named[0]}" if named else "a record that does not name its input"
            )
            self.warnings.append(
                f"{header} held {what}, now replaced: use another --out to keep both"
            )

    def remove(self, suffixes: Iterable[str], protect: Iterable[Path]) -> None:
        """Delete the earlier run's files with these endings, which the new run has not written."""
        stale = [Path(f"{self._stem}{suffix}") for suffix in suffixes] if self._ours else []
        for path in filter(Path.is_file, stale):
            if not is_among(path, protect):
                path.unlink()


def _place(recording: Recording, folder: Path) -> str:
    """The path from the output folder, which stays the same when the two are moved together."""
    if recording.path is None:
        return f"the array {recording.name}"
    try:
        return Path(os.path.relpath(recording.path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(recording.path.resolve())
