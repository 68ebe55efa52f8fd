"""What flows between the cores, as the models see it.

A stream of plain samples is an int64 array. A stream of records is a structured array with one
int64 field for each field of the payload; `rtl/streams.py` gives the payloads their widths.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[np.int64]
Records = NDArray[np.void]
#: What is not a stream: microvolts or seconds in floating point.
Floats = NDArray[np.float64]

#: A kept sample lies `phase / 2**PHASE_BITS` of a sample after its slot.
PHASE_BITS = 2
#: An R peak lies `fraction / 2**FRACTION_BITS` of an input sample after its mark; it is signed.
FRACTION_BITS = 6
#: A QRS area is signed, `AREA_WIDTH` bits wide, and counts in steps of `AREA_UV_MS` µV·ms.
AREA_WIDTH = 16
AREA_UV_MS = 16
#: Marked beats are never closer than this.
MIN_RR_MS = 150
#: A detector's `clearance` is unsigned, and at most this.
MOST_CLEARANCE = (1 << 12) - 1
#: What the detector says of the signal. A core has these fields only with `flags=True`.
FLAGS = ("noise", "rapid", "pace")


def records(**fields: ArrayLike) -> Records:
    """Gather columns into a stream of records. A scalar fills its column."""
    columns = np.broadcast_arrays(*(np.atleast_1d(column) for column in fields.values()))
    out = np.empty(len(columns[0]), [(name, np.int64) for name in fields])
    for name, column in zip(fields, columns, strict=True):
        out[name] = column
    return out


def columns(stream: Records, *names: str) -> dict[str, Samples]:
    """Those of the named fields that a stream has, for `records`."""
    return {name: stream[name] for name in names if name in (stream.dtype.names or ())}


def limits(width: int) -> tuple[int, int]:
    """The lowest and highest signed values of so many bits."""
    return -(1 << width - 1), (1 << width - 1) - 1


def saturate(values: ArrayLike, width: int) -> Samples:
    """Clip to a signed width."""
    return np.clip(np.asarray(values, np.int64), *limits(width))
