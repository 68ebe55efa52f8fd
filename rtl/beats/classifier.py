"""The beat detector's decision. Its model has the same methods, in ordinary Python."""

from amaranth.lib import stream

from ...golden.beats import detector_plan as k
from ...golden.beats.detector_plan import OCTAVE, DetectorPlan
from ...golden.streams import MOST_CLEARANCE
from ..sequencer import Program, Variable, clamp, maximum, minimum, scale, select
from .peaks import Logarithm, PeakFinder
from .waves import WaveWatcher, follow, voted

_WARY = k.DOUBTFUL_IF_SMALL - k.WARINESS


class NoiseFlag:
    """Holds `noise` up for a while after each doubt."""

    def __init__(self, p: Program, plan: DetectorPlan, sink: stream.Interface) -> None:
        self._p, self._plan, self._sink = p, plan, sink
        self._left = p.variable()

    def hoist(self) -> None:
        least, most = self._plan.noise_ticks, self._plan.most_noise_ticks
        # A limit of zero takes the fewest instructions.
        over_least = maximum(self._left + (self._plan.noise_step - least), 0)
        self._p.set(self._left, minimum(over_least + (least - most), 0) + most)
        self._p.stage(self._sink, noise=1)

    def tick(self) -> None:
        p, left = self._p, self._left
        with p.If(left != 0):
            p.set(left, left - 1)
            with p.If(left == 0):
                p.stage(self._sink, noise=0)


class _Claim:
    """What a peak's case for being the beat after some other leaves to remember."""

    def __init__(self, p: Program) -> None:
        self._p = p
        self._words = self.score, self.interval, self.unlike = p.variables(3, None)

    def copy(self, other: "_Claim") -> None:
        for mine, theirs in zip(self._words, other._words, strict=True):
            self._p.set(mine, theirs)


