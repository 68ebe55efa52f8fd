"""The one description of a chain, in physical units."""

from dataclasses import dataclass

from .errors import Choice, InputError
from .interpolation.kernels import Kernel, default_kernels

MIN_FS, MAX_FS = 50, 2000
MIN_WIDTH, MAX_WIDTH = 12, 24
MIN_LSB_UV, MAX_LSB_UV = 0.01, 20
UPSAMPLES = (1, 2, 4, 8, 16)
MAINS_MARGIN_HZ = 2
DEFAULT_TOLERANCE_UV, MAX_TOLERANCE_UV = 15.0, 1000
MAX_MIN_QRS_UV = 5000
MAX_LEADS = 8
WAVES = ("p", "qrs", "t", "rest")
MIN_INTERVAL_MS, MAX_INTERVAL_MS = 0.5, 16


class Baseline(Choice):
    """The curve drawn through the isoelectric knots."""

    WPL = "wpl"
    LINEAR = "linear"
    OFF = "off"


class Sampling(Choice):
    """Which samples are kept.

    `FIXED` keeps all. `ADAPTIVE` chooses by the waves of each beat, and `DIRECT` asks the ADC for
    no others. `BOUNDED` keeps what straight lines need to stay within a tolerance.
    """

    FIXED = "fixed"
    ADAPTIVE = "adaptive"
    DIRECT = "direct"
    BOUNDED = "bounded"


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The time between kept samples in each part of a beat, from 0.5 to 16 ms.

    Attributes:
        p_ms: Over the P wave and up to the QRS.
        qrs_ms: Over the QRS complex. No other interval may be shorter.
        t_ms: Over the ST segment and the T wave.
        rest_ms: From the end of T to the next P.
    """

    p_ms: float
    qrs_ms: float
    t_ms: float
    rest_ms: float

    def __post_init__(self) -> None:
        intervals = {wave: getattr(self, f"{wave}_ms") for wave in WAVES}
        for wave, ms in intervals.items():
            if isinstance(ms, bool) or not isinstance(ms, int | float):
                raise InputError(
                    f"the {wave} interval cannot be {ms!r}: give milliseconds as a bare number, "
                    "such as 7.5"
                )
            if not MIN_INTERVAL_MS <= ms <= MAX_INTERVAL_MS:
                raise InputError(
                    f"a {wave} interval of {ms} ms is out of range: "
                    f"use {MIN_INTERVAL_MS} to {MAX_INTERVAL_MS} ms"
                )
            object.__setattr__(self, f"{wave}_ms", float(ms))
        for wave, ms in intervals.items():
            if ms < self.qrs_ms:
                raise InputError(
                    f"the {wave} interval of {ms:g} ms is shorter than the qrs interval of "
                    f"{self.qrs_ms:g} ms: make qrs the shortest"
                )


@dataclass(frozen=True, kw_only=True)
class Config:
    """A chain. Choices may be given as strings; a bad value raises `InputError`.

    Attributes:
        fs: Input rate in Hz, 50 to 2000. It need not be whole.
        width: Bits in a signed sample, 12 to 24.
        lsb_uv: Microvolts in one count, 0.01 to 20.
        baseline: How wander is removed.
        mains: The frequency to notch out, 50 or 60 Hz, or None.
        upsample: Output samples for each input sample.
        kernels: One kernel for each doubling; empty for the most accurate.
        sampling: Which samples are kept.
        profile: Sampling intervals over a beat; None for the diagnostic profile.
        min_qrs_uv: The smallest QRS, peak to peak, that counts as a beat; None for the detector's
            own floor.
        tolerance_uv: With bounded sampling, the largest error of a rebuilt sample. None becomes 15,
            and 0 is lossless.
        trigger: Whether there is an R trigger.
        leads: Measured leads, 1 to 8. Every stream carries them in turn, first lead first.
    """

    fs: float = 360.0
    width: int = 16
    lsb_uv: float = 1.0
    baseline: Baseline = Baseline.WPL
    mains: int | None = None
    upsample: int = 1
    kernels: tuple[Kernel, ...] = ()
    sampling: Sampling = Sampling.FIXED
    profile: Profile | None = None
    min_qrs_uv: float | None = None
    tolerance_uv: float | None = None
    trigger: bool = False
    leads: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "baseline", Baseline(self.baseline))
        object.__setattr__(self, "sampling", Sampling(self.sampling))
        object.__setattr__(self, "kernels", tuple(map(Kernel, self.kernels)))
        if self.sampling is Sampling.BOUNDED and self.tolerance_uv is None:
            object.__setattr__(self, "tolerance_uv", DEFAULT_TOLERANCE_UV)
        self._check_ranges()
        self._check_combination()

    def _check_ranges(self) -> None:
        if not MIN_FS <= self.fs <= MAX_FS:
            raise InputError(
                f"a sample rate of {self.fs:g} Hz is out of range: use {MIN_FS} to {MAX_FS} Hz"
            )
        check_width(self.width)
        if not MIN_LSB_UV <= self.lsb_uv <= MAX_LSB_UV:
            raise InputError(
                f"{self.lsb_uv:g} µV a count is out of range: use {MIN_LSB_UV} to {MAX_LSB_UV}"
            )
        if self.mains not in (None, 50, 60):
            raise InputError(f"mains cannot be {self.mains!r}: use 50, 60 or off")
        if not isinstance(self.upsample, int) or self.upsample not in UPSAMPLES:
            raise InputError(f"upsample cannot be {self.upsample!r}: use 1, 2, 4, 8 or 16")
        if not isinstance(self.leads, int) or not 1 <= self.leads <= MAX_LEADS:
            raise InputError(f"a chain cannot have {self.leads!r} leads: use 1 to {MAX_LEADS}")
        for what, uv, most in (
            ("smallest QRS", self.min_qrs_uv, MAX_MIN_QRS_UV),
            ("tolerance", self.tolerance_uv, MAX_TOLERANCE_UV),
        ):
            if uv is not None and not 0 <= uv <= most:
                raise InputError(f"a {what} of {uv:g} µV is out of range: use 0 to {most} µV")

    def _check_combination(self) -> None:
        if self.kernels and 2 ** len(self.kernels) != self.upsample:
            raise InputError(
                f"upsample {self.upsample} takes {self.upsample.bit_length() - 1} kernels, "
                f"not {len(self.kernels)}: give one for each doubling"
            )
        if self.mains and self.fs < (least := 2 * (self.mains + MAINS_MARGIN_HZ)):
            raise InputError(
                f"a {self.mains} Hz notch needs a sample rate of at least {least} Hz, "
                f"not {self.fs:g}: turn mains off"
            )
        if self.upsample > 1 and self.sampling is not Sampling.FIXED:
            raise InputError(
                f"{self.sampling} sampling drops the samples that upsampling adds: use one of them"
            )
        if self.profile is not None and self.sampling in (Sampling.FIXED, Sampling.BOUNDED):
            raise InputError(
                f"{self.sampling} sampling has no use for a profile: choose adaptive or direct"
            )
        if self.tolerance_uv is not None and self.sampling is not Sampling.BOUNDED:
            raise InputError(f"{self.sampling} sampling has no use for a tolerance: choose bounded")

    @property
    def stages(self) -> tuple[Kernel, ...]:
        """The kernel of each interpolator stage, with the default filled in."""
        return self.kernels or default_kernels(self.upsample.bit_length() - 1)

    def samples(self, ms: float) -> int:
        """The whole number of input samples nearest to a time, and at least one."""
        return max(1, round(ms * self.fs / 1000))

    def counts(self, uv: float) -> int:
        """The whole number of counts nearest to a voltage, and at least one."""
        return max(1, round(uv / self.lsb_uv))


def check_width(width: int) -> None:
    """Refuse a sample width that the cores do not support."""
    if not isinstance(width, int) or not MIN_WIDTH <= width <= MAX_WIDTH:
        raise InputError(
            f"a width of {width!r} bits is out of range: use {MIN_WIDTH} to {MAX_WIDTH}"
        )
