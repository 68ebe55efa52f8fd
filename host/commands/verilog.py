"""`ecgate verilog`: one core, or the chain, as a Verilog file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ...rtl.export.catalog import CORES, Pins, core_parameters, find_core, make_core
from ...rtl.export.verilog import to_verilog
from ..console import console
from ..files import write_text
from .options import ChainFlags


def command(
    core: Annotated[str, typer.Argument(metavar="CORE", help=f"One of {', '.join(CORES)}.")],
    chain: ChainFlags,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", show_default="standard output"),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The top module's name.", show_default="ecgate_CORE")
    ] = None,
    axis: Annotated[bool, typer.Option("--axis", help="Give it AXI4-Stream ports.")] = False,
    clock: Annotated[
        float, typer.Option(metavar="HZ", help="The clock of an ADC controller or the UART.")
    ] = Pins.clock_hz,
    baud: Annotated[float, typer.Option(metavar="RATE", help="The UART's rate.")] = Pins.baud,
    adc_gain: Annotated[
        float | None,
        typer.Option(metavar="COUNTS_PER_MV", help="A 12-bit ADC's scale.", show_default="AD8232"),
    ] = None,
) -> None:
    """Export a core, or the whole chain, as Verilog."""
    config = chain.config_for(find_core(core))
    pins = Pins(clock_hz=clock, baud=baud, adc_gain=adc_gain)
    module = f"ecgate_{core}" if name is None else name
    parameters = core_parameters(core, config, pins)
    text = to_verilog(make_core(core, config, pins), module, axis=axis, parameters=parameters)
    if output is None or str(output) == "-":
        sys.stdout.write(text)
    else:
        write_text(output, text)
        console.print(f"Wrote module {module} to {output}")
