"""Expressions of a microprogram. They follow Python's integers for as long as they fit a word."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NoReturn, TypeAlias

from .isa import Cell, Op


class _Symbolic:
    def __bool__(self) -> NoReturn:
        raise TypeError("this is known only at run time: use Program.If, and & | ~ to combine")


class Expr(_Symbolic):
    """A signed word: `+`, `-`, `&`, `abs`, comparisons, and `*`, `<<`, `>>` by a constant.

    `>>` rounds down. A sum or difference that is shifted right, or compared, cannot overflow.
    """

    def __add__(self, other: Operand) -> Expr:
        return Binary(Op.ADD, self, other)

    def __sub__(self, other: Operand) -> Expr:
        return Binary(Op.SUBTRACT, self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return Binary(Op.SUBTRACT, other, self)

    def __and__(self, other: Operand) -> Expr:
        return Binary(Op.AND, self, other)

    def __neg__(self) -> Expr:
        return 0 - self

    def __abs__(self) -> Expr:
        return Magnitude(self)

    def __mul__(self, factor: int) -> Expr:
        return Multiple(self, int(factor)) if factor >= 0 else -Multiple(self, -int(factor))

    def __lshift__(self, bits: int) -> Expr:
        return self * (1 << bits)

    def __rshift__(self, bits: int) -> Expr:
        return Shifted(self, bits) if bits >= 0 else self << -bits

    __radd__, __rand__, __rmul__ = __add__, __and__, __mul__

    def __lt__(self, other: Operand) -> Condition:
        return Less(self, other)

    def __gt__(self, other: Operand) -> Condition:
        return Less(other, self)

    def __ge__(self, other: Operand) -> Condition:
        return ~Less(self, other)

    def __le__(self, other: Operand) -> Condition:
        return ~Less(other, self)

    def __eq__(self, other: Operand) -> Condition:  # type: ignore[override]
        return Equal(self, other)

    def __ne__(self, other: Operand) -> Condition:  # type: ignore[override]
        return ~Equal(self, other)


Operand: TypeAlias = Expr | int


class Condition(_Symbolic):
    """A truth value: combine with `&`, `|` and `~`, which stop as soon as the answer is known."""

    def __and__(self, other: Condition) -> Condition:
        return Both(self, other)

    def __or__(self, other: Condition) -> Condition:
        return ~Both(~self, ~other)

    def __invert__(self) -> Condition:
        return Not(self)


@dataclass(frozen=True, eq=False)
class Variable(Expr):
    """A word in memory."""

    cell: Cell


@dataclass(frozen=True, eq=False)
class Element(Expr):
    """The word at a computed place in an array. Using it changes the index register."""

    cell: Cell
    index: Expr


@dataclass(frozen=True)
class Array:
    """A table, an array or the history."""

    base: int
    length: int
    history: bool = False
    banked: bool = False

    def __getitem__(self, index: Operand) -> Variable | Element:
        if isinstance(index, Expr):
            return Element(self.pointed().cell, index)
        if not 0 <= index < self.length:
            raise IndexError(f"{index} is outside an array of {self.length}")
        return Variable(Cell(self.base + index, self.history, banked=self.banked))

    def pointed(self, offset: int = 0) -> Variable:
        """The word `offset` past the index last given to `Program.point`, at no extra cost."""
        if self.base + offset < 0:
            raise IndexError(f"an offset of {offset} is negative: lower the index instead")
        return Variable(Cell(self.base + offset, self.history, indexed=True, banked=self.banked))


@dataclass(frozen=True, eq=False)
class Input(Expr):
    """The present value of a signal outside the sequencer."""

    port: int


@dataclass(frozen=True, eq=False)
class Binary(Expr):
    op: Op
    left: Operand
    right: Operand


@dataclass(frozen=True, eq=False)
class Multiple(Expr):
    value: Expr
    factor: int


@dataclass(frozen=True, eq=False)
class Shifted(Expr):
    value: Expr
    bits: int


@dataclass(frozen=True, eq=False)
class Magnitude(Expr):
    value: Expr


@dataclass(frozen=True, eq=False)
class Scaled(Expr):
    value: Operand
    numerator: Operand
    bits: int


@dataclass(frozen=True, eq=False)
class Extreme(Expr):
    left: Operand
    right: Operand
    highest: bool


@dataclass(frozen=True, eq=False)
class Selected(Expr):
    condition: Condition
    then: Operand
    otherwise: Operand


@dataclass(frozen=True, eq=False)
class Less(Condition):
    left: Operand
    right: Operand


@dataclass(frozen=True, eq=False)
class Equal(Condition):
    left: Operand
    right: Operand


@dataclass(frozen=True, eq=False)
class Both(Condition):
    left: Condition
    right: Condition


@dataclass(frozen=True, eq=False)
class Not(Condition):
    condition: Condition


def scale(value: Operand, numerator: Operand, bits: int) -> Expr:
    """Exactly `(value * numerator) >> bits`, for `0 <= numerator < 2**bits`, in `bits` cycles.

    It cannot overflow. A constant numerator needs no hardware; a computed one adds a register.
    """
    if not isinstance(numerator, Expr) and not 0 <= numerator < 1 << bits:
        raise ValueError(f"{numerator} is not a fraction of {bits} bits")
    return Scaled(value, numerator, bits)


def minimum(left: Operand, right: Operand) -> Expr:
    return Extreme(left, right, highest=False)


def maximum(left: Operand, right: Operand) -> Expr:
    return Extreme(left, right, highest=True)


def clamp(value: Operand, low: Operand, high: Operand) -> Expr:
    return minimum(maximum(value, low), high)


def select(condition: Condition, then: Operand, otherwise: Operand) -> Expr:
    return Selected(condition, then, otherwise)
