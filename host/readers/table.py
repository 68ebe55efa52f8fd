"""Turn columns of numbers into signals: tell time and index columns from the rest."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...golden.errors import InputError
from ...golden.streams import Floats
from .channels import is_ecg_name
from .preamble import Preamble
from .source import Signal, Source, Values, check_channels, read_array
from .timing import Grid, fit_grid, grid_of_counter, time_unit
from .units import microvolts_in, seconds_in

_TIME = re.compile(
    r"time|zeit|temps|tiempo|tempo|tijd|czas|время|elapsed|^(?:t|ts|tm)(?![^\W_])", re.I
)
_TIME_UNITS = {"millis": 1e-3, "micros": 1e-6, "nanos": 1e-9}
_INDEX = re.compile(
    r"(?:index|idx|n?seq\w*|counter|row|sample ?_?(?:#|n[or]\.?|num\w*|index)|#)", re.I
)
RATE_NAME = re.compile(
    r"(?:fs|sr|s?rate|sfreq|freq\w*|sampl\w*[ _]?(?:rate|freq\w*))(?:\W*_?hz\W*)?", re.I
)
_LOOK_ROWS = 4096
#: Fewer rows than this rise by chance.
_LEAST_RISING = 8
_MOST_GARBLED = 0.05
_RATES_AGREE = 0.02
#: As milliseconds since 1970, a date after 2001.
_EPOCH_MS = 1e12


@dataclass(frozen=True, kw_only=True)
class Column:
    """A column, whose fields are `Signal`'s. `default_unit` is one stated for the whole table.

    `garbled` of its cells are no number, and `first_garbled` tells of the first.
    """

    name: str
    values: Values
    unit: str = ""
    default_unit: str = ""
    gain: float = 1.0
    baseline: float = 0.0
    is_clock: bool = False
    warnings: tuple[str, ...] = ()
    garbled: int = 0
    first_garbled: str = ""

    @property
    def head(self) -> Floats:
        """The first values that are present."""
        values = read_array(self.values, 0, _LOOK_ROWS)
        return values[~np.isnan(values)]

    @property
    def seconds(self) -> float | None:
        """The seconds in one of its values, if it says that it holds times."""
        if self.is_clock:
            return 1.0
        return seconds_in(self.unit) or _TIME_UNITS.get((self.unit or self.name).lower())


def read_table(
    columns: list[Column],
    path: Path,
    stated: Preamble,
    *,
    given_fs: float | None,
    empty_rows: int = 0,
) -> Source:
    """The signals among `columns`, on an even grid with gaps wherever time or index skips."""
    check_channels(len(columns))
    roles = [(_role(column, alone=len(columns) == 1), column) for column in columns]

    def having(role: str) -> list[Column]:
        return [column for found, column in roles if found == role]

    fs = stated.fs or next((float(column.head[0]) for column in having("rate")), None)
    times, counters = having("time"), having("index")
    grid = None
    warnings = list(stated.warnings)
    if times:
        grid, fs, told = _follow_time(
            max(times, key=_fineness), fs, given_fs, rough=stated.rough, counted=bool(counters)
        )
        warnings += told
    elif empty_rows and not counters:
        warnings.append(
            f"{empty_rows} empty row(s) among the data were skipped; "
            "if they are missing samples, write NaN in them"
        )
    # Times of arrival show only long gaps, where a counter shows every one.
    if counters and (not grid or (grid.arrival and not grid.missing and (stated.fs or given_fs))):
        grid = grid_of_counter(read_array(counters[0].values, 0, len(counters[0].values)))
    signals = [_signal(column, grid, fs) for column in having("signal")]
    warnings += grid.warnings if grid else []
    return Source(signals=signals, files=[path], warnings=warnings, table=True)


def _role(column: Column, *, alone: bool) -> str:
    if column.is_clock:
        return "time"
    if is_ecg_name(column.name) or microvolts_in(column.unit):
        return "signal"
    head = column.head
    if RATE_NAME.fullmatch(column.name) and head.size and head[0] > 0 and not np.ptp(head):
        return "rate"
    steps = np.diff(head)
    long = len(steps) >= _LEAST_RISING
    rises = long and np.mean(steps < 0) < 0.02 and np.mean(steps > 0) > 0.2
    if column.seconds or (_TIME.search(column.name) and (rises or not alone)):
        return "time"
    if _INDEX.fullmatch(column.name) or (long and np.mean(steps == 1) > 0.8):
        return "index"
    return "time" if rises else "signal"


def _fineness(column: Column) -> tuple[bool, bool, float]:
    """Of several time columns, the best rises at every row, has a unit, and is the most even."""
    steps = np.diff(column.head)
    if not steps.size or (step := np.median(steps)) <= 0:
        return False, False, float(np.mean(steps > 0)) if steps.size else 0.0
    return True, bool(column.seconds), -float(np.mean(np.minimum(np.abs(steps / step - 1), 1)))


def _follow_time(
    time: Column, stated_fs: float | None, given_fs: float | None, *, rough: bool, counted: bool
) -> tuple[Grid | None, float | None, list[str]]:
    """The grid that a time column gives, the file's rate, and what had to be inferred.

    The stated rate may be only `rough`. If the rows are `counted`, times of arrival are not needed.
    """
    known_fs = given_fs or stated_fs
    try:
        grid, fs, told = _measure_time(time, known=bool(known_fs))
    except InputError as error:
        if not known_fs:
            raise InputError(f"{error}: mend it, or give --fs HZ to ignore it") from None
        return None, stated_fs, [f"{error}, so rows were taken as evenly spaced"]
    if grid.arrival:
        told.append("its times jitter or come in bursts, so rows were taken as evenly spaced")
    if not fs or not known_fs or abs(fs / known_fs - 1) <= _RATES_AGREE + 2 * grid.doubt:
        return grid, (stated_fs or fs) if not rough else (fs or stated_fs), told
    if given_fs:
        ignored = (
            "--fs differs from its time column, so that was ignored, and rows taken as they come"
        )
        return None, stated_fs or fs, [ignored] if grid.warnings else []
    if rough:
        return grid, fs, [*told, f"it aims at {stated_fs:g} Hz, but its time column was followed"]
    if grid.arrival and counted:
        return None, stated_fs, told
    raise InputError(
        f"it states {stated_fs:g} Hz but its time column gives {fs:g} Hz: say which with --fs HZ"
    )


def _measure_time(time: Column, *, known: bool) -> tuple[Grid, float | None, list[str]]:
    """If the rate is `known` otherwise, a column with no unit need not give one."""
    stamps = read_array(time.values, 0, len(time.values))
    grid = fit_grid(stamps, time.seconds, is_clock=time.is_clock)
    if time.seconds:
        return grid, grid.rate(time.seconds), []
    counts = abs(grid.step - 1) < 1e-9 and np.nanmin(stamps) < _EPOCH_MS
    if not counts and (unit := time_unit(grid.step)):
        fs = grid.rate(unit[1])
        inferred = (
            f"its time column states no unit, so it was taken as {unit[0]}, the only one that "
            f"gives an ECG's rate ({fs:g} Hz); --fs sets another"
        )
        return grid, fs, [] if known else [inferred]
    if known:
        return grid, None, []
    if counts:
        raise InputError(
            "its time column rises by 1, which may be samples, milliseconds or seconds"
        )
    raise InputError(f"its time column rises by {grid.step:g}, which is an ECG's step in no unit")


def _signal(column: Column, grid: Grid | None, fs: float | None) -> Signal:
    count, rows = column.garbled, len(column.values)
    problem = f"{count} of its {rows} values are not numbers, first {column.first_garbled}"
    return Signal(
        name=column.name,
        length=grid.length if grid else len(column.values),
        read=partial(grid.read if grid else read_array, column.values),
        fs=fs,
        unit=column.unit or column.default_unit,
        gain=column.gain,
        baseline=column.baseline,
        warnings=column.warnings + (f"{problem}; they were taken as missing",) * bool(count),
        fault=f"{problem}: correct them" if count > max(1, _MOST_GARBLED * rows) else "",
    )
