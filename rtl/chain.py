"""The cores, joined from the ADC's readings to the link's bytes."""

from math import inf
from typing import Protocol

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.chain_plan import LEVELS, SAMPLERS, choose_stages, silenced_by_lead_off
from ..golden.config import Config
from ..golden.streams import FLAGS, MIN_RR_MS
from . import streams
from .baseline.remover import BaselineRemover, cleaned
from .beats.combiner import LeadCombiner
from .beats.detector import BeatDetector
from .beats.marker import BeatMarker
from .beats.meter import BeatMeter
from .core import Core
from .interpolation.interpolator import Interpolator
from .leads import Repeater, count_leads
from .link.framer import Framer
from .mains.notch import Notch
from .sampling.adaptive import AdaptiveSampler
from .sampling.bounded import BoundedSampler
from .sampling.direct import DirectSampler
from .sequencer import SharedSequencer
from .side_queue import SideQueue
from .trigger.trigger import Trigger

KINDS = {
    "direct": DirectSampler,
    "notch": Notch,
    "trigger": Trigger,
    "detector": BeatDetector,
    "combiner": LeadCombiner,
    "meter": BeatMeter,
    "marker": BeatMarker,
    "baseline": BaselineRemover,
    "interpolator": Interpolator,
    "sampler": AdaptiveSampler,
    "bounded": BoundedSampler,
    "framer": Framer,
}
#: These have time to spare, so one sequencer runs them all, in one set of memories. Of the baseline
#: remover that is only the WPL engine, and only for several leads.
_SHARING = ("notch", "combiner", "meter", "baseline", "sampler")
#: Room in a side queue, beyond the stages' latency, for the items that they are working on.
_SLACK = 16


class Stage(Protocol):
    i: stream.Interface
    o: stream.Interface


