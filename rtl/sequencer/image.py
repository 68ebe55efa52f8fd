"""Link one or more programs into the memories of one sequencer."""

from collections.abc import Sequence
from dataclasses import dataclass

from .isa import MAX_INSTRUCTIONS, OPERAND_BITS, Instruction, Misc, Op, Port
from .program import Program


@dataclass(frozen=True)
class Part:
    """Where a program's instructions, common and banked words, inputs and outputs begin."""

    program: Program
    code: int
    data: int
    banked: int
    inputs: int
    outputs: int


class Image:
    """The programs end to end, with one copy of each constant behind their variables.

    With several leads, a bank of words for each follows. An operand's top bit says that it counts
    from the start of the present lead's bank.

    Attributes:
        operands: For each instruction of `code`, its address, target, port or `Misc` bit.
        ring: The words in each program's history, or 0 if none has one.
        banks: The address of each lead's bank.
    """

    def __init__(self, programs: Sequence[Program]) -> None:
        self.width = max(program.width for program in programs)
        (self.leads,) = {program.leads for program in programs}
        self.bank_words = 0
        self.parts: list[Part] = []
        self.code: list[Instruction] = []
        self.data: list[int] = []
        self.inputs: list[Port] = []
        self.outputs: list[Port] = []
        # Those with a history come first, so that their rings are the first in its memory.
        for program in sorted(programs, key=lambda program: program.history_shape is None):
            sizes = (
                len(self.code),
                len(self.data),
                self.bank_words,
                len(self.inputs),
                len(self.outputs),
            )
            self.parts.append(Part(program, *sizes))
            self.code += program.assembly.code
            self.data += program.assembly.data
            self.bank_words += program.assembly.banked_words
            self.inputs += program.inputs
            self.outputs += program.outputs
        if len(self.code) > MAX_INSTRUCTIONS:
            raise ValueError(f"{len(self.code)} instructions are more than {MAX_INSTRUCTIONS}")

        constants = dict.fromkeys(i.cell.address for i in self.code if i.cell and i.cell.constant)
        self._constants = {value: at for at, value in enumerate(constants, len(self.data))}
        self.data += constants
        self.banks = [len(self.data) + lead * self.bank_words for lead in range(self.leads)]
        self.data += [0] * self.leads * self.bank_words
        self.operands = [self._operand(p, i) for p in self.parts for i in p.program.assembly.code]
        cells = [(i.cell, at) for i, at in zip(self.code, self.operands, strict=True) if i.cell]
        flagged = self.bank_words > 0
        reach = max(at << (flagged and not cell.history) for cell, at in cells)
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
        return i.cell.address + (
            0 if i.cell.history else part.banked if i.cell.banked else part.data
        )

    def words(self) -> list[int]:
        """From the lowest bit: operand, halve, history, indexed, operation."""
        words = []
        for i, operand in zip(self.code, self.operands, strict=True):
            modes = i.halve | (i.cell.history << 1 | i.cell.indexed << 2 if i.cell else 0)
            if i.cell and i.cell.banked:
                operand |= 1 << self.operand_bits - 1
            words.append(operand | (modes | i.op << 3) << self.operand_bits)
        return words

    def uses(self, what: Op | Misc) -> bool:
        return any(i.does(what) if isinstance(what, Misc) else i.op is what for i in self.code)

    def part_at(self, address: int) -> Part:
        """The program that an instruction belongs to."""
        return [part for part in self.parts if part.code <= address][-1]
