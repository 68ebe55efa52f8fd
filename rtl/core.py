"""The base of every core, which lets a type checker see its ports."""

from collections.abc import Mapping

from amaranth.lib import wiring

MYPY = False  # mypy takes this name as true

if MYPY:
    # Amaranth ships no types, so mypy would let a subclass of its Component have any attribute.
    class _Component:
        signature: wiring.Signature

        def __init__(self, signature: Mapping[str, wiring.Member] | None = None) -> None: ...

else:
    _Component = wiring.Component


class Core(_Component):
    """A `wiring.Component` that also declares each port as an annotated attribute."""
