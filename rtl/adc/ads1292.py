"""The controller for TI's ADS1292 and ADS1292R."""

from ...golden.adc.adc_plan import SIGMA_DELTAS, Adc, check_fitted
from ...golden.config import Config
from .ads129x import Ads129x
from .ads129x_script import Setup


class Ads1292(Ads129x):
    """Read one lead from channel 2, or two leads from channels 1 and 2."""

    def __init__(self, config: Config, *, clock_hz: float) -> None:
        check_fitted(config, Adc.ADS1292)
        super().__init__(config, setup_for(config), clock_hz=clock_hz)


def setup_for(config: Config) -> Setup:
    chip, both = SIGMA_DELTAS[Adc.ADS1292], config.leads > 1
    channels = chip.channels if both else (2,)
    inputs = "1111" if both else "1100"  # IN2N, IN2P, IN1N, IN1P
    return Setup(
        chip_hz=512e3,
        identity="01x10011",  # 53, or 73 for the R part
        registers={
            "CONFIG1": f"{chip.rates.index(config.fs):08b}",  # continuous, at this rate
            "CONFIG2": "11100000",  # lead-off comparators and the 2.42 V reference on
            "LOFF": "00010000",  # 6 nA DC, tripping at 95 % and 5 %
            **Setup.channel_registers(2, channels),
            "RLD_SENS": f"0010{inputs}",  # right-leg drive from the inputs in use
            "LOFF_SENS": f"0000{inputs}",  # lead-off on each of them
            "LOFF_STAT": "000xxxxx",  # a 512 kHz clock
            "RESP1": "00000010",  # no respiration
            "RESP2": "00000111",  # internal RLD reference; RESP_FREQ, for the R part alone to clear
            "GPIO": "000000xx",  # outputs, low: the data sheet forbids inputs that float
        },
        reference="CONFIG2",
        reference_ms=100,
        status=(*"1100x", "2N", "2P", "1N", "1P", *"xx", *13 * "0"),
        channel_count=2,
        channels=channels,
        inputs=tuple({f"{channel}P", f"{channel}N"} for channel in channels),
    )
