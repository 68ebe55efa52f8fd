"""Sampling profiles: how finely each part of a heartbeat is sampled."""

import codecs
import os
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from ..config import WAVES, Config, Profile
from ..errors import InputError

FORMAT = 1
BUILT_IN = ("diagnostic", "monitoring")
MAX_FILE_BYTES = 65536


class Intervals(NamedTuple):
    """A profile at one sample rate."""

    p: int
    qrs: int
    t: int
    rest: int


def intervals_for(config: Config, parts: int = 1) -> Intervals:
    """The chain's profile in `parts` of a sample: rounded down, but never under one sample."""
    profile = config.profile or load_profile()
    times_ms = (profile.p_ms, profile.qrs_ms, profile.t_ms, profile.rest_ms)
    return Intervals(*(max(parts, int(ms * config.fs * parts / 1000)) for ms in times_ms))


def load_profile(source: str | os.PathLike[str] = "diagnostic") -> Profile:
    """Read a TOML profile, or the built-in `diagnostic` or `monitoring`.

    A built-in name wins over a file of that name, which can be given as `./monitoring`.
    """
    if source in BUILT_IN:
        raw = (files(__package__) / "profiles" / f"{source}.toml").read_bytes()
    else:
        raw = _read(Path(source))
    try:
        return _from_table(_parse(raw))
    except InputError as error:
        raise InputError(f"profile {source}: {error}") from None


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read profile {path} ({error.strerror}): "
            f"give a TOML file, or {' or '.join(BUILT_IN)}"
        ) from None


def _parse(raw: bytes) -> dict[str, Any]:
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"it is over {MAX_FILE_BYTES // 1024} KiB: give a profile's TOML file")
    # Only comments can hold anything but ASCII, so an unknown code page does no harm.
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise InputError("it is not text: save it as UTF-8")
    try:
        return tomllib.loads("\n".join(text.replace("\xa0", " ").splitlines()) + "\n")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{error}: write TOML, with lines such as p = 7.5") from None


def _from_table(table: dict[str, Any]) -> Profile:
    if "format" not in table:
        raise InputError(f"it does not state its format: start it with format = {FORMAT}")
    if type(table["format"]) is not int or table["format"] != FORMAT:
        raise InputError(
            f"the format cannot be {table['format']!r}: "
            f"this version reads only format = {FORMAT}, with no quotes"
        )
    intervals = table.get("interval_ms")
    if not isinstance(intervals, dict):
        raise InputError(f"it has no [interval_ms] table: add one with {', '.join(WAVES)}")
    _check_keys(table, ("format", "interval_ms"))
    _check_keys(intervals, WAVES)
    return Profile(**{f"{wave}_ms": ms for wave, ms in intervals.items()})


def _check_keys(table: dict[str, Any], known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{key!r} is not a setting: use {', '.join(known)}")
    for key in known:
        if key not in table:
            raise InputError(f"{key} is missing: give each of {', '.join(known)}")