class Chain(Core):
    """Turn an ADC's readings into the link's bytes: notch, beats, baseline, then the output rate.

    A stage that the configuration leaves off is not built. Flags and the beats' measures go round
    the stages in queues, and meet their samples again at the framer. No beat is reported, and the
    trigger stays low, while a lead is off.

    Args:
        config: The chain.
        measure: Whether the fine R time and the QRS area are found.
        probe: Add the stream `probe`, a copy of the baseline remover's output, if there is one.
        slot_cycles: Clock cycles from one input sample to the next. If the work on a beat could
            take longer, a queue holds the samples that come meanwhile.

    Attributes:
        i: Readings. With direct sampling, only those that were asked for.
        o: Bytes.
        interval: With direct sampling, for each reading, the slots until the next.
        lost: Pulse it for each frame or conversion dropped outside, for the link to report.
        beat: Pulses as each beat is handed to the link.
        noise: High while the samples handed to the link are flagged as noise.
        rapid: The same for a fast, continuous oscillation.
        pace: Pulses as the sample of each pacing pulse is handed to the link.
        trigger: With `Config.trigger`, the R trigger, which does not wait for the link.
        latency: Input samples that must follow a sample for it to be sure to have left.
        cycles: The sum of the stages' worst cases, so a bound on one sample's way through.
    """

    i: stream.Interface
    o: stream.Interface
    interval: stream.Interface
    probe: stream.Interface
    lost: Signal
    beat: Signal
    noise: Signal
    rapid: Signal
    pace: Signal
    trigger: Signal

    def __init__(
        self, config: Config, *, measure: bool = True, probe: bool = False, slot_cycles: float = inf
    ) -> None:
        self._config, self.leads = config, config.leads
        self.stages = stages = choose_stages(config, KINDS, measure=measure)
        self.latency = sum(stage.latency for stage in stages.values())
        self.cycles = sum(stage.cycles for stage in stages.values())
        parts = {n: getattr(stages[n], "microcoded", stages[n]) for n in _SHARING if n in stages}
        parts = {name: part for name, part in parts.items() if part}
        self.sharing = tuple(parts) if len(parts) > 1 else ()
        self._shared = SharedSequencer(*parts.values()) if self.sharing else None
        self.cycles += self._shared.cycles if self._shared else 0
        self._waiting = int(self.cycles * config.leads / slot_cycles)
        if self._waiting and "direct" in stages:
            self._waiting += stages["direct"].latency + 1  # refilled slots come all at once
        members = {
            "i": In(stream.Signature(streams.reading(config))),
            "o": Out(stream.Signature(8)),
            "lost": In(1),
            "beat": Out(1),
        }
        if "direct" in stages:
            members["interval"] = stages["direct"].signature.members["interval"]
        if probe and "baseline" in stages:
            members["probe"] = Out(stream.Signature(cleaned(config), always_ready=True))
        members |= dict.fromkeys((*FLAGS, *["trigger"] * config.trigger), Out(1))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stages, leads = self.stages, self._config.leads
        for name, stage in stages.items():
            m.submodules[name] = stage
        if self._shared:
            m.submodules.shared = self._shared

        source = self.i
        if "direct" in stages:
            source = _feed(m, source, stages["direct"])
            wiring.connect(m, stages["direct"].interval, wiring.flipped(self.interval))
        if self._waiting:
            depth = self._waiting * leads
            m.submodules.waiting = queue = SideQueue(source.payload.shape(), depth=depth)
            source = _feed(m, source, queue)
        fields = _part(source, "lead_off", "clipped", "kept")
        # A UP5K has four SPRAMs of 16 bits. Wider samples take them all.
        queue = SideQueue(fields, depth=self._span(*stages), single_port=self._config.width <= 16)
        source, faults = _branch_off(m, "faults", source, queue)
        each_sample = [faults]
        if "combiner" in stages:
            queue = SideQueue(_part(source, "lead_off"), depth=self._span())
            source, off = _branch_off(m, "off", source, queue)

        if "notch" in stages:
            source = _feed(m, source, stages["notch"])
        if "trigger" in stages:
            source = _feed(m, source, stages["trigger"])
            queue = SideQueue(_part(source, "trigger"), depth=self._span(*stages))
            source, triggers = _branch_off(m, "triggers", source, queue)
            each_sample.append(triggers)
            lead_off = Signal()
            with m.If(self.i.valid & (count_leads(m, leads, self.i.valid & self.i.ready) == 0)):
                m.d.sync += lead_off.eq(self.i.payload.lead_off)
            m.d.sync += self.trigger.eq(stages["trigger"].pulse & ~lead_off)
        source = _feed(m, source, stages["detector"])
        if "combiner" in stages:
            source = _feed(m, source, stages["combiner"], beside=off)
        source = _feed(m, source, stages["meter" if "meter" in stages else "marker"])

        # Where nothing follows the meter, its measures are already beside their sample.
        behind = [name for name in ("baseline", *SAMPLERS, "interpolator") if name in stages]
        measures = None
        if "meter" in stages and behind:
            most_beats = self._span(*behind) // max(1, self._config.samples(MIN_RR_MS) - 1) + leads
            queue = SideQueue(_part(source, "fraction", "area"), depth=most_beats)
            source, measures = _branch_off(m, "measures", source, queue, when=source.payload.beat)
        for name in behind:
            if name == "interpolator":
                queue = SideQueue(_part(source, "beat", *FLAGS), depth=self._span(name))
                source, marks = _branch_off(m, "marks", source, queue)
                each_sample.append(marks)
            source = _feed(m, source, stages[name])

        self._fill_slots(m, source, each_sample, measures)
        wiring.connect(m, stages["framer"].o, wiring.flipped(self.o))
        m.d.comb += stages["framer"].lost.eq(self.lost)
        if "probe" in self.signature.members:
            tapped = stages["baseline"].o
            _drive(m, self.probe, _fields(tapped))
            m.d.comb += self.probe.valid.eq(tapped.valid & tapped.ready)
        return m

    def _span(self, *names: str) -> int:
        """The most items that these stages hold between the queues' two ends."""
        inside = set(names) - {"direct", "framer"}
        return (sum(self.stages[name].latency for name in inside) + _SLACK) * self._config.leads

    def _fill_slots(
        self,
        m: Module,
        source: stream.Interface,
        each_sample: list[stream.Interface],
        measures: stream.Interface | None,
    ) -> None:
        """Join the signal and the side queues into the framer's input."""
        sink = self.stages["framer"].i
        moving = sink.valid & sink.ready
        # A level covers all its sample's output slots. Anything else goes on the first.
        leads, upsample = self._config.leads, self._config.upsample
        lead, place = count_leads(m, leads, moving), Signal(range(upsample))
        with m.If(moving & (lead == leads - 1)):
            m.d.sync += place.eq(place + 1)
        used_up = place.all()
        if leads > 1 and upsample > 1:
            repeaters = [
                Repeater(q.payload.shape(), leads=leads, times=upsample) for q in each_sample
            ]
            m.submodules += repeaters
            each_sample = [_feed(m, *pair) for pair in zip(each_sample, repeaters, strict=True)]
            used_up = Const(1)

        fields: dict[str, Value] = {"kept": Const(1), **_fields(source)}
        for queue in each_sample:
            for name, bit in _fields(queue).items():
                fields[name] = bit if name in LEVELS else bit & (place == 0)
            m.d.comb += queue.ready.eq(moving & used_up)
        ready = Cat(source.valid, *(queue.valid for queue in each_sample)).all()
        if measures is not None:
            fields |= _fields(measures)
            ready &= measures.valid | ~fields["beat"]
            m.d.comb += measures.ready.eq(moving & fields["beat"])
        for name in filter(fields.__contains__, silenced_by_lead_off(leads)):
            fields[name] &= ~fields["lead_off"]

        _drive(m, sink, fields)
        m.d.comb += [sink.valid.eq(ready), source.ready.eq(moving)]
        self._show_marks(m, sink.payload, moving, lead)

    def _show_marks(self, m: Module, slot: data.View, moving: Value, lead: Value) -> None:
        """Drive the plain outputs, once a slot. `noise` is high when no lead is usable."""
        bits = {name: slot[name] for name in ("beat", *FLAGS)}
        if (leads := self._config.leads) > 1:
            so_far = Signal()
            bits["noise"] = (slot.noise | slot.lead_off) & (so_far | (lead == 0))
            with m.If(moving):
                m.d.sync += so_far.eq(bits["noise"])
        for name, bit in bits.items():
            port = getattr(self, name)
            m.d.sync += port.eq(
                Mux(moving & (lead == leads - 1), bit, port if name in LEVELS else 0)
            )


