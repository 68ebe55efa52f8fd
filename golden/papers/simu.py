"""Simu (2010): four cubic kernels, and a cascade that doubles a finite set of samples."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..interpolation.kernels import Kernel
from ..streams import Floats

PAPER_KERNELS = (Kernel.CCIK, Kernel.CC, Kernel.CS, Kernel.CL)
PAPER_CASCADE = (Kernel.CS, Kernel.CL, Kernel.CL)

#: The slope at one sample's distance, which sets each cubic convolution kernel apart.
_SLOPES = {Kernel.CCIK: -0.5, Kernel.CC: -0.75, Kernel.CS: -1.0}
_MIRRORED = 2


def weight(kernel: Kernel, distance: ArrayLike) -> Floats:
    """The weight of a sample that lies `distance` sample periods away: equations 2 to 6.

    Equation 6 is printed without its divisors, 2 and 6; the paper's Table 1 needs them.
    """
    if kernel not in PAPER_KERNELS:
        raise InputError(f"the paper has no kernel {kernel!s}: use {', '.join(PAPER_KERNELS)}")
    x = np.abs(np.asarray(distance, float))
    if kernel == Kernel.CL:
        inner = (x**3 - 2 * x**2 - x + 2) / 2
        outer = (-(x**3) + 6 * x**2 - 11 * x + 6) / 6
    else:
        a = _SLOPES[kernel]
        inner = (a + 2) * x**3 - (a + 3) * x**2 + 1
        outer = a * (x**3 - 5 * x**2 + 8 * x - 4)
    return np.select([x < 1, x < 2], [inner, outer], 0.0)


def double(samples: ArrayLike, kernel: Kernel) -> Floats:
    """Put a midpoint between each two samples, so that `n` become `2n - 1`.

    The outermost midpoints lack a neighbour. The paper does not say what stands in for it; here
    the end sample does, as in the gateware.
    """
    known = _series(samples)
    out = np.empty(2 * len(known) - 1)
    out[::2] = known
    taps = weight(kernel, [-1.5, -0.5, 0.5, 1.5])
    out[1::2] = np.convolve(np.pad(known, 1, "edge"), taps, "valid")
    return out


def mirrored_cascade(samples: ArrayLike, kernels: Sequence[Kernel] = PAPER_CASCADE) -> list[Floats]:
    """The paper's first example: the samples with two mirrored at each end, then each stage."""
    steps = [np.pad(_series(samples), _MIRRORED, "symmetric")]
    for kernel in kernels:
        steps.append(double(steps[-1], kernel))
    return steps


def _series(samples: ArrayLike) -> Floats:
    series = np.asarray(samples, float)
    if series.ndim != 1 or len(series) < _MIRRORED:
        raise InputError(
            f"cannot interpolate shape {series.shape}: give two or more samples in 1-D"
        )
    return series
