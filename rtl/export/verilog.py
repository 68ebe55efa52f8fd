"""A core as one self-contained Verilog-2001 file, for other people's flows."""

import os
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from amaranth.back import verilog
from amaranth.hdl import Fragment
from amaranth.lib import wiring

from ...golden.errors import InputError
from ..sequencer.image import Image
from ..sequencer.listing import Listing
from ..sequencer.machine import sequencers_in
from .axis import AxiStream
from .header import header
from .memories import Comments, fill_memories
from .names import tidy
from .plain import PlainPorts

_YOSYS_CHOICE = "AMARANTH_USE_YOSYS"

#: Verilator's warnings that generated code sets off by its nature, and why each is harmless.
WAIVERS = {
    "CASEINCOMPLETE": "each block assigns a default before its case",
    "CASEOVERLAP": "cases are in order of priority",
    "CMPCONST": "a parameter can put a limit at the top of its range",
    "DECLFILENAME": "one file holds all the modules",
    "INITIALDLY": "time_zero must change after every always block has started",
    "PROCASSINIT": "registers have a power-on value as well as a reset",
    "TIMESCALEMOD": "there are no delays, so any timescale will do",
    "UNSIGNED": "a parameter can put a limit at zero",
    "UNUSEDSIGNAL": "carries are dropped, and aliases are kept for their names",
    "WIDTHEXPAND": "operands are extended to the width of the result",
    "WIDTHTRUNC": "vectors are tested without a comparison, and memories are padded",
}


def to_verilog(
    core: wiring.Component,
    name: str,
    *,
    axis: bool = False,
    parameters: Mapping[str, object] | None = None,
    command: str | None = None,
) -> str:
    """The Verilog of a core, as the module `name`. Its inner modules are `name__...`.

    The ports are `clk`, `rst` and, for a stream `i`, `i_valid`, `i_ready` and either `i_payload`
    or one `i_<field>` for each field of a record. With `axis` they are those of `AxiStream`.
    The header states `parameters`, and the `command` that gives this file.
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name):
        raise InputError(
            f"a module cannot be called {name!r}: use letters, digits and single underscores"
        )
    top = AxiStream(core) if axis else PlainPorts(core)
    images = [sequencer.image for sequencer in sequencers_in(Fragment.get(top, None))]
    with _builtin_yosys():
        text = verilog.convert(top, name=name, emit_src=False, strip_internal_attrs=True)
    if f"module \\{name} " in text:
        raise InputError(f"{name!r} is a Verilog keyword: choose another name")
    order = ["clk", "rst", *top.signature.members]
    modules = fill_memories(tidy(text, order), _listings(images))
    # Only the very same design is skipped. Two that merely share a name still clash, as they must.
    guard = f"ECGATE_{name}_{zlib.crc32(modules.encode()):08X}"
    return "\n".join(
        [
            *(f"// {line}".rstrip() for line in header(core, top, name, parameters or {}, command)),
            "",
            *(f"// {row}" if row else "" for image in images for row in Listing(image).routines()),
            f"`ifndef {guard}  // so that a tool may be given this file twice",
            f"`define {guard}",
            f"`define {export_mark(name)}",
            "/* verilator lint_save */",
            *(f"/* verilator lint_off {rule} */  // {why}" for rule, why in WAIVERS.items()),
            "",
            modules,
            "/* verilator lint_restore */",
            "`endif\n",
        ]
    )


def _listings(images: list[Image]) -> Comments:
    """Each instruction with its source line, and the name of each word of data."""
    comments = {}
    for image in images:
        listing = Listing(image)
        code = [line.encode("ascii", "replace").decode() for line in listing.code()]
        comments[tuple(image.words())] = code
        comments[tuple(word % (1 << image.width) for word in image.data)] = listing.words
    return comments


def export_mark(name: str) -> str:
    """The macro that any export of the module `name` defines."""
    return f"ECGATE_HAS_{name}"


@contextmanager
def _builtin_yosys() -> Iterator[None]:
    """Amaranth would prefer a Yosys on the PATH. Each writes other text, and some drop `signed`."""
    before = os.environ.get(_YOSYS_CHOICE)
    os.environ[_YOSYS_CHOICE] = "builtin"
    try:
        yield
    finally:
        del os.environ[_YOSYS_CHOICE]
        if before is not None:
            os.environ[_YOSYS_CHOICE] = before
