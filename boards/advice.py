"""Say by how much a build failed, and which option to drop."""

import re
from itertools import combinations

from ..golden.config import Baseline, Config, Sampling
from ..rtl.chain import KINDS
from .flow import Placement
from .synthesis import synthesise

_NOUNS = {"logic_cells": "logic cell", "bram": "block RAM", "spram": "SPRAM", "dsp": "DSP"}


def problem(placement: Placement, config: Config, clock_mhz: float) -> str | None:
    """What is wrong with a placement and what to do about it, or None if all is well."""
    if placement.fmax_mhz is None:
        return _too_large(placement, config)
    if placement.fmax_mhz < clock_mhz:
        return _too_slow(placement.fmax_mhz, clock_mhz, placement.critical_path, config)
    return None


def _optional_cores(config: Config) -> dict[str, str]:
    """The cores that are on but need not be, and the flag that drops each."""
    options = [
        ("notch", "--mains off", config.mains is not None),
        ("trigger", "no --trigger", config.trigger),
        ("interpolator", "--upsample 1", config.upsample > 1),
        ("sampler", "--sampling fixed", config.sampling is Sampling.ADAPTIVE),
        ("bounded", "--sampling fixed", config.sampling is Sampling.BOUNDED),
        ("direct", "--sampling fixed", config.sampling is Sampling.DIRECT),
        ("baseline", "--baseline off", config.baseline is not Baseline.OFF),
    ]
    return {core: flag for core, flag, on in options if on}


def _too_slow(fmax_mhz: float, clock_mhz: float, path: str, config: Config) -> str:
    flags = [
        flag for core, flag in _optional_cores(config).items() if re.search(rf"\.{core}\.", path)
    ]
    cure = f"use {flags[0]}, which drops the slowest path, or try" if flags else "try"
    return (
        f"misses its {clock_mhz:g} MHz clock by {clock_mhz - fmax_mhz:.1f} MHz: "
        f"{cure} another --seed or a faster board"
    )


def _too_large(placement: Placement, config: Config) -> str:
    used, available = placement.used, placement.available
    excess = {kind: used[kind] - available[kind] for kind in used if used[kind] > available[kind]}
    if excess:
        amount = " and ".join(
            f"{_count(over, kind)} too many ({used[kind]} of {available[kind]})"
            for kind, over in excess.items()
        )
    else:
        amount = (
            f"{used['logic_cells']} of {available['logic_cells']} logic cells, "
            "too close to place and route"
        )
    return f"does not fit, with {amount}: {_cure(excess, config, bool(available.get('spram')))}"


def _cure(excess: dict[str, int], config: Config, spram: bool) -> str:
    """The fewest flags that free enough, judged by synthesising what each of them drops."""
    savings = {}
    for core, flag in _optional_cores(config).items():
        area = synthesise(KINDS[core](config), spram=spram)
        # A logic cell holds a LUT and a flip-flop, but a quarter of the fewer find no partner.
        fewer, more = sorted((area.lut4, area.flip_flops))
        savings[flag] = {"logic_cells": more + fewer // 4, "bram": area.bram}
    for count in range(1, len(savings) + 1):
        for flags in combinations(savings, count):
            freed = {k: sum(savings[flag][k] for flag in flags) for k in ("logic_cells", "bram")}
            if all(freed.get(kind, 0) >= over for kind, over in excess.items()):
                amounts = " and ".join(_count(n, kind) for kind, n in freed.items() if n)
                return f"use {', '.join(flags)}, which frees about {amounts}"
    first = f"start with {', '.join(savings)}; then " if savings else ""
    less = "fewer --leads" if config.leads > 1 else "--adc mcp3201"
    return f"{first}try a lower --fs or --width, {less}, or a larger board"


def _count(number: int, kind: str) -> str:
    return f"{number} {_NOUNS[kind]}{'s' * (number != 1)}"
