"""The sizes that a WPL engine can have."""

from ..config import MAX_WIDTH
from ..errors import InputError

MAX_INTERVAL_WIDTH = 16


def slope_fraction_bits(width: int, interval_width: int) -> int:
    """Bits a slope keeps below one count a sample. Refuses sizes that the engine cannot have.

    A slope is rounded down, so a whole interval falls short by less than its length in these
    bits. That is under half a count, and rounding the last sample makes it up.
    """
    if not 2 <= width <= MAX_WIDTH:
        raise InputError(f"a width of {width} bits is out of range: use 2 to {MAX_WIDTH}")
    if not 3 <= interval_width <= MAX_INTERVAL_WIDTH:
        raise InputError(
            f"an interval of {interval_width} bits is out of range: use 3 to {MAX_INTERVAL_WIDTH}"
        )
    return interval_width + 1
