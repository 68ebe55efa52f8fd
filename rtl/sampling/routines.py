"""Microcode that more than one sampler uses."""

from types import SimpleNamespace

from amaranth.hdl import Cat
from amaranth.lib import data, stream

from ...golden.streams import FLAGS
from ..sequencer import Program, Variable, select

#: A sample's marks share one word, with these bits from the lowest up.
MARKS = ("beat", *FLAGS)


def mark_names(port: stream.Interface) -> list[str]:
    return [name for name in MARKS if name in port.payload.shape().members]


def with_packed_marks(port: stream.Interface) -> stream.Interface:
    """The same stream, as a program sees it: with its marks in the one field `marks`."""
    fields = {name: port.payload[name] for name, _ in port.payload.shape() if name not in MARKS}
    fields["marks"] = Cat(port.payload[name] for name in mark_names(port))
    layout = data.StructLayout({name: value.shape() for name, value in fields.items()})
    payload = layout(Cat(fields.values()))
    return SimpleNamespace(valid=port.valid, ready=port.ready, payload=payload)


def divide(p: Program, rise: Variable, run: Variable, whole: Variable, *, bits: int) -> None:
    """Set `whole` to `rise // run`, and leave the remainder in `rise`. A small quotient is quick.

    `run` is positive, and `rise` has at most `bits` bits below its sign.
    """
    sign, part = p.variables(2, None, common=True)
    with p.If(run == 1):
        p.set(whole, rise)
        p.set(rise, 0)
    with p.Else():
        p.set(whole, 0)
        p.set(sign, rise)
        p.set(rise, select(rise < 0, -1 - rise, rise))
        p.set(part, run)
        with p.While(part <= rise >> 1, at_most=bits - 2):
            p.set(part, part << 1)
        with p.While(part >= run, at_most=bits - 1):
            p.set(whole, whole << 1)
            with p.If(rise >= part):
                p.set(rise, rise - part)
                p.set(whole, whole + 1)
            p.set(part, part >> 1)
        with p.If(sign < 0):
            p.set(whole, -1 - whole)
            p.set(rise, run - rise - 1)
