"""The converters that a chain can listen to, and the configuration each one calls for."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, isclose, log2

from ..config import MAX_LEADS, MAX_LSB_UV, MIN_LSB_UV, Config, Sampling
from ..errors import Choice, InputError

#: The independent leads of a 12-lead ECG.
STANDARD_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
_NUMBERED_LEADS = tuple(f"ECG{n + 1}" for n in range(MAX_LEADS))


class Adc(Choice):
    """A converter. `ADS1292` and `ADS1298` cover the R parts, and `NONE` is a built-in ECG."""

    AD7476 = "ad7476"
    MCP3201 = "mcp3201"
    MCP3208 = "mcp3208"
    ADS1292 = "ads1292"
    NONE = "none"
    ADS1298 = "ads1298"

    @property
    def default_fs(self) -> float:
        """The sample rate to use when none is asked for."""
        return 360.0 if self is Adc.NONE else 500.0

    def supports(self, fs: float) -> bool:
        """Whether the converter can run at this rate."""
        return self not in SIGMA_DELTAS or fs in SIGMA_DELTAS[self].rates

    @property
    def lead_names(self) -> tuple[str, ...]:
        """Every lead that it can measure, in the chain's order, as its usual wiring names them."""
        if self in SIGMA_DELTAS:
            return STANDARD_LEADS[: len(SIGMA_DELTAS[self].channels)]
        return _NUMBERED_LEADS[: SAR_FRAMES[self].channels if self in SAR_FRAMES else None]


@dataclass(frozen=True)
class SarFrame:
    """One conversion in SPI mode 0: `clocks` pulses, of which the last 12 bring the code."""

    clocks: int
    max_sclk_hz: float
    channels: int = 1

    @property
    def stride(self) -> int:
        """SCLK periods from one lead's frame to the next one's."""
        return self.clocks + 1


SAR_BITS = 12
SAR_FRAMES = {
    # The part allows 20 MHz. 2 MHz is kind to jumper wires and still done in microseconds.
    Adc.AD7476: SarFrame(clocks=16, max_sclk_hz=2e6),
    # Microchip gives no limit for 3.3 V, so these are the limits for 2.7 V.
    Adc.MCP3201: SarFrame(clocks=15, max_sclk_hz=0.8e6),
    Adc.MCP3208: SarFrame(clocks=19, max_sclk_hz=1e6, channels=8),
}
#: Below this an AD7476A of grade Y, or the charge held by an MCP320x, is out of specification.
SAR_MIN_SCLK_HZ = 20e3
#: A code whose top five bits are alike lies within 0.1 V of a 3.3 V rail, where an AD8232 clips.
SAR_RAIL_BITS = 5
#: An AD8232 breakout (gain 1100) into 12 bits at 3.3 V.
AD8232_COUNTS_PER_MV = 1100 * 2**SAR_BITS / 3300
#: Lead-off clears only after the pins have stayed low this long: mains makes an open lead chatter.
LEAD_ON_MS = 30

ADS129X_BITS = 24
#: A code whose top eight bits are 7F or 80 lies within 3 mV of the end of the ±400 mV range.
ADS129X_RAIL_BITS = 8


@dataclass(frozen=True)
class SigmaDelta:
    """One of TI's ADS129x. `channels` has the channel of each lead, counted from 1."""

    rates: tuple[int, ...]
    reference_uv: float
    channels: tuple[int, ...]

    @property
    def code_uv(self) -> float:
        """One code at gain 6 with the internal reference."""
        return self.reference_uv / (6 * (2 ** (ADS129X_BITS - 1) - 1))


SIGMA_DELTAS = {
    Adc.ADS1292: SigmaDelta((125, 250, 500, 1000, 2000), 2.42e6, channels=(1, 2)),
    # As on TI's evaluation board, the ADS1298ECG-FE.
    Adc.ADS1298: SigmaDelta((250, 500, 1000, 2000), 2.4e6, channels=(2, 3, 8, 4, 5, 6, 7, 1)),
}

#: How many missed conversions a controller remembers and makes up for.
BACKLOG = 15

#: An ADS129x's offset creeps no faster than about this, which tilts an ST segment by 10 µV.
CREEP_UV_S = 50


