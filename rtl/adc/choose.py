"""The controller for each converter."""

from ...golden.adc.adc_plan import Adc
from ...golden.config import Config
from ...golden.errors import InputError
from .ads1292 import Ads1292
from .ads1298 import Ads1298
from .controller import Controller
from .pattern import PatternAdc
from .sar import SarAdc


def controller_for(
    config: Config, adc: Adc | str, *, clock_hz: float, channel: int = 0
) -> Controller:
    """The controller for `adc`. `config` comes from `fit_config`; `channel` is an MCP3208's."""
    if channel and adc != Adc.MCP3208:
        raise InputError(f"adc {adc} has no input {channel} to choose: leave the channel at 0")
    match Adc(adc):
        case Adc.NONE:
            return PatternAdc(config, clock_hz=clock_hz)
        case Adc.ADS1292:
            return Ads1292(config, clock_hz=clock_hz)
        case Adc.ADS1298:
            return Ads1298(config, clock_hz=clock_hz)
        case _:
            return SarAdc(config, adc, clock_hz=clock_hz, channel=channel)
