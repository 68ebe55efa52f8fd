"""`ecgate decode`: the raw stream of a capture, into a record."""

from pathlib import Path
from typing import Annotated

import typer

from ..capturing.live import summarise
from ..capturing.recorder import Captured
from ..capturing.session import decode
from ..console import say, warn
from .options import Derive

Out = Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")]
Name = Annotated[
    str | None,
    typer.Option("--name", metavar="NAME", help="The record's name; one in use gains a number."),
]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Stop after this much signal.")]
Edf = Annotated[bool, typer.Option("--edf", help="Also write EDF+, at the end.")]
Leads = Annotated[
    str | None,
    typer.Option(metavar="NAME,...", help="The board's leads.", show_default="as usually wired"),
]
Plot = Annotated[bool, typer.Option(help="Draw the first ten seconds of several leads.")]


def command(
    file: Annotated[Path, typer.Argument(help="The .link file of a capture.")],
    out: Out = Path("out"),
    name: Name = None,
    duration: Duration = None,
    edf: Edf = False,
    leads: Leads = None,
    derive: Derive = False,
    plot: Plot = True,
) -> None:
    """Decode the raw stream that a capture kept."""
    records = decode(
        file, out, name=name, duration_s=duration, edf=edf, leads=leads, derive=derive, plot=plot
    )
    report(records, out)


def report(records: list[Captured], out: Path) -> None:
    """Say how each record turned out."""
    for record in records:
        for warning in record.warnings:
            warn(f"{record.name}: {warning}")
        say(summarise(record, out))
