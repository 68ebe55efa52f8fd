"""What the lines above a text table state: rate, unit and channel names."""

import json
import re
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from .cells import number
from .channels import is_ecg_name
from .units import microvolts_in, seconds_in, unit_in_name

_LONGEST_LINE = 500
_VALUE = r"(?P<value>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_RATE_KEY = (
    r"sampl\w*[ _-]?(?:rate|freq)|samples?[ _]per[ _]sec|(?<![a-z])(?:fs|sfreq|srate)(?![a-z])|"
    r"^\W*(?:rate|freq)|messrate|abtast|chantillonnage|muestreo|campionamento|amostragem"
)
_RATE = re.compile(rf"(?P<key>(?:{_RATE_KEY})\D{{0,24}}?){_VALUE}\s*(?P<kilo>k(?:hz|s))?", re.I)
_HERTZ = re.compile(
    rf"(?<![\d.-]){_VALUE}\s*(?:(?P<kilo>khz)|hz|her[tc]\w*|sps|samples/s|гц|герц|ヘルツ|赫)", re.I
)
_FILTER = re.compile(r"filt|notch|mains|pass|band|cut|line|power|[hl]pf?\b", re.I)
_INTERVAL = re.compile(
    r"(?:^\W*(?:sampl\w*[ _-]?(?:interval|period)|interval|dt|delta[ _]?[xt]|x?increment)|\btinc)"
    rf"(?P<key>\W\D{{0,12}}?){_VALUE}[ \xa0]*(?P<unit>[^\W\d]*)",
    re.I,
)
_PER_SAMPLE = re.compile(rf"(?P<key>^\W*){_VALUE}\s*(?P<unit>\w+)/sample", re.I)
#: An interval with no unit is in seconds if it is below this, as oscilloscopes and LabVIEW have it.
_LONGEST_BARE_INTERVAL = 0.05
_ROUGHLY = re.compile(r"[~≈]|approx|about|target|nominal", re.I)
_UNIT_KEY = re.compile(r"(?<![^\W_])(?:unit|einheit|unidad|eenheid|enhe[dt])", re.I)
_KEY_AND_VALUE = re.compile(r"[^,;\t]*?(?::\s|=)(?!.*[,;\t][^,;\t]*:\s)")
_LABELS = re.compile(
    r"\W*(?:labels|lead|ableitung|d[ée]rivation|derivaci[óo]n|derivazione|channeltitle)"
    r"\s*[,;:=\t]+(?P<names>.*)",
    re.I,
)
#: Millivolts across the ADC's range: the supply over the gain in PLUX's ECG data sheets.
_BITALINO_SPAN_MV, _BIOSIGNALSPLUX_SPAN_MV = 3300 / 1100, 3000 / 1019


@dataclass(frozen=True)
class Described:
    """One column as the preamble has it. A value `v` is `(v - baseline) / gain` of `unit`."""

    name: str
    unit: str = ""
    gain: float = 1.0
    baseline: float = 0.0


@dataclass
class Preamble:
    """What was stated. `columns` describes the last so many columns of the table.

    `rough` is set if the rate is only what was aimed at, as in "~200 Hz".
    """

    fs: float | None = None
    rough: bool = False
    unit: str = ""
    columns: list[Described] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def is_statement(line: str) -> bool:
    """Whether a line states a fact, such as "Sample Rate,500", and so names no columns."""
    line = line[:_LONGEST_LINE].replace('"', "")
    labels = _LABELS.match(line)
    if (_UNIT_KEY.search(line) and _units(line)) or (labels and is_ecg_name(labels["names"])):
        return True
    return bool(_stated_rate(line) or _HERTZ.fullmatch(line.strip()) or _KEY_AND_VALUE.match(line))


def read_preamble(lines: list[str]) -> Preamble:
    """Gather what `lines` state."""
    for line in lines:
        if devices := _opensignals_devices(line):
            columns = [column for device in devices for column in _opensignals_columns(device)]
            return Preamble(number(str(devices[0]["sampling rate"])), columns=columns)
    lines = [line[:_LONGEST_LINE].replace('"', "").strip().rstrip(",;") for line in lines]
    stating = next(filter(_stated_rate, lines), "")
    fs = _stated_rate(stating)
    # In a language that is not known here, the one frequency that is not a filter's.
    unkeyed = {_hertz(_HERTZ.search(line)) for line in lines if not _FILTER.search(line)} - {None}
    labels = [match["names"] for line in lines if (match := _LABELS.match(line))]
    names = re.split(r"\s*[,;\t]\s*", labels[0].strip()) if labels else []
    warnings = []
    if not fs and len(unkeyed) == 1:
        (fs,) = unkeyed
        warnings = [f"the {fs:g} Hz above its data was taken as the rate; --fs sets another"]
    # One channel's unit is never another's: several are matched to the columns, or not used.
    listed = list(filter(None, map(_units, lines)))
    agreed = len({microvolts_in(unit) for units in listed for unit in units}) == 1
    units = next((units for units in listed if len(units) > 1), [])
    pairs = zip_longest(reversed(names), reversed(units), fillvalue="")
    return Preamble(
        fs=fs,
        rough=bool(_ROUGHLY.search(stating)),
        warnings=warnings,
        unit=listed[0][0] if agreed else "",
        columns=[Described(name, unit) for name, unit in pairs][::-1],
    )


