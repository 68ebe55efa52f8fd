"""The limiter that keeps a QRS from steering an estimate of the hum."""

from ..sequencer import Program, Variable, select


def limit_error(p: Program, error: Variable, limit: Variable, *, growth: int, shrink: int) -> None:
    """Clip `error` at `limit`, which then grows by 2**-growth of itself, or else shrinks."""
    with p.If(abs(error) > limit):
        p.set(error, select(error < 0, -limit, limit))
        p.set(limit, limit + (limit >> growth))
    with p.Else():
        p.set(limit, limit - (limit >> shrink))
