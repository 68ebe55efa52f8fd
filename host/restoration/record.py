"""Restore a band of a recording, and write the result and its picture."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...golden.config import Config
from ...golden.errors import InputError
from ...golden.streams import limits
from ..files import staged
from ..link import Piece
from ..readers import Recording
from ..replacing import Earlier
from ..running import SUFFIXES
from ..writers.record import RecordWriter
from .band import Restoration, restore_band
from .bins import Method

#: The spectrum is of the whole record, in memory. This is 37 hours at 500 Hz.
MAX_SAMPLES = 2**26
#: The widest samples that fit WFDB's 24-bit format beside its mark for "missing".
_WIDTH = 23
_LSBS_UV = (0.1, 1, 10)


def restore_recording(
    recording: Recording,
    folder: Path,
    name: str,
    band_hz: tuple[float, float],
    *,
    method: str = Method.ENVELOPE,
    sigma: float | None = None,
    plot: bool = True,
    notify: Callable[[str], None] = lambda _: None,
) -> Restoration:
    """Restore a band, and write NAME.hea, NAME.dat and NAME.png in `folder`.

    `notify` is told if they replace the results of another input.
    """
    if len(recording.leads) > 1:
        raise InputError("a band is restored in one lead at a time: give --channel, not --leads")
    if recording.length > MAX_SAMPLES:
        raise InputError(
            f"{recording.length} samples are over the limit of {MAX_SAMPLES} for one spectrum: "
            "take a part with --start and --duration"
        )
    config = Config(fs=recording.fs, width=_WIDTH)
    restoration = restore_band(recording.read(), recording.fs, band_hz, method=method, sigma=sigma)
    earlier = Earlier(folder, name, recording)
    with staged(folder, protect=recording.files) as scratch:
        _write_record(restoration, recording, scratch, name, config, earlier.comment)
        if plot:
            from .plot import draw  # Matplotlib is slow to load

            draw(restoration, name, scratch / f"{name}.png", recording.start_s)
    # The beats and tables of an earlier `run` would not belong to this signal either.
    written = (".hea", ".dat", *[".png"] * plot)
    earlier.remove((suffix for suffix in SUFFIXES if suffix not in written), recording.files)
    for warning in earlier.warnings:
        notify(warning)
    return restoration


def _write_record(
    restoration: Restoration,
    recording: Recording,
    folder: Path,
    name: str,
    config: Config,
    origin: str,
) -> None:
    offset_uv = round(float(np.nanmedian(restoration.uv)))
    uv = restoration.uv - offset_uv
    fitting = [lsb for lsb in _LSBS_UV if np.nanmax(np.abs(uv)) <= lsb * limits(_WIDTH)[1]]
    if not fitting:
        raise InputError("the signal is far too large for an ECG: check --units or --gain")
    comments = [f"From {recording.name}, {recording.describe()}", restoration.describe()]
    ascii_only = [c.replace("µ", "u").replace("σ", "sigma") for c in comments]
    config = replace(config, lsb_uv=fitting[0])
    with RecordWriter(
        folder, name, config, offset_uv=offset_uv, comments=[*ascii_only, origin]
    ) as writer:
        writer.write(Piece(0, restoration.fs, uv))
    # No beats were looked for, and empty lists of them would say that there are none.
    for file in folder.iterdir():
        if file.suffix not in (".hea", ".dat"):
            file.unlink()
