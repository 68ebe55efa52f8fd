"""What the baseline remover's model and core share."""

from ..config import Baseline, Config
from ..errors import InputError


def is_linear(config: Config) -> bool:
    """Whether the knots are joined by plain lines. Refuses a chain that has no remover."""
    if config.baseline is Baseline.OFF:
        raise InputError("there is no baseline remover with baseline off: use wpl or linear")
    return config.baseline is Baseline.LINEAR
