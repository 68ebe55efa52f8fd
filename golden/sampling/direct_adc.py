"""Direct sampling with any converter that has a start pulse and a done strobe."""

from numpy.typing import ArrayLike

from ..config import Config
from ..streams import Records, records
from .direct import DirectSampler
from .rate_plan import require_one_lead


class DirectAdc:
    """What `rtl.DirectAdc` gives while it loses nothing. `kept` marks each `start`."""

    def __init__(self, config: Config) -> None:
        require_one_lead(config)
        self._sampler = DirectSampler(config)
        self.latency = self._sampler.latency

    def process(
        self, values: ArrayLike, lead_off: ArrayLike = 0, clipped: ArrayLike = 0
    ) -> Records:
        """Take what the converter would give in each sample period, whether asked or not."""
        return self._sampler.process(records(value=values, lead_off=lead_off, clipped=clipped))
