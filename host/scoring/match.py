"""Match detected beats with reference beats, as ANSI/AAMI EC57's comparator does."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...golden.streams import Floats

MATCH_WINDOW_S = 0.15
#: EC57 gives a detector this long to learn, unscored.
LEARNING_S = 300.0

#: The window includes its edge, which times in floating point could just miss.
_SLACK_S = 1e-9


@dataclass(frozen=True)
class Tally:
    """Beats matched, detected falsely and missed. Adding tallies gives the gross figures."""

    true: int = 0
    false: int = 0
    missed: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.true + other.true, self.false + other.false, self.missed + other.missed)

    @property
    def se(self) -> float | None:
        """Sensitivity in percent; None with no reference beats."""
        return _percent(self.true, self.missed)

    @property
    def ppv(self) -> float | None:
        """Positive predictivity, +P, in percent; None with no detections."""
        return _percent(self.true, self.false)

    @property
    def f1(self) -> float | None:
        """The harmonic mean of the two, in percent; None with no beats of either kind."""
        return _percent(2 * self.true, self.false + self.missed)


def match_beats(
    reference_s: ArrayLike,
    found_s: ArrayLike,
    flutter: Iterable[tuple[float, float]] = (),
    *,
    skip_s: float = 0.0,
) -> Tally:
    """Pair beats one to one within 150 ms, preferring the closer of two candidates.

    Args:
        reference_s: The times of the true beats.
        found_s: The times of the detections.
        flutter: Spans, from start to end, in which neither kind counts.
        skip_s: Beats before this time do not count. A pair goes by its reference beat.
    """
    reference, found = (np.sort(np.asarray(times, float)) for times in (reference_s, found_s))
    for start_s, end_s in flutter:
        reference, found = (t[(t < start_s) | (t > end_s)] for t in (reference, found))
    matched, used = pair_times(reference, found)
    scored = reference >= skip_s
    return Tally(
        true=int(np.count_nonzero(scored[matched])),
        false=int(np.count_nonzero(np.delete(found, used) >= skip_s)),
        missed=int(np.count_nonzero(np.delete(scored, matched))),
    )


def pair_times(reference: Floats, found: Floats) -> tuple[list[int], list[int]]:
    """The indices of the times that pair up, in each of two sorted lists."""
    truths, marks = [*reference.tolist(), math.inf], [*found.tolist(), math.inf]
    matched, used = [], []
    i = j = 0
    while i < len(reference) and j < len(found):
        truth, mark = truths[i : i + 2], marks[j : j + 2]
        if _pairs_up(*sorted((truth, mark))):
            matched.append(i)
            used.append(j)
            i, j = i + 1, j + 1
        elif truth < mark:
            i += 1
        else:
            j += 1
    return matched, used


def _pairs_up(earlier: list[float], later: list[float]) -> bool:
    """Whether the heads of two lists pair. Each list is a beat and the next of its kind.

    The earlier beat gives way to a closer successor, unless that one has a better match ahead.
    """
    apart, rival = later[0] - earlier[0], abs(later[0] - earlier[1])
    keeps = apart < rival or abs(later[1] - earlier[1]) < rival
    return apart <= MATCH_WINDOW_S + _SLACK_S and keeps


def _percent(good: int, bad: int) -> float | None:
    return 100 * good / (good + bad) if good + bad else None
