"""Where a beat's P wave, QRS complex and T wave begin and end."""

from typing import NamedTuple

import numpy as np

from ..streams import Samples
from .delineation_plan import (
    CALM_SHIFT,
    P_SHIFT,
    T_SHIFT,
    DelineationPlan,
)


class Waves(NamedTuple):
    """One beat. Times count samples from the start of its window, and ends are exclusive.

    Attributes:
        steepest: The QRS's largest change over one stride, in counts.
        clear: The beat stands out from a calm signal, so its onsets and offsets can be relied on.
        noisy: There is so much noise that averaging would change its waves.
    """

    p_onset: int
    qrs_onset: int
    qrs_end: int
    t_end: int
    steepest: int
    clear: bool
    noisy: bool


def delineate(plan: DelineationPlan, window: Samples, rr: int) -> Waves:
    """Measure the QRS in `window`, and place P and T from it and the RR interval in samples."""

    def points(first: int) -> Samples:
        return window[first :: plan.stride][: plan.slopes]

    ends = points(plan.stride)
    slopes = np.abs(ends - points(0))
    steepest = int(slopes[plan.mark - plan.reach : plan.mark + plan.reach].max(initial=plan.faint))
    bends = points(plan.stride - plan.lag) + points(plan.stride + plan.lag) - 2 * ends
    # A heartbeat is brief, so most of its window is calm. Fibrillation and flutter never rest.
    calm = np.count_nonzero(slopes < steepest >> CALM_SHIFT)
    noise = np.sort(np.abs(bends))[(plan.slopes - 1) // 2]

    noisy = bool(noise > plan.noisy)
    steep = (slopes > min(steepest >> CALM_SHIFT, plan.edge) + noisy * plan.noisy).tolist()
    onset = plan.inner_onset - _extent(plan, steep[plan.earliest : plan.inner_onset][::-1])
    end = plan.inner_end + _extent(plan, steep[plan.inner_end : plan.latest])
    qrs_onset, qrs_end = onset * plan.stride - plan.margin, end * plan.stride + plan.margin
    return Waves(
        p_onset=qrs_onset - plan.p_length - (rr >> P_SHIFT),
        qrs_onset=qrs_onset,
        qrs_end=qrs_end,
        t_end=qrs_end + plan.t_length + (rr >> T_SHIFT),
        steepest=steepest,
        clear=bool(calm > plan.slopes // 2 and noise <= plan.unclear),
        noisy=noisy,
    )


def _extent(plan: DelineationPlan, steep: list[bool]) -> int:
    """How many of these slopes, which lead away from the mark, come before a calm stretch."""
    extent = 0
    for count, is_steep in enumerate(steep, 1):
        if is_steep:
            extent = count
        elif count - extent == plan.calm:
            break
    return extent
