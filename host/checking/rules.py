"""What may be asked of a chain's response to one signal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from ...golden.streams import Floats

#: A chain is given this long to learn a signal, and the last second is left out too.
SETTLING_S, ENDING_S = 8, 1


@dataclass(frozen=True, eq=False)
class Response:
    """A signal and what a chain made of it. Each array but `beats_s` has one item a sample."""

    fs: float
    input_uv: Floats
    uv: Floats
    beats_s: Floats
    noise: NDArray[np.bool_]
    rapid: NDArray[np.bool_]
    pace: NDArray[np.bool_]

    def at(self, times_s: Floats) -> NDArray[np.int64]:
        return np.rint(times_s * self.fs).astype(np.int64).clip(0, len(self.uv) - 1)

    def span(self, from_s: float = SETTLING_S) -> slice:
        return slice(round(from_s * self.fs), len(self.uv) - round(ENDING_S * self.fs))

    def flagged(self, from_s: float) -> NDArray[np.bool_]:
        """For each beat from then on, whether it is flagged as noise."""
        at, span = self.at(self.beats_s), self.span(from_s)
        return self.noise[at[(at >= span.start) & (at < span.stop)]]


@dataclass(frozen=True)
class Rule:
    """A figure measured on a response, and the range in which it must lie."""

    what: str
    measure: Callable[[Response], float]
    low: float
    high: float

    @property
    def wanted(self) -> str:
        return f"{self.low:.0f} to {self.high:.0f}" if self.low else f"at most {self.high:.0f}"


def counted(bpm: float, from_s: float = SETTLING_S) -> tuple[Rule, Rule]:
    """The rate is right, and the chain does not escape by flagging most of the beats."""

    def rate(r: Response) -> float:
        return 60 * r.fs * len(r.flagged(from_s)) / len(r.uv[r.span(from_s)])

    def share(r: Response) -> float:
        return 100 * r.flagged(from_s).sum() / max(len(r.flagged(from_s)), 1)

    slack = max(5, bpm / 10)
    return Rule("beats a minute", rate, bpm - slack, bpm + slack), Rule("% flagged", share, 0, 25)


def not_counted(most: int, from_s: float = SETTLING_S) -> Rule:
    return Rule("trusted beats", lambda r: int(np.sum(~r.flagged(from_s))), 0, most)


def flagged_rapid(from_s: float) -> Rule:
    return Rule("% flagged rapid", lambda r: 100 * r.rapid[r.span(from_s)].mean(), 75, 100)


def marked(pulses_s: Floats) -> Rule:
    def share(r: Response) -> float:
        marks_s = np.append(np.flatnonzero(r.pace) / r.fs, np.inf)
        near = np.abs(marks_s - pulses_s[:, None]).min(axis=1) < max(0.012, 2 / r.fs)
        return 100 * near.mean()

    return Rule("% of pulses marked", share, 90, 100)


def swing_kept(period_s: float, from_s: float = SETTLING_S) -> Rule:
    def worst(r: Response) -> float:
        size, span = round(max(period_s, 0.5) * r.fs), r.span(from_s)
        before, after = (
            np.ptp(uv[span][: len(uv[span]) // size * size].reshape(-1, size), axis=1)
            for uv in (r.input_uv, r.uv)
        )
        return 100 * np.abs(after / before - 1).max()

    return Rule("% change of swing, at worst", worst, 0, 10)


def left_alone(from_s: float) -> Rule:
    def taken(r: Response) -> float:
        fast = signal.sosfiltfilt(
            signal.butter(2, 1, "high", fs=r.fs, output="sos"), r.input_uv - r.uv
        )
        return float(np.sqrt(np.mean(fast[r.span(from_s)] ** 2)))

    return Rule("µV RMS taken above 1 Hz", taken, 0, 50)


def st_kept(peaks_s: Floats) -> Rule:
    def change(r: Response) -> float:
        taken = r.input_uv - r.uv
        return float(
            np.percentile(np.abs(taken[r.at(peaks_s + 0.12)] - taken[r.at(peaks_s - 0.07)]), 95)
        )

    return Rule("µV change of ST against PR, 95th percentile", change, 0, 100)


def level_after(ends_s: Floats) -> Rule:
    def shift(r: Response) -> float:
        return float(np.abs(r.uv[r.at(ends_s[:, None] + np.arange(0.05, 0.5, 0.01))]).max())

    return Rule("µV off the baseline afterwards", shift, 0, 100)
