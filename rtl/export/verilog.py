"""A core as one self-contained Verilog-2001 file, for other people's flows."""

import inspect
import re
import textwrap
from collections.abc import Mapping

from amaranth.back import verilog
from amaranth.hdl import Const, Fragment, Module, Shape, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from ...golden.errors import InputError
from ..sequencer.image import Image
from ..sequencer.listing import Listing
from ..sequencer.machine import sequencers_in
from .axis import AxiStream
from .memories import Comments, fill_memories
from .names import tidy

#: Verilator's warnings that generated code sets off by its nature, and why each is harmless.
WAIVERS = {
    "CASEINCOMPLETE": "each block assigns a default before its case",
    "CASEOVERLAP": "cases are in order of priority",
    "DECLFILENAME": "one file holds all the modules",
    "INITIALDLY": "time_zero must change after every always block has started",
    "PROCASSINIT": "registers have a power-on value as well as a reset",
    "TIMESCALEMOD": "there are no delays, so any timescale will do",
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
) -> str:
    """The Verilog of a core, as the module `name`. Its inner modules are `name__...`.

    The ports are `clk`, `rst` and, for a stream `i`, `i_valid`, `i_ready` and either `i_payload`
    or one `i_<field>` for each field of a record. With `axis` they are those of `AxiStream`.
    `parameters` are stated in the header.
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name):
        raise InputError(
            f"a module cannot be called {name!r}: use letters, digits and single underscores"
        )
    top = AxiStream(core) if axis else _PlainPorts(core)
    images = [sequencer.image for sequencer in sequencers_in(Fragment.get(top, None))]
    text = verilog.convert(top, name=name, emit_src=False, strip_internal_attrs=True)
    if f"module \\{name} " in text:
        raise InputError(f"{name!r} is a Verilog keyword: choose another name")
    order = ["clk", "rst", *top.signature.members]
    return "\n".join(
        [
            *(f"// {line}".rstrip() for line in _header(core, top, name, parameters or {})),
            "",
            *(f"// {row}" if row else "" for image in images for row in Listing(image).routines()),
            "/* verilator lint_save */",
            *(f"/* verilator lint_off {rule} */  // {why}" for rule, why in WAIVERS.items()),
            "",
            fill_memories(tidy(text, order), _listings(images)),
            "/* verilator lint_restore */\n",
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


class _PlainPorts(wiring.Component):
    """A core with a port of its own for every pin, handshake signal and field of a record."""

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        self._wires: dict[str, Value] = {}
        members = {}
        for path, member, port in core.signature.flatten(core):
            if isinstance(port, Const):
                continue
            fields = {path: port}
            if isinstance(port, data.View):
                stem = path[:-1] if path[-1] == "payload" else path
                fields = {(*stem, field): port[field] for field, _ in port.shape()}
            for words, value in fields.items():
                name = "_".join(map(str, words))
                self._wires[name] = Value.cast(value)
                members[name] = member.flow(self._wires[name].shape())
        super().__init__(members)
        self.notes = {"clk": "rising edge", "rst": "synchronous, active high"}

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self._core
        for name, inner in self._wires.items():
            outer = getattr(self, name)
            inward = self.signature.members[name].flow == In
            m.d.comb += inner.eq(outer) if inward else outer.eq(inner)
        return m


def _header(
    core: wiring.Component,
    top: AxiStream | _PlainPorts,
    name: str,
    parameters: Mapping[str, object],
) -> list[str]:
    summary = (inspect.getdoc(core) or "").partition("\n\n")[0]
    lines = textwrap.wrap(f"{name}: {summary}", 96)
    lines += ["Generated by ecgate (BSD-2-Clause). Not a medical device."]
    if parameters:
        lines += ["", "Parameters (fixed: export again to change them)"]
        lines += [f"  {key:<12} {_show(value)}" for key, value in parameters.items()]
    lines += ["", *_timing(core), "", "Ports"]
    clocking = {} if isinstance(top, AxiStream) else {"clk": In(1), "rst": In(1)}
    for port, member in {**clocking, **top.signature.members}.items():
        shape = Shape.cast(member.shape)
        kind = f"{'signed ' * shape.signed}{shape.width}"
        note = top.notes.get(port, "")
        lines.append(f"  {member.flow.name.lower():<4} {kind:>9}  {port:<18} {note}")
    return [*lines, "An item moves on a clock edge at which its valid and ready are both high."]


def _show(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(str, value)) or "none"
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)


def _timing(core: wiring.Component) -> list[str]:
    latency = getattr(core, "latency", 0)
    lines = [
        f"Latency: {latency} items. An input's result is out once that many more have gone in."
    ]
    if cycles := getattr(core, "cycles", None):
        lines.append(f"Cycles: at most {cycles} for one item, when nothing stalls.")
    return lines
