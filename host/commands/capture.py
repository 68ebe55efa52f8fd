"""`ecgate capture`: record from a board."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, current_thread, main_thread
from typing import Annotated

import typer

from ...golden.link.uart_plan import DEFAULT_BAUD
from ..capturing.live import Monitor
from ..capturing.session import DEFAULT_NAME, capture
from ..console import console, tell
from . import decode
from .options import Derive


def command(
    port: Annotated[str, typer.Argument(help="A serial port, or the .link file of a capture.")],
    out: decode.Out = Path("out"),
    baud: Annotated[int, typer.Option(metavar="RATE", help="As built.")] = DEFAULT_BAUD,
    duration: decode.Duration = None,
    trace: Annotated[bool, typer.Option("--trace", help="Draw the signal as it comes.")] = False,
    edf: decode.Edf = False,
    name: decode.Name = None,
    leads: decode.Leads = None,
    derive: Derive = False,
    plot: decode.Plot = True,
) -> None:
    """Record from a board's serial port, until Ctrl-C or for --duration."""
    if Path(port).is_file():
        decode.command(Path(port), out, name, duration, edf, leads, derive, plot)
        return
    with _stop_on_signal() as stop, Monitor(console, trace=trace) as monitor:
        records = capture(
            port,
            out,
            name=DEFAULT_NAME if name is None else name,
            baud=baud,
            duration_s=duration,
            edf=edf,
            stop=stop,
            watch=monitor.show,
            notify=tell,
            leads=leads,
            derive=derive,
            plot=plot,
        )
    decode.report(records, out)


@contextmanager
def _stop_on_signal() -> Iterator[Event]:
    """Turn Ctrl-C and its kin into an event, so that they never land in the middle of a write."""
    stop = Event()
    names = ("SIGINT", "SIGTERM", "SIGHUP") if current_thread() is main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Under nohup a hang-up is ignored, and should stay so.
    wanted = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in wanted}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
