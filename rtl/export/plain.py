"""The ports of an export without AXI4-Stream."""

from amaranth.hdl import Const, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In


class PlainPorts(wiring.Component):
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

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self._core
        for name, inner in self._wires.items():
            outer = getattr(self, name)
            inward = self.signature.members[name].flow == In
            m.d.comb += inner.eq(outer) if inward else outer.eq(inner)
        return m
