"""A `Board` for any Amaranth platform, from its name on the command line."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from inspect import isabstract
from types import ModuleType

from amaranth.build import Platform

from ..golden.errors import InputError
from .flow import family_of
from .platforms import BOARDS, Board

#: Clocks that the fullest chain meets: on an iCE40 UltraPlus, and on every other part.
_ULTRAPLUS_HZ, _OTHER_HZ = 12e6, 30e6


def platform_board(name: str, clock: str | None = None) -> Board:
    """The board for `MODULE:CLASS`, with no pins yet. `amaranth_boards.` may be left out.

    `clock` names a clock resource to use in place of the platform's default.
    """
    kind = _platform_class(name)
    make: Callable[[], Platform] = kind
    if clock:
        make = type(kind.__name__, (kind,), {"default_clk": clock})
    try:
        platform = make()
    except (TypeError, ValueError) as error:
        raise InputError(f"Amaranth cannot make {name} ({error}): choose another") from None
    family = family_of(platform)
    clocks = [n for (n, number), r in platform.resources.items() if r.clock and number == 0]
    if clock and clock not in clocks:
        raise InputError(
            f"{kind.__name__} has no clock {clock}: it has {', '.join(clocks) or 'none'}"
        )
    device = getattr(platform, "device", "")
    board = Board(
        name=kind.__name__,
        platform=make,
        attrs=family.attrs,
        measure=not device.endswith("1K"),
        max_clock_hz=_ULTRAPLUS_HZ if device.startswith("iCE40UP") else _OTHER_HZ,
    )
    for known in BOARDS.values():
        if isinstance(known.platform(), kind):
            return replace(board, loader=known.loader, high=known.high)
    return board


def parse_pins(text: str) -> dict[str, str]:
    """`NAME=PIN,...` as a dictionary."""
    pins: dict[str, str] = {}
    for pair in filter(str.strip, text.split(",")):
        name, equals, pin = map(str.strip, pair.partition("="))
        if not equals or name in pins:
            raise InputError(f"cannot use {pair!r} in --pins: give each signal once, as NAME=PIN")
        pins[name] = pin
    return pins


def _platform_class(name: str) -> type[Platform]:
    path, _, wanted = name.partition(":")
    kinds = {
        key: kind
        for key, kind in vars(_module(path)).items()
        if isinstance(kind, type) and issubclass(kind, Platform) and not isabstract(kind)
    }
    if wanted not in kinds:
        cure = "use " + ", ".join(f"{path}:{key}" for key in kinds) if kinds else "name a board's"
        raise InputError(f"{name} is no Amaranth platform: {cure}")
    return kinds[wanted]


def _module(path: str) -> ModuleType:
    if all(part.isidentifier() for part in path.split(".")):
        for candidate in (path, f"amaranth_boards.{path}"):
            try:
                return import_module(candidate)
            except Exception as error:  # it may be the user's own code
                absent = isinstance(error, ModuleNotFoundError) and error.name
                if not f"{candidate}.".startswith(f"{absent}."):
                    raise InputError(f"cannot import {candidate} ({error!r}): repair it") from None
    raise InputError(
        f"there is no module {path!r}: give MODULE:CLASS, such as "
        "amaranth_boards.icesugar:ICESugarPlatform, or put your module's folder on PYTHONPATH"
    )
