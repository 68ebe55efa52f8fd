"""The pin model of each converter."""

from ...golden.adc.adc_plan import Adc
from .ads1292 import Ads1292
from .chip import Chip
from .sar import Ad7476, Mcp3201, Mcp3208

_ONE_INPUT = {Adc.AD7476: Ad7476, Adc.MCP3201: Mcp3201, Adc.ADS1292: Ads1292}


def chip_for(adc: Adc | str, *, clock_hz: float, channel: int = 0) -> Chip:
    """The model of `adc`, which cannot be `none`. `channel` is where an MCP3208 has the ECG."""
    if Adc(adc) is Adc.MCP3208:
        return Mcp3208(clock_hz=clock_hz, channel=channel)
    return _ONE_INPUT[Adc(adc)](clock_hz=clock_hz)
