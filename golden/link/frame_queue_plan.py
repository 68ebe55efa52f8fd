"""The depths that a frame queue can have."""

from ..errors import InputError

DEPTH = 512


def check_depth(depth: int) -> None:
    """Refuse a depth that the ring's addresses would not wrap at."""
    if depth < 4 or depth & depth - 1:
        raise InputError(f"a queue cannot be {depth} bytes deep: use a power of two from 4 up")
