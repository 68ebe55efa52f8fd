"""`ecgate check`: a chain on the signals on which it must not mislead."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ..checking.bench import check
from ..console import console
from ..engines import settle_engine
from ..files import staged
from .options import ChainFlags, Engine


def command(
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("out"),
    engine: Engine = "verilator",
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For noise and phases.")] = 0,
    plot: Annotated[bool, typer.Option(help="Draw the page of plots.")] = True,
    chain: ChainFlags,
) -> int:
    """Try a chain on tachycardia, standstill, pacing, noise and ST elevation.

    This is an engineering check, and no conformance test.
    """
    from ..checking import report  # Matplotlib is slow to load

    chain.check_one_lead("check")
    config, engine = chain.config(), settle_engine(engine)
    data = Path(folder) if (folder := os.environ.get("ECGATE_DATA")) else None
    outcomes = []
    with staged(out) as scratch:
        for outcome in check(config, engine, data=data, seed=seed):
            outcomes.append(outcome)
            for group, name, measure, figure, wanted, verdict in report.rows(outcome):
                print(f"{verdict}  {group:<10} {name:<36} {figure:>4} {measure} ({wanted})")
        report.write_table(outcomes, scratch / "check.csv")
        if plot:
            report.draw(outcomes, scratch / "check.png")
    if not plot:
        (out / "check.png").unlink(missing_ok=True)
    held = sum(outcome.holds for outcome in outcomes)
    print(f"{held} of {len(outcomes)} signals hold at {config.fs:g} Hz under {engine}: see {out}")
    if not any(outcome.case.is_recorded for outcome in outcomes):
        console.print("No real rhythms were tried: ECGATE_DATA names no folder that has them")
    return int(held < len(outcomes))
