"""The beat detector's decision: peaks compete, on size, shape and rhythm, to be the next beat."""

from typing import NamedTuple

from . import detector_plan as k
from .detector_plan import OCTAVE, DetectorPlan, log, share
from .peaks import Peak
from .waves import follow, voted


class _Candidate(NamedTuple):
    """A measured peak. Sizes are logarithms."""

    at: int
    height: int
    prominence: int
    vote: int = 0  # for the lead's polarity
    outline: tuple[int, ...] = ()
    is_doubtful: bool = False  # it may be a P wave

    @property
    def edge(self) -> int:
        """How sharp it is for its size."""
        return self.height - self.prominence


class _Claim(NamedTuple):
    """A candidate's case for being the beat after some other."""

    peak: _Candidate
    interval: int  # as a logarithm
    unlike: int  # how much it differs from that other
    score: int  # a beat needs more than the threshold
    lateness: int  # counts against it only beside an earlier rival


class Classifier:
    """Holds one peak pending until a later one confirms or replaces it, or patience runs out.

    Attributes:
        beats: The block at which each beat was settled, and the block of the beat.
        doubts: Each block at which the noise flag was raised.
        clearances: Each block at which the beats' lead over the noise was found, and its size.
    """

    def __init__(self, plan: DetectorPlan) -> None:
        self.beats: list[tuple[int, int]] = []
        self.doubts: list[int] = []
        self.clearances: list[tuple[int, int]] = []
        self._plan = plan
        self._level, self._rr = plan.start, plan.start_rr
        self._noise = self._recent_noise = self._known = plan.floor
        self._edge = self._noise_edge = self._unlike = self._irregularity = 0
        self._threshold = self._stiffness = self._lean = 0
        self._template = [0] * k.TEMPLATE_SLOPES
        self._last = _Candidate(plan.first - 1 - plan.lost, 0, 0)
        self._pending: _Claim | None = None
        self._earliest = plan.first

    def wait_until(self, block: int) -> None:
        pending = self._pending
        if pending and block >= (deadline := pending.peak.at + self._plan.patience):
            if pending.score > self._threshold + k.UNRIVALLED:
                self._accept(pending, deadline)
            else:
                self._reject(pending.peak)
            self._pending = None

    def consider(self, peak: Peak) -> None:
        plan, pending = self._plan, self._pending
        asked = k.MOTION_CLEARANCE if peak.wave_size > plan.motion else k.TRUSTED_CLEARANCE
        clearance = self._level - self._recent_noise - self._unlike
        if self._unlike > k.STEADY and clearance < (k.RAPID_CLEARANCE if peak.rapid else asked):
            self.doubts.append(peak.found_at)
        if not (screened := self._screen(peak)):
            return
        candidate, is_step = screened
        if candidate.at - self._last.at >= plan.lost:
            self._level = max(plan.start + min(candidate.edge, 0), candidate.height)
            if pending:
                self._level = max(self._level, pending.peak.height)
        self._set_threshold(peak.rapid)
        self.clearances.append((peak.found_at, self._clearance))

        merit = self._merit(candidate, log(peak.background + 1)) - is_step * k.STEP_PENALTY
        claim = self._claim(candidate, merit, self._last)
        if pending:
            alone = claim.score - claim.lateness
            following = self._following(candidate, merit, pending)
            if following and pending.score + following.score - self._threshold > alone:
                self._accept(pending, peak.found_at)
                claim = following
            elif alone > pending.score:
                self._reject(pending.peak)
            else:
                self._reject(candidate)
                return
        self._pending, self._earliest = claim, candidate.at + 1

    def _screen(self, peak: Peak) -> tuple[_Candidate, bool] | None:
        """Measure a peak, unless it cannot be a beat at any time. Also say if it is a step."""
        plan, height = self._plan, peak.height
        is_lost = peak.found_at - self._last.at >= plan.lost
        if height < plan.floor or (height < self._level - k.NEGLIGIBLE and not is_lost):
            self._learn_noise(height)
            return None

        # A deflection against the lead's usual polarity counts a quarter less.
        top, top_age, bottom, bottom_age, is_step = peak.measure(plan)
        up = top - (top >> 2 if self._lean < 0 else 0)
        down = bottom - (bottom >> 2 if self._lean > 0 else 0)
        age = bottom_age if down > up else top_age
        if is_step:  # a QRS that runs into a raised ST segment is marked at its foot
            age = max(top_age, bottom_age)
        if (at := peak.found_at - age) < self._earliest:
            return None

        prominence = log(max(top, bottom) + 1)
        is_small = height < self._known - k.SMALL
        p_score = k.DOUBTFUL_IF_SMALL - k.WARINESS
        if prominence < plan.p_wave:
            edge = 0 if peak.rapid else height - prominence
            p_score = share(plan.p_wave - prominence, k.P_SHARE) + k.P_EDGE - edge
        doubtful_if_small = k.DOUBTFUL_IF_SMALL - self._last.is_doubtful * k.WARINESS
        is_doubtful = p_score > (doubtful_if_small if is_small else k.DOUBTFUL)
        vote, outline = -1 if bottom > top else 1, tuple(peak.outline(plan, age))
        candidate = _Candidate(at, height, prominence, vote, outline, is_doubtful)
        if (
            (is_small and p_score > 0)
            or (is_step and height > self._level + k.STEP_MARGIN)
            or (plan.least_swing and peak.swing(plan) < plan.least_swing)
        ):
            self._reject(candidate)
            return None
        return candidate, is_step

    def _set_threshold(self, rapid: int) -> None:
        """The nearer noise comes to the beats, the more is asked of height, shape and rhythm."""
        self._clearance = clearance = max(self._level - self._noise, 0)
        self._threshold = self._level - k.LEAST_DEPTH - share(clearance, k.DEPTH_SHARE)
        freedom = clearance + k.IRREGULARITY_FACTOR * self._irregularity
        stiffness = k.GREATEST_STIFFNESS - (freedom >> k.STIFFNESS_STEP_BITS)
        # A rapid rhythm's peaks are its waves, however fast or uneven.
        self._stiffness = max(0 if rapid else stiffness, k.LEAST_STIFFNESS)

    def _merit(self, peak: _Candidate, background: int) -> int:
        """The part of a score that does not depend on which beat came before."""
        # Muscle noise is sharper than the beats and motion is blunter: favour the other side.
        busy = max(background - self._level + k.BACKGROUND_MARGIN, 0)
        weight = (
            self._noise_edge - self._edge + (busy >> k.BUSY_BITS) >> k.WEIGHT_STEP_BITS
        ) + k.NEUTRAL_WEIGHT
        weight = min(max(weight, 0), (1 << k.WEIGHT_BITS) - 1)
        blunter = self._edge - peak.edge
        favour = 2 * share(blunter, (weight, k.WEIGHT_BITS)) - share(blunter, k.SHARP_SHARE)
        merit = min(peak.height + favour, self._level + k.HEADROOM)

        merit -= max(peak.edge - k.GREATEST_EDGE, 0)
        merit -= share(max(k.CONTRAST + background - peak.height, 0), k.CONTRAST_SHARE)

        pairs = list(zip(peak.outline, self._template, strict=True))
        common = sum(abs(mine + usual >> 1) for mine, usual in pairs)
        apart = sum(abs(mine - usual >> 1) for mine, usual in pairs)
        match = min(max(log(common + 1) - log(apart + 1), 0), k.GREATEST_MATCH)
        return merit + share(share(match, k.MATCH_SHARE), (self._stiffness, k.WEIGHT_BITS))

    def _following(self, peak: _Candidate, merit: int, pending: _Claim) -> _Claim | None:
        """The peak's claim to follow the pending one, if both can be beats."""
        plan = self._plan
        is_faint = peak.at - self._last.at >= plan.lost and peak.height < plan.start - k.FAINT
        too_soon = peak.at - pending.peak.at < (plan.t_wave if is_faint else plan.refractory)
        if too_soon or pending.score <= self._threshold - k.SEARCH_BACK:
            return None
        claim = self._claim(peak, merit, pending.peak)
        return claim if claim.score > self._threshold else None

    def _claim(self, peak: _Candidate, merit: int, previous: _Candidate) -> _Claim:
        plan, gap = self._plan, min(peak.at - previous.at, self._plan.lost)
        lower = previous.height - peak.height
        unlike = abs(lower) + abs(previous.prominence - peak.prominence) >> 1
        score = merit + max(k.LIKENESS - share(unlike, k.LIKENESS_SHARE), 0)
        if gap < plan.t_wave:
            score -= share(2 * max(lower, 0), k.T_WAVE_SHARE)

        interval = log(gap)
        penalty = 2 * share(abs(interval - self._rr), (self._stiffness, k.WEIGHT_BITS))
        lateness = share(penalty, k.LATE_SHARE)
        if interval < self._rr:
            score -= min(2 * penalty, k.TWIN_FACTOR * min(unlike, 4 * OCTAVE))
            score -= 2 * max(min(plan.short_rr, self._rr) - interval, 0)
            lateness = 0
        return _Claim(peak, interval, min(unlike, OCTAVE), score, lateness)

    def _accept(self, claim: _Claim, now: int) -> None:
        self._last = beat = claim.peak
        self.beats.append((now, beat.at))
        self._level = _track(self._level, beat.height, k.LEVEL_BITS)
        self._edge = follow(self._edge, beat.edge, k.EDGE_BITS)
        self._unlike += claim.unlike - self._unlike >> k.UNLIKE_BITS
        error = min(max(claim.interval - self._rr, -k.RR_LIMIT), k.RR_LIMIT)
        self._rr += error >> k.RR_BITS
        self._irregularity += abs(error) - self._irregularity >> k.IRREGULARITY_BITS
        self._lean = voted(self._lean, beat.vote)
        self._template = [
            follow(usual, mine, k.TEMPLATE_BITS)
            for usual, mine in zip(self._template, beat.outline, strict=True)
        ]
        if beat.is_doubtful:
            self.doubts.append(now)
        else:
            self._known += beat.height - self._known >> k.KNOWN_BITS

    def _reject(self, peak: _Candidate) -> None:
        self._noise_edge = follow(self._noise_edge, peak.edge, k.EDGE_BITS)
        self._learn_noise(peak.height)

    def _learn_noise(self, height: int) -> None:
        self._noise = _track(self._noise, height, k.NOISE_BITS)
        self._recent_noise = _track(self._recent_noise, height, k.RECENT_BITS)


def _track(level: int, value: int, bits: tuple[int, int]) -> int:
    """A running level that rises at one pace and falls at another."""
    return level + (value - level >> bits[value < level])
