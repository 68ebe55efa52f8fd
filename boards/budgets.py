"""What each core, and each documented build, may cost. The tests hold the design to these."""

from dataclasses import dataclass

from amaranth.lib import wiring

from ..golden.adc.adc_plan import Adc
from ..golden.config import Baseline, Config, Sampling
from ..golden.interpolation.kernels import Kernel
from ..rtl.export.catalog import make_core
from .building import Report
from .synthesis import Area

_USUAL = Config(fs=500)


@dataclass(frozen=True)
class CoreBudget:
    """The most that `synthesise` may give for a core of the catalog, and the least `fmax_mhz`."""

    core: str
    lut4: int
    bram: int
    mhz: float
    config: Config = _USUAL
    parallel: bool = False

    def make(self) -> wiring.Component:
        return make_core(self.core, self.config, parallel=self.parallel)

    def overruns(self, area: Area, fmax_mhz: float | None = None) -> list[str]:
        """Each way in which the measured core breaks this budget."""
        return [
            *_above("LUT4", area.lut4, self.lut4),
            *_above("block RAMs", area.bram, self.bram),
            *([] if fmax_mhz is None else _below(fmax_mhz, self.mhz)),
        ]


@dataclass(frozen=True)
class BuildBudget:
    """A build that must meet its board's clock, and `mhz` too, in at most `logic_cells`."""

    board: str
    adc: Adc
    config: Config
    logic_cells: int
    mhz: float = 0

    def overruns(self, report: Report) -> list[str]:
        """Each way in which the build breaks this budget."""
        if report.problem or report.fmax_mhz is None:
            return [str(report.problem)]
        cells = _above("logic cells", report.logic_cells, self.logic_cells)
        return cells + _below(report.fmax_mhz, self.mhz)


def _above(what: str, measured: int, most: int) -> list[str]:
    return [f"{measured} {what}, over the budget of {most}"] if measured > most else []


def _below(mhz: float, least: float) -> list[str]:
    return [f"{mhz:.1f} MHz, under the budget of {least:g}"] if mhz < least else []


_PAPER_KERNELS = Config(upsample=8, kernels=(Kernel.CS, Kernel.CL, Kernel.CL))
FULLEST = "--board icebreaker --adc ads1292 --mains 50 --sampling adaptive"

#: LUT4, block RAMs and MHz, at 16 bits and, unless stated, 500 Hz.
CORE_BUDGETS = {
    "interpolator, x8 `cs,cl,cl`": CoreBudget("interpolator", 200, 0, 60, _PAPER_KERNELS),
    "interpolator, x8 default": CoreBudget("interpolator", 325, 0, 42),
    "interpolator, x8 `cs,cl,cl`, parallel": CoreBudget(
        "interpolator", 375, 0, 60, _PAPER_KERNELS, parallel=True
    ),
    "wpl": CoreBudget("wpl", 365, 0, 25),
    "beats, 360 Hz": CoreBudget("beats", 315, 7, 30, Config(fs=360)),
    "combiner, 2 leads": CoreBudget("combiner", 330, 5, 30),
    "marker": CoreBudget("marker", 45, 3, 60),
    "meter": CoreBudget("meter", 335, 6, 30),
    "knots": CoreBudget("knots", 300, 6, 32),
    "baseline": CoreBudget("baseline", 720, 11, 24),
    "notch": CoreBudget("notch", 200, 3, 32),
    "trigger": CoreBudget("trigger", 230, 3, 32),
    "sampler": CoreBudget("sampler", 335, 6, 30),
    "direct": CoreBudget("direct", 290, 3, 34),
    "direct, 50 Hz mains": CoreBudget("direct", 490, 4, 26, Config(fs=500, mains=50)),
    "direct-adc": CoreBudget("direct-adc", 340, 3, 30),
    "bounded": CoreBudget("bounded", 525, 0, 28),
    "framer": CoreBudget("framer", 465, 1, 28),
    "queue": CoreBudget("queue", 60, 1, 40),
    "uart": CoreBudget("uart", 27, 0, 70),
    "ad7476": CoreBudget("ad7476", 72, 0, 50),
    "mcp3201": CoreBudget("mcp3201", 72, 0, 50),
    "mcp3208": CoreBudget("mcp3208", 72, 0, 50),
    "ads1292": CoreBudget("ads1292", 255, 1, 42),
    "ads1298, 8 leads": CoreBudget("ads1298", 320, 6, 35, Config(fs=500, leads=8)),
    "pattern": CoreBudget("pattern", 92, 2, 50),
    "chain, default": CoreBudget("chain", 1880, 28, 24),
}

#: By the flags of `ecgate build`.
BUILD_BUDGETS = {
    FULLEST: BuildBudget(
        "icebreaker",
        Adc.ADS1292,
        Config(fs=500, mains=50, sampling=Sampling.ADAPTIVE),
        3200,
        mhz=24,
    ),
    "--board icebreaker --adc ad7476": BuildBudget("icebreaker", Adc.AD7476, _USUAL, 2420),
    "--board icebreaker --adc ad7476 --sampling adaptive": BuildBudget(
        "icebreaker", Adc.AD7476, Config(fs=500, sampling=Sampling.ADAPTIVE), 2850
    ),
    "--board icebreaker --adc ad7476 --sampling direct": BuildBudget(
        "icebreaker", Adc.AD7476, Config(fs=500, sampling=Sampling.DIRECT), 2800
    ),
    "--board icebreaker --adc ad7476 --sampling direct --mains 50": BuildBudget(
        "icebreaker", Adc.AD7476, Config(fs=500, mains=50, sampling=Sampling.DIRECT), 3150
    ),
    "--board icebreaker --adc ad7476 --sampling bounded": BuildBudget(
        "icebreaker", Adc.AD7476, Config(fs=500, sampling=Sampling.BOUNDED), 3100
    ),
    "--board icestick --adc mcp3201 --baseline off": BuildBudget(
        "icestick", Adc.MCP3201, Config(fs=500, baseline=Baseline.OFF), 1240
    ),
    "--board ulx3s --adc mcp3208 --upsample 8": BuildBudget(
        "ulx3s", Adc.MCP3208, Config(fs=500, upsample=8), 2700
    ),
    "--board icebreaker --adc ads1292 --leads 2 --mains 50": BuildBudget(
        "icebreaker", Adc.ADS1292, Config(fs=500, mains=50, leads=2), 4000
    ),
    "--board icebreaker --adc ads1298 --leads 8 --fs 250 --baseline off": BuildBudget(
        "icebreaker", Adc.ADS1298, Config(fs=250, baseline=Baseline.OFF, leads=8), 4100
    ),
    "--board ulx3s --adc ads1298 --mains 50": BuildBudget(
        "ulx3s", Adc.ADS1298, Config(fs=500, mains=50), 2550
    ),
    "--board ulx3s --adc ads1298 --leads 8 --mains 50": BuildBudget(
        "ulx3s", Adc.ADS1298, Config(fs=500, mains=50, leads=8), 3420
    ),
    "--board tangnano9k --adc ad7476": BuildBudget("tangnano9k", Adc.AD7476, _USUAL, 2450),
}
