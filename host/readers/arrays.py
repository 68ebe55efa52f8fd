"""NumPy's .npy and .npz, and MATLAB's .mat."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...golden.errors import InputError
from .preamble import Preamble
from .source import Source, check_channels, check_loadable, missing_extra
from .table import RATE_NAME, Column, read_table
from .units import seconds_in, unit_in_name

Variables = dict[str, NDArray[Any]]

_UNIT_NAMES = ("unit", "units")
_LABEL_NAMES = ("labels", "channels", "channel_names", "ch_names", "leads", "sig_name", "desc")
#: PhysioNet's MATLAB exports hold one matrix of this name, with this value for a missing sample.
_PHYSIONET_MATRIX, _PHYSIONET_MISSING = "val", -32768


def read_arrays(path: Path, fs: float | None) -> Source:
    """Open the arrays at `path`. The longest are the columns; the rest may state rate and unit."""
    try:
        variables = _load_matlab(path) if path.suffix.lower() == ".mat" else _load_numpy(path)
    except InputError:
        raise
    except Exception:  # NumPy and SciPy report damage by a dozen kinds of error
        raise InputError(
            f"it is truncated, or is no {path.suffix} file of plain numbers: save or copy it again"
        ) from None
    physionet = list(variables) == [_PHYSIONET_MATRIX]
    if physionet:
        counts = variables[_PHYSIONET_MATRIX]
        variables = {"": np.where(counts == _PHYSIONET_MISSING, np.nan, counts)}
    source = read_table(_columns(variables), path, Preamble(_rate(variables)), given_fs=fs)
    source.main_first = physionet
    return source


def _load_numpy(path: Path) -> Variables:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return dict(_flatten("", loaded))
    with loaded:
        check_loadable(sum(member.file_size for member in loaded.zip.infolist()))
        return dict(_flatten("", dict(loaded)))


def _load_matlab(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    check_loadable(path.stat().st_size)
    try:
        with path.open("rb") as file:
            check_loadable(sum(8 * int(np.prod(shape)) for _, shape, _ in whosmat(file)))
            return dict(_flatten("", loadmat(file, simplify_cells=True)))
    except NotImplementedError:
        pass  # version 7.3, which is HDF5
    try:
        from pymatreader import read_mat
    except ImportError:
        raise missing_extra("a MATLAB 7.3 file", "save it again with save(..., '-v7')") from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which hold no samples
        return dict(sorted(_flatten("", read_mat(path)), key=lambda variable: variable[0]))


def _flatten(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """Every array within structs and records, under a dotted name."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _flatten(f"{name}.{key}".lstrip("."), inner)
    elif not isinstance(value, list) or all(isinstance(word, str) for word in value):
        yield name, np.squeeze(value)


def _columns(variables: Variables) -> list[Column]:
    numeric = {name: a for name, a in variables.items() if a.dtype.kind in "iuf" and a.size > 1}
    if not numeric:
        raise InputError("it holds no array of real numbers: check that it is the right file")
    length = max(max(array.shape) for array in numeric.values())
    columns = []
    for name, array in numeric.items():
        if length not in array.shape:
            continue
        if array.ndim > 2:
            raise InputError(
                f"an array of shape {array.shape} is no recording: save samples by channels"
            )
        rows = np.atleast_2d(array.T if array.shape[0] == length else array)
        check_channels(len(rows))
        numbered = [f"{name} {n}" if name and len(rows) > 1 else name for n in range(len(rows))]
        labels = _words(variables, _LABEL_NAMES, len(rows)) or numbered
        units = _words(variables, _UNIT_NAMES, len(rows)) if len(rows) > 1 else []
        whole = "".join(_words(variables, _UNIT_NAMES, 1)) or unit_in_name(name)
        # ecg-kit describes its channels as a WFDB header does.
        gains, zeros = (_calibration(variables, key, len(rows)) for key in ("gain", "adczero"))
        for n, (label, row) in enumerate(zip(labels, rows, strict=True)):
            unit = units[n] if units else unit_in_name(label)
            short = label.rpartition(".")[2] if len(numeric) > 1 else label
            column = Column(name=short, values=row, unit=unit, default_unit=whole)
            columns.append(replace(column, gain=gains[n] or 1.0, baseline=zeros[n]))
    return columns


def _calibration(variables: Variables, name: str, count: int) -> list[float]:
    """A number for each of `count` channels, from beside their `desc`; zeros if there is none."""
    for array in _named(variables, (name,)) if _words(variables, ("desc",), count) else []:
        if array.size in (1, count) and array.dtype.kind in "iuf" and np.isfinite(array).all():
            return [float(value) for value in np.broadcast_to(array.ravel(), count)]
    return [0.0] * count


def _named(variables: Variables, names: tuple[str, ...]) -> list[NDArray[Any]]:
    return [a for name, a in variables.items() if name.rpartition(".")[2].lower() in names]


def _words(variables: Variables, names: tuple[str, ...], count: int) -> list[str]:
    """The variable of one of these names that holds `count` strings; empty if there is none."""
    for array in _named(variables, names):
        if array.size == count and all(isinstance(word, str) for word in array.ravel().tolist()):
            return [word.strip() for word in array.ravel().tolist()]
    return []


def _rate(variables: Variables) -> float | None:
    scalars = {n: a for n, a in variables.items() if a.size == 1 and a.dtype.kind in "iuf"}
    for name, value in scalars.items():
        if RATE_NAME.fullmatch(name.rpartition(".")[2]) and 0 < value < np.inf:
            return float(value)
    # BIOPAC states the interval between samples.
    unit = seconds_in("".join(_words(variables, ("isi_units",), 1)))
    intervals = [float(value) for value in _named(scalars, ("isi",)) if value > 0]
    return 1 / (intervals[0] * unit) if intervals and unit else None