def fit_config(config: Config, adc: Adc | str, *, gain: float | None = None) -> Config:
    """`config` with the `lsb_uv` that the converter gives, so that no multiplier is needed.

    Args:
        config: The chain. `Adc.default_fs` suggests its rate.
        adc: The converter.
        gain: Counts for each mV at the electrodes, for a 12-bit converter behind an amplifier
            other than the AD8232 breakout.

    Raises:
        InputError: The converter cannot do what `config` asks.
    """
    adc = Adc(adc)
    check_leads(config, adc)
    if adc in SAR_FRAMES:
        gain = AD8232_COUNTS_PER_MV if gain is None else gain
        least, most = 1000 / MAX_LSB_UV, 1000 / MIN_LSB_UV
        if not least <= gain <= most:
            raise InputError(
                f"a front-end gain of {gain:g} counts a mV is out of range: "
                f"use {least:g} to {most:g}"
            )
        return replace(config, lsb_uv=1000 / gain)
    if gain is not None:
        raise InputError(f"adc {adc} has a fixed scale: leave the front-end gain out")
    if adc is Adc.NONE:
        return replace(config, lsb_uv=1.0)
    if config.sampling is Sampling.DIRECT:
        raise InputError(
            f"the {adc.name} cannot convert on demand, as its sigma-delta filter takes four "
            "samples to settle: use adaptive sampling, or a SAR converter for direct sampling"
        )
    if not adc.supports(config.fs):
        raise InputError(
            f"the {adc.name} cannot sample at {config.fs:g} Hz: "
            f"use {', '.join(map(str, SIGMA_DELTAS[adc].rates))} Hz"
        )
    return replace(config, lsb_uv=SIGMA_DELTAS[adc].code_uv * 2 ** dropped_bits(config))


def check_leads(config: Config, adc: Adc) -> None:
    """Refuse more leads than the converter has."""
    if config.leads > (most := len(adc.lead_names)):
        others = (a for a in Adc if a is not Adc.NONE and len(a.lead_names) >= config.leads)
        raise InputError(
            f"adc {adc} measures {most} lead{'s' * (most > 1)}, not {config.leads}: "
            f"ask for fewer, or use {' or '.join(others)}"
        )


def sigma_delta_of(config: Config) -> Adc | None:
    """The ADS129x whose scale `config` has, if any."""
    code_uv = config.lsb_uv / 2 ** dropped_bits(config)
    fitting = (
        a for a, chip in SIGMA_DELTAS.items() if isclose(chip.code_uv, code_uv, rel_tol=1e-4)
    )
    return next(fitting, None)


def usual_lead_names(config: Config) -> tuple[str, ...]:
    """Names for a board's leads. The link names no converter, but an ADS129x shows by its scale."""
    names = (sigma_delta_of(config) or Adc.NONE).lead_names
    return (names if len(names) >= config.leads else _NUMBERED_LEADS)[: config.leads]


def check_fitted(config: Config, adc: Adc) -> None:
    """Refuse a configuration that the converter cannot serve, or whose scale is not its own."""
    if adc not in SAR_FRAMES and (fitted := fit_config(config, adc)) != config:
        raise InputError(
            f"adc {adc} gives {fitted.lsb_uv:.4g} µV a count, not {config.lsb_uv:.4g}: "
            "pass the configuration through fit_config"
        )


def dropped_bits(config: Config) -> int:
    """The low bits of a code that are dropped, so that a sample spans at least ±25 mV."""
    return max(0, 20 - config.width)


def grid_period(fs: float, clock_hz: float) -> Fraction:
    """Clock cycles from one slot of the sample grid to the next, to within 1/2048 of a cycle."""
    return (Fraction(clock_hz) / Fraction(fs)).limit_denominator(1024)


def half_period(clock_hz: float, max_sclk_hz: float) -> int:
    """The fewest clock cycles in half an SCLK period. A power of two, so SCLK is a counter bit."""
    return 1 << (ceil(clock_hz / (2 * max_sclk_hz)) - 1).bit_length()


def sar_skew_s(adc: Adc, clock_hz: float) -> float:
    """How long after one lead a SAR converter samples the next."""
    frame = SAR_FRAMES[adc]
    return frame.stride * 2 * half_period(clock_hz, frame.max_sclk_hz) / clock_hz


def creep_bits(config: Config) -> int:
    """An ADS129x's offset creeps by one count in `2**creep_bits` samples."""
    return max(0, round(log2(config.lsb_uv * config.fs / CREEP_UV_S)))
