"""Watch the streams inside a design."""

from collections.abc import Mapping

from amaranth.hdl import Module
from amaranth.lib import stream, wiring


class Tapped(wiring.Component):
    """A core with one more output for each of `streams`, which copies the items that move on it."""

    def __init__(self, core: wiring.Component, streams: Mapping[str, stream.Interface]) -> None:
        self._core, self._streams = core, streams
        taps = {
            name: wiring.Out(stream.Signature(inner.payload.shape(), always_ready=True))
            for name, inner in streams.items()
        }
        super().__init__({**core.signature.members, **taps})
        for name in (*core.signature.members, "latency", "cycles"):
            setattr(self, name, getattr(core, name))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self._core
        for name, inner in self._streams.items():
            tap = getattr(self, name)
            m.d.comb += [tap.payload.eq(inner.payload), tap.valid.eq(inner.valid & inner.ready)]
        return m
