"""What a tolerance comes to in counts."""

from typing import NamedTuple

from ..config import DEFAULT_TOLERANCE_UV, Config


class Tolerance(NamedTuple):
    """The constants that the bounded sampler, its model and the link share.

    Attributes:
        counts: The largest error.
        step_bits: Kept values are multiples of `2**step_bits` counts, which makes them cheaper to
            send. A step is at most `counts + 1`, so every sample has a multiple within reach,
            even at a rail.
    """

    counts: int
    step_bits: int

    @classmethod
    def of(cls, config: Config) -> "Tolerance":
        """Rounded down to whole counts, and to a quarter of the samples' range."""
        uv = DEFAULT_TOLERANCE_UV if config.tolerance_uv is None else config.tolerance_uv
        counts = min(int(round(uv / config.lsb_uv, 9)), 1 << config.width - 2)
        # A coarser step than this costs more in extra samples than it saves in bits.
        return cls(counts, max(1, 2 * (counts + 1) // 3).bit_length() - 1)
