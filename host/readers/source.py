"""What a file holds, before a channel, a rate and a unit are settled. Every format gives this."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...golden.errors import InputError
from ...golden.streams import Floats

#: Gives the samples from `start` up to `stop`, NaN where they are missing.
Read = Callable[[int, int], Floats]

MAX_CHANNELS = 1024
#: Twelve days at 2000 Hz.
MAX_SAMPLES = 2**31
#: For the formats that are loaded whole.
MAX_LOADED_BYTES = 2 * 2**30


class Values(Protocol):
    """An array of one dimension, or what stands in for one."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> NDArray[np.generic]: ...


@dataclass(frozen=True, kw_only=True)
class Signal:
    """One channel. A stored value `v` stands for `(v - baseline) / gain` of `unit`.

    `name` and `unit` are empty, and `fs` is None, where the file does not state them.
    `warnings` are told only if this channel is chosen, and a `fault` refuses it.
    """

    name: str
    length: int
    read: Read
    fs: float | None = None
    unit: str = ""
    gain: float = 1.0
    baseline: float = 0.0
    warnings: tuple[str, ...] = ()
    fault: str = ""


@dataclass(kw_only=True)
class Source:
    """The channels of a recording.

    Attributes:
        table: They are bare numbers, which might be anything, rather than a signal format's.
        hint: What may lie behind a failure to find the ECG or its rate.
        main_first: By the format's custom, the first channel is the main one.
        whole: All of the file was read, and not only its start.
    """

    signals: list[Signal]
    files: list[Path]
    warnings: list[str] = field(default_factory=list)
    table: bool = False
    hint: str = ""
    main_first: bool = False
    whole: bool = True


def read_array(values: Values, start: int, stop: int) -> Floats:
    """A stretch of an array as new floats, with infinities missing."""
    stretch = np.array(values[start:stop], np.float64)
    stretch[np.isinf(stretch)] = np.nan
    return stretch


def check_channels(count: int) -> None:
    """Refuse more channels than any recorder has."""
    if count > MAX_CHANNELS:
        raise InputError(
            f"{count} channels are over the limit of {MAX_CHANNELS}: export only the ECG"
        )


def missing_extra(what: str, cure: str) -> InputError:
    """The error for a format whose library is not installed."""
    return InputError(f"it is {what}: pip install 'ecgate[formats]' to read it, or {cure}")


def check_loadable(size: int) -> None:
    """Refuse data that has to be loaded whole and is too large for that."""
    if size > MAX_LOADED_BYTES:
        raise InputError(
            f"{size / 2**30:.1f} GiB is over this format's limit of {MAX_LOADED_BYTES >> 30} GiB: "
            "split it, or save it as WFDB, EDF or .npy"
        )
