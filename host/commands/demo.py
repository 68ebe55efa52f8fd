"""`ecgate demo`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ...golden.baseline.remover_plan import UNCLEANED_TAIL_S
from ..console import console
from ..demonstration import NAME, SECONDS, demo
from ..engines import settle_engine
from . import build as build_command
from .options import ChainFlags, Engine

_FS, _UPSAMPLE = 250, 4


def command(
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("out"),
    engine: Engine = "verilator",
    plot: Annotated[bool, typer.Option(help="Draw the picture.")] = True,
    build: Annotated[bool, typer.Option(help="Build the chain for an iCEBreaker too.")] = True,
    chain: ChainFlags,
) -> int:
    """Simulate the chain on a synthetic ECG, compare, plot, and build a bitstream."""
    chain.check_one_lead("demo")
    if chain.upsample is None and chain.kernels is None and chain.sampling == "fixed":
        chain = replace(chain, upsample=_UPSAMPLE)
    config = chain.config(_FS)
    engine = settle_engine(engine)
    console.print(f"Simulating {SECONDS} s of synthetic ECG with wander, at {config.fs:g} Hz")
    result = demo(config, out, engine=engine, plot=plot)

    mismatches = result.summary.mismatches
    verdict = "not run" if mismatches is None else f"{mismatches} mismatches under {engine}"
    extra_beats = result.summary.beats - result.found_beats
    print(f"  RTL against the models  {verdict}")
    print(
        f"  error from the truth    {result.error_before_uv:.0f} µV RMS in, "
        f"{result.error_after_uv:.1f} µV out"
    )
    print(
        f"  in the last {UNCLEANED_TAIL_S:g} s       {result.tail_error_uv:.0f} µV out, "
        "counted apart: no beat follows to measure the wander by"
    )
    print(
        f"  beats                   {result.found_beats} of {result.true_beats} found, "
        f"{extra_beats} false, R times within {result.timing_error_ms:.2f} ms RMS"
    )
    if plot:
        print(f"  picture                 {out / NAME}.png", flush=True)
    if mismatches:
        return 1
    if not build:
        return 0
    flags = replace(chain, fs=config.fs, lsb=ChainFlags.lsb)
    return build_command.command("icebreaker", flags, out=out)