def _fields(port: stream.Interface) -> dict[str, Value]:
    """A payload's fields by name. A plain sample is the one field `value`."""
    if isinstance(port.payload, data.View):
        return {name: port.payload[name] for name, _ in port.payload.shape()}
    return {"value": port.payload}


def _drive(m: Module, sink: stream.Interface, fields: dict[str, Value]) -> None:
    m.d.comb += [pin.eq(fields[name]) for name, pin in _fields(sink).items() if name in fields]


def _feed(
    m: Module, source: stream.Interface, stage: Stage, beside: stream.Interface | None = None
) -> stream.Interface:
    """Give `stage` the fields that it can use, of one stream or two, and return its output."""
    sources = [source] if beside is None else [source, beside]
    m.d.comb += stage.i.valid.eq(Cat(one.valid for one in sources).all())
    for one in sources:
        _drive(m, stage.i, _fields(one))
        others = (other.valid for other in sources if other is not one)
        m.d.comb += one.ready.eq(Cat(stage.i.ready, *others).all())
    return stage.o


def _part(source: stream.Interface, *names: str) -> data.StructLayout:
    """Those of the named fields that a stream has."""
    fields = _fields(source)
    return data.StructLayout({name: fields[name].shape() for name in names if name in fields})


def _branch_off(
    m: Module, name: str, source: stream.Interface, queue: SideQueue, when: Value = True
) -> tuple[stream.Interface, stream.Interface]:
    """Queue some fields of the items for which `when` holds: the stream on, and the queue's end."""
    m.submodules[name] = queue
    onward = stream.Signature(source.payload.shape()).create(path=(f"past_{name}",))
    _drive(m, queue.i, _fields(source))
    m.d.comb += [
        onward.payload.eq(source.payload),
        onward.valid.eq(source.valid & queue.i.ready),
        source.ready.eq(onward.ready & queue.i.ready),
        queue.i.valid.eq(source.valid & onward.ready & when),
    ]
    return onward, queue.o
