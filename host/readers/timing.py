"""From time stamps, which may be rounded, late or missing, to an even grid."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...golden.errors import InputError
from ...golden.streams import Floats
from .source import Values, read_array

Indices = NDArray[np.int64]

#: Wider than the chain's rates, but under 1000 to 1, so that at most one unit of time fits.
LEAST_FS, _MOST_FS = 25, 10_000
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
#: Stamps are examined so many at a time, with a margin on each side, which bounds the memory.
_BLOCK, _MARGIN = 1 << 18, 1 << 14
#: A stamp that is off by more samples than this is no jitter.
_MOST_JITTER = 256
#: Rows that come at less than this share of the mean step are a burst, if that ends soon.
_BURST_STEP, _LONGEST_BURST_S, _MOST_BURST_ROWS = 0.6, 0.5, 2048
#: A jump in time is a gap only if it is not made up within so many stamps.
_CATCH_UP = 9
#: The share by which the step may be off while gaps are sought.
_STEP_DOUBT = 0.02
#: So many skips, evenly spaced, are a clock's rounding: whole milliseconds at 977 Hz.
_REGULAR_SKIPS = 5
#: So many, with fewer rows than this between them, may be of any size: they are slow bursts.
_FREQUENT_SKIPS, _MOST_ROWS_BETWEEN = 20, 128
#: Stamps that are pooled to follow a drifting clock.
_POOL = 64
#: Samples by which a clock may drift before the signal is resampled.
_DRIFT_ALLOWED = 2
#: Gaps may add this many samples, and ten for each row. More is a stray stamp.
_MOST_MISSING = 10_000_000


@dataclass(frozen=True)
class Grid:
    """Where each row of a table falls among evenly spaced samples.

    Attributes:
        rows: The first row of each run without a gap, and last the number of rows.
        skipped: For each run, the samples that are missing before it, in all gaps so far.
        step: The time between samples, in the stamps' unit.
        doubt: How far `step` may be off, as a fraction of it.
        drift: Rows of a sample and how many samples late it was taken; None if none is.
        arrival: The stamps tell when rows reached the computer, not when they were sampled.
    """

    rows: Indices
    skipped: Indices
    step: float = 1.0
    doubt: float = 0.0
    drift: Floats | None = None
    arrival: bool = False

    @property
    def missing(self) -> int:
        """Samples in gaps."""
        return int(self.skipped[-1])

    @property
    def length(self) -> int:
        """Samples, with those in gaps."""
        return int(self.rows[-1]) + self.missing

    @property
    def warnings(self) -> list[str]:
        """What was done to the rows, if anything."""
        told = []
        if self.missing:
            told.append(
                f"its rows skip {self.missing} samples in {len(self.skipped) - 1} place(s), "
                "which are left as gaps"
            )
        if self.drift is not None:
            told.append(
                f"its clock drifts by up to {np.abs(self.drift[1]).max():.0f} samples, so it was "
                "resampled to its mean rate"
            )
        return told

    def rate(self, seconds: float) -> float:
        """The roundest rate that the stamps allow, if one of their units is so many seconds."""
        fs = 1 / (self.step * seconds)
        roundings = (round(fs, digits) for digits in range(7))
        return next((near for near in roundings if near and abs(near / fs - 1) <= self.doubt), fs)

    def samples(self, rows: Indices) -> Indices:
        """The sample that each of these rows is."""
        return rows + self.skipped[np.searchsorted(self.rows, rows, "right") - 1]

    def read(self, values: Values, start: int, stop: int) -> Floats:
        """A column's samples from `start` up to `stop`, NaN in gaps."""
        if self.drift is None:
            return self._spread(values, start, stop)
        samples, late = self.drift
        wanted = np.arange(start, stop)
        at = np.clip(wanted - np.interp(wanted, samples + late, late), 0, self.length - 1)
        first = int(at[0]) - 1
        near = self._spread(values, first, int(at[-1]) + 3)
        whole, u = at.astype(int) - first, at % 1
        a, b, c, d = (near[whole + k] for k in (-1, 0, 1, 2))
        cubic = (
            b
            + u * (c - b)
            + u * (u - 1) * ((2 - u) * (a - 2 * b + c) + (1 + u) * (b - 2 * c + d)) / 6
        )
        # Beside a gap or an end, the nearest sample: the gap must not grow.
        return np.where(np.isnan(cubic), np.where(u < 0.5, b, c), cubic)

    def _spread(self, values: Values, start: int, stop: int) -> Floats:
        wanted = np.arange(start, stop)
        run = np.searchsorted(self.rows[:-1] + self.skipped, wanted, "right") - 1
        rows = wanted - self.skipped[run]
        present = (run >= 0) & (rows < self.rows[run + 1])
        out, rows = np.full(stop - start, np.nan), rows[present]
        if rows.size:
            out[present] = read_array(values, int(rows[0]), int(rows[-1]) + 1)
        return out


