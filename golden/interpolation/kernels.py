"""The half-band kernels."""

from ..errors import Choice


class Kernel(Choice):
    """How a half-band stage weighs its neighbours to find a midpoint."""

    CCIK = "ccik"
    CC = "cc"
    CS = "cs"
    CL = "cl"
    L6 = "l6"

    @property
    def taps(self) -> tuple[int, ...]:
        """Whole weights, which sum to a power of two."""
        return _TAPS[self]

    @property
    def shift(self) -> int:
        """The power of two that the taps sum to."""
        return sum(self.taps).bit_length() - 1

    @property
    def reach(self) -> int:
        """How many samples on each side of a midpoint count towards it."""
        return len(self.taps) // 2


_TAPS = {
    Kernel.CCIK: (-1, 9, 9, -1),
    Kernel.CC: (-3, 19, 19, -3),
    Kernel.CS: (-1, 5, 5, -1),
    Kernel.CL: (-1, 9, 9, -1),
    Kernel.L6: (3, -25, 150, 150, -25, 3),
}


def default_kernels(stages: int) -> tuple[Kernel, ...]:
    """The most accurate cascade of so many stages.

    From the third stage on the signal is so smooth that `l6` only carries more rounding noise.
    """
    return (Kernel.L6, Kernel.L6, Kernel.CL, Kernel.CL)[:stages]
