"""`ecgate restore`: rebuild a lost or noisy band of a recording's spectrum."""

from pathlib import Path
from typing import Annotated

import typer

from ...golden.errors import InputError
from ..console import complain, say, warn
from ..failures import BAD_INPUT, FORESEEN, explain
from ..files import check_replaceable
from ..readers import find_inputs, open_recording, output_names
from ..readers.names import files_of
from ..restoration.bins import Method, choose_method
from ..restoration.record import restore_recording
from .options import InputFlags


def command(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Recordings or folders.")
    ],
    band: Annotated[str, typer.Option(metavar="LO:HI", help="The band to rebuild, in Hz.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")] = Path("restored"),
    method: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(Method)}.")] = "envelope",
    sigma: Annotated[
        float | None,
        typer.Option(metavar="BINS", help="Aizenberg's σ.", show_default="chosen on known bins"),
    ] = None,
    plot: Annotated[bool, typer.Option(help="Draw NAME.png.")] = True,
    *,
    source: InputFlags,
) -> int:
    """Rebuild a lost or noisy band of the spectrum from the bins around it."""
    band_hz, options = _parse_band(band), source.options()
    choose_method(method, sigma)
    paths, status = find_inputs(inputs), 0
    kept = [file for path in paths for file in files_of(path)]
    for path, name in zip(paths, output_names(paths), strict=True):
        about = ""
        try:
            recording = open_recording(path, options)
            about = f"{path}: "
            for warning in recording.warnings:
                warn(about + warning)
            check_replaceable([out / f"{name}{suffix}" for suffix in (".hea", ".dat")], kept)
            restoration = restore_recording(
                recording, out, name, band_hz, method=method, sigma=sigma, plot=plot, notify=warn
            )
        except FORESEEN as error:
            complain(about * isinstance(error, InputError) + str(explain(error, str(path))))
            status = BAD_INPUT
        else:
            say(f"{about}{recording.describe()}", f"  {restoration.describe()}")
            say(f"  wrote {out / name}.hea, .dat{', .png' * plot}")
    return status


def _parse_band(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--band cannot be {text!r}: give LO:HI in Hz, such as 49:51") from None
    return low, high