def time_unit(step: float) -> tuple[str, float] | None:
    """The unit in which `step` is an ECG's time between samples, and its seconds."""
    fitting = (unit for unit in _TIME_UNITS.items() if LEAST_FS <= 1 / (step * unit[1]) <= _MOST_FS)
    return next(fitting, None)


def grid_of_counter(counter: Floats) -> Grid | None:
    """The gaps in a sample counter, which may wrap at a power of two. None if it shows none."""
    after = np.flatnonzero(np.diff(counter) != 1) + 1
    steps = counter[after] - counter[after - 1]
    if len(after) >= 0.2 * (len(counter) - 1) or not (steps == np.round(steps)).all():
        return None
    modulus = int(counter.max()) + 1
    if (steps < 0).any() and modulus > 0 and modulus.bit_count() == 1:
        steps %= modulus
    if (steps < 1).any() or not 0 < (steps - 1).sum() <= _MOST_MISSING + 10 * len(counter):
        return None
    return Grid(*_runs(after[steps > 1], steps[steps > 1] - 1, len(counter)))


def fit_grid(stamps: Floats, seconds: float | None = None, *, is_clock: bool = False) -> Grid:
    """Find the step, the gaps and the drift in a time column, which is overwritten.

    `seconds` is the stamps' unit, if it is known. Rows that share a stamp, as those of one packet
    do, and rows that arrive in a burst, are taken to be evenly spaced.
    """
    _unwrap(stamps, is_clock)
    stride = 1 + len(stamps) // (2 * _BLOCK)
    stamped, after, skipped, parts = [], [], [], []
    for start in range(0, len(stamps), _BLOCK):
        low = max(0, start - _MARGIN)
        rows = low + np.flatnonzero(~np.isnan(stamps[low : start + _BLOCK + _MARGIN]))
        part = _examine(rows, stamps[rows], seconds)
        own = part.after // _BLOCK == start // _BLOCK
        after.append(part.after[own])
        skipped.append(part.skipped[own])
        stamped.append(part.rows[part.rows // _BLOCK == start // _BLOCK][::stride].copy())
        parts.append((part.step, part.arrival))
    rows, gaps, sizes = map(np.concatenate, (stamped, after, skipped))
    if sizes.sum() > _MOST_MISSING + 10 * len(stamps):
        raise InputError(f"its time column leaps ahead at row {gaps[np.argmax(sizes)] + 1}")
    step, arrival = np.median(parts, 0).tolist()
    grid = Grid(*_runs(gaps, sizes, len(stamps)), step, arrival=arrival > 0)
    return _fit_line(grid, grid.samples(rows), stamps[rows] - stamps[rows[0]], stride)


def _runs(after: Indices, skipped: Floats, rows: int) -> tuple[Indices, Indices]:
    return np.r_[0, after, rows], np.cumsum(np.r_[0, skipped]).astype(np.int64)


def _unwrap(stamps: Floats, is_clock: bool) -> None:
    """Undo midnight, the hour of a mm:ss clock, or the overflow of a 16- or 32-bit timer."""
    top = np.fmax.reduce(stamps)
    periods = (3600, 86400) if is_clock else (2**16, 2**32)
    if period := next((p for p in periods if 0.99 * p * (not is_clock) < top < p), 0):
        last, wrapped = np.nan, 0
        for block in np.split(stamps, range(_BLOCK, len(stamps), _BLOCK)):
            present = ~np.isnan(block)
            if len(times := block[present]):
                wraps = wrapped + np.cumsum(np.diff(times, prepend=last) < -period / 2)
                block[present] = times + period * wraps
                last, wrapped = times[-1], wraps[-1]


class _Part(NamedTuple):
    """The rows whose stamps can be trusted, the rows that follow a gap, and each gap's samples."""

    rows: Indices
    after: Indices
    skipped: Floats
    step: float
    arrival: bool


def _examine(rows: Indices, times: Floats, seconds: float | None) -> _Part:
    count = len(rows)
    fresh = np.diff(times, prepend=-np.inf) != 0
    # The first stamp of a coarse clock was already running when the recording began.
    fresh[:1] &= fresh.sum() < 4 or fresh.mean() > 0.9
    rows, times = rows[fresh], times[fresh]
    if len(rows) < 2:
        raise InputError("its time column does not advance")
    lag = max(1, min(len(rows) // 5, _MOST_BURST_ROWS * len(rows) // count))
    rough = float(np.median((times[lag:] - times[:-lag]) / (rows[lag:] - rows[:-lag])))
    if rough > 0 and len(rows) > _CATCH_UP:
        # A stamp far from both of its neighbours is garbled, as a serial log's first often is.
        trio = sliding_window_view(np.pad(times, 1, "reflect"), 3)
        allowed = rough * (_MOST_JITTER + np.gradient(rows))
        sound = np.abs(times - np.median(trio, 1)) <= allowed
        rows, times = rows[sound], times[sound]
    spans = np.diff(times)
    back = spans < (-max(_MOST_JITTER * rough, 1 / seconds if seconds else 0) if rough > 0 else 0)
    if back.any() or rough <= 0:
        raise InputError(f"its time column runs backwards at row {rows[np.argmax(back) + 1] + 1}")
    kept = _ends_of_bursts(rows, times, rough, seconds)
    step, skipped = _find_gaps(rows[kept], times[kept] - times[0], rough)
    gaps = np.flatnonzero(skipped)
    arrival = bool(2 * len(kept) <= len(rows) or (spans < 0).any())
    return _Part(rows[kept], rows[kept[gaps] + 1], skipped[gaps], step, arrival)


def _ends_of_bursts(rows: Indices, times: Floats, step: float, seconds: float | None) -> Indices:
    """Which stamps to follow. Of rows that arrive together, only the last is about on time."""
    every = kept = np.arange(len(rows))
    for _ in range(3):
        soon = np.diff(times[kept]) < _BURST_STEP * step * np.diff(rows[kept])
        kept = kept[~np.append(soon, False)]
    if 2 * len(kept) > len(rows):
        return kept if len(kept) > 1 else every
    # Long runs between long pauses are a recorder that stops and starts.
    seconds = seconds or (time_unit(step) or ("", np.inf))[1]
    length = float(np.median(times[kept] - times[np.r_[0, kept[:-1] + 1]]))
    # The last burst was cut short when the recording ended.
    return kept[:-1] if len(kept) > 2 and length < _LONGEST_BURST_S / seconds else every


def _find_gaps(rows: Indices, times: Floats, rough: float) -> tuple[float, Floats]:
    """The step, and the samples skipped after each stamp."""
    spans, counts = np.diff(times), np.diff(rows)
    steps = spans / counts
    # Rounded stamps step by two different amounts, so only their mean is true.
    usual = steps <= min(1.001 * np.percentile(steps, 90, method="higher"), 2.5 * np.median(steps))
    # A stamp that stands for several rows places each of them only roughly.
    coarse = np.median(counts) > 1
    for _ in range(3):
        step = float(spans[usual].sum() / counts[usual].sum()) if spans[usual].sum() > 0 else rough
        late = times / step - rows
        jumps = np.diff(late)
        # Gaps only ever add time, so the steps that fall short measure the jitter. A shortfall
        # that lasts is a whole packet's; there are few of those, so they get a wider margin.
        jitter = -np.percentile(jumps, 1)
        packets = _lasting_rises(-late, jumps < -0.25).max(initial=0)
        least = max(1.5 if coarse else 0.5, 1.25 * jitter, 3 * packets)
        gaps = jumps > np.maximum(least, _STEP_DOUBT * counts)
        lasting = _lasting_rises(late, gaps)
        gaps[gaps] = lasting > np.maximum(max(0.25, coarse * jitter / 2), jumps[gaps] / 4)
        if jitter > _STEP_DOUBT:  # then at an end there is no telling a gap from a delay
            gaps[:2] = gaps[-2:] = False
        usual = ~gaps
    if gaps.sum() >= _REGULAR_SKIPS:
        typical = float(np.median(jumps[gaps]))
        long = jumps > 8 * typical
        closed = np.cumsum(np.r_[0, np.where(long, counts * step, spans)])
        mean_step = float(np.polyfit(rows - rows[0], closed, 1)[0])
        frequent = gaps.sum() >= max(_FREQUENT_SKIPS, counts.sum() / _MOST_ROWS_BETWEEN)
        if np.ptp(closed / mean_step - rows) < (1 + 2 * typical if frequent else 1.25):
            step, late, gaps = mean_step, times / mean_step - rows, gaps & long
    skipped = np.zeros(len(spans))
    skipped[gaps] = np.maximum(1, np.round(_mean_rises(late, np.flatnonzero(gaps) + 1)))
    return step, skipped


def _lasting_rises(late: Floats, jumps: NDArray[np.bool_]) -> Floats:
    """At each of the marked jumps, how far all the next stamps are later than all the last."""
    around = sliding_window_view(np.pad(late, _CATCH_UP - 1, "edge"), 2 * _CATCH_UP)[jumps]
    return around[:, _CATCH_UP:].min(1) - around[:, :_CATCH_UP].max(1)


def _mean_rises(late: Floats, at: Indices) -> Floats:
    """How far `late` rises at each of `at`, between its means over a few stamps on each side."""
    edges = np.r_[0, at, len(late)]
    low, high = np.maximum(at - _CATCH_UP, edges[:-2]), np.minimum(at + _CATCH_UP, edges[2:])
    sums = np.cumsum(np.r_[0, late - late[0]])
    return (sums[high] - sums[at]) / (high - at) - (sums[at] - sums[low]) / (at - low)


def _fit_line(grid: Grid, stamped: Indices, times: Floats, stride: int) -> Grid:
    """Refine the step on the stamps of the samples `stamped`, and measure what is left over."""
    late = times / grid.step - stamped
    centred = stamped - stamped.mean()
    slope = float(centred @ late / (centred @ centred))
    left = late - late.mean() - slope * centred
    span = int(stamped[-1] - stamped[0])
    pool = max(4, _POOL // stride)
    if not grid.arrival and (pools := len(left) // pool) > 1:
        at, level = (np.median(v[: pools * pool].reshape(pools, -1), 1) for v in (stamped, late))
        wander = level - late.mean() - slope * (at - stamped.mean())
        jitter = np.percentile(np.abs(np.diff(left)), 99)
        if np.ptp(wander) > 2 * _DRIFT_ALLOWED + jitter:
            end = grid.length - 1
            first = level[0] - (level[1] - level[0]) / (at[1] - at[0]) * at[0]
            last = level[-1] + (level[-1] - level[-2]) / (at[-1] - at[-2]) * (end - at[-1])
            at, level = np.r_[0, at, end], np.r_[first, level, last]
            # Through both ends, so that the record keeps its length.
            slope = float((level[-1] - level[0]) / end)
            drift = np.array([at, (level - level[0] - slope * at) / (1 + slope)])
            return replace(grid, step=grid.step * (1 + slope), doubt=0.1 / span, drift=drift)
    # In samples over the whole span: a stamp's rounding, or three standard errors of the slope.
    rounding = min(float(np.ptp(left)), span / 100 if grid.arrival else 1)
    doubt = max(rounding, min(3 * float(left.std()) * (12 / len(left)) ** 0.5, span / 100)) / span
    return replace(grid, step=grid.step * (1 + slope), doubt=max(1e-9, doubt))
