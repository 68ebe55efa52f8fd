"""Lay a program's instructions out, keep them clear of the pipeline's hazards, and time them."""

from dataclasses import replace

from .isa import ARITHMETIC, OPPOSITE, Instruction, Label, Misc, Op, Storage

_TAKEN_CYCLES = 2


class Assembly:
    """A finished program: its `code`, the address of each label, and its words of `data`."""

    def __init__(
        self,
        listing: list[Instruction | Label],
        main: Label,
        data: list[int],
        banked_words: int,
        storage: list[Storage],
        single_port: bool,
    ) -> None:
        self.data, self.banked_words, self.storage = data, banked_words, storage
        self.code: list[Instruction] = []
        self.places: dict[Label, int] = {}
        labels: list[Label] = []
        for item in _without_hops(listing):
            if isinstance(item, Label):
                labels.append(item)
                continue
            if self.code and _too_soon(self.code[-1], item, single_port):
                self.code.append(Instruction(Op.MISC, item.site, times=self.code[-1].times))
            self.places |= dict.fromkeys(labels, len(self.code))
            labels.clear()
            self.code.append(item)
        if main not in self.places or labels:
            raise ValueError("a program must end with its `forever` loop")
        self._main = self.places[main]

    def destination(self, target: Label) -> int:
        """The address at which a jump to `target`, and any chain of jumps from there, ends."""
        at = self.places[target]
        for _ in self.code:
            if (there := self.code[at]).op is not Op.JUMP or there.target is None:
                break
            at = self.places[there.target]
        return at

    def cycles(self, routine: str | None = None) -> int:
        """The longest round of the main loop, or the most of a round that one routine can take.

        Each loop counts at its bound.
        """
        rest = [0] * (len(self.code) + 1)
        # Subroutines lie after their callers and loops end in their jump back, so one backward
        # pass sees every way on.
        for at in reversed(range(self._main, len(self.code))):
            i = self.code[at]
            own = i.times if routine is None or i.site.routine == routine else 0
            taken = _TAKEN_CYCLES * own
            to = self.places[i.target] if i.target else at
            if i.does(Misc.RETURN):
                rest[at] = taken
            elif i.does(Misc.NEXT_LEAD):
                rest[at] = taken + rest[at + 1]
            elif i.target is None:
                rest[at] = own + rest[at + 1]
            elif i.op is Op.CALL:
                rest[at] = taken + i.times * rest[to] + rest[at + 1]
            elif to > at:
                passed = own + rest[at + 1] if i.op in OPPOSITE else 0
                rest[at] = max(taken + rest[to], passed)
            elif to == self._main and i.times == 1:
                rest[at] = max(taken, own + rest[at + 1] if i.op in OPPOSITE else 0)
            else:
                rest[at] = taken + rest[at + 1]
        return rest[self._main]


def _without_hops(listing: list[Instruction | Label]) -> list[Instruction | Label]:
    """A test that only jumps over a jump becomes the opposite test, to where that jump goes."""
    result: list[Instruction | Label] = []
    for item in listing:
        match result[-2:]:
            case [Instruction() as test, Instruction(Op.JUMP) as jump] if (
                test.op in OPPOSITE and test.target is item
            ):
                result[-2:] = [replace(test, op=OPPOSITE[test.op], target=jump.target)]
        result.append(item)
    return result


def _too_soon(first: Instruction, second: Instruction, single_port: bool) -> bool:
    """`second` reads its cell while `first` executes, so it would miss what `first` changes."""
    if second.cell is None:
        return False
    if first.op is Op.STORE and first.cell is not None:
        same_port = single_port and first.cell.history and second.cell.history
        return second.op in ARITHMETIC and (same_port or first.cell.may_be(second.cell))
    return first.does(Misc.POINT) and second.cell.indexed
