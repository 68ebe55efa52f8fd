"""The controllers with several leads, against their converters' pin models."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.adc import models
from ecgate.golden.adc.adc_plan import fit_config, sar_skew_s
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.rtl.adc import ads1292, ads1298
from ecgate.rtl.adc.choose import controller_for
from ecgate.sim.engine import Stalls
from ecgate.sim.harness import Simulation
from ecgate.sim.pins.chip import Violation
from ecgate.sim.pins.choose import chip_for
from ecgate.sim.pins.rig import ControllerRig

FIELDS = ["value", "lead_off", "clipped"]
#: The options and the clock of each. At 20 bits no bit of a code is dropped.
SIGMA_DELTAS = {
    "ads1292": ({"fs": 500, "leads": 2, "width": 20}, 800e3),
    "ads1298": ({"fs": 500, "leads": 8}, 800e3),
}
STALLS = Stalls(holds=0.2)


def make_rig(adc, options, clock_hz, channel=0):
    config = fit_config(Config(**options), adc)
    return ControllerRig(
        controller_for(config, adc, clock_hz=clock_hz, channel=channel),
        chip_for(adc, clock_hz=clock_hz, channel=channel, leads=config.leads),
    )


@cache
def sigma_delta_rig(adc):
    return make_rig(adc, *SIGMA_DELTAS[adc])


class Bench:
    """An ADS129x just after its first sample, which is zero in every lead, has been read."""

    def __init__(self, adc):
        rig = sigma_delta_rig(adc)
        self.config, self.period = rig.controller.config, int(rig.controller.timer.period)
        self.simulation = Simulation(rig, stalls=STALLS)
        self.set, self.get = self.simulation.set, self.simulation.get
        self.stream()

    def run(self, periods, codes=()):
        readings = self.simulation.feed(round(periods * self.period), i=np.ravel(codes) % 2**24)
        return readings["o"][FIELDS].reshape(-1, self.config.leads)

    def convert(self, codes):
        return self.run(len(codes), codes)

    def stream(self):
        self.simulation.feed(400 * self.period)
        for _ in range(1000 * 16):
            readings = self.simulation.feed(self.period // 16)["o"]
            if len(readings) and not readings["lead_off"].any():
                return self.simulation.feed(self.period // 3)
        raise AssertionError("the chip never streamed")

    def apart(self, counts):
        """A row of codes that read as `counts` times 1, 2, 3 and so on."""
        return counts * np.arange(1, self.config.leads + 1) << 20 - self.config.width


@pytest.mark.parametrize("adc", SIGMA_DELTAS)
def test_each_lead_has_its_own_offset_and_matches_model(adc):
    bench = Bench(adc)
    random, shape = np.random.default_rng(0), (600, bench.config.leads)
    steps = random.normal(0, 2.0 ** random.choice([12, 18, 22], shape, p=[0.9, 0.09, 0.01]))
    codes = np.cumsum(steps, axis=0).clip(-(2**23), 2**23 - 1).astype(int)
    expected = models.OffsetRemover(bench.config).process(np.vstack([0 * codes[0], codes]).ravel())
    readings = bench.convert(codes)
    assert readings.ravel().tolist() == expected[shape[1] :].tolist()
    assert readings["clipped"].any(axis=0).all()
    assert not Violation(bench.get("violations"))
    assert bench.get("error") == bench.get("losses") == 0


@pytest.mark.parametrize(
    ("adc", "taken_off"),
    [
        ("ads1292", {"LA": "10", "RA": "11", "LL": "01"}),
        (
            "ads1298",
            {"LA": "10111111", "RA": "11111111", "LL": "01111111"}
            | {f"V{n}": f"{1 << 6 - n:08b}" for n in range(1, 7)},
        ),
    ],
)
def test_an_electrode_takes_off_the_leads_that_need_it(adc, taken_off):
    bench = Bench(adc)
    for bit, leads in enumerate(taken_off.values()):
        for off in (1, 0):
            bench.set(electrodes_off=off << bit)
            flags = bench.convert([bench.apart(1)])["lead_off"][0]
            assert flags.tolist() == [off * int(lead) for lead in leads]
            assert bench.get("lead_off") == off


@pytest.mark.parametrize("fault", ["halted", "absent", "brown_out"])
@pytest.mark.parametrize("adc", SIGMA_DELTAS)
def test_a_chip_that_fails_gives_flagged_repeats_and_is_restarted(adc, fault):
    bench = Bench(adc)
    last = bench.convert([bench.apart(20)])
    bench.set(**{fault: 1})
    repeats = bench.run(6)
    assert bench.get("error")
    assert len(repeats) == bench.get("losses") >= 4
    assert repeats["lead_off"].all()
    assert (repeats["value"] == last["value"]).all()
    bench.set(**{fault: 0})
    bench.stream()
    assert not bench.get("error")
    assert not bench.convert([bench.apart(3)] * 2)["lead_off"].any()


@pytest.mark.parametrize("adc", SIGMA_DELTAS)
def test_a_chip_that_resets_itself_within_a_frame_is_caught_in_that_frame(adc):
    bench = Bench(adc)
    pulses = bench.get("pulses")
    while bench.get("pulses") < pulses + 8 + 24 + 12:  # RDATA, the status, and half a code
        bench.simulation.feed(1)
    bench.set(brown_out=1)
    bench.simulation.feed(1)
    bench.set(brown_out=0)
    assert bench.run(0.9)["lead_off"].all()
    assert bench.get("error")


def test_a_stalled_chain_gets_whole_periods_as_stand_ins():
    bench = Bench("ads1298")
    bench.set(stalled=1)
    assert not len(bench.convert([bench.apart(n) for n in (1, 2, 3)]))
    bench.set(stalled=0)
    assert_array_equal(
        bench.convert([bench.apart(4)])["value"], np.outer([1, 1, 1, 4], range(1, 9))
    )
    assert (bench.get("losses"), bench.get("error")) == (2, 0)


def test_after_a_reset_a_missing_chip_reads_zero_and_not_what_the_ram_held():
    bench = Bench("ads1292")
    bench.convert([bench.apart(5)] * 2)
    bench.set(reset=1, absent=1)
    bench.simulation.feed(1)
    bench.set(reset=0)
    assert set(bench.run(500).ravel().tolist()) == {(0, 1, 0)}


@pytest.mark.parametrize(
    ("chip", "options", "written"),
    [
        (ads1292, {"leads": 2}, "02 e0 10 00 00 2f 0f 00 02 07 00"),
        (
            ads1298,
            {"leads": 8},
            "86 00 cc 03 00 00 00 00 00 00 00 00 06 02 ff 02 00 00 00 00 00 20 02 0b d4",
        ),
        (
            ads1298,
            {"leads": 3, "fs": 2000},
            "84 00 cc 03 81 00 00 81 81 81 81 00 06 02 86 02 00 00 00 00 00 20 02 0b d4",
        ),
        (
            ads1298,
            {"fs": 250},
            "06 00 cc 03 81 00 81 81 81 81 81 81 02 02 02 02 00 00 00 00 00 20 02 00 00",
        ),
    ],
)
def test_registers_are_the_data_sheets(chip, options, written):
    assert chip.setup_for(Config(**{"fs": 500} | options)).written.hex(" ") == written


def test_the_mcp3208_takes_its_inputs_in_turn_when_asked():
    clock_hz, options = 2e6, {"fs": 2000, "leads": 3, "sampling": "direct"}
    rig = make_rig("mcp3208", options, clock_hz, channel=5)
    simulation, period = Simulation(rig, engine="amaranth", stalls=STALLS), 1000
    assert not len(simulation.feed(round(1.9 * period), i=[1, 2, 3])["o"])
    codes, intervals = [0, 4095, 0xAAA, 0x555, 2048, 127, 3968, 1, 2047], [1, 2, 1]
    readings = simulation.feed(4 * period, i=codes, interval=intervals)["o"]
    assert readings[FIELDS].tolist() == models.SarAdc().process(codes).tolist()
    assert np.diff(readings["sampled"][::3]).tolist() == [period, 2 * period]
    assert simulation.get("losses") == 0

    instants = []
    for cycle in range(300):
        simulation.feed(1)
        instants += [cycle] * (simulation.get("conversions") - 12 - len(instants))
    assert_allclose(np.diff(instants) / clock_hz, 2 * [sar_skew_s("mcp3208", clock_hz)])
    assert not Violation(simulation.get("violations"))


def test_the_mcp3208_keeps_up_with_eight_leads_on_the_slowest_clock_that_it_accepts():
    period = 2 * (7 * 20 + 19) + 8 + 16
    options = {"fs": 2000, "leads": 8}
    with pytest.raises(InputError, match=f"at least {2000 * period} Hz"):
        make_rig("mcp3208", options, 2000 * period - 1)
    simulation = Simulation(make_rig("mcp3208", options, 2000 * period), engine="amaranth")
    codes = 97 * np.arange(32)
    readings = simulation.feed(5 * period + 10, i=codes)["o"]
    assert readings[FIELDS].tolist() == models.SarAdc().process(codes[8:]).tolist()
    assert simulation.get("losses") == simulation.get("violations") == 0


def test_the_built_in_ecg_gives_each_lead_a_signal_of_its_own():
    config = Config(fs=100, leads=8)
    core = controller_for(config, "none", clock_hz=100 * 10)
    readings = Simulation(core, engine="amaranth").feed(10 * 73)["o"][: 8 * 71]
    assert readings.tolist() == models.PatternAdc(config).process(np.arange(71)).tolist()
    heights = np.ptp(readings["value"].reshape(-1, 8), axis=0)
    assert (np.diff(heights) < 0).all()
    assert heights[-1] > 400


@pytest.mark.parametrize(
    ("adc", "leads", "channel", "cause"),
    [
        ("ad7476", 2, 0, "measures 1 lead, not 2: .* use mcp3208 or ads1292 or ads1298"),
        ("mcp3201", 8, 0, "measures 1 lead, not 8"),
        ("ads1292", 3, 0, "measures 2 leads, not 3: .* use mcp3208 or ads1298"),
        ("mcp3208", 3, 6, "no 3 inputs from channel 6 on: start at channel 5"),
    ],
)
def test_more_leads_than_a_converter_has_are_refused(adc, leads, channel, cause):
    with pytest.raises(InputError, match=cause):
        controller_for(Config(fs=500, leads=leads), adc, clock_hz=12e6, channel=channel)
