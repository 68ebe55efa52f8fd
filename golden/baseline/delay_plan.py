"""The lengths that a delay line can have."""

from ..errors import InputError


def check_length(length: int) -> None:
    """Refuse a delay that a delay line cannot have."""
    if length < 1:
        raise InputError(f"a delay line cannot be {length} items long: use 1 or more")
