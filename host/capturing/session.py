"""Record from a board's serial port, or from the raw stream that an earlier capture kept."""

import errno
import math
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import chain, count
from pathlib import Path
from threading import Event
from typing import BinaryIO

import serial
from serial.tools import list_ports

from ...golden.errors import InputError
from ...golden.link.uart_plan import DEFAULT_BAUD
from ..files import create, make_folder, staged
from ..link import Piece, Receiver
from ..montage import Montage
from ..readers import output_names
from ..readers.leads import parse_leads
from ..writers.record import check_name
from .recorder import Captured, Recorder

DEFAULT_NAME = "capture"
RAW_SUFFIX = ".link"
#: How often the files are made whole. With half a second in a frame, a kill loses under a second.
_FLUSH_S = 0.1
#: Once its duration has passed on the clock, a capture ends after this long without a sample.
#: A board that has just started takes about four seconds to fill its delay lines.
_PATIENCE_S = 8.0
_CHUNK_BYTES = 1 << 16

Watch = Callable[[Piece, Captured], None]


def capture(
    port: str,
    folder: Path,
    *,
    name: str = DEFAULT_NAME,
    baud: int = DEFAULT_BAUD,
    duration_s: float | None = None,
    edf: bool = False,
    stop: Event | None = None,
    watch: Watch | None = None,
    notify: Callable[[str], None] = lambda _: None,
    leads: Sequence[str] | None = None,
    derive: bool = False,
    plot: bool = True,
) -> list[Captured]:
    """Record until `duration_s` of signal is written, `stop` is set or the port goes away.

    The files are those of docs/capture.md. A name that is in use gains a number, so nothing is
    ever overwritten. There is one record unless the board changes its configuration.

    Args:
        watch: Called with each piece that has been written, and its record.
        notify: Called with one line when the port is open, stays silent, or goes away.
        leads: A name for each of the board's leads; by default those of its usual wiring.
        derive: Whether to add III, aVR, aVL and aVF to I and II.
        plot: Whether a record of several leads also gets a sheet, NAME.png.

    Raises:
        InputError: The port cannot be opened, or gave nothing that could be recorded.
    """
    _check(name, duration_s)
    leads = _lead_names(leads, derive)
    with _open_port(port, baud) as line:
        make_folder(folder)
        first, raw = _claim(folder, name)
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        recorder = Recorder(
            folder,
            chain([first], _free_names(folder, name)),
            f"captured from {port} at {baud} baud, {now}; raw stream {first}{RAW_SUFFIX}",
            duration_s=duration_s,
            edf=edf,
            watch=watch,
            leads=leads,
            derive=derive,
            plot=plot,
        )
        with raw, recorder:
            heard = _listen(line, raw, recorder, duration_s, stop or Event(), notify)
    if not recorder.records:
        if not _foreign(port, recorder.receiver):
            Path(raw.name).unlink()
        raise InputError(_diagnose(line, heard, recorder.receiver))
    return recorder.records


def decode(
    path: Path,
    folder: Path,
    *,
    name: str | None = None,
    duration_s: float | None = None,
    edf: bool = False,
    leads: Sequence[str] | None = None,
    derive: bool = False,
    plot: bool = True,
) -> list[Captured]:
    """Write the records that `capture` made, or would have made, of a raw stream.

    They are named after the file unless `name` is given. They appear whole or not at all.
    """
    if not path.exists() or path.is_dir():
        raise InputError(f"there is no file {path}: name the {RAW_SUFFIX} file of a capture")
    name = output_names([path])[0] if name is None else name
    _check(name, duration_s)
    leads = _lead_names(leads, derive)
    with path.open("rb") as raw, staged(folder, protect=[path]) as scratch:
        names = _free_names(folder, name, spare=path)
        recorder = Recorder(
            scratch,
            names,
            f"decoded from {path}",
            duration_s=duration_s,
            edf=edf,
            leads=leads,
            derive=derive,
            plot=plot,
        )
        with recorder:
            while not recorder.full and (data := raw.read(_CHUNK_BYTES)):
                recorder.feed(data)
        if not recorder.records:
            cure = f"name the {RAW_SUFFIX} file of a capture; `ecgate run` takes recordings"
            raise InputError(
                _foreign(str(path), recorder.receiver) or f"{path} holds no ecgate stream: {cure}"
            )
    return recorder.records


