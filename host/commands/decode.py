"""`ecgate decode`: the raw stream of a capture, into a record."""

from pathlib import Path
from typing import Annotated

import typer

from ..capturing.live import summarise
from ..capturing.recorder import Captured
from ..capturing.session import decode
from ..console import say, warn

Out = Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")]
Name = Annotated[
    str | None,
    typer.Option("--name", metavar="NAME", help="The record's name; one in use gains a number."),
]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Stop after this much signal.")]
Edf = Annotated[bool, typer.Option("--edf", help="Also write EDF+, at the end.")]


def command(
    file: Annotated[Path, typer.Argument(help="The .link file of a capture.")],
    out: Out = Path("out"),
    name: Name = None,
    duration: Duration = None,
    edf: Edf = False,
) -> None:
    """Decode the raw stream that a capture kept."""
    report(decode(file, out, name=name, duration_s=duration, edf=edf), out)


def report(records: list[Captured], out: Path) -> None:
    """Say how each record turned out."""
    for record in records:
        for warning in record.warnings:
            warn(f"{record.name}: {warning}")
        say(summarise(record, out))
