"""Stand-ins for an ADC that converts on demand."""

from typing import Any

import numpy as np
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike

from ..golden.config import Config
from ..golden.errors import InputError
from ..golden.streams import saturate
from ..rtl.adc.timer import GridTimer
from ..rtl.core import Core
from ..rtl.leads import count_leads


class OnDemand(wiring.Component):
    """Offer a core the full grid of readings, but let it see only those that it asks for.

    The core takes conversions on `i` and answers each on `interval`, which ends here. Its other
    ports, its `latency` and its `cycles` pass through. If it has an attribute `leads`, the grid
    has so many readings to a sample period, and the core answers each period once.
    """

    def __init__(self, core: Any) -> None:
        self._core = core
        members = core.signature.members
        super().__init__({name: members[name] for name in members if name != "interval"})
        self.latency, self.cycles = core.latency, core.cycles

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        for name, member in self.signature.members.items():
            outer, inner = getattr(self, name), getattr(core, name)
            if name == "i":
                m.d.comb += inner.payload.eq(outer.payload)
            elif member.is_signature:
                wiring.connect(m, wiring.flipped(outer), inner)
            else:
                m.d.comb += inner.eq(outer) if member.flow is wiring.In else outer.eq(inner)

        # Samples up to and including the next conversion; none while the core is still to say.
        countdown = Signal.like(core.interval.payload, init=1)
        with m.If(countdown == 0):
            m.d.comb += core.interval.ready.eq(1)
            with m.If(core.interval.valid):
                m.d.sync += countdown.eq(core.interval.payload)
        with m.Elif(countdown == 1):
            m.d.comb += [core.i.valid.eq(self.i.valid), self.i.ready.eq(core.i.ready)]
        with m.Else():
            m.d.comb += self.i.ready.eq(1)
        moving, leads = self.i.valid & self.i.ready, getattr(core, "leads", 1)
        with m.If(moving & (count_leads(m, leads, moving) == leads - 1)):
            m.d.sync += countdown.eq(countdown - 1)
        return m


class PlaybackAdc(Core):
    """A converter whose input is a recording, to simulate a design around `rtl.DirectAdc`.

    It samples at `start`, and pulses `done` `delay` cycles later. `value` is zero at other times.
    The recording, in counts, moves on once a sample period from reset, and stays at its last value.
    """

    start: Signal
    done: Signal
    value: Signal

    def __init__(
        self, config: Config, recording: ArrayLike, *, clock_hz: float, delay: int = 20
    ) -> None:
        if delay < 1:
            raise InputError(f"a conversion cannot take {delay} cycles: give at least 1")
        self._values = [0, *saturate(np.round(np.asarray(recording)), config.width).tolist()]
        self._timer, self._delay = GridTimer(fs=config.fs, clock_hz=clock_hz), delay
        super().__init__({"start": In(1), "done": Out(1), "value": Out(signed(config.width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.timer = self._timer
        m.submodules.recording = recording = Memory(
            shape=self.value.shape(), depth=len(self._values), init=self._values
        )
        held, left = recording.read_port(), Signal(range(self._delay + 1))
        with m.If(self._timer.strobe & (held.addr != recording.depth - 1)):
            m.d.sync += held.addr.eq(held.addr + 1)
        with m.If(self.start):
            m.d.sync += left.eq(self._delay)
        with m.Elif(left != 0):
            m.d.sync += left.eq(left - 1)
        m.d.comb += held.en.eq(self.start)
        with m.If(left == 1):
            m.d.comb += [self.done.eq(1), self.value.eq(held.data)]
        return m