def _listen(
    line: serial.Serial,
    raw: BinaryIO,
    recorder: Recorder,
    duration_s: float | None,
    stop: Event,
    notify: Callable[[str], None],
) -> int:
    """Copy the port to `raw` and the recorder until there is cause to end. Count the bytes."""
    notify(f"listening to {line.port} at {line.baudrate} baud")
    began = flushed = progressed = time.monotonic()
    heard, seconds, warned = 0, 0.0, False
    while not recorder.full:
        stopping = stop.is_set()
        try:
            # Asking for more than is there would lose those bytes if the cable were then pulled.
            data = line.read(line.in_waiting or int(not stopping))
        except OSError:
            notify(f"{line.port} has gone away")
            break
        heard += len(data)
        raw.write(data)
        raw.flush()
        recorder.feed(data)
        now = time.monotonic()
        if now - flushed >= _FLUSH_S or not data:
            recorder.flush()
            flushed = now
        if (total := sum(record.seconds for record in recorder.records)) > seconds:
            seconds, progressed = total, now
        idle = now - progressed >= _PATIENCE_S
        overdue = idle and now - began >= (duration_s or math.inf)
        if idle and not warned and seconds:
            notify(f"{line.port} has stopped sending samples")
        elif idle and not warned and not overdue:
            notify(_diagnose(line, heard, recorder.receiver))
        warned = idle
        if stopping or overdue:
            break
    return heard


def _open_port(port: str, baud: int) -> serial.Serial:
    if not 0 < baud < 1 << 31:
        raise InputError(f"the baud rate cannot be {baud}: use the one the board was built with")
    try:
        # Two readers would each get some of the bytes.
        return serial.Serial(port, baud, timeout=_FLUSH_S, exclusive=True)
    except ValueError:
        raise InputError(f"{port} cannot run at {baud} baud: build for another rate") from None
    except OSError as error:
        raise InputError(_why_closed(port, error)) from None


def _why_closed(port: str, error: OSError) -> str:
    if error.errno in (errno.EACCES, errno.EPERM):
        return f"you may not open {port}: join the group that owns it, often dialout"
    # On Windows pyserial only quotes the system's error, and "access denied" means a busy port.
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
        return f"{port} is in use: close the other program that has it open"
    ports = sorted(found.device for found in list_ports.comports())
    if port.lower() in map(str.lower, ports):
        return f"{port} does not open ({error}): plug the board in again"
    cure = (
        f"use one of {', '.join(ports)}" if ports else "plug the board in, or try `ecgate emulate`"
    )
    return f"there is no serial port {port}: {cure}"


def _check(name: str, duration_s: float | None) -> None:
    check_name(name)
    if duration_s is not None and not 0 < duration_s < 1e12:
        raise InputError(f"the duration cannot be {duration_s:g}: give seconds, more than 0")


def _lead_names(leads: Sequence[str] | None, derive: bool) -> tuple[str, ...] | None:
    """The names, checked as far as they can be before the board has been heard."""
    if leads is None or leads == "all":
        return None
    if isinstance(leads, str) and leads.isdecimal():
        raise InputError(
            "the board says how many leads it has: give --leads their names, or drop it"
        )
    return Montage(parse_leads(leads), derive=derive).measured


def _free_names(folder: Path, name: str, spare: Path | None = None) -> Iterator[str]:
    """NAME, NAME_2 and so on, but for those that any file other than `spare` already bears."""
    for candidate in chain([name], (f"{name}_{number}" for number in count(2))):
        bearers = (
            p for p in folder.iterdir() if p.name.lower().startswith(f"{candidate.lower()}.")
        )
        if all(spare and path.resolve() == spare.resolve() for path in bearers):
            yield candidate


def _claim(folder: Path, name: str) -> tuple[str, BinaryIO]:
    """Create the raw file under a free name, even if another capture is doing the same."""
    names = _free_names(folder, name)
    while True:
        try:
            return (free := next(names)), create(folder / f"{free}{RAW_SUFFIX}", "xb")
        except FileExistsError:
            continue


def _diagnose(line: serial.Serial, heard: int, receiver: Receiver) -> str:
    if not heard:
        return f"nothing came from {line.port}: check the port, and that the bitstream is loaded"
    return _foreign(str(line.port), receiver) or (
        f"the {heard} bytes from {line.port} hold no samples: listen for at least 3 s, "
        f"and check that the board was built for {line.baudrate} baud"
    )


def _foreign(source: str, receiver: Receiver) -> str | None:
    if receiver.losses.foreign_frames > receiver.losses.damaged_frames:
        return f"{source} uses another version of the link: upgrade ecgate"
    return None
