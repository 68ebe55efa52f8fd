"""The serial line's rates and timing."""

from ..errors import InputError

DEFAULT_BAUD = 1_000_000
BITS_PER_BYTE = 10
#: A receiver allows about 5 % in all. This leaves over half of that for the other end.
MAX_BAUD_ERROR = 0.02


def bit_cycles(clock_hz: float, baud: float) -> int:
    """Clock cycles in one bit. A rate that the clock cannot make raises `InputError`."""
    if not 0 < baud < float("inf"):
        raise InputError(f"a baud rate of {baud:g} is impossible: give a positive number")
    cycles = max(1, round(clock_hz / baud))
    if abs(clock_hz / cycles / baud - 1) > MAX_BAUD_ERROR:
        raise InputError(
            f"a {clock_hz / 1e6:g} MHz clock cannot make {baud:.0f} baud within "
            f"{MAX_BAUD_ERROR:.0%}: the nearest rate is {clock_hz / cycles:.0f}"
        )
    return cycles
