"""The beat marker: a delay line that the detector can write back into."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import stream
from amaranth.lib.data import StructLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...golden.beats.meter_plan import check_max_age, check_one_lead
from ...golden.config import Config
from ...golden.streams import MOST_CLEARANCE
from ..core import Core
from ..streams import flag_fields, marked


def detected(config: Config, max_age: int, *, flags: bool = False) -> StructLayout:
    """A sample. An `age` above zero says that a beat lay so many samples before it.

    The flags describe the sample `max_age` back.
    """
    check_max_age(max_age)
    return StructLayout(
        {"value": signed(config.width), "age": range(max_age + 1), **flag_fields(flags)}
    )


def rated(config: Config, max_age: int, *, flags: bool = False) -> StructLayout:
    """What a detector gives. With several leads, `clearance` is how far that lead's beats stand
    above its noise, in 256ths of an octave.
    """
    clearance = {"clearance": range(MOST_CLEARANCE + 1)} if config.leads > 1 else {}
    return StructLayout({**detected(config, max_age, flags=flags).members, **clearance})


class BeatMarker(Core):
    """Delay the samples by `max_age` and set `beat` on each that the detector points back to.

    An input takes three visits to the ring: store it, mark its beat, and fetch the output.
    With `flags`, those of the input leave with the delayed sample, which is the one they describe.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, config: Config, *, max_age: int, flags: bool = False) -> None:
        check_one_lead(config)
        super().__init__(
            {
                "i": In(stream.Signature(detected(config, max_age, flags=flags))),
                "o": Out(stream.Signature(marked(config, flags=flags))),
            }
        )
        self.latency = max_age
        self.cycles = 4
        self._flags = flag_fields(flags)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        item, depth = self.i.payload, 1 << self.latency.bit_length()
        head = Signal(range(depth), name="head")
        address = Signal.like(head, name="address")
        marking, fetching, filled = Signal(name="marking"), Signal(name="fetching"), Signal()
        storing = self.i.valid & ~marking & ~fetching & ~self.o.valid

        back = Mux(marking, item.age, Mux(fetching, self.latency, 0))
        m.d.comb += [address.eq(head - back), self.i.ready.eq(marking)]
        m.d.sync += [marking.eq(storing), fetching.eq(marking)]

        # A mark with no beat would land on the new sample, so it writes a zero there.
        writes = {"value": (item.value, storing), "beat": (marking & item.age.any(), ~fetching)}
        for name, (data, enable) in writes.items():
            field = self.o.payload[name]
            m.submodules[name] = ring = Memory(
                shape=field.shape(), depth=depth, init=[], attrs={"no_rw_check": 1}
            )
            write, read = ring.write_port(), ring.read_port()
            m.d.comb += [write.addr.eq(address), write.data.eq(data), write.en.eq(enable)]
            m.d.comb += [read.addr.eq(address), read.en.eq(fetching), field.eq(read.data)]

        # With these registers in the payload itself, Yosys 0.71 stops on conflicting init values.
        for name in self._flags:
            held = Signal(name=name)
            m.d.comb += self.o.payload[name].eq(held)
            with m.If(marking):
                m.d.sync += held.eq(item[name])
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(fetching):
            full = filled | (head == self.latency)
            m.d.sync += [head.eq(head + 1), filled.eq(full), self.o.valid.eq(full)]
        return m
