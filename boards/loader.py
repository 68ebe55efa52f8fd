"""openFPGALoader: whether it can work here, and whether a load did."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from ..golden.errors import InputError
from .platforms import BOARDS, Board, find_board
from .tools import Tool, ToolError, find_tool

_USB_DEVICES, _USB_NODES = Path("/sys/bus/usb/devices"), Path("/dev/bus/usb")
#: The bridges of the boards in `BOARDS`: the FT2232H, which the Tang Nano imitates, and the FT231X.
_BRIDGES = {("0403", "6010"), ("0403", "6015")}
_NO_LIBRARY = re.compile(r"shared librar|Library not loaded")
#: An indented line names a bit of a status register, such as "CRC Error" from before the load.
#: The loopback test comes after the load.
_FAILURE = re.compile(r"^(?!\s|Loopback)(.*\b(fail(s|ed)?|error|aborting)\b|timeout)", re.I)


def check_loader(board: Board | str, say: Callable[[str], None] = lambda _: None) -> None:
    """Raise `InputError` for whatever is sure to stop a load, so that it shows before a build."""
    board = find_board(board)
    try:
        known = _find(board).run("--list-boards", cwd=Path.cwd())
    except ToolError as error:
        cure = "reinstall it"
        if _NO_LIBRARY.search(error.output):
            cure = "install libusb and libftdi (on Debian, libusb-1.0-0 and libftdi1-2)"
        raise InputError(f"{error}: {cure}") from None
    if "board name" in known and board.loader not in re.findall(r"^\S+", known, re.MULTILINE):
        raise InputError(
            f"openFPGALoader knows no board {board.loader}: see `openFPGALoader --list-boards`"
        )
    if not _USB_DEVICES.is_dir() or board.loader not in {b.loader for b in BOARDS.values()}:
        return
    if not (nodes := _bridges()):
        say("No board is on USB yet: plug it in before the build ends")
    elif not any(os.access(node, os.R_OK | os.W_OK) for node in nodes):
        raise InputError(
            f"you may not use the USB device {nodes[0]}: add the udev rule of docs/install.md, "
            "and plug the board in again"
        )


def load(board: Board, bitstream: Path, *, flash: bool, say: Callable[[str], None]) -> None:
    """Run openFPGALoader, and give `say` each line that it prints. `ToolError` if it fails.

    Version 1.1 exits with status 0 after a CDONE time-out, a protected flash, and a Gowin erase,
    write or CRC failure. Only its output tells.
    """
    tool, path = _find(board), str(bitstream.absolute())
    arguments = ["--board", str(board.loader), *(["--write-flash"] if flash else []), path]
    output = tool.run(*arguments, cwd=bitstream.parent, echo=say)
    step = ""
    for line in filter(str.strip, output.replace(path, "the bitstream").splitlines()):
        if _FAILURE.match(line):
            # A verdict on a line of its own belongs to the step before it.
            reason = f"{step.partition(': [')[0]}: {line}" if line.lower() == "fail" else line
            raise ToolError(tool.name, output, reason)
        step = step if line.lower() == "done" else line.strip()


def _find(board: Board) -> Tool:
    if board.loader is None:
        raise InputError(
            f"board {board.name} has no name in openFPGALoader: give its loader, as with --loader"
        )
    return find_tool("openFPGALoader")


def _bridges() -> list[Path]:
    """The device files of the USB bridges that Linux sees."""
    nodes = []
    for device in sorted(_USB_DEVICES.iterdir()):
        try:
            vendor, product, bus, number = (
                (device / name).read_text().strip()
                for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
        except OSError:  # an interface, not a device
            continue
        if (vendor, product) in _BRIDGES:
            nodes.append(_USB_NODES / bus.zfill(3) / number.zfill(3))
    return nodes
