"""`ecgate build`: a bitstream for a board."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ...boards.any_board import parse_pins, platform_board
from ...boards.building import Report, build, program
from ...boards.loader import check_loader
from ...boards.platforms import BOARDS, Board, find_board
from ...boards.tools import ToolError
from ...golden.adc.adc_plan import SAR_FRAMES, Adc, sar_skew_s
from ...golden.errors import InputError
from ...golden.link.uart_plan import DEFAULT_BAUD
from ..console import complain, console, warn
from .options import ChainFlags

FAILED = 1
_DEFAULT_CHAIN = ChainFlags()
SAFETY = (
    "With electrodes on a person, run everything from batteries and isolate the serial link. "
    "This is not a medical device."
)


def command(
    board: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of {', '.join(BOARDS)}.")
    ] = None,
    chain: ChainFlags = _DEFAULT_CHAIN,
    *,
    platform: Annotated[
        str | None,
        typer.Option(metavar="MODULE:CLASS", help="Any other iCE40, ECP5 or Gowin platform."),
    ] = None,
    pins: Annotated[
        str, typer.Option(metavar="NAME=PIN,...", help="Pins by signal, such as cs_n=25,tx=31.")
    ] = "",
    clock_resource: Annotated[
        str | None, typer.Option(metavar="NAME", help="A --platform's clock, if not its default.")
    ] = None,
    loader: Annotated[
        str | None, typer.Option(metavar="NAME", help="The board's name in openFPGALoader.")
    ] = None,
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
    adc_channel: Annotated[int, typer.Option(metavar="N", help="The MCP3208's first input.")] = 0,
    lead_off: Annotated[
        bool, typer.Option(help="Whether an AD8232's LO+ and LO- pins are wired.")
    ] = True,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=2**31 - 1, help="The placer's.")] = 1,
) -> int:
    """Build a bitstream for a board and a converter, and load it on request."""
    if chain.lsb != ChainFlags.lsb:
        raise InputError("the converter sets the size of a count: use --adc-gain, not --lsb")
    config = chain.config(Adc(adc).default_fs)
    target = _choose(board, platform, clock_resource)
    target = replace(target, loader=loader or target.loader)
    if load or flash:
        check_loader(target, console.print)
    try:
        report = build(
            config,
            board or target,
            adc,
            out,
            baud=baud,
            adc_gain=adc_gain,
            adc_channel=adc_channel,
            lead_off=lead_off,
            pins=parse_pins(pins),
            seed=seed,
            say=console.print,
        )
    except ToolError as error:
        raise InputError(f"{error}: check that tool, or update it") from None
    print(summary(report, out))
    if report.bitstream is None:
        complain(f"the design for {target.name} {report.problem}")
        return FAILED
    if report.pins:
        print(SAFETY)
    if load or flash:
        try:
            program(target, out / report.bitstream, flash=flash, say=console.print)
        except ToolError as error:
            raise InputError(
                f"{error}: is the board plugged in, and may you use USB? "
                f"It is not programmed; the bitstream is {out / report.bitstream}"
            ) from None
        print(f"Programmed {target.name}. Record from it with `ecgate capture PORT --out DIR`.")
    return 0


def _choose(board: str | None, platform: str | None, clock: str | None) -> Board:
    if board is not None and platform is None and clock is None:
        return find_board(board)
    if board is not None or platform is None:
        raise InputError(
            "give either --board NAME, or --platform MODULE:CLASS with its --pins and clock"
        )
    target = platform_board(platform, clock)
    if (made := target.platform()).default_clk not in {name for name, _ in made.resources}:
        warn(
            f"{target.name} runs on the FPGA's own oscillator, which can be off by 10 %, and so "
            "can the sample and serial rates: name a crystal with --clock-resource if it has one"
        )
    return target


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
    wired = {**report.pins, **report.outputs}
    lines.append(f"  pins         {', '.join(f'{name}={pin}' for name, pin in wired.items())}")
    if (leads := report.config.leads) > 1:
        adc = Adc(report.adc)
        lines.append(f"  leads        {', '.join(adc.lead_names[:leads])}")
        if adc in SAR_FRAMES:
            skew_us = 1e6 * sar_skew_s(adc, 1e6 * report.clock_mhz)
            lines[-1] += f", each sampled {skew_us:.1f} µs after the one before"
    if report.adc in SAR_FRAMES and "lo_plus" not in report.pins:
        lines.append("  left out     lead-off detection, as lo_plus and lo_minus have no pins")
    if not report.measure:
        lines.append("  left out     the fine R time and the QRS area, for lack of room")
    if report.bitstream:
        lines.append(f"  bitstream    {out / report.bitstream}")
    return "\n".join([*lines, f"  report       {out / 'report.json'}"])
