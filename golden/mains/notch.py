"""Bit-exact model of the mains notch, and the constants that it shares with the RTL."""

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..inputs import takes
from ..leads import each_lead
from ..streams import Samples, limits
from .notch_plan import NotchPlan


@each_lead
@takes()
class Notch:
    """Subtract an estimate of the mains hum, which a resonator keeps in step with the input.

    The error that steers the resonator is clipped at a limit which follows its usual size, so
    a QRS hardly moves the estimate.
    """

    def __init__(self, config: Config) -> None:
        self._plan = NotchPlan(config)
        self._limits = limits(config.width)
        self.latency = 0
        self._state: tuple[int, int, int, int, int] | None = None

    def process(self, samples: ArrayLike) -> Samples:
        """Take the next samples and give as many back."""
        plan = self._plan
        point = plan.fraction_bits
        values = (np.asarray(samples, np.int64) << point).tolist()
        if not values:
            return np.empty(0, np.int64)
        hum1, hum2, out1, out2, limit = self._state or (
            0,
            0,
            values[0],
            values[0],
            plan.first_limit,
        )
        low, high = (rail << point for rail in self._limits)
        turn, turn_bits, gain, gain_bits = plan.turn, plan.turn_bits, plan.gain, plan.gain_bits

        out = []
        for value in values:
            expected = value - (hum1 * turn >> turn_bits) + hum2
            error = (expected - out2) >> 1
            if plan.limited:
                if abs(error) > limit:
                    error = limit if error > 0 else -limit
                    limit += limit >> plan.growth_shift
                else:
                    limit -= limit >> plan.shrink_shift
            out1, out2 = expected - (error * gain >> gain_bits), out1
            if not low <= out1 <= high:
                out1 = low if out1 < low else high
            hum1, hum2 = value - out1, hum1
            out.append(out1)
        self._state = hum1, hum2, out1, out2, limit
        return ((np.array(out, np.int64) >> point - 1) + 1) >> 1
