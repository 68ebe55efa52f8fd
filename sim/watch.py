"""Watch a design's sequencers from outside, for wraps and for loops that pass their bounds.

Only a simulation has a watcher, so the checks cost nothing in a build or an export.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from ..rtl.sequencer.image import Image, Part
from ..rtl.sequencer.isa import ARITHMETIC, Instruction, Misc, Op
from ..rtl.sequencer.machine import Sequencer

_Fault = data.StructLayout({"address": 12, "sequencer": 8, "looped": 1, "wrapped": 1})
_UNCHECKED = 63


class ProgramError(RuntimeError):
    """A core's microprogram wrapped a value, or ran a loop more often than it says it can."""


class Watcher(Elaboratable):
    """`fault` is zero until a program goes wrong, and then holds what `explain` needs."""

    def __init__(self, sequencers: Sequence[Sequencer]) -> None:
        self._sequencers = sequencers
        self.fault = Signal(_Fault)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for number, sequencer in enumerate(self._sequencers):
            wrapped, looped = _check(m, sequencer)
            with m.If((wrapped | looped) & ~self.fault.wrapped & ~self.fault.looped):
                m.d.sync += [
                    self.fault.address.eq(sequencer.pc - 1),
                    self.fault.sequencer.eq(number),
                    self.fault.looped.eq(looped),
                    self.fault.wrapped.eq(wrapped),
                ]
        return m

    def explain(self, bits: int) -> ProgramError:
        fault = _Fault.from_bits(bits)
        image = self._sequencers[fault.sequencer].image
        part, site = image.part_at(fault.address), image.code[fault.address].site
        if fault.wrapped:
            what = "a value did not fit its word or port"
        else:
            top = fault.address - part.code
            loop = next(x for x in part.program.loops if part.program.assembly.places[x.top] == top)
            what = f"a loop passed its bound of {loop.at_most}"
        return ProgramError(f"{what} at {site}: {site.text}")


def finishing(m: Module, sequencer: Sequencer) -> Value:
    """High in each cycle in which the instruction at `pc - 1` is carried out."""
    dropped = Signal(init=1)
    with m.If(sequencer.jumping | ~sequencer.waiting):
        m.d.sync += dropped.eq(sequencer.jumping)
    return ~dropped & ~sequencer.waiting


def _check(m: Module, sequencer: Sequencer) -> tuple[Value, Value]:
    """What is asked of each instruction is in a table, so that watching costs little time."""
    image = sequencer.image
    rules = [_range_of(image, at) for at in range(len(image.code))]
    counters = _mark_loops(image, rules)
    fields = {"bits": 6, "signed": 1, "sum": 1, "bound": 16, "tests": counters, "leaves": counters}
    table = Memory(shape=data.StructLayout(fields), depth=2 ** len(sequencer.pc), init=[{}, *rules])
    m.submodules += table
    read = table.read_port(domain="comb")
    m.d.comb += read.addr.eq(sequencer.pc)
    rule, done = read.data, finishing(m, sequencer)

    excess = Mux(rule.sum, sequencer.total, sequencer.acc) >> rule.bits
    wrapped = excess.any() & ~(rule.signed & excess.all())
    overruns = []
    for n in range(counters):
        tests = Signal.like(rule.bound, name="tests")
        left = done & rule.leaves[n] & sequencer.jumping
        m.d.sync += tests.eq(Mux(left, 0, tests + (done & rule.tests[n])))
        overruns.append(rule.tests[n] & (tests > rule.bound))
    return done & wrapped, done & Cat(overruns).any()


def _mark_loops(image: Image, rules: list[dict[str, int]]) -> int:
    """Note each loop's test and ways out. Loops that never run at once share a counter."""
    counters: list[list[tuple[Part, range, bool]]] = []
    for part in image.parts:
        assembly = part.program.assembly
        for loop in part.program.loops:
            inside = range(assembly.places[loop.top], assembly.places[loop.end])
            calls = any(assembly.code[at].op is Op.CALL for at in inside)
            for n, others in enumerate([*counters, []]):
                if all(
                    whose is part and not (calls or they_call or inside[0] in theirs)
                    for whose, theirs, they_call in others
                ):
                    counters[n : n + 1] = [[*others, (part, inside, calls)]]
                    break
            rules[part.code + inside[0]] |= {"tests": 1 << n, "bound": loop.at_most}
            for at in inside:
                if (i := assembly.code[at]).target and i.op is not Op.CALL:
                    ends = assembly.places[i.target], assembly.destination(i.target)
                    rules[part.code + at]["leaves"] |= any(end not in inside for end in ends) << n
    return len(counters)


def _range_of(image: Image, address: int) -> dict[str, int]:
    """The bits, besides any sign, that the adder's result or else the accumulator must fit."""
    i, program = image.code[address], image.part_at(address).program
    bits, signed = _UNCHECKED, True
    if i.op in ARITHMETIC:
        bits = program.width - 1 + i.halve
    elif i.does(Misc.DOUBLE):
        bits = program.width - 2
    elif _stores_history(i) and program.history_shape:
        bits = program.history_shape[1] - 1
    elif i.op is Op.OUT:
        shape = Value.cast(image.outputs[image.operands[address]].value).shape()
        bits, signed = shape.width - shape.signed, shape.signed
    if i.may_wrap:
        bits, signed = _UNCHECKED, True
    return {"bits": min(bits, _UNCHECKED), "signed": signed, "sum": i.op in ARITHMETIC, "leaves": 0}


def _stores_history(i: Instruction) -> bool:
    return i.op is Op.STORE and i.cell is not None and i.cell.history
