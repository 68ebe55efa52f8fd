"""What the commands say, and how any terminal can show it."""

import io
import os
import re
import sys

from rich.console import Console

from .readers.names import printable

console = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


def escape_unprintable() -> None:
    """Have standard output escape what its encoding lacks, such as µ, as standard error does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(*lines: str) -> None:
    """Print lines on standard output. Escape codes in them stay text."""
    try:
        print(*map(printable, lines), sep="\n", flush=True)
    except OSError as error:
        # Or Python would try again as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise OSError(error.errno, error.strerror, "standard output") from None


def tell(message: str) -> None:
    console.print(printable(message))


def warn(message: str) -> None:
    console.print(f"ecgate: warning: {printable(message)}", style="yellow")


def complain(message: str) -> None:
    """Report an error, on one line."""
    line = re.sub(r"\s*\n\s*", " ", message.strip())
    console.print(f"ecgate: {printable(line)}", style="red")
