"""`ecgate listing`: the microprograms of a core, or a trace of them at work."""

from dataclasses import replace
from typing import Annotated

import typer

from ...golden.errors import InputError
from ...golden.synthetic import synthetic_ecg
from ...rtl.export.catalog import CORES, Pins, find_core, make_core
from ...rtl.sequencer.listing import Listing
from ...sim.on_demand import OnDemand
from ...sim.ports import elaborated
from ...sim.stimulus import every_field
from ...sim.tracing import trace
from .options import ChainFlags

_LONGEST_TRACE_S = 10


def command(
    core: Annotated[str, typer.Argument(metavar="CORE", help=f"One of {', '.join(CORES)}.")],
    chain: ChainFlags,
    seconds: Annotated[
        float | None,
        typer.Option(
            "--trace",
            metavar="S",
            min=0,
            max=_LONGEST_TRACE_S,
            help="Instead, print each instruction run on so many seconds of a built-in ECG.",
        ),
    ] = None,
) -> None:
    """Print a core's microprograms beside their Python source."""
    entry = find_core(core)
    config = entry.configure(chain.config_for(entry), Pins())
    design = make_core(core, config)
    sequencers = elaborated(design)[1]
    if not sequencers:
        raise InputError(f"{core} is plain logic and has no program: try beats, knots or chain")
    if seconds is None:
        print(*(Listing(sequencer.image) for sequencer in sequencers), sep="\n\n")
        return
    if "i" not in design.signature.members:
        raise InputError(f"{core} takes no stream of samples to trace: try direct")
    ecg = every_field(synthetic_ecg(2 * _LONGEST_TRACE_S, config.fs).uv, replace(config, leads=1))
    inputs = ecg[: config.samples(1000 * seconds)].repeat(config.leads)
    is_record = hasattr(design.i.payload.shape(), "members")
    design = OnDemand(design) if "interval" in design.signature.members else design
    steps = trace(design, inputs if is_record else inputs["value"])
    print(*(str(step).rstrip() for step in steps), sep="\n")
