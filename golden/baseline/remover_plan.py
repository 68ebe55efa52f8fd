"""What the baseline remover's model and core share."""

from ..config import Baseline, Config
from ..errors import InputError

#: A recording's last knot can lie this long before its end. From there on the baseline is level,
#: so the offset is still removed, but any further wander stays in.
UNCLEANED_TAIL_S = 0.6


def is_linear(config: Config) -> bool:
    """Whether the knots are joined by plain lines. Refuses a chain that has no remover."""
    if config.baseline is Baseline.OFF:
        raise InputError("there is no baseline remover with baseline off: use wpl or linear")
    return config.baseline is Baseline.LINEAR
