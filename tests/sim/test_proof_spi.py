from dataclasses import replace

import pytest

from ecgate.golden.adc.adc_plan import fit_config
from ecgate.golden.config import Config
from ecgate.rtl.adc.ads1292 import Ads1292
from ecgate.rtl.adc.sar import SarAdc
from ecgate.sim.pins import ads1292
from ecgate.sim.pins.choose import chip_for
from ecgate.sim.pins.sar import Mcp3201, Mcp3208
from ecgate.sim.proofs.runner import ProofError
from ecgate.sim.proofs.spi import prove_ads129x_edges, prove_sar_edges, prove_sar_frames

DIRECT = Config(fs=360, sampling="direct")


# At these clocks SCLK is as fast as the controller ever makes it.
@pytest.mark.parametrize(
    ("adc", "clock_hz", "clocks"),
    [("ad7476", 4e6, 16), ("mcp3201", 1.6e6, 15), ("mcp3208", 2e6, 19)],
)
def test_sar_frames_break_no_rule_of_the_chip(adc, clock_hz, clocks):
    controller = SarAdc(DIRECT, adc, clock_hz=clock_hz)
    prove_sar_frames(controller, chip_for(adc, clock_hz=clock_hz), clocks=clocks)


@pytest.mark.parametrize(
    ("adc", "chip", "clock_hz"), [("mcp3201", Mcp3201, 12e6), ("mcp3208", Mcp3208, 25e6)]
)
def test_sar_edges_keep_their_distance_at_a_boards_clock(adc, chip, clock_hz):
    prove_sar_edges(SarAdc(DIRECT, adc, clock_hz=clock_hz), chip.LIMITS, clock_hz=clock_hz)


def test_ads1292_edges_keep_their_distance():
    controller = Ads1292(fit_config(Config(fs=500), "ads1292"), clock_hz=1.024e6)
    prove_ads129x_edges(controller, ads1292.Ads1292.SHEET, clock_hz=1.024e6)


def test_a_slower_chip_fails_the_proof():
    slower = replace(Mcp3201.LIMITS, sclk_period=1.3e-6)
    with pytest.raises(ProofError, match="ssert"):
        prove_sar_edges(SarAdc(DIRECT, "mcp3201", clock_hz=1.6e6), slower, clock_hz=1.6e6)
