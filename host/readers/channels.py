"""Which of a file's channels is the ECG."""

import re

from ...golden.errors import InputError
from .probe import SPIKY_KURTOSIS, probe
from .source import Signal, Source
from .units import is_uncalibrated, microvolts_in, unit_in_name

_ECG = re.compile(r"e[ck]g|ele[ck]tro[ck]ardio|экг|心电|心電", re.I)
_LEAD_WORD = "(?:lead|ableitung|d[ée]rivation|derivaci[óo]n|derivazione)?"
_STANDARD = re.compile(rf"(?:e[ck]g)?{_LEAD_WORD}(?:d?(i{{1,3}})|(av[rlf]|v[1-6]))")
_LEAD = re.compile(
    rf"{_LEAD_WORD}"
    r"(?:(?:ml|d)?i{1,3}|av[rlf]|m?v[1-9]r?|v[xyz]?|mcl[1-6]?|c[mcs][1-6]|d[1-3])|lead\d*"
)
#: Other signals, and what is derived from an ECG or describes it.
_OTHER = re.compile(
    r"pleth|ppg|bvp|spo|sao|resp\w*|rsp|abp|art|pap|cvp|icp|bp|co|eeg|emg|eog|eda|gsr|pcg|"
    r"acc|accel\w*|gyro?\w*|mag|xyz|temp|temperature?|humidity|pressure|flow|pulse|price|"
    r"hr|hrv|bpm|rate|rr|rri|ibi|peaks?|beats?|quality|status|flags?|off|battery|"
    r"events?|markers?|labels?|annotations?|trigger"
)
_LISTED = 16


def choose_channel(source: Source, wanted: str | int | None) -> tuple[int, list[str]]:
    """The number of the channel to read, and a warning if it was not picked by name."""
    signals = source.signals
    if wanted is not None:
        return find_channel(signals, wanted), []
    possible = [n for n, signal in enumerate(signals) if not is_other(signal)]
    if not possible:
        raise InputError(
            f"no ECG among its channels ({listing(signals)}): if one is, name it with --channel"
        )
    if named := [n for n in possible if is_ecg_name(signals[n].name)]:
        # Digital inputs are also called D1 or I: a channel that says "ECG" comes first.
        named.sort(key=lambda n: not _ECG.search(signals[n].name))
        live = next((n for n in named if probe(signals[n]).swing), named[0])
        flat = f"{label(signals, named[0])} is flat, so {label(signals, live)} was read"
        return live, [] if live == named[0] else [f"{flat}; --channel picks another"]
    if len(possible) == 1:
        return possible[0], []
    return _choose_unnamed(source, possible)


def label(signals: list[Signal], number: int) -> str:
    """What to call a channel: its name, or else its number."""
    return signals[number].name or str(number)


def _choose_unnamed(source: Source, possible: list[int]) -> tuple[int, list[str]]:
    signals = source.signals
    shapes = {n: probe(signals[n]) for n in possible}
    # A column of two or three levels is a flag.
    varied = [n for n in possible if shapes[n].levels > 3] or possible[:1]
    # Of OpenBCI's many columns, only these come from the electrodes.
    electrodes = [n for n in varied if signals[n].name.upper().startswith("EXG")]
    varied = electrodes or varied
    under_hum = [n for n in varied if shapes[n].kurtosis > SPIKY_KURTOSIS]
    spiky = [n for n in varied if shapes[n].spiky] or under_hum
    if source.main_first or (electrodes and len(spiky) > 1):
        chosen, why = (spiky or varied)[0], "the first likely one"
    elif len(varied) == 1 or len(spiky) == 1:
        chosen, why = (spiky or varied)[0], "the only likely one"
    else:
        raise InputError(
            f"no channel is named as an ECG ({listing(signals)}): if one is, give its --channel"
        )
    return chosen, [
        f"no channel is named as an ECG, so channel {label(signals, chosen)}, {why}, was read; "
        "--channel picks another"
    ]


def find_channel(signals: list[Signal], wanted: str | int, flag: str = "--channel") -> int:
    """The number of the channel that has this name or number. `flag` is the option that gave it."""
    if isinstance(wanted, str):
        for spell in (str.strip, str.casefold, _bare):
            for number, signal in enumerate(signals):
                if spell(wanted) and spell(signal.name) == spell(wanted):
                    return number
    if str(wanted).isdecimal() and int(wanted) < len(signals):
        return int(wanted)
    for number, signal in enumerate(signals):
        if _bare(str(wanted)) in _parts(signal.name):
            return number
    leads = [standard_lead(signal.name) for signal in signals]
    if (lead := standard_lead(str(wanted))) and lead in leads:
        return leads.index(lead)
    raise InputError(f"no channel {wanted!r}: give {flag} one of {listing(signals)}")


def _parts(name: str) -> list[str]:
    """A name in lower case, without its unit and punctuation, and split at its brackets."""
    if (unit := unit_in_name(name)) and unit != name.strip():
        name = "".join(name.rsplit(unit, 1))
    parts = (re.sub(r"[\W_]", "", part) for part in re.split(r"[()]", name.casefold()))
    return list(filter(None, parts))


def _bare(name: str) -> str:
    return "".join(_parts(name))


def is_ecg_name(name: str) -> bool:
    """Whether a name says "ECG" or is a lead's, as in "II" or "CH2 (Lead II)"."""
    leads = [_bare(name), *(part for part in _parts(name) if part.startswith("lead"))]
    return bool(_ECG.search(name) or any(map(_LEAD.fullmatch, leads)))


def standard_lead(name: str) -> str | None:
    """Which of the twelve standard leads a name means, such as "aVR" for "ECG AVR"; else None."""
    for part in _parts(name):
        if found := _STANDARD.fullmatch(part):
            return (found[1] or found[2]).upper().replace("AV", "aV")
    return None


def is_other(signal: Signal) -> bool:
    """Whether its name or its unit says that a channel is no ECG."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", signal.name).lower())
    if any(_OTHER.fullmatch(word) for word in words):
        return True
    measures_else = not (microvolts_in(signal.unit) or is_uncalibrated(signal.unit))
    return measures_else and not is_ecg_name(signal.name)


def listing(signals: list[Signal]) -> str:
    """The channels' numbers and names, for a message."""
    names = [f"{n} {signal.name}".strip() for n, signal in enumerate(signals[:_LISTED])]
    return ", ".join(names) + (f" and so on to {len(signals) - 1}" * (len(signals) > _LISTED))
