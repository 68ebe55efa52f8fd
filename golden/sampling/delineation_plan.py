"""The constants that place a beat's onsets and offsets."""

from ..config import Config

STRIDE_MS = 8
#: The window, either side of the mark.
BEFORE_MS, AFTER_MS = 280, 200
#: The QRS's steepest slope is sought this far either side of the mark.
STEEPEST_MS = 72
LEAST_BEFORE_MS, LEAST_AFTER_MS = 40, 40
MOST_BEFORE_MS = 160
#: A slope is calm under 2**-CALM_SHIFT of the steepest. The QRS ends where it has been calm, and
#: under EDGE_UV_PER_MS, for CALM_MS. The fixed limit keeps a pacing spike from hiding a slow QRS.
#: In a noisy beat the limit is NOISY_UV higher, or the noise itself would prolong the QRS.
CALM_SHIFT, EDGE_UV_PER_MS, CALM_MS = 3, 5, 24
#: Among several leads, one may be flat or hardly show the QRS. So that it does not hold them all
#: at full rate, its steepest slope is taken to be at least this.
FAINT_UV_PER_MS = 20
MARGIN_MS = 6
#: P starts P_MS + RR / 2**P_SHIFT before the QRS; T ends T_MS + RR / 2**T_SHIFT after it.
P_MS, P_SHIFT = 136, 4
T_MS, T_SHIFT = 180, 3
LONGEST_RR_MS = 2000
#: Noise is the median second difference over BEND_MS. Above these a beat is noisy, then unclear.
BEND_MS, NOISY_UV, UNCLEAR_UV = 4, 28, 52


class DelineationPlan:
    """The window around a mark, and the limits that apply in it.

    The window is read at points about 8 ms apart, so the work is the same at any sample rate.
    Slope `k` is the size of the change from point `k` to point `k + 1`.

    Attributes:
        stride: Samples from one point to the next.
        mark: The point that the mark lies on.
        slopes: How many slopes the window holds.
        span: Samples from the window's start to the last one that is read.
        faint: The least that a QRS's steepest slope is taken to be.
        earliest, latest: The outermost points that a QRS can reach.
        inner_onset, inner_end: The points between which it is taken to lie in any case.
    """

    def __init__(self, config: Config) -> None:
        self.stride = config.samples(STRIDE_MS)
        stride_ms = 1000 * self.stride / config.fs

        def strides(ms: float) -> int:
            return max(1, round(ms / stride_ms))

        self.mark = strides(BEFORE_MS)
        self.slopes = self.mark + strides(AFTER_MS)
        self.lag = config.samples(BEND_MS)
        self.span = self.slopes * self.stride + self.lag
        self.reach = strides(STEEPEST_MS)
        self.earliest, self.latest = self.mark - strides(MOST_BEFORE_MS), self.slopes
        self.inner_onset = self.mark - strides(LEAST_BEFORE_MS)
        self.inner_end = self.mark + strides(LEAST_AFTER_MS)
        self.calm = strides(CALM_MS)
        self.edge = config.counts(EDGE_UV_PER_MS * stride_ms)
        self.faint = config.counts(FAINT_UV_PER_MS * stride_ms) if config.leads > 1 else 0
        self.noisy, self.unclear = config.counts(NOISY_UV), config.counts(UNCLEAR_UV)
        self.margin = config.samples(MARGIN_MS)
        self.p_length, self.t_length = config.samples(P_MS), config.samples(T_MS)
        self.longest_rr = config.samples(LONGEST_RR_MS)
