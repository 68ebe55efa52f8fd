"""Which of a file's channels are the leads, when several are wanted."""

import re
from collections import Counter
from collections.abc import Sequence

from ...golden.adc.adc_plan import STANDARD_LEADS
from ...golden.config import MAX_LEADS
from ...golden.errors import InputError
from .channels import find_channel, is_ecg_name, is_other, label, listing, standard_lead
from .names import printable
from .probe import SPIKY_KURTOSIS, probe
from .source import Signal, Source

#: The limb leads that follow from I and II, with the weights of those two.
DEPENDENT = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}


def parse_leads(leads: str | Sequence[str]) -> tuple[str, ...]:
    """Names from a sequence, or from text with commas, checked for what no chain could take."""
    given = leads.split(",") if isinstance(leads, str) else leads
    names = tuple(" ".join(printable(str(name)).split()) for name in given)
    if not names or not all(names):
        raise InputError(f"--leads {','.join(names)!r} lacks a name: give NAME,NAME,...")
    if len(names) > MAX_LEADS:
        raise InputError(
            f"--leads names {len(names)} leads, and a chain takes {MAX_LEADS}: name fewer "
            "(--derive adds III, aVR, aVL and aVF)"
        )
    for n, name in enumerate(names):
        if name.casefold() in map(str.casefold, names[:n]):
            raise InputError(f"--leads names {name} twice: give each lead once")
    return names


def choose_leads(source: Source, wanted: str | int | Sequence[str]) -> tuple[list[int], list[str]]:
    """The numbers of the channels to read, and a line on whatever "all" leaves out."""
    signals = source.signals
    if wanted != "all" and not isinstance(wanted, int):
        numbers = [find_channel(signals, name, "--leads") for name in parse_leads(wanted)]
        number, times = Counter(numbers).most_common(1)[0]
        if times > 1:
            raise InputError(f"--leads names {label(signals, number)} twice: give each lead once")
        return numbers, []
    numbers, told = _ecg_channels(source), []
    if others := [n for n in range(len(signals)) if n not in numbers]:
        told.append(f"left out as no ECG: {_names(signals, others)}; --leads NAME,... picks others")
    standard = {n: standard_lead(signals[n].name) for n in numbers}
    dependent = [n for n in numbers if standard[n] in DEPENDENT]
    if len(numbers) > MAX_LEADS and dependent and {"I", "II"} <= set(standard.values()):
        numbers = [n for n in numbers if n not in dependent]
        told.append(f"left out as sums of I and II: {_names(signals, dependent)} (see --derive)")
    independent = [n for n in numbers if standard[n] in STANDARD_LEADS]
    if sorted(str(standard[n]) for n in independent) == sorted(STANDARD_LEADS):
        if extra := [n for n in numbers if n not in independent]:
            told.append(f"left out for the standard leads: {_names(signals, extra)}")
        numbers = independent
    if isinstance(wanted, int):
        if wanted > len(numbers):
            raise InputError(
                f"--leads asks for {wanted} leads, and it has {len(numbers)} "
                f"({_names(signals, numbers)}): give --leads all, or name them"
            )
        return numbers[:wanted], []
    if len(numbers) > MAX_LEADS:
        raise InputError(
            f"it has {len(numbers)} leads, and a chain takes {MAX_LEADS}: "
            f"give --leads NAME,NAME,... from {listing(signals)}"
        )
    return numbers, told


def lead_names(signals: list[Signal], numbers: list[int]) -> tuple[str, ...]:
    """What to call these channels. Those that share a name gain their number."""
    names = [" ".join(printable(label(signals, n)).split()) for n in numbers]
    shared = Counter(map(str.casefold, names))
    return tuple(
        f"{name} {n}" if shared[name.casefold()] > 1 else name
        for n, name in zip(numbers, names, strict=True)
    )


def name_leads(names: Sequence[str], lines: Sequence[Sequence[str]]) -> list[str]:
    """Each lead's lines. A line is given once, and names its leads unless it holds of all."""
    owners: dict[str, list[str]] = {}
    for name, own in zip(names, lines, strict=True):
        for line in dict.fromkeys(own):
            owners.setdefault(line, []).append(name)
    return [
        line
        if len(some) == len(names)
        else f"lead{'s' * (len(some) > 1)} {', '.join(some)}: {line}"
        for line, some in owners.items()
    ]


def _ecg_channels(source: Source) -> list[int]:
    """Those with an ECG's name or its shape. A named lead counts even if it is flat or noisy."""
    signals = source.signals
    possible = [n for n, signal in enumerate(signals) if not is_other(signal)]
    named = [n for n in possible if is_ecg_name(signals[n].name)]
    # Digital inputs are also called D1, so that name proves nothing.
    sure = [n for n in named if not re.fullmatch(r"[Dd]\d", signals[n].name)]
    shapes = {n: probe(signals[n]) for n in possible if n not in sure}
    varied = [n for n, shape in shapes.items() if shape.levels > 3]
    likely = [n for n in varied if n in named or shapes[n].kurtosis > SPIKY_KURTOSIS]
    unnamed_record = source.main_first and not named
    numbers = possible if unnamed_record else sorted(sure + likely) or varied
    if not numbers:
        raise InputError(
            f"no ECG among its channels ({listing(signals)}): if some are, name them with --leads"
        )
    return numbers


def _names(signals: list[Signal], numbers: list[int]) -> str:
    return ", ".join(label(signals, n) for n in numbers)