def _stated_rate(line: str) -> float | None:
    if match := _INTERVAL.search(line) or _PER_SAMPLE.search(line):
        interval, unit = number(match["value"]), match["unit"] or unit_in_name(match["key"])
        if interval and not unit and interval < _LONGEST_BARE_INTERVAL:
            unit = "s"
        if not interval or not (seconds := seconds_in(unit)):
            return None
        # An interval is printed to a few digits: 0.002778 s is 360 Hz.
        fs = 1 / (interval * seconds)
        return float(round(fs) if abs(round(fs) / fs - 1) < 2e-4 else f"{fs:.6g}")
    match = _RATE.search(line)
    # In a header such as "fs,ch1" the digit belongs to a name.
    if not match or _FILTER.search(line[: match.start("value")]) or _ends_a_name(match["key"]):
        return None
    return _hertz(match, kilo="khz" in match["key"].lower())


def _ends_a_name(key: str) -> bool:
    return bool(re.search(r"[,;\t]\s*[^\W\d][^,;\t]*[,;\t]?$", key))


def _hertz(match: re.Match[str] | None, *, kilo: bool = False) -> float | None:
    if not match or not (rate := number(match["value"])):
        return None
    # No ECG is sampled at 1.000 Hz: that mark is for thousands.
    thousands = re.fullmatch(r"\d[.,]\d{3}", match["value"])
    return rate * 1000 if kilo or match["kilo"] or thousands else rate


def _units(line: str) -> list[str]:
    """The unit that a line states, or one for each channel if any of them is a voltage."""
    if _UNIT_KEY.search(line):
        key, *cells = (cell.strip() for cell in re.split(r"[,;:=\t]", line))
        units = [unit_in_name(cell) or cell for cell in cells if cell]
        if len(units) > 1 and ":" not in line and any(map(microvolts_in, units)):
            return units
        return list(filter(microvolts_in, [unit_in_name(key), *units]))[:1]
    unit = unit_in_name(re.sub(r"[;=]", " ", line))
    # A lone V may be the chest lead, and "10 mm/mV" is no unit of the data.
    sure = (len(unit) > 1 or f"({unit})" in line) and not re.search(r"\d", line)
    return [unit] if sure and microvolts_in(unit) else []


def _opensignals_devices(line: str) -> list[dict[str, Any]]:
    """The devices in an OpenSignals JSON line, in the order of their columns."""
    if "{" not in line or "sampling rate" not in line:
        return []
    text = line[line.index("{") : line.rfind("}") + 1]
    if '""sampling rate""' in text:  # as a spreadsheet quotes it
        text = text.replace('""', '"')
    try:
        header = json.loads(text)
    except ValueError:
        return []
    entries = [header] if "sampling rate" in header else header.values()
    devices = [entry for entry in entries if isinstance(entry, dict) and "sampling rate" in entry]
    return sorted(devices, key=lambda device: number(str(device.get("position", 0))) or 0)


def _opensignals_columns(device: dict[str, Any]) -> list[Described]:
    """The analogue channels are the last columns, and the other lists end with them."""

    def listed(key: str) -> list[str]:
        return [str(item) for item in device[key]] if isinstance(device.get(key), list) else []

    columns = [Described(name) for name in listed("column")]
    resolutions = listed("resolution")
    for at, sensor in enumerate(reversed(listed("sensor")[-len(columns) :] if columns else []), 1):
        name = columns[-at].name if sensor.upper() == "RAW" else f"{columns[-at].name} ({sensor})"
        bits = number(resolutions[-at]) if at <= len(resolutions) else None
        columns[-at] = Described(name)
        if sensor.upper().startswith("ECG") and device.get("convertedValues"):
            columns[-at] = Described(name, "mV")
        elif sensor.upper().startswith("ECG") and bits and 0 < bits <= 32 and "device" in device:
            bitalino = "bitalino" in str(device["device"]).lower()
            span = _BITALINO_SPAN_MV if bitalino else _BIOSIGNALSPLUX_SPAN_MV
            columns[-at] = Described(name, "mV", 2**bits / span, 2 ** (bits - 1))
    return columns
