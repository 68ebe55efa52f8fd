"""A small microcoded sequencer, for cores that would rather spend cycles than LUTs."""

from .expr import Array, Condition, Expr, Operand, Variable, clamp, maximum, minimum, scale, select
from .machine import Sequencer
from .microcoded import Microcoded, SharedSequencer
from .program import Program

__all__ = [
    "Array",
    "Condition",
    "Expr",
    "Microcoded",
    "Operand",
    "Program",
    "Sequencer",
    "SharedSequencer",
    "Variable",
    "clamp",
    "maximum",
    "minimum",
    "scale",
    "select",
]
