"""The `ecgate` command."""

import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module, metadata
from typing import Annotated

import typer
from amaranth.hdl import UnusedElaboratable

from .commands.options import expand
from .console import complain, escape_unprintable
from .failures import BAD_INPUT, FORESEEN, INTERRUPTED, explain

COMMANDS = (
    "demo",
    "run",
    "score",
    "check",
    "restore",
    "verilog",
    "listing",
    "build",
    "emulate",
    "capture",
    "decode",
)

# Typer exports only this one of its usage errors; they share its parent.
_UsageError = typer.BadParameter.__mro__[1]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    escape_unprintable()
    # A refused option leaves cores half built, which is no news to the user.
    warnings.simplefilter("ignore", UnusedElaboratable)
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    # Only the command that is asked for is imported, since start-up counts in a script's loop.
    for name in [words[0]] if words[0] in COMMANDS else COMMANDS:
        app.command(name)(expand(import_module(f".commands.{name}", __package__).command))
    try:
        return int(app(words, prog_name="ecgate", standalone_mode=False) or 0)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except FORESEEN as error:
        failure = explain(error, shlex.join(words))
        complain(str(failure))
        return failure.status
    except _UsageError as error:  # type: ignore[misc]
        command = f"ecgate {words[0]}" if words[0] in COMMANDS else "ecgate"
        complain(f"{error.format_message().rstrip('.')}: see `{command} --help`")
    return BAD_INPUT


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ecgate {metadata.version('ecgate')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """ECG front-end gateware: simulate it on recordings, export it, build it, record from it.

    Not a medical device.
    """
