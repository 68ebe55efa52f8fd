"""How far a cascade of half-band stages trails its input."""

from collections.abc import Sequence

from .kernels import Kernel


def backlog(kernels: Sequence[Kernel]) -> int:
    """How many of a cascade's outputs wait for later inputs."""
    waiting = 0
    for kernel in kernels:
        waiting = 2 * (waiting + kernel.reach)
    return waiting


def cascade_latency(kernels: Sequence[Kernel]) -> int:
    """The backlog in input samples, rounded up."""
    return -(-backlog(kernels) >> len(kernels))
