"""The widths that a half-band stage can have, and how far a cascade trails its input."""

from collections.abc import Sequence

from ..config import MAX_WIDTH
from ..errors import InputError
from .kernels import Kernel

#: The interpolator needs no scale in microvolts, so it can be narrower than a chain.
MIN_STAGE_WIDTH = 8


def check_stage_width(width: int) -> int:
    """`width`, if an interpolator can have it."""
    if not isinstance(width, int) or not MIN_STAGE_WIDTH <= width <= MAX_WIDTH:
        raise InputError(
            f"a width of {width!r} bits is out of range: use {MIN_STAGE_WIDTH} to {MAX_WIDTH}"
        )
    return width


def backlog(kernels: Sequence[Kernel]) -> int:
    """How many of a cascade's outputs wait for later inputs."""
    waiting = 0
    for kernel in kernels:
        waiting = 2 * (waiting + kernel.reach)
    return waiting


def cascade_latency(kernels: Sequence[Kernel]) -> int:
    """The backlog in input samples, rounded up."""
    return -(-backlog(kernels) >> len(kernels))
