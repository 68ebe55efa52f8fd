"""Turn expressions into instructions for one accumulator."""

from collections.abc import Iterator
from contextlib import contextmanager
from operator import index as whole

from . import expr as e
from .expr import Condition, Expr, Operand, Variable
from .isa import ARITHMETIC, OPPOSITE, WIDE_SHIFT, Cell, Instruction, Label, Misc, Op, Storage
from .source import Site

_SWAPPED = {Op.ADD: Op.ADD, Op.AND: Op.AND, Op.SUBTRACT: Op.REVERSE}


class Emitter:
    """Holds the data memory's image and the code being written."""

    def __init__(self, width: int, wide_shift: bool, leads: int) -> None:
        self.width = width
        self.data: list[int] = []
        self.banked_words = 0
        self._leads = leads
        self.code: list[Instruction | Label] = []
        self.storage: list[Storage] = []
        self.times = 1
        self.may_wrap = False
        self._wide_shift = wide_shift
        self._spare: list[Cell] = []
        self._in_acc: set[Cell] = set()  # cells known to equal the accumulator

    def allocate(
        self, words: list[int], default_name: str, place: int | None = None, *, common: bool
    ) -> Cell:
        """The first of some new words. Unless they are `common`, each lead has its own, at zero."""
        if common or self._leads == 1:
            first = Cell(len(self.data))
            self.data += map(self._fitting, words)
        else:
            first = Cell(self.banked_words, banked=True)
            self.banked_words += len(words)
        self.storage.append(Storage(first, len(words), Site.here(), place, default_name))
        return first

    def _fitting(self, word: int) -> int:
        if not -(1 << self.width - 1) <= word < 1 << self.width - 1:
            raise ValueError(f"{word} does not fit a signed word of {self.width} bits")
        return word

    def emit(
        self, op: Op, cell: Cell | None = None, *, target: Label | None = None, operand: int = 0
    ) -> None:
        self.code.append(
            Instruction(op, Site.here(), cell, target, operand, False, self.times, self.may_wrap)
        )
        if op is Op.STORE and cell is not None:
            self.note(cell)
        elif op is Op.MISC and operand in (Misc.POINT, Misc.FACTOR, Misc.ADVANCE):
            self._in_acc = {cell for cell in self._in_acc if not cell.history}
        elif op not in OPPOSITE and op is not Op.OUT:
            self._in_acc.clear()

    def note(self, cell: Cell) -> None:
        """The accumulator equals this cell here, so it need not be loaded."""
        # A store that may wrap can cut a value to the history's width.
        if not cell.indexed and not (cell.history and self.may_wrap):
            self._in_acc.add(cell)

    def misc(self, what: Misc) -> None:
        self.emit(Op.MISC, operand=what)

    def place(self, label: Label) -> None:
        self.code.append(label)
        self._in_acc.clear()

    def load(self, value: Operand) -> None:
        """Leave `value` in the accumulator."""
        match value:
            case e.Element():
                self.point(value.index)
                self.emit(Op.LOAD, value.cell)
            case e.Input():
                self.emit(Op.IN, operand=value.port)
            case e.Binary():
                self._binary(value.op, value.left, value.right)
            case e.Multiple():
                self._multiple(value.value, value.factor)
            case e.Shifted():
                self._shifted(value.value, value.bits)
            case e.Magnitude():
                done = Label()
                self.load(value.value)
                self.emit(Op.JUMP_NONNEGATIVE, target=done)
                self.emit(Op.REVERSE, self._cell(0))
                self.place(done)
            case e.Scaled():
                self._scaled(value.value, value.numerator, value.bits)
            case e.Extreme():
                self._extreme(value.left, value.right, value.highest)
            case e.Selected():
                otherwise, done = Label(), Label()
                self.jump_if(~value.condition, otherwise)
                self.load(value.then)
                self.emit(Op.JUMP, target=done)
                self.place(otherwise)
                self.load(value.otherwise)
                self.place(done)
            case _ if (cell := self._cell(value)) not in self._in_acc:
                self.emit(Op.LOAD, cell)
                self.note(cell)

    def store(self, place: Variable | e.Element, value: Operand) -> None:
        if isinstance(place, e.Element):
            with self._held(value) as held:
                self.point(place.index)
                self.load(held)
        else:
            self.load(value)
        self.emit(Op.STORE, place.cell)

    def point(self, index: Operand) -> None:
        self.load(index)
        self.misc(Misc.POINT)

    def jump_if(self, condition: Condition, target: Label, *, holds: bool = True) -> None:
        """Jump if the condition's truth is `holds`."""
        match condition:
            case e.Not():
                self.jump_if(condition.condition, target, holds=not holds)
            case e.Both() if holds:
                fails = Label()
                self.jump_if(condition.left, fails, holds=False)
                self.jump_if(condition.right, target)
                self.place(fails)
            case e.Both():
                self.jump_if(condition.left, target, holds=False)
                self.jump_if(condition.right, target, holds=False)
            case e.Less() | e.Equal():
                less = isinstance(condition, e.Less)
                if _is_zero(condition.right):
                    self.load(condition.left)
                else:
                    self._binary(Op.SUBTRACT, condition.left, condition.right)
                    if less:  # the halved difference has the true sign, whatever the operands
                        self._halve()
                    elif isinstance(last := self.code[-1], Instruction):
                        last.may_wrap = True  # a wrapped difference is still not zero
                op = Op.JUMP_NEGATIVE if less else Op.JUMP_ZERO
                self.emit(op if holds else OPPOSITE[op], target=target)
            case _:
                raise TypeError(f"{condition!r} is not a condition: compare it with something")

    def _binary(self, op: Op, left: Operand, right: Operand) -> None:
        if op is not Op.AND and _is_zero(right):
            self.load(left)
        elif _survives(left, right) and (not _is_direct(right) or self._holds(right)):
            self.load(right)
            self.emit(_SWAPPED[op], self._cell(left))
        elif _is_direct(right):
            self.load(left)
            self.emit(op, self._cell(right))
        else:
            with self._held(right) as held:
                self.load(left)
                self.emit(op, held.cell)

    def _extreme(self, left: Operand, right: Operand, highest: bool) -> None:
        if _is_zero(right):
            done = Label()
            self.load(left)
            self.emit(Op.JUMP_NONNEGATIVE if highest else Op.JUMP_NEGATIVE, target=done)
            self.load(0)
            self.place(done)
            return
        with self._held(left) as one, self._held(right) as other:
            self.load(e.select(other < one if highest else one < other, one, other))

    def _multiple(self, value: Expr, factor: int) -> None:
        if factor.bit_count() <= 1:
            self.load(value if factor else 0)
            for _ in range(factor.bit_length() - 1):
                self.misc(Misc.DOUBLE)
            return
        with self._held(value) as held:
            self.load(held)
            for bit in f"{factor:b}"[1:]:
                self.misc(Misc.DOUBLE)
                if bit == "1":
                    self.emit(Op.ADD, held.cell)

    def _shifted(self, value: Expr, bits: int) -> None:
        self.load(value)
        for step in self._steps(bits):
            if step == 1:
                self._halve()
            else:
                self.misc(Misc.WIDE_SHIFT)

    def _steps(self, bits: int) -> list[int]:
        # The first step is always a halving, so that a sum before it cannot overflow.
        wide = (bits - 1) // WIDE_SHIFT if self._wide_shift and bits else 0
        return [1] * (bits - wide * WIDE_SHIFT) + [WIDE_SHIFT] * wide

    def _scaled(self, value: Operand, numerator: Operand, bits: int) -> None:
        with self._held(value) as held:
            if isinstance(numerator, Expr):
                self.load(numerator)
                self.misc(Misc.FACTOR)
                self.load(0)
                for _ in range(bits):
                    self.emit(Op.MULTIPLY, held.cell)
                    self._halve()
                return
            # Horner's rule from the lowest set bit: nested floors equal the one floor.
            digits = f"{numerator:0{bits}b}".rstrip("0")[::-1]
            self.load(held if numerator else 0)
            for position, digit in enumerate(digits):
                if position and digit == "1":
                    self.emit(Op.ADD, held.cell)
                self._halve()

    def _halve(self) -> None:
        last = self.code[-1]
        if not isinstance(last, Instruction) or last.op not in ARITHMETIC or last.halve:
            self.emit(Op.ADD, self._cell(0))
            last = self.code[-1]
        assert isinstance(last, Instruction)
        last.halve = True
        self._in_acc.clear()

    @contextmanager
    def _held(self, value: Operand) -> Iterator[Variable]:
        """`value` as a word that can be read again, whatever is computed meanwhile."""
        if _is_plain(value):
            yield Variable(self._cell(value))
            return
        self.load(value)
        cell = self._spare.pop() if self._spare else self.allocate([0], "scratch", common=True)
        self.emit(Op.STORE, cell)
        yield Variable(cell)
        self._spare.append(cell)

    def _holds(self, value: Operand) -> bool:
        return _is_direct(value) and self._cell(value) in self._in_acc

    def _cell(self, value: Operand) -> Cell:
        if isinstance(value, Variable):
            return value.cell
        return Cell(self._fitting(whole(value)), constant=True)  # type: ignore[arg-type]


def _is_zero(value: Operand) -> bool:
    return not isinstance(value, Expr) and value == 0


def _is_direct(value: Operand) -> bool:
    """Whether one instruction can name it."""
    return isinstance(value, Variable) or not isinstance(value, Expr)


def _is_plain(value: Operand) -> bool:
    """Whether it is direct, and stays so when the index register changes."""
    return _is_direct(value) and not (isinstance(value, Variable) and value.cell.indexed)


def _survives(value: Operand, other: Operand) -> bool:
    """Whether one instruction can still name `value` once `other` has been computed."""
    return _is_plain(value) or (_is_direct(value) and not _repoints(other))


def _repoints(value: object) -> bool:
    parts = vars(value).values() if isinstance(value, Expr | Condition) else ()
    return isinstance(value, e.Element) or any(map(_repoints, parts))