class Classifier:
    """Holds one peak pending until a later one confirms or replaces it, or patience runs out.

    No counter runs free. `since` is the age of the anchor, which is the peak last made pending,
    and `lead` is how long after the last beat that came; both stop once the beats are lost.
    """

    def __init__(
        self,
        p: Program,
        plan: DetectorPlan,
        peak: PeakFinder,
        waves: WaveWatcher,
        log: Logarithm,
        sink: stream.Interface,
        flag: NoiseFlag | None,
    ) -> None:
        self._p, self._plan, self._peak, self._waves = p, plan, peak, waves
        self._log, self._sink, self._flag = log, sink, flag
        self._level, self._rr = p.variable(plan.start), p.variable(plan.start_rr)
        self._noise, self._recent_noise, self._known = p.variables(3, plan.floor)
        self._edge, self._noise_edge, self._unlike, self._irregularity, self._lean = p.variables(5)
        self._template, self._outline, self._pending_outline = (
            p.array(k.TEMPLATE_SLOPES) for _ in range(3)
        )
        self._since, self._lead = p.variable(-plan.first), p.variable(plan.lost)
        self._threshold, self._stiffness = p.variables(2, None)
        self._doubtful_if_small = p.variable(k.DOUBTFUL_IF_SMALL)
        self._last_height, self._last_prominence = p.variables(2)

        self._age, self._prominence, self._peak_edge, self._doubt, self._merit = p.variables(
            5, None
        )
        self._is_pending, self._pending = p.variable(), _Claim(p)
        self._pending_height, self._pending_prominence = p.variables(2, None)
        self._pending_vote, self._pending_doubt = p.variables(2, None)

        # The arguments and results of the subroutines.
        self._gap, self._lower, self._fainter, self._lateness = p.variables(4, None)
        self._claim = _Claim(p)
        self._rejected, self._rejected_edge = p.variables(2, None)

        self._weigh = p.subroutine(self._weigh_claim)
        self._accept = p.subroutine(self._accept_pending)
        self._learn = p.subroutine(self._learn_noise)

    def start(self) -> None:
        for n in range(k.TEMPLATE_SLOPES):
            self._p.set(self._template[n], 0)

    def wait(self) -> None:
        p, plan, since = self._p, self._plan, self._since
        p.set(since, since + 1)
        with p.If(since >= plan.patience):
            p.set(since, minimum(since, plan.lost + plan.furthest))
            with p.If(self._is_pending != 0):
                p.set(self._is_pending, 0)
                with p.If(self._threshold + k.UNRIVALLED < self._pending.score):
                    self._accept()
                with p.Else():
                    self._reject_pending()

    def consider(self) -> None:
        p, plan, peak = self._p, self._plan, self._peak
        after_anchor, after_beat = p.variables(2, None)
        if self._flag:
            asked = select(self._waves.mean > plan.motion, k.MOTION_CLEARANCE, k.TRUSTED_CLEARANCE)
            asked = select(self._waves.rapid == 0, asked, k.RAPID_CLEARANCE)
            is_unclear = asked + self._recent_noise + self._unlike > self._level
            with p.If((self._unlike > k.STEADY) & is_unclear):
                self._flag.hoist()
        self._screen(after_anchor)
        p.set(after_beat, minimum(after_anchor + self._lead, plan.lost))
        with p.If(after_beat == plan.lost):
            p.set(self._level, maximum(minimum(self._peak_edge, 0) + plan.start, peak.height))
            with p.If((self._is_pending != 0) & (self._pending_height > self._level)):
                p.set(self._level, self._pending_height)
        self._set_threshold()
        self._set_merit()

        alone = _Claim(p)
        self._make_claim(after_beat, self._last_height, self._last_prominence)
        alone.copy(self._claim)
        with p.If(self._is_pending != 0):
            self._contest(after_anchor, after_beat, alone)

        self._pending.copy(alone)
        p.set(self._pending_height, peak.height)
        p.set(self._pending_prominence, self._prominence)
        p.set(self._pending_vote, select(peak.bottom > peak.top, -1, 1))
        p.set(self._pending_doubt, self._doubt)
        with p.repeat(k.TEMPLATE_SLOPES) as n:
            p.point(n)
            p.set(self._pending_outline.pointed(), self._outline.pointed())
        p.set(self._is_pending, 1)
        p.set(self._since, self._age)
        p.set(self._lead, after_beat)

    def _screen(self, after_anchor: Variable) -> None:
        """Measure the peak. End the round if it cannot be a beat at any time."""
        p, plan, peak, height = self._p, self._plan, self._peak, self._peak.height
        p.set(self._rejected, height)
        is_negligible = (height + k.NEGLIGIBLE < self._level) & (
            self._since + self._lead < plan.lost
        )
        with p.If((height < plan.floor) | is_negligible):
            p.set(self._rejected_edge, self._noise_edge)
            self._learn()
            p.restart()

        peak.measure()
        top, bottom, lean = peak.top, peak.bottom, self._lean
        up = select(lean < 0, top - (top >> 2), top)
        down = select(lean > 0, bottom - (bottom >> 2), bottom)
        is_step, bottom_is_first = peak.is_step != 0, peak.bottom_age > peak.top_age
        at_bottom = (is_step & bottom_is_first) | (~is_step & (down > up))
        p.set(self._age, select(at_bottom, peak.bottom_age, peak.top_age))
        p.set(after_anchor, self._since - self._age)
        with p.If(after_anchor <= 0):
            p.restart()

        p_score = p.variable(None)
        p.set(self._prominence, self._log(peak.greatest + 1))
        p.set(self._peak_edge, height - self._prominence)
        p.set(self._rejected_edge, self._peak_edge)
        edge = select(self._waves.rapid == 0, self._peak_edge, 0)
        shortfall = scale(plan.p_wave - self._prominence, *k.P_SHARE) + k.P_EDGE - edge
        p.set(p_score, select(self._prominence < plan.p_wave, shortfall, _WARY))
        is_small = height + k.SMALL < self._known
        p.set(self._doubt, select(is_small, self._doubtful_if_small, k.DOUBTFUL) - p_score)
        is_no_beat = (p_score > 0) & is_small
        is_no_beat |= (peak.is_step != 0) & (self._level + k.STEP_MARGIN < height)
        if plan.least_swing:
            is_no_beat |= peak.swing() < plan.least_swing
        with p.If(is_no_beat):
            self._learn()
            p.restart()

    def _set_threshold(self) -> None:
        p, clearance = self._p, self._p.variable(None)
        p.set(clearance, maximum(self._level - self._noise, 0))
        if p.leads > 1:
            p.stage(self._sink, clearance=minimum(clearance, MOST_CLEARANCE))
        p.set(self._threshold, self._level - scale(clearance, *k.DEPTH_SHARE) - k.LEAST_DEPTH)
        freedom = clearance + k.IRREGULARITY_FACTOR * self._irregularity
        stiffness = k.GREATEST_STIFFNESS - (freedom >> k.STIFFNESS_STEP_BITS)
        p.set(
            self._stiffness,
            maximum(select(self._waves.rapid == 0, stiffness, 0), k.LEAST_STIFFNESS),
        )

    def _set_merit(self) -> None:
        p, peak, merit = self._p, self._peak, self._merit
        weight, blunter = p.variables(2, None)
        background = self._log(self._waves.background + 1)
        busy = maximum(background - self._level + k.BACKGROUND_MARGIN, 0)
        tilt = (
            (busy >> k.BUSY_BITS) + self._noise_edge - self._edge >> k.WEIGHT_STEP_BITS
        ) + k.NEUTRAL_WEIGHT
        p.set(weight, clamp(tilt, 0, (1 << k.WEIGHT_BITS) - 1))
        p.set(blunter, self._edge - self._peak_edge)
        favour = 2 * scale(blunter, weight, k.WEIGHT_BITS) - scale(blunter, *k.SHARP_SHARE)
        p.set(merit, minimum(favour + peak.height, self._level + k.HEADROOM))

        with p.If(self._peak_edge > k.GREATEST_EDGE):
            p.set(merit, merit - self._peak_edge + k.GREATEST_EDGE)
        hidden = maximum(background + k.CONTRAST - peak.height, 0)
        p.set(merit, merit - scale(hidden, *k.CONTRAST_SHARE))
        with p.If(peak.is_step != 0):
            p.set(merit, merit - k.STEP_PENALTY)

        common, apart, age, mine = p.variables(4, None)
        p.set(common, 1)
        p.set(apart, 1)
        p.set(age, self._age - self._plan.template_lead)
        with p.repeat(k.TEMPLATE_SLOPES) as n:
            p.set(mine, peak.slope(age))
            p.set(age, age + self._plan.slope)
            p.set(self._outline[n], mine)
            p.set(common, abs(mine + self._template.pointed() >> 1) + common)
            p.set(apart, abs(mine - self._template.pointed() >> 1) + apart)
        p.set(common, self._log(common))
        match = scale(clamp(common - self._log(apart), 0, k.GREATEST_MATCH), *k.MATCH_SHARE)
        p.set(merit, merit + scale(match, self._stiffness, k.WEIGHT_BITS))

    def _contest(self, after_pending: Variable, after_beat: Variable, claim: _Claim) -> None:
        """Keep both peaks, or the better. Ends the round if the new one loses."""
        p, plan, held, threshold = self._p, self._plan, self._pending.score, self._threshold
        alone, both = p.variables(2, None)
        p.set(alone, claim.score - self._lateness)
        p.set(both, alone)
        is_faint = (after_beat == plan.lost) & (self._peak.height < plan.start - k.FAINT)
        rest = select(is_faint, plan.t_wave, plan.refractory)
        with p.If((after_pending >= rest) & (held + k.SEARCH_BACK > threshold)):
            self._make_claim(after_pending, self._pending_height, self._pending_prominence)
            with p.If(self._claim.score > threshold):
                p.set(both, held + self._claim.score - threshold)
        with p.If(both > alone):
            self._accept()
            claim.copy(self._claim)
            p.set(after_beat, after_pending)
        with p.Elif(alone > held):
            self._reject_pending()
        with p.Else():
            self._learn()
            p.restart()

    def _make_claim(self, gap: Variable, height: Variable, prominence: Variable) -> None:
        """Set `_claim` for coming `gap` blocks after a beat of this height and prominence."""
        p = self._p
        p.set(self._lower, height - self._peak.height)
        p.set(self._fainter, prominence - self._prominence)
        p.set(self._gap, gap)
        p.set(self._claim.interval, self._log(gap))
        self._weigh()

    def _weigh_claim(self) -> None:
        p, plan, rr, lateness = self._p, self._plan, self._rr, self._lateness
        score, interval, unlike = self._claim.score, self._claim.interval, self._claim.unlike
        p.set(unlike, abs(self._lower) + abs(self._fainter) >> 1)
        p.set(score, self._merit + maximum(k.LIKENESS - scale(unlike, *k.LIKENESS_SHARE), 0))
        with p.If((self._gap < plan.t_wave) & (self._lower >= 0)):
            p.set(score, score - scale(2 * self._lower, *k.T_WAVE_SHARE))
        p.set(lateness, 2 * scale(abs(interval - rr), self._stiffness, k.WEIGHT_BITS))
        with p.If(interval < rr):
            p.set(score, score - minimum(2 * lateness, k.TWIN_FACTOR * minimum(unlike, 4 * OCTAVE)))
            with p.If(interval < plan.short_rr):
                p.set(score, score - 2 * (minimum(plan.short_rr, rr) - interval))
            p.set(lateness, 0)
        p.set(lateness, scale(lateness, *k.LATE_SHARE))

    def _accept_pending(self) -> None:
        p, plan, claim, height = self._p, self._plan, self._pending, self._pending_height
        p.stage(self._sink, age=self._since * plan.block_samples + plan.lag_samples)
        p.set(self._lead, 0)
        p.set(self._last_prominence, self._pending_prominence)
        p.set(self._last_height, height)
        self._track(self._level, height, k.LEVEL_BITS)
        p.set(self._edge, follow(self._edge, height - self._pending_prominence, k.EDGE_BITS))
        error, irregularity = p.variable(None), self._irregularity
        p.set(error, clamp(claim.interval - self._rr, -k.RR_LIMIT, k.RR_LIMIT))
        p.set(self._rr, self._rr + (error >> k.RR_BITS))
        p.set(irregularity, irregularity + (abs(error) - irregularity >> k.IRREGULARITY_BITS))
        p.set(self._lean, voted(self._lean, self._pending_vote))
        with p.repeat(k.TEMPLATE_SLOPES) as n:
            p.point(n)
            usual = self._template.pointed()
            p.set(usual, follow(usual, self._pending_outline.pointed(), k.TEMPLATE_BITS))
        with p.If(self._pending_doubt >= 0):
            p.set(self._known, self._known + (height - self._known >> k.KNOWN_BITS))
            p.set(self._doubtful_if_small, k.DOUBTFUL_IF_SMALL)
        with p.Else():
            p.set(self._doubtful_if_small, _WARY)
            if self._flag:
                self._flag.hoist()
        if self._flag:
            change = minimum(claim.unlike, OCTAVE) - self._unlike
            p.set(self._unlike, self._unlike + (change >> k.UNLIKE_BITS))

    def _reject_pending(self) -> None:
        self._p.set(self._rejected, self._pending_height)
        self._p.set(self._rejected_edge, self._pending_height - self._pending_prominence)
        self._learn()

    def _learn_noise(self) -> None:
        self._p.set(self._noise_edge, follow(self._noise_edge, self._rejected_edge, k.EDGE_BITS))
        self._track(self._noise, self._rejected, k.NOISE_BITS)
        if self._flag:
            self._track(self._recent_noise, self._rejected, k.RECENT_BITS)

    def _track(self, level: Variable, value: Variable, bits: tuple[int, int]) -> None:
        """Move a running level, which rises at one pace and falls at another."""
        rise, fall = (value - level >> n for n in bits)
        self._p.set(level, level + select(value < level, fall, rise))
