"""Lay instructions out in memory, keep them clear of the pipeline's hazards, and time them."""

from dataclasses import replace

from .isa import ARITHMETIC, MAX_INSTRUCTIONS, OPERAND_BITS, OPPOSITE, Instruction, Label, Misc, Op

_TAKEN_CYCLES = 2


class Assembly:
    """A finished program: `code`, the `data` memory's image, and `round_cycles`."""

    def __init__(self, listing: list[Instruction | Label], main: Label, data: list[int]) -> None:
        self.data = list(data)
        self.code: list[Instruction] = []
        self._places: dict[Label, int] = {}
        labels: list[Label] = []
        for item in listing:
            if isinstance(item, Label):
                labels.append(item)
                continue
            if self.code and _too_soon(self.code[-1], item):
                self.code.append(Instruction(Op.MISC, times=self.code[-1].times))
            self._places |= dict.fromkeys(labels, len(self.code))
            labels.clear()
            self.code.append(item)
        if main not in self._places or labels:
            raise ValueError("a program must end with its `forever` loop")
        if len(self.code) > MAX_INSTRUCTIONS:
            raise ValueError(f"{len(self.code)} instructions are more than {MAX_INSTRUCTIONS}")
        self.round_cycles = self._longest_from(self._places[main], self._places[main])
        self.code = [self._threaded(instruction) for instruction in self.code]
        reach = max(i.cell.address for i in self.code if i.cell is not None)
        self.operand_bits = max(OPERAND_BITS, reach.bit_length())

    def words(self) -> list[int]:
        """From the lowest bit: operand, halve, indexed, history, operation."""
        words = []
        for i in self.code:
            operand = (
                i.cell.address if i.cell else self._places[i.target] if i.target else i.operand
            )
            modes = i.halve | (i.cell.indexed << 1 | i.cell.history << 2 if i.cell else 0)
            words.append(operand | (modes | i.op << 3) << self.operand_bits)
        return words

    def uses(self, what: Op | Misc) -> bool:
        return any(i.does(what) if isinstance(what, Misc) else i.op is what for i in self.code)

    def _threaded(self, instruction: Instruction) -> Instruction:
        """The instruction, jumping straight to where a chain of jumps would end."""
        target = instruction.target
        for _ in self.code:
            if target is None or (there := self.code[self._places[target]]).op is not Op.JUMP:
                break
            target = there.target
        return replace(instruction, target=target)

    def _longest_from(self, start: int, main: int) -> int:
        """The longest way to the end of a round or subroutine, each loop at its bound."""
        rest = [0] * (len(self.code) + 1)
        # Subroutines lie after their callers and loops end in their jump back, so one backward
        # pass sees every way on.
        for at in reversed(range(start, len(self.code))):
            i = self.code[at]
            taken = _TAKEN_CYCLES * i.times
            to = self._places[i.target] if i.target else at
            if i.does(Misc.RETURN):
                rest[at] = taken
            elif i.target is None:
                rest[at] = i.times + rest[at + 1]
            elif i.op is Op.CALL:
                rest[at] = taken + i.times * rest[to] + rest[at + 1]
            elif to > at:
                passed = i.times + rest[at + 1] if i.op in OPPOSITE else 0
                rest[at] = max(taken + rest[to], passed)
            elif to == main and i.op is Op.JUMP and i.times == 1:
                rest[at] = taken
            else:
                rest[at] = taken + rest[at + 1]
        return rest[start]


def _too_soon(first: Instruction, second: Instruction) -> bool:
    """`second` reads its cell while `first` executes, so it would miss what `first` changes."""
    if second.cell is None:
        return False
    if first.op is Op.STORE and first.cell is not None:
        return second.op in ARITHMETIC and first.cell.may_be(second.cell)
    return first.does(Misc.POINT) and second.cell.indexed
