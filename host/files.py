"""Write files so that they appear whole or not at all."""

import errno
import io
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..golden.errors import InputError

_SCRATCH = ".ecgate-"
_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _NamedFile(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.name)) from None


def create(path: Path, mode: str = "wb") -> BinaryIO:
    """Open a file for writing. Unlike with `open`, a write that fails names it."""
    return io.BufferedWriter(_NamedFile(path, mode))


def make_folder(folder: Path) -> None:
    """Create an output folder, or say why that cannot be done."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder} is a file: name a folder for the output") from None
    except OSError as error:
        raise InputError(f"cannot create {folder} ({error.strerror}): choose another") from None


@contextmanager
def staged(folder: Path, *, protect: Iterable[Path] = (), tag: str = "") -> Iterator[Path]:
    """A scratch folder whose files move into `folder` when the block ends without an error.

    Nothing moves if that would replace a folder, or one of the files in `protect`. `sweep` knows
    the scratch folder by its `tag`.
    """
    make_folder(folder)
    try:
        scratch = tempfile.TemporaryDirectory(prefix=f"{_SCRATCH}{tag}.", dir=folder)
    except OSError as error:
        raise InputError(f"cannot write in {folder} ({error.strerror}): choose another") from None
    with scratch:
        try:
            yield Path(scratch.name)
        except OSError as error:
            # The user knows the file by its final name.
            if error.filename is None and error.errno in _WRITE_ERRORS:
                error.filename = str(folder)
            elif Path(str(error.filename)).absolute().parent == Path(scratch.name).absolute():
                error.filename = str(folder / Path(error.filename).name)
            raise
        moves = {draft: folder / draft.name for draft in Path(scratch.name).iterdir()}
        check_replaceable(moves.values(), protect)
        for draft, final in moves.items():
            draft.replace(final)


def sweep(folder: Path, tags: Iterable[str]) -> None:
    """Remove the scratch folders with these tags that killed processes have left."""
    left = {f"{_SCRATCH}{tag}" for tag in tags}
    for scratch in folder.glob(f"{_SCRATCH}*"):
        if scratch.stem in left:
            shutil.rmtree(scratch, ignore_errors=True)


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether a file is one of `others`, under any name."""
    return path.exists() and any(other.exists() and other.samefile(path) for other in others)


def check_replaceable(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse outputs that are folders, or inputs under any name."""
    kept = {_identity(path) for path in inputs if path.exists()}
    for output in outputs:
        if output.is_dir():
            raise InputError(f"{output} is a folder: move it, or choose another output")
        if output.exists() and _identity(output) in kept:
            raise InputError(f"writing {output} would overwrite an input: choose another output")


def write_text(path: Path, text: str, *, protect: Iterable[Path] = ()) -> None:
    """Write one UTF-8 file."""
    check_replaceable([path], protect)
    if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
        with create(path) as file:
            file.write(text.encode())
        return
    with staged(path.parent) as scratch, create(scratch / path.name) as file:
        file.write(text.encode())


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
