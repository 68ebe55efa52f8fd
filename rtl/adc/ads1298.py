"""The controller for TI's ADS1298 and ADS1298R."""

from collections.abc import Set

from ...golden.adc.adc_plan import SIGMA_DELTAS, Adc, check_fitted
from ...golden.config import Config
from .ads129x import Ads129x
from .ads129x_script import Setup

#: The limb electrodes' inputs. The right arm is on 3N too, but one input is enough to sense it.
_RA, _LA, _LL = "2N", "2P", "3P"
#: High resolution, but for 250 Hz, which only the low-power mode has.
_CONFIG1 = {250: "00000110", 500: "10000110", 1000: "10000101", 2000: "10000100"}
_CHANNELS = range(8, 0, -1)


class Ads1298(Ads129x):
    """Read I, II and V1 to V6, or the first few of them, wired as on TI's evaluation board.

    The chest leads are measured against Wilson's central terminal, so each is off when its own
    electrode or any limb's is.
    """

    def __init__(self, config: Config, *, clock_hz: float) -> None:
        check_fitted(config, Adc.ADS1298)
        super().__init__(config, setup_for(config), clock_hz=clock_hz)


def setup_for(config: Config) -> Setup:
    channels = SIGMA_DELTAS[Adc.ADS1298].channels[: config.leads]
    chest = [{f"{channel}P", _RA, _LA, _LL} for channel in channels[2:]]
    inputs = ({_LA, _RA}, {_LL, _RA}, *chest)[: config.leads]
    used = set[str]().union(*inputs)
    limbs = used & {_RA, _LA, _LL}
    return Setup(
        chip_hz=2.048e6,
        identity="1x010010",  # 92, or D2 for the R part
        registers={
            "CONFIG1": _CONFIG1[int(config.fs)],
            "CONFIG2": "0x000000",  # no test signal
            "CONFIG3": "1100110x",  # the 2.4 V reference on, and right-leg drive to mid-supply
            "LOFF": "00000011",  # 6 nA DC, tripping at 95 % and 5 %
            **Setup.channel_registers(8, channels),
            "RLD_SENSP": _chosen(limbs, "P"),
            "RLD_SENSN": _chosen(limbs, "N"),
            "LOFF_SENSP": _chosen(used, "P"),
            "LOFF_SENSN": _chosen(used, "N"),
            "LOFF_FLIP": "00000000",
            "LOFF_STATP": "xxxxxxxx",
            "LOFF_STATN": "xxxxxxxx",
            "GPIO": "xxxx0000",  # outputs, low: the data sheet forbids inputs that float
            "PACE": "00000000",
            "RESP": "00X00000",  # no respiration
            "CONFIG4": "00000010",  # continuous, with the lead-off comparators on
            # Wilson's terminal has three amplifiers: A on 2N, B on 2P and C on 3P.
            "WCT1": "00001011" if chest else "00000000",
            "WCT2": "11010100" if chest else "00000000",
        },
        reference="CONFIG3",
        reference_ms=150,
        status=(*"1100", *(f"{n}{side}" for side in "PN" for n in _CHANNELS), *"xxxx"),
        channel_count=8,
        channels=channels,
        inputs=inputs,
    )


def _chosen(inputs: Set[str], side: str) -> str:
    """A register with a bit for each channel's positive input, or for each negative one."""
    return "".join(str(int(f"{channel}{side}" in inputs)) for channel in _CHANNELS)
