"""The pin model of each converter."""

from ...golden.adc.adc_plan import Adc
from .ads1292 import Ads1292
from .ads1298 import Ads1298
from .chip import Chip
from .sar import Ad7476, Mcp3201, Mcp3208


def chip_for(adc: Adc | str, *, clock_hz: float, channel: int = 0, leads: int = 1) -> Chip:
    """The model of `adc`, which cannot be `none`. `channel` is an MCP3208's first lead."""
    match Adc(adc):
        case Adc.MCP3208:
            return Mcp3208(clock_hz=clock_hz, channel=channel, leads=leads)
        case Adc.ADS1292:
            return Ads1292(clock_hz=clock_hz, leads=leads)
        case Adc.ADS1298:
            return Ads1298(clock_hz=clock_hz, leads=leads)
        case other:
            return {Adc.AD7476: Ad7476, Adc.MCP3201: Mcp3201}[other](clock_hz=clock_hz)
