"""An ECG of one lead or several in microvolts, and the options that say how to read it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...golden.config import MAX_LEADS
from ...golden.errors import InputError
from ...golden.streams import Floats
from .leads import parse_leads
from .source import Read, read_array
from .units import microvolts_in

#: What a lone lead is called unless it was asked for as a lead.
ONE_LEAD = ("ECG",)


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """What to read from a file. An option that is given overrides what the file states.

    Attributes:
        channel: A channel's name, or its number from 0. Time and index columns do not count.
        units: The unit of the values: uV, mV or V.
        gain: Stored values in one millivolt at the electrodes.
        fs: The sample rate in Hz. It relabels the samples and does not resample them.
        start_s: Seconds to skip.
        duration_s: Seconds to read at most.
        leads: In place of `channel`, up to eight: "all", their names or numbers (a sequence, or
            text with commas), or how many to take of those that "all" would.
    """

    channel: str | int | None = None
    units: str | None = None
    gain: float | None = None
    fs: float | None = None
    start_s: float | None = None
    duration_s: float | None = None
    leads: str | int | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.leads is not None and self.channel is not None:
            raise InputError("--leads and --channel both say what to read: drop one of them")
        if isinstance(self.leads, int):
            if not 1 <= self.leads <= MAX_LEADS:
                raise InputError(f"--leads cannot be {self.leads}: give a count, 1 to {MAX_LEADS}")
        elif self.leads is not None and self.leads != "all":
            object.__setattr__(self, "leads", parse_leads(self.leads))
        positive = {"--gain": self.gain, "--fs": self.fs, "--duration": self.duration_s}
        for flag, value in positive.items():
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{flag} cannot be {value:g}: give a number above 0")
        if self.start_s is not None and not 0 <= self.start_s < math.inf:
            raise InputError(f"--start cannot be {self.start_s:g}: give seconds from 0 up")
        if self.units is None:
            return
        if microvolts_in(self.units) is None:
            raise InputError(f"--units cannot be {self.units!r}: use uV, mV or V")
        if self.gain is not None and microvolts_in(self.units) != microvolts_in("mV"):
            raise InputError(
                "--gain is the file's values in a millivolt, so it settles the unit: drop --units "
                "(volts from an amplifier of gain 1100 are --gain 1.1)"
            )


@dataclass(frozen=True, kw_only=True)
class Recording:
    """An evenly sampled ECG, which is read when it is asked for.

    The samples of one lead have one dimension. Several leads have a column each.

    Attributes:
        name: The file's name without its extension.
        path: The file, or a WFDB record's header. None for an array.
        files: Every file that belongs to it.
        fs: The sample rate in Hz.
        length: The number of samples in each lead, missing ones included.
        channel: The channel that was chosen, or the leads with commas between.
        unit: How the values were scaled, in words.
        start_s: The time of the first sample within the file.
        next_sample_s: If every sample is missing but the file has more, the time of the next.
        warnings: What was inferred, overridden or found odd, a line each.
        leads: The leads' names, in order, which the output files bear. A lone lead is "ECG"
            unless `InputOptions.leads` chose it.
    """

    name: str
    fs: float
    length: int
    path: Path | None = None
    files: tuple[Path, ...] = ()
    channel: str = "ECG"
    unit: str = "µV"
    start_s: float = 0.0
    next_sample_s: float | None = None
    warnings: tuple[str, ...] = ()
    leads: tuple[str, ...] = ONE_LEAD
    #: The rate that the file states, if it does. `InputOptions.fs` may have overridden it.
    _stated_fs: float | None = field(default=None, repr=False, compare=False)
    _read: Read = field(repr=False, compare=False)

    @classmethod
    def from_array(
        cls, uv: ArrayLike, fs: float, name: str = "ecg", *, leads: Sequence[str] | None = None
    ) -> Recording:
        """Wrap microvolts that are already in memory. NaN marks a missing sample.

        Several leads have a column each. Unless `leads` names them they are ECG1, ECG2 and so on.
        """
        values = np.asarray(uv, np.float64)
        count = values.shape[1] if values.ndim == 2 else 1
        if values.ndim not in (1, 2) or not values.size or count > min(MAX_LEADS, len(values)):
            raise InputError(
                f"an array of shape {values.shape} is no ECG: give one row of samples, "
                f"or a column for each of up to {MAX_LEADS} leads"
            )
        numbered = ONE_LEAD if count == 1 else [f"ECG{n + 1}" for n in range(count)]
        names = parse_leads(numbered if leads is None else leads)
        if len(names) != count:
            raise InputError(f"the array has {count} lead(s) and {len(names)} name(s): name each")
        return cls(
            name=name,
            fs=float(fs),
            length=len(values),
            channel=", ".join(names),
            leads=names,
            _read=partial(read_array, values.reshape(-1) if count == 1 else values),
        )

    @property
    def duration_s(self) -> float:
        """The length in seconds."""
        return self.length / self.fs

    def chunks(self, size: int = 65536) -> Iterator[Floats]:
        """Yield microvolts from the start, `size` at a time, with NaN for missing samples."""
        for start in range(0, self.length, size):
            yield self._read(start, min(start + size, self.length))

    def read(self) -> Floats:
        """All the microvolts at once."""
        return np.concatenate(list(self.chunks()))

    def describe(self) -> str:
        """The channel or leads, the rate and the unit that were used, in one line."""
        noun = "leads" if len(self.leads) > 1 else "channel"
        return f"{noun} {self.channel}, {self.fs:g} Hz, {self.unit}"
