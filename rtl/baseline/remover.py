"""Subtract a curve drawn through isoelectric knots."""

from amaranth.hdl import Module, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from ...golden.baseline.remover_plan import is_linear
from ...golden.config import Config
from ..core import Core
from ..streams import marked
from .delay import DelayLine
from .knots import KnotPicker
from .wpl import SAMPLE_CYCLES, WplEngine, saturated
from .wpl_leads import LeadsWplEngine


def cleaned(config: Config, *, flags: bool = False) -> StructLayout:
    """A marked sample, the baseline that was taken from it, and whether a knot lies there."""
    return StructLayout(
        {**marked(config, flags=flags).members, "baseline": signed(config.width), "knot": 1}
    )


class BaselineRemover(Core):
    """Remove wander from a marked ECG and leave its ST segment as it is.

    The samples wait two seconds in a delay line while a `KnotPicker` finds isoelectric knots and a
    `WplEngine` joins them. The difference is saturated. The latency is the same with or without
    beats, and the first output already has its offset removed.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        self._width = config.width
        self._picker = KnotPicker(config, flags=flags)
        self._engine: WplEngine | LeadsWplEngine
        if config.leads == 1:
            self._engine = WplEngine(
                width=config.width,
                interval_width=self._picker.interval_width,
                linear=is_linear(config),
            )
            drawing = self._engine.setup_cycles + SAMPLE_CYCLES
        else:
            self._engine = LeadsWplEngine(config)
            drawing = self._engine.cycles
        #: The part that a chain may put on its shared sequencer.
        self.microcoded = self._engine if isinstance(self._engine, LeadsWplEngine) else None
        self.latency = self._picker.latency
        self._delay = DelayLine(marked(config, flags=flags), length=self.latency * config.leads)
        self.cycles = self._delay.cycles + self._picker.cycles + drawing
        super().__init__(
            {
                "i": In(stream.Signature(marked(config, flags=flags))),
                "o": Out(stream.Signature(cleaned(config, flags=flags))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.picker = picker = self._picker
        m.submodules.engine = engine = self._engine
        m.submodules.delay = delay = self._delay
        wiring.connect(m, picker.o, engine.i)

        # Each sample goes first to the delay line, then to the picker.
        stored = Signal()
        m.d.comb += [
            delay.i.payload.eq(self.i.payload),
            delay.i.valid.eq(self.i.valid & ~stored),
            picker.i.payload.eq(self.i.payload),
            picker.i.valid.eq(stored),
            self.i.ready.eq(stored & picker.i.ready),
        ]
        with m.If(delay.i.valid & delay.i.ready):
            m.d.sync += stored.eq(1)
        with m.Elif(self.i.ready):
            m.d.sync += stored.eq(0)

        # Both sources hold still until the output is taken, so only the difference is registered.
        sample, curve = delay.o.payload, engine.o.payload
        value, taken = Signal(signed(self._width)), self.o.valid & self.o.ready
        m.d.sync += [
            value.eq(saturated(sample.value - curve.value, self._width)),
            self.o.valid.eq(delay.o.valid & engine.o.valid & ~taken),
        ]
        m.d.comb += [
            self.o.payload.value.eq(value),
            *(
                self.o.payload[name].eq(sample[name])
                for name, _ in sample.shape()
                if name != "value"
            ),
            self.o.payload.baseline.eq(curve.value),
            self.o.payload.knot.eq(curve.knot),
            delay.o.ready.eq(taken),
            engine.o.ready.eq(taken),
        ]
        return m
