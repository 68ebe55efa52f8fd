"""Arithmetic on levels that never needs more bits than a sample has."""

from collections.abc import Sequence
from typing import TypeVar

from ..streams import Samples

_Level = TypeVar("_Level", int, Samples)


def mean(taps: Sequence[_Level]) -> _Level:
    """The mean of eight. Each sum is halved at once; rounding both ways keeps it unbiased."""
    a, b, c, d, e, f, g, h = taps
    return ((a + b >> 1) + (c + d >> 1) + 1 >> 1) + ((e + f >> 1) + (g + h >> 1) + 1 >> 1) >> 1


def distance(one: int, other: int) -> int:
    """Half the difference."""
    return abs(one - other) >> 1


def between(value: int, one: int, other: int) -> int:
    """The value, or the nearer of the other two if it lies outside them."""
    return sorted((value, one, other))[1]
