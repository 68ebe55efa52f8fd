"""`ecgate verilog`: one core, or the chain, as a Verilog file and a bench for it."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ...golden.adc.adc_plan import SIGMA_DELTAS, Adc
from ...golden.config import MIN_WIDTH
from ...golden.errors import InputError
from ...golden.interpolation.interpolator_plan import check_stage_width
from ...rtl.export.catalog import CORES, Pins, Recipe, find_core
from ...rtl.export.verilog import to_verilog
from ..console import console, warn
from ..exporting import write_bench
from ..files import write_text
from ..readers import open_recording
from .options import ChainFlags, InputFlags

#: Options that say where things go, or shape only the bench. The header's command leaves them out.
_NOT_OF_THE_CORE = {"core", "output", "bench", "recording", *vars(InputFlags())} - {"fs", "leads"}


def command(
    context: typer.Context,
    core: Annotated[str, typer.Argument(metavar="CORE", help=f"One of {', '.join(CORES)}.")],
    chain: ChainFlags,
    source: InputFlags,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", show_default="standard output"),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The top module's name.", show_default="ecgate_CORE")
    ] = None,
    axis: Annotated[bool, typer.Option("--axis", help="Give it AXI4-Stream ports.")] = False,
    flags: Annotated[
        bool, typer.Option("--flags", help="Give it ports for noise, rapid and pace.")
    ] = False,
    parallel: Annotated[
        bool, typer.Option("--parallel", help="An interpolator with an output on every clock.")
    ] = False,
    interval_width: Annotated[
        int | None,
        typer.Option(metavar="BITS", help="The WPL engine's, 3 to 16.", show_default="11"),
    ] = None,
    adc: Annotated[
        str | None,
        typer.Option(metavar="|".join(Adc), help="Take the rate and scale of this converter."),
    ] = None,
    clock: Annotated[
        float, typer.Option(metavar="HZ", help="The clock of an ADC controller or the UART.")
    ] = Pins.clock_hz,
    baud: Annotated[float, typer.Option(metavar="RATE", help="The UART's rate.")] = Pins.baud,
    adc_gain: Annotated[
        float | None,
        typer.Option(metavar="COUNTS_PER_MV", help="A 12-bit ADC's scale.", show_default="AD8232"),
    ] = None,
    bench: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write a self-checking bench here.")
    ] = None,
    recording: Annotated[
        Path | None,
        typer.Option("--input", metavar="FILE", help="The bench's ECG.", show_default="built in"),
    ] = None,
) -> None:
    """Export a core, or the whole chain, as Verilog. The interpolator takes 8 to 24 bits."""
    entry, typed = find_core(core), _typed(context)
    if core == "interpolator" and chain.upsample == 1:
        raise InputError("at --upsample 1 an interpolator is only a wire: use 2, 4, 8 or 16")
    if adc and "lsb" in typed:
        raise InputError("--adc sets the microvolts in a count: leave --lsb out, or --adc")
    if recording and not bench:
        raise InputError("--input is the signal for a bench: add --bench DIR")
    if not recording and (stray := sorted(typed.keys() & vars(source).keys() - {"fs", "leads"})):
        raise InputError(f"--{stray[0]} says how to read a recording: add --input FILE")

    ecg = open_recording(recording, source.options()) if recording else None
    if ecg:
        chain, typed["fs"] = replace(chain, fs=ecg.fs, leads=str(len(ecg.leads))), ecg.fs
        typed |= {"leads": len(ecg.leads)} if "leads" in typed else {}
    elif adc and chain.fs is None:
        chain = replace(chain, fs=Adc(adc).default_fs)
    given = {"adc": adc, "flags": flags, "parallel": parallel, "interval_width": interval_width}
    options: dict[str, Any] = {k: v for k, v in given.items() if v is not None and v is not False}
    if entry.takes("width"):
        options["width"] = check_stage_width(chain.width)
        chain = replace(chain, width=max(chain.width, MIN_WIDTH))
    pins = Pins(clock_hz=clock, baud=baud, adc_gain=adc_gain)
    recipe = Recipe(core, chain.config_for(entry), pins, **options)

    module = f"ecgate_{core.replace('-', '_')}" if name is None else name
    line = _command_line(core, typed)
    text = to_verilog(recipe.build(), module, axis=axis, parameters=recipe.parameters, command=line)
    file = None if str(output) == "-" else output
    if bench:
        write_bench(recipe, module, text, bench, core_file=file, axis=axis, recording=ecg)
    elif file:
        write_text(file, text)
    for message in [*(ecg.warnings if ecg else ()), *_surprises(recipe, typed)]:
        warn(message)
    if file:
        console.print(f"Wrote module {module} to {file}")
    else:
        sys.stdout.write(text)
    if bench:
        console.print(f"Wrote its bench to {bench}. There: iverilog -g2012 -o run *.v && vvp run")
        if entry.adc in SIGMA_DELTAS:
            console.print(
                f"The converter takes a second to start, which is {clock / 1e6:g} million clocks: "
                "expect minutes under Icarus, and seconds under Verilator"
            )


def _typed(context: typer.Context) -> dict[str, Any]:
    """The options that the user gave."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {n: context.params[n] for n, how in sources.items() if how and how.name == "COMMANDLINE"}


def _command_line(core: str, typed: dict[str, Any]) -> str:
    words = ["ecgate", "verilog", core]
    for name, value in typed.items():
        if name not in _NOT_OF_THE_CORE:
            words.append(f"--{name.replace('_', '-')}")
            words += (
                [] if value is True else [str(value).removesuffix(".0" * isinstance(value, float))]
            )
    return shlex.join(words)


def _surprises(recipe: Recipe, typed: dict[str, Any]) -> list[str]:
    """Where a default shaped the core, and where an option was overruled."""
    config, entry, name = recipe.config, recipe.entry, recipe.name
    scaled = entry.adc or "adc" in typed
    defaults = {
        "fs": ("fs", f"{config.fs:g} Hz", "adc" in typed),
        "lsb_uv": ("lsb", f"{config.lsb_uv:g} µV a count", scaled),
        "clock_hz": ("clock", f"{recipe.pins.clock_hz / 1e6:g} MHz clock", False),
        "baud": ("baud", f"{recipe.pins.baud:.0f} baud", False),
        "mains": ("mains", f"{config.mains} Hz mains", "mains" not in entry.implies),
        "upsample": ("upsample", "x8", "upsample" not in entry.implies or "kernels" in typed),
    }
    used = {
        option: value
        for key, (option, value, settled) in defaults.items()
        if key in entry.parameters and option not in typed and not settled
    }
    messages = []
    if used:
        values, cure = " and ".join(used.values()), " and ".join(f"--{option}" for option in used)
        if used.keys() & {"fs", "lsb"} and not entry.adc:
            cure += ", or --adc for a converter's rate and scale"
        messages.append(f"{name} is made for the default {values}: give {cure}")
    for option in entry.implies.keys() & typed.keys():
        if str(made := getattr(config, option)) != str(typed[option]):
            messages.append(f"--{option} {typed[option]} would leave {name} out: it has {made}")
    if entry.adc and "lsb" in typed:
        messages.append(f"--lsb is ignored: {name} gives {config.lsb_uv:.4g} µV a count")
    if not scaled and "adc_gain" in typed:
        messages.append("--adc-gain is ignored without --adc")
    return messages
