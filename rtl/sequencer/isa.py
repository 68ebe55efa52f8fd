"""The sequencer's instructions."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag

from amaranth.hdl import Value
from amaranth.lib.stream import Interface

from .source import Site

#: The short operand field. A history longer than this, read at a fixed tap, widens it.
OPERAND_BITS = 9
#: A jump borrows the `halve` and `history` bits for its target.
MAX_INSTRUCTIONS = 4 << OPERAND_BITS
WIDE_SHIFT = 4


class Op(IntEnum):
    """`m` is the cell that the instruction names, and `acc` the accumulator."""

    MISC = 0  # see `Misc`
    STORE = 1  # m = acc
    IN = 2  # acc = a port
    OUT = 3  # a port = acc
    JUMP_ZERO = 4
    JUMP_NONZERO = 5
    JUMP_NEGATIVE = 6
    JUMP_NONNEGATIVE = 7
    ADD = 8  # acc += m
    MULTIPLY = 9  # acc += m if the factor is odd; factor >>= 1
    SUBTRACT = 10  # acc -= m
    REVERSE = 11  # acc = m - acc
    LOAD = 12  # acc = m
    AND = 13  # acc &= m
    JUMP = 14
    CALL = 15


class Misc(IntFlag):
    """The operand of `Op.MISC`, one bit each so that decoding is cheap."""

    NOTHING = 0
    POINT = 1  # index = acc
    FACTOR = 2  # factor = acc
    ADVANCE = 4  # every cell of the history ages by one
    RETURN = 8
    DOUBLE = 16  # acc <<= 1
    WIDE_SHIFT = 32  # acc >>= WIDE_SHIFT
    NEXT_LEAD = 64  # see `Program.next_lead`


#: These read a cell and may halve their result, which is then found one bit wider.
ARITHMETIC = frozenset({Op.ADD, Op.MULTIPLY, Op.SUBTRACT, Op.REVERSE, Op.LOAD, Op.AND})
OPPOSITE = {
    Op.JUMP_ZERO: Op.JUMP_NONZERO,
    Op.JUMP_NONZERO: Op.JUMP_ZERO,
    Op.JUMP_NEGATIVE: Op.JUMP_NONNEGATIVE,
    Op.JUMP_NONNEGATIVE: Op.JUMP_NEGATIVE,
}


@dataclass(frozen=True)
class Cell:
    """A word of data memory or of the history. An indexed address has the index added.

    A constant has its value as its address, until the linker gives it a word. Each lead has
    its own copy of a `banked` word, and those have addresses of their own.
    """

    address: int
    history: bool = False
    indexed: bool = False
    constant: bool = False
    banked: bool = False

    def may_be(self, other: "Cell") -> bool:
        """Whether the two can turn out to be one word."""
        spaces = [(cell.history, cell.constant, cell.banked) for cell in (self, other)]
        return spaces[0] == spaces[1] and (
            self.address == other.address or self.indexed != other.indexed
        )


class Label:
    """A place in the code."""


@dataclass
class Instruction:
    """One instruction.

    Attributes:
        times: The most that the loops around it can repeat it.
        may_wrap: Its author expects a result that does not fit.
    """

    op: Op
    site: Site
    cell: Cell | None = None
    target: Label | None = None
    operand: int = 0
    halve: bool = False
    times: int = 1
    may_wrap: bool = False

    def does(self, misc: Misc) -> bool:
        return self.op is Op.MISC and self.operand == misc


@dataclass(frozen=True)
class Loop:
    """A `While`: its test starts at `top`, and its body runs `at_most` times before `end`."""

    site: Site
    top: Label
    end: Label
    at_most: int


@dataclass(frozen=True)
class Storage:
    """Words of data memory, and the call that asked for them: as item `place` of its result."""

    first: Cell
    length: int
    site: Site
    place: int | None = None
    default_name: str = "word"


@dataclass(frozen=True, eq=False)
class Port:
    """A value that `IN` reads or `OUT` writes, once its stream (if any) allows.

    The `last` port of an item completes the handshake.
    """

    value: Value
    stream: Interface | None = None
    field: str | None = None
    last: bool = False
