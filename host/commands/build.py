"""`ecgate build`: a bitstream for a board."""

from pathlib import Path
from typing import Annotated

import typer

from ...boards.building import Report, build, find_programmer, program
from ...boards.platforms import BOARDS
from ...boards.tools import ToolError
from ...golden.adc.adc_plan import Adc
from ...golden.errors import InputError
from ...golden.link.uart_plan import DEFAULT_BAUD
from ..console import complain, console
from .options import ChainFlags

FAILED = 1
SAFETY = (
    "With electrodes on a person, run everything from batteries and isolate the serial link. "
    "This is not a medical device."
)


def command(
    board: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(BOARDS)}.")],
    chain: ChainFlags,
    adc: Annotated[
        str, typer.Option(metavar="|".join(Adc), help="The converter; none plays a built-in ECG.")
    ] = Adc.NONE.value,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")] = Path("out"),
    load: Annotated[
        bool, typer.Option("--program", help="Load the bitstream with openFPGALoader.")
    ] = False,
    flash: Annotated[
        bool, typer.Option("--flash", help="Program the flash, so that it survives a power cycle.")
    ] = False,
    baud: Annotated[int, typer.Option(metavar="RATE", help="The serial rate.")] = DEFAULT_BAUD,
    adc_gain: Annotated[
        float | None,
        typer.Option(metavar="COUNTS_PER_MV", help="A 12-bit ADC's scale.", show_default="AD8232"),
    ] = None,
    adc_channel: Annotated[int, typer.Option(metavar="N", help="The MCP3208's input.")] = 0,
    lead_off: Annotated[
        bool, typer.Option(help="Whether an AD8232's LO+ and LO- pins are wired.")
    ] = True,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=2**31 - 1, help="The placer's.")] = 1,
) -> int:
    """Build a bitstream for a board and a converter, and load it on request."""
    if chain.lsb != ChainFlags.lsb:
        raise InputError("the converter sets the size of a count: use --adc-gain, not --lsb")
    config = chain.config(Adc(adc).default_fs)
    if load or flash:
        find_programmer(board)  # so that its absence does not show only after the build
    try:
        report = build(
            config,
            board,
            adc,
            out,
            baud=baud,
            adc_gain=adc_gain,
            adc_channel=adc_channel,
            lead_off=lead_off,
            seed=seed,
            say=console.print,
        )
    except ToolError as error:
        raise InputError(f"{error}: check that tool, or update it") from None
    print(summary(report, out))
    if report.bitstream is None:
        complain(f"the design for {board} {report.problem}")
        return FAILED
    if report.pins:
        print(SAFETY)
    if load or flash:
        try:
            program(board, out / report.bitstream, flash=flash)
        except ToolError as error:
            raise InputError(f"{error}: is the board plugged in, and may you use USB?") from None
        print(f"Programmed {board}. Record from it with `ecgate capture PORT --out DIR`.")
    return 0


def summary(report: Report, out: Path) -> str:
    """A build's figures and files, in a few lines."""
    share = report.logic_cells / report.logic_cells_available
    lines = [
        f"{report.board}, adc {report.adc}, {report.config.fs:g} Hz, {report.baud:.0f} baud",
        f"  logic cells  {report.logic_cells} of {report.logic_cells_available} ({share:.0%})",
        f"  block RAM    {report.bram} of {report.bram_available}"
        + (f", and {report.spram} SPRAM" if report.spram else ""),
    ]
    if report.fmax_mhz is not None:
        lines.append(f"  Fmax         {report.fmax_mhz:.1f} MHz (clock {report.clock_mhz:g} MHz)")
    if not report.measure:
        lines.append("  left out     the fine R time and the QRS area, for lack of room")
    if report.bitstream:
        lines.append(f"  bitstream    {out / report.bitstream}")
    return "\n".join([*lines, f"  report       {out / 'report.json'}"])
