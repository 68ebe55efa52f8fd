"""Arithmetic on levels that never needs more bits than a sample has."""

from ..sequencer import Expr, Operand, Program, Variable, clamp, maximum, minimum, select


def mean_up(one: Expr, other: Expr) -> Expr:
    """The mean, rounded up, with no sum that could overflow."""
    return other - (other - one >> 1)


def distance(one: Expr, other: Expr) -> Expr:
    """Half the difference, which always fits a word."""
    return select(one < other, other - one >> 1, one - other >> 1)


def between(value: Expr, one: Expr, other: Expr) -> Expr:
    """The value, or the nearer of the other two if it lies outside them."""
    return clamp(value, minimum(one, other), maximum(one, other))


def at_most(p: Program, variable: Variable, limit: Operand) -> None:
    """Shorter than setting it to a `minimum`, in a program that nearly fills its memory."""
    with p.If(variable > limit):
        p.set(variable, limit)


def at_least(p: Program, variable: Variable, limit: Operand) -> None:
    with p.If(variable < limit):
        p.set(variable, limit)
