"""Link one or more programs into the memories of one sequencer."""

from collections.abc import Sequence
from dataclasses import dataclass

from .isa import MAX_INSTRUCTIONS, OPERAND_BITS, Instruction, Misc, Op, Port
from .program import Program


@dataclass(frozen=True)
class Part:
    """Where a program's instructions, words of data, inputs and outputs begin."""

    program: Program
    code: int
    data: int
    inputs: int
    outputs: int


class Image:
    """The programs end to end, with one copy of each constant behind their variables.

    Attributes:
        operands: For each instruction of `code`, its address, target, port or `Misc` bit.
        ring: The words in each program's history, or 0 if none has one.
    """

    def __init__(self, programs: Sequence[Program]) -> None:
        self.width = max(program.width for program in programs)
        self.parts: list[Part] = []
        self.code: list[Instruction] = []
        self.data: list[int] = []
        self.inputs: list[Port] = []
        self.outputs: list[Port] = []
        # Those with a history come first, so that their rings are the first in its memory.
        for program in sorted(programs, key=lambda program: program.history_shape is None):
            sizes = len(self.code), len(self.data), len(self.inputs), len(self.outputs)
            self.parts.append(Part(program, *sizes))
            self.code += program.assembly.code
            self.data += program.assembly.data
            self.inputs += program.inputs
            self.outputs += program.outputs
        if len(self.code) > MAX_INSTRUCTIONS:
            raise ValueError(f"{len(self.code)} instructions are more than {MAX_INSTRUCTIONS}")

        constants = dict.fromkeys(i.cell.address for i in self.code if i.cell and i.cell.constant)
        self._constants = {value: at for at, value in enumerate(constants, len(self.data))}
        self.data += constants
        self.operands = [self._operand(p, i) for p in self.parts for i in p.program.assembly.code]
        reach = max(at for i, at in zip(self.code, self.operands, strict=True) if i.cell)
        self.operand_bits = max(OPERAND_BITS, reach.bit_length())

        histories = [program.history_shape for program in programs if program.history_shape]
        if len(programs) > 1 and any(p.history_shape and not p.single_port for p in programs):
            raise ValueError("a program that shares a sequencer needs a `single_port` history")
        self.rings = len(histories)
        self.ring, self.history_width = map(max, zip((0, 0), *histories, strict=True))

    def _operand(self, part: Part, i: Instruction) -> int:
        if i.target:
            return part.code + part.program.assembly.destination(i.target)
        if i.cell is None:
            return i.operand + {Op.IN: part.inputs, Op.OUT: part.outputs}.get(i.op, 0)
        if i.cell.constant:
            return self._constants[i.cell.address]
        return i.cell.address + (0 if i.cell.history else part.data)

    def words(self) -> list[int]:
        """From the lowest bit: operand, halve, history, indexed, operation."""
        words = []
        for i, operand in zip(self.code, self.operands, strict=True):
            modes = i.halve | (i.cell.history << 1 | i.cell.indexed << 2 if i.cell else 0)
            words.append(operand | (modes | i.op << 3) << self.operand_bits)
        return words

    def uses(self, what: Op | Misc) -> bool:
        return any(i.does(what) if isinstance(what, Misc) else i.op is what for i in self.code)

    def part_at(self, address: int) -> Part:
        """The program that an instruction belongs to."""
        return [part for part in self.parts if part.code <= address][-1]
