"""The beat detector's model: peaks compete, on height and on rhythm, to be the next beat."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..streams import Records, records
from . import detector_plan as k
from .detector_plan import DetectorPlan, log
from .peaks import Peak, PeakFinder, Shape, share


class BeatDetector:
    """Pass each sample on as `value`. An `age` above zero says a beat lay so many samples back.

    Beats come in order, at least the refractory time apart and at most `max_age` samples late.
    """

    latency = 0

    def __init__(self, config: Config) -> None:
        self._plan = DetectorPlan(config)
        self._finder, self._classifier = PeakFinder(self._plan), _Classifier(self._plan)
        self._count = 0
        self.max_age = self._plan.max_age

    def process(self, samples: ArrayLike) -> Records:
        plan, classifier, values = self._plan, self._classifier, np.asarray(samples, np.int64)
        for peak in self._finder.process(values):
            classifier.wait_until(peak.found_at)
            classifier.consider(peak)
        classifier.wait_until(self._finder.blocks - 1)

        # A beat is told with the first sample after the block that settled it.
        ages, unsent = np.zeros_like(values), []
        for settled_at, beat_at in classifier.beats:
            index = (settled_at + 1) * plan.block_samples - self._count
            if index < len(values):
                ages[index] = (settled_at - beat_at) * plan.block_samples + plan.lag_samples
            else:
                unsent.append((settled_at, beat_at))
        classifier.beats = unsent
        self._count += len(values)
        return records(value=values, age=ages)


class _Claim(NamedTuple):
    """A peak's case for being the beat after some other."""

    at: int
    shape: Shape
    vote: int  # for the lead's polarity
    interval: int  # as a logarithm
    score: int  # its height, adjusted: a beat needs more than the threshold
    lateness: int  # counts against it only beside an earlier rival


class _Classifier:
    """Holds one peak pending until a later one confirms or replaces it, or patience runs out.

    `beats` gathers the block at which each beat was settled, and the block of the beat.
    """

    def __init__(self, plan: DetectorPlan) -> None:
        self.beats: list[tuple[int, int]] = []
        self._plan = plan
        self._level, self._noise, self._rr = plan.start, plan.floor, plan.start_rr
        self._threshold = self._stiffness = self._lean = 0
        self._last = _Claim(-plan.lost, Shape(0, 0, 0), 0, 0, 0, 0)
        self._pending: _Claim | None = None
        self._earliest = plan.first

    def wait_until(self, block: int) -> None:
        pending = self._pending
        if pending and block >= (deadline := pending.at + self._plan.patience):
            if pending.score > self._threshold:
                self._accept(pending, deadline)
            else:
                self._reject(pending.shape)
            self._pending = None

    def consider(self, peak: Peak) -> None:
        plan, pending, at = self._plan, self._pending, self._main_deflection(peak)
        if at < self._earliest:
            return
        if peak.shape.height < plan.floor or peak.is_step:
            self._reject(peak.shape)
            return
        if at - self._last.at >= plan.lost:
            self._level = max(plan.start, peak.shape.height)
            if pending:
                self._level = max(self._level, pending.shape.height)
        self._set_threshold()

        claim = self._claim(peak, at, self._last)
        if pending:
            alone = claim.score - claim.lateness
            following = self._following(peak, at, pending)
            if following and pending.score + following.score - self._threshold > alone:
                self._accept(pending, peak.found_at)
                claim = following
            elif alone > pending.score:
                self._reject(pending.shape)
            else:
                self._reject(peak.shape)
                return
        self._pending, self._earliest = claim, at + 1

    def _main_deflection(self, peak: Peak) -> int:
        """A deflection against the lead's usual polarity counts a quarter less."""
        top = peak.top - (peak.top >> 2 if self._lean < 0 else 0)
        bottom = peak.bottom - (peak.bottom >> 2 if self._lean > 0 else 0)
        return peak.bottom_at if bottom > top else peak.top_at

    def _set_threshold(self) -> None:
        """The nearer noise comes to the beats, the more is asked of height and of rhythm."""
        clearance = max(self._level - self._noise, 0)
        depth = min(k.LEAST_DEPTH + share(clearance, k.DEPTH_SHARE), k.GREATEST_DEPTH)
        self._threshold = self._level - depth
        self._stiffness = max(k.GREATEST_STIFFNESS - (clearance >> 6), k.LEAST_STIFFNESS)

    def _following(self, peak: Peak, at: int, pending: _Claim) -> _Claim | None:
        """The peak's claim to follow the pending one, if both can be beats."""
        if at - pending.at < self._plan.refractory or pending.score <= self._threshold:
            return None
        claim = self._claim(peak, at, pending)
        return claim if claim.score > self._threshold else None

    def _claim(self, peak: Peak, at: int, previous: _Claim) -> _Claim:
        shape, other, gap = peak.shape, previous.shape, min(at - previous.at, self._plan.lost)
        unlike = (
            abs(shape.sharpness - other.sharpness) + abs(shape.prominence - other.prominence) >> 1
        )
        score = min(shape.height, self._level + k.HEADROOM) + max(k.LIKENESS - (unlike >> 1), 0)
        if gap < self._plan.t_wave:
            score -= max(other.height - shape.height - k.T_WAVE_MARGIN, 0)

        interval = log(gap)
        penalty = abs(interval - self._rr) * self._stiffness >> k.STIFFNESS_BITS
        if interval < self._rr:
            score, penalty = score - min(2 * penalty, k.TWIN_FACTOR * unlike), 0
        vote = -1 if peak.bottom > peak.top else 1
        return _Claim(at, shape, vote, interval, score, lateness=penalty)

    def _accept(self, beat: _Claim, now: int) -> None:
        self.beats.append((now, beat.at))
        self._last = beat
        error = beat.shape.height - self._level
        self._level += error >> (k.FALL_BITS if error < 0 else k.RISE_BITS)
        self._rr += min(max(beat.interval - self._rr, -k.RR_LIMIT), k.RR_LIMIT) >> k.RR_BITS
        self._lean = min(max(self._lean + beat.vote, -k.LEAN_LIMIT), k.LEAN_LIMIT)

    def _reject(self, shape: Shape) -> None:
        self._noise += shape.height - self._noise >> k.NOISE_BITS
