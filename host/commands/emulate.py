"""`ecgate emulate`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import repeat
from math import inf
from pathlib import Path
from shlex import quote
from typing import Annotated

import numpy as np
import typer

from ...golden.adc.adc_plan import SAR_FRAMES, Adc, fit_config
from ...golden.adc.models import SarAdc, quantise
from ...golden.config import Config
from ...golden.errors import InputError
from ...golden.streams import Floats
from ...sim.board import BoardError, SimulatedBoard
from ...sim.verilator import find_compiler, find_verilator
from ..console import complain, console, warn
from ..emulation.board import check_speed, emulate, emulated_top
from ..emulation.electrodes import blocked_offset_uv, converter_rate, lead_order, voltages
from ..emulation.port import EmulatedPort
from ..readers import Recording, open_recording
from ..readers.channels import standard_lead
from .options import ChainFlags, InputFlags

_KEPT_PACE = 0.9


def command(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="INPUT", help="The ECG to play.", show_default="the built-in one"),
    ] = None,
    *,
    adc: Annotated[
        str | None,
        typer.Option(metavar="|".join(Adc), help="The converter.", show_default="ad7476"),
    ] = None,
    adc_gain: Annotated[
        float | None,
        typer.Option(
            metavar="COUNTS_PER_MV", help="A 12-bit ADC's front end.", show_default="an AD8232"
        ),
    ] = None,
    speed: Annotated[
        float,
        typer.Option(
            metavar="X", help="Times real time; inf waits for a listener and goes at its pace."
        ),
    ] = 1.0,
    wait: Annotated[bool, typer.Option("--wait", help="Start once the port is opened.")] = False,
    clock: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The FPGA's clock.", show_default="a slow one"),
    ] = None,
    chain: ChainFlags,
    source: InputFlags,
) -> int:
    """Run a simulated board on a pseudo-terminal, whose name is the first line printed."""
    check_speed(speed)
    converter = Adc(adc or (Adc.AD7476 if path else Adc.NONE))
    if (path is None) != (converter is Adc.NONE):
        raise InputError(
            "adc none plays its own ECG: leave INPUT out"
            if path
            else f"adc {converter} has nothing to convert: name a recording as INPUT"
        )
    if chain.lsb != ChainFlags.lsb:
        raise InputError("the converter sets the scale: use --adc-gain in place of --lsb")
    if find_compiler() is None:
        raise InputError("emulating needs a C++ compiler for Verilator: install g++")
    find_verilator()  # so that its absence shows before the port is named
    options = source.options()
    recording = open_recording(path, options) if path else None
    if recording:
        chain = replace(chain, fs=converter_rate(recording.fs, converter))
    leads = len(recording.leads) if recording else None
    config = fit_config(chain.config(converter.default_fs, leads), converter, gain=adc_gain)
    top = emulated_top(config, converter, clock_hz=clock)

    uv = _play(recording, config, converter) if recording else _idle(config, options.duration_s)
    # The port is named only once the design is compiled, or a listener would give up waiting.
    with SimulatedBoard(top, say=console.print) as board, EmulatedPort() as port:
        print(port.name, flush=True)
        console.print(
            f"adc {converter} at {config.fs:g} Hz on a {top.clock_hz / 1e6:g} MHz clock; "
            f"record it with `ecgate capture {port.name} --out DIR{_naming(recording, converter)}`"
        )
        if wait or speed == inf:
            port.await_listener()
        try:
            done = emulate(board, uv, port, speed=speed)
        except BoardError as error:
            complain(str(error))
            return 1
    console.print(
        f"{done.seconds:.1f} s at {done.speed:.2f} times real time: {done.conversions} "
        f"conversions, {done.sent_bytes} bytes sent, {done.unheard_bytes} of them unheard"
    )
    if done.speed < _KEPT_PACE * speed < inf:
        warn("this computer could not keep the pace; the bytes are the same")
    return 0


def _naming(recording: Recording | None, adc: Adc) -> str:
    """The option that a capture needs if the leads are not the converter's usual ones."""
    if recording is None or len(recording.leads) == 1:
        return ""
    names = [recording.leads[lead] for lead in lead_order(recording, adc)]
    usual = [standard_lead(name) or name for name in names] == list(adc.lead_names[: len(names)])
    return "" if usual else f" --leads {quote(','.join(names))}"


def _play(recording: Recording, config: Config, adc: Adc) -> Iterator[Floats]:
    """Say how the recording is played, and return its voltages."""
    console.print(f"{recording.name}: {recording.describe()}")
    for line in recording.warnings:
        warn(line)
    if config.fs != recording.fs:
        warn(f"adc {adc} cannot sample at {recording.fs:g} Hz: resampled to {config.fs:g} Hz")
    offsets_uv = blocked_offset_uv(recording, config, adc)
    for name, offset_uv in zip(recording.leads, offsets_uv, strict=True):
        if offset_uv:
            of = f" of lead {name}" * (config.leads > 1)
            warn(f"an offset of {offset_uv / 1000:.3g} mV is taken out{of}, as the front end would")
    order = lead_order(recording, adc)
    chunks = (
        (chunk.reshape(len(chunk), -1) - offsets_uv)[:, order]
        for chunk in voltages(recording, config.fs)
    )
    return _warn_of_clipping(chunks, config, adc) if adc in SAR_FRAMES else chunks


def _warn_of_clipping(chunks: Iterator[Floats], config: Config, adc: Adc) -> Iterator[Floats]:
    for chunk in chunks:
        codes = quantise(np.nan_to_num(chunk), config, adc).ravel()
        clipped = SarAdc().process(codes)["clipped"].any()
        if clipped:
            warn("the recording reaches the converter's rails: lower --adc-gain, or use an ADS129x")
        yield chunk
        if clipped:
            yield from chunks


def _idle(config: Config, seconds: float | None) -> Iterable[Floats]:
    """Time for the built-in ECG to play in."""
    if seconds is None:
        return repeat(np.zeros((config.samples(1000), config.leads)))
    return [np.broadcast_to(0.0, (config.samples(1000 * seconds), config.leads))]
