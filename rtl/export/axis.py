"""AXI4-Stream ports around any core."""

from amaranth.hdl import Cat, ClockDomain, Const, Module, Shape, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

_PREFIXES = {"i": "s_axis", "o": "m_axis"}


class AxiStream(wiring.Component):
    """A core behind AXI4-Stream ports, with `aclk` and `aresetn`. It adds no latency.

    Stream `i` becomes `s_axis_*`, `o` becomes `m_axis_*`, and another stream `x` becomes
    `s_axis_x_*` or `m_axis_x_*`. In `tdata` each field starts on a byte, the first field lowest,
    and is extended by its sign to fill whole bytes. A stream that cannot wait has no `tready`.
    An output of bytes has `tlast` on each zero, which ends a frame of the link. Other ports keep
    their names.

    Attributes:
        notes: Remarks on some ports, for a file's header.
        places: By its name in `PlainPorts`, the port that carries each signal, and its lowest bit.
    """

    aclk: Signal
    aresetn: Signal

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        self._lanes: dict[str, list[Value]] = {}
        self.notes = {"aclk": "rising edge", "aresetn": "synchronous, active low"}
        members = {"aclk": In(1), "aresetn": In(1)}
        self.places: dict[str, tuple[str, int]] = {}
        self._wires: dict[str, Value] = {}
        for path, member, port in core.signature.flatten(core):
            if isinstance(port, Const):
                continue
            name = self._rename(path)
            if name.endswith("_tdata"):
                members[name] = member.flow(self._lay_out(name, str(path[0]), port))
            else:
                self.places["_".join(map(str, path))] = name, 0
                self._wires[name] = Value.cast(port)
                members[name] = member.flow(self._wires[name].shape())
        if "m_axis_tdata" in members and core.o.payload.shape() == unsigned(8):
            members["m_axis_tlast"] = Out(1)
            self.notes["m_axis_tlast"] = "on the zero that ends a frame"
        super().__init__(members)

    def _rename(self, path: tuple[str | int, ...]) -> str:
        stream = str(path[0])
        if not hasattr(getattr(self._core, stream), "payload"):
            return "_".join(map(str, path))
        side = "s" if self._core.signature.members[stream].flow == In else "m"
        prefix = _PREFIXES.get(stream, f"{side}_axis_{stream}")
        return f"{prefix}_t{'data' if path[1] == 'payload' else path[1]}"

    def _lay_out(self, name: str, stream: str, payload: Value | data.View) -> int:
        """Give each field of a payload its bytes of `tdata`, and return the width of them all."""
        fields = {"value": payload}
        if isinstance(payload, data.View):
            fields = {field: payload[field] for field, _ in payload.shape()}
        self._lanes[name] = [Value.cast(value) for value in fields.values()]
        notes, start = [], 0
        for field, value in zip(fields, self._lanes[name], strict=True):
            sign = " signed" if value.shape().signed else ""
            bits = f"{start + len(value) - 1}:{start}" if len(value) > 1 else start
            notes.append(f"[{bits}] {field}{sign}")
            self.places[f"{stream}_{field if isinstance(payload, data.View) else 'payload'}"] = (
                name,
                start,
            )
            start += _whole_bytes(value).width
        self.notes[name] = ", ".join(notes)
        return start

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.d.comb += [sync.clk.eq(self.aclk), sync.rst.eq(~self.aresetn)]
        m.submodules.core = self._core
        for name, inner in self._wires.items():
            outer = getattr(self, name)
            if self.signature.members[name].flow == In:
                m.d.comb += inner.eq(outer)
            elif name.endswith("_tvalid"):
                # AXI wants it low from the start of a reset, not from the next clock edge.
                m.d.comb += outer.eq(inner & self.aresetn)
            else:
                m.d.comb += outer.eq(inner)
        for name, fields in self._lanes.items():
            lanes = [Signal(_whole_bytes(field), name="lane") for field in fields]
            pairs = list(zip(fields, lanes, strict=True))
            if self.signature.members[name].flow == In:
                m.d.comb += Cat(lanes).eq(getattr(self, name))
                m.d.comb += [field.eq(lane) for field, lane in pairs]
            else:
                m.d.comb += getattr(self, name).eq(Cat(lanes))
                m.d.comb += [lane.eq(field) for field, lane in pairs]
        if "m_axis_tlast" in self.signature.members:
            m.d.comb += self.m_axis_tlast.eq(self.m_axis_tdata == 0)
        return m


def _whole_bytes(value: Value) -> Shape:
    return Shape(-(-len(value) // 8) * 8, value.shape().signed)
