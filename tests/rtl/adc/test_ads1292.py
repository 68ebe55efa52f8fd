from functools import cache

import numpy as np
import pytest
from amaranth.hdl import Cat
from amaranth.sim import Simulator

from ecgate.golden.adc import models as adc_models
from ecgate.golden.adc.adc_plan import Adc, fit_config
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.rtl.adc.ads129x_script import Script
from ecgate.rtl.adc.ads1292 import Ads1292, setup_for
from ecgate.sim.harness import Simulation
from ecgate.sim.pins import ads1292 as chip
from ecgate.sim.pins.chip import Violation
from ecgate.sim.pins.rig import ControllerRig

SHEET = chip.Ads1292.SHEET
#: Rate, width, the two clocks, and whether it is the R part.
SLOW = (125, 16, 200e3, SHEET.slowest_hz, False)
FAST = (1000, 24, 1.1e6, 1.015 * SHEET.nominal_hz, True)
FIELDS = ["value", "lead_off", "clipped"]
START_UP_S = 0.96
STEPS = np.array([6e6, 6e6 + 99, 8388607, -8388608, 0, 0x2AAAA, -0x15555, 5, -5], int)


def config_for(fs=500, **options):
    return fit_config(Config(fs=fs, **options), "ads1292")


@cache
def make_rig(fs, width, clock_hz, chip_hz, respiration):
    return ControllerRig(
        Ads1292(config_for(fs, width=width), clock_hz=clock_hz),
        chip.Ads1292(clock_hz=clock_hz, chip_hz=chip_hz, respiration=respiration),
    )


class Bench:
    def __init__(self, setup=SLOW, **options):
        self.fs, _, self.clock_hz, chip_hz, _ = setup
        self.period_s = SHEET.nominal_hz / chip_hz / self.fs
        self.rig = make_rig(*setup)
        self.simulation = Simulation(self.rig, **options)
        self.set, self.get = self.simulation.set, self.simulation.get

    def run(self, seconds, codes=()):
        return self.simulation.feed(round(seconds * self.clock_hz), i=np.mod(codes, 2**24))["o"]

    def convert(self, codes):
        return self.run(len(codes) * self.period_s, codes)

    def stream(self):
        """Run until just after the first good sample, whose code is 0."""
        conversions = self.get("conversions")
        for _ in range(round(40 / self.period_s)):
            readings = self.run(self.period_s / 20)
            if len(readings) and not self.get("error") and self.get("conversions") > conversions:
                return self
        raise AssertionError("the chip never streamed")

    @property
    def violations(self):
        return Violation(self.get("violations"))


@pytest.mark.parametrize("setup", [SLOW, FAST], ids=["slow", "fast"])
def test_a_real_ecg_on_300_mv_matches_model(setup, stalls, real_ecg):
    bench = Bench(setup, stalls=stalls)
    config = bench.rig.controller.config
    ecg = adc_models.quantise(real_ecg(200 / bench.fs, bench.fs) + 300e3, config, Adc.ADS1292)
    codes = np.concatenate([ecg, STEPS])
    readings = bench.run(START_UP_S + (len(codes) + 5) * bench.period_s, codes)[: len(codes)]
    assert readings[FIELDS].tolist() == adc_models.OffsetRemover(config).process(codes).tolist()
    assert not readings["clipped"][: len(ecg)].any()
    assert readings["sampled"][0] / bench.clock_hz == pytest.approx(
        START_UP_S + 4 * bench.period_s, abs=0.012
    )
    assert not bench.violations
    assert bench.get("error") == bench.get("losses") == 0


def test_registers_are_the_data_sheets_for_an_ecg_on_channel_2():
    written = setup_for(config_for()).written
    assert written.hex(" ") == "02 e0 10 81 00 2c 0c 00 02 07 00", "the GPIOs are low outputs"


def test_every_input_of_the_chip_is_low_until_it_is_woken():
    core = Ads1292(config_for(), clock_hz=1.024e6)
    pins, others = core.pins, []

    async def watch(ctx):
        while not ctx.get(pins.reset_n) and len(others) < 100:
            others.append(ctx.get(Cat(pins.cs_n, pins.sclk, pins.mosi, pins.start)))
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1 / 1.024e6)
    simulator.add_testbench(watch)
    simulator.run()
    assert 20 < len(others) < 100
    assert not any(others)


@pytest.mark.parametrize("leads", [1, 2])
def test_the_script_fits_one_block_ram(leads):
    config = config_for(leads=leads)
    assert len(Script(config, setup_for(config)).steps) <= 512


#: SCLK pulses before the chip's answers: SDATAC and RREG; then the ID, WREG and RREG.
ID_AT, REGISTERS_AT = 8 + 16, 8 + 24 + 104 + 16


@pytest.mark.parametrize(
    ("pulse", "fails"),
    [
        *((ID_AT + bit, bit != 2) for bit in range(8)),
        *((REGISTERS_AT + 8 * n + n % 3, True) for n in range(11)),
        (REGISTERS_AT + 8 * 7 + 3, False),  # RLD_STAT
        (REGISTERS_AT + 8 * 10 + 6, False),  # a GPIO pin
    ],
)
def test_the_id_and_every_register_are_checked(pulse, fails):
    bench = Bench()
    bench.set(flip=1 + pulse)
    bench.run(0.85)
    assert bench.get("error") == fails
    assert not bench.violations


def test_each_field_of_a_frame_has_its_meaning():
    meanings = {0: "fails", 1: "fails", 2: "fails", 3: "fails", 11: "fails", 47: "fails"}
    meanings |= {bit: (0, bit in (5, 6), 0) for bit in range(4, 11)}
    meanings |= {60: (128, 0, 0), 67: (1, 0, 0), 68: (0, 0, 0), 71: (0, 0, 0)}
    bench = Bench().stream()
    for bit, meaning in meanings.items():
        bench.set(flip=bench.get("pulses") + 1 + bit)
        readings = bench.convert([0])
        assert ("fails" if bench.get("error") else readings[FIELDS].item()) == meaning
        bench.stream()
    assert not bench.violations


@pytest.mark.parametrize("electrodes", [1, 2])
def test_lead_off_is_passed_on(electrodes):
    bench = Bench().stream()
    for off in (1, 0):
        bench.set(electrodes_off=off * electrodes)
        assert bench.convert([0, 0])["lead_off"].tolist() == [off, off]
        assert bench.get("lead_off") == off


def test_an_absent_chip_is_an_error_until_it_is_plugged_in():
    bench = Bench()
    bench.set(absent=1)
    assert not len(bench.run(0.8))
    assert not bench.get("error")
    bench.run(0.1)
    stand_ins = bench.run(2)
    assert bench.get("error")
    assert stand_ins[FIELDS].tolist() == 250 * [(0, 1, 0)]
    bench.set(absent=0)
    assert bench.stream().convert([160])[FIELDS].tolist() == [(10, 0, 0)]
    assert not bench.violations


def test_a_chip_that_never_converts_is_an_error():
    bench = Bench()
    bench.set(halted=1)
    bench.run(START_UP_S + 0.05)
    assert not bench.get("error")
    bench.run(0.03)
    assert bench.get("error")


@pytest.mark.parametrize("fault", ["halted", "absent", "brown_out"])
def test_a_chip_that_fails_is_restarted_while_time_goes_on(fault):
    bench = Bench().stream()
    last = bench.convert([320])
    bench.set(**{fault: 1})
    readings = [bench.run(3.2 / bench.fs)]
    assert bench.get("error")
    bench.set(**{fault: 0})
    readings = np.concatenate([*readings, bench.run(1.2)])
    lost = bench.get("losses")
    assert readings[FIELDS].tolist()[: lost + 1] == [*lost * [(20, 1, 0)], (0, 0, 0)]
    away_s = (readings["sampled"][lost] - last["sampled"][0]) / bench.clock_hz
    assert lost + 1 == pytest.approx(away_s * bench.fs, abs=1.5)
    assert not bench.get("error")
    assert not bench.violations


def test_a_stalled_chain_gets_stand_ins():
    bench = Bench().stream()
    bench.set(stalled=1)
    assert not len(bench.convert([16, 32, 48]))
    bench.set(stalled=0)
    assert bench.convert([64])["value"].tolist() == [1, 1, 1, 4]
    assert (bench.get("losses"), bench.get("error")) == (2, 0)


@pytest.mark.parametrize("cycles", [0, 13, 100, 163, 178, 179])
def test_recovers_from_a_reset_in_mid_frame(cycles):
    bench = Bench().stream()
    conversions = bench.get("conversions")
    while bench.get("conversions") == conversions:
        bench.simulation.feed(1)
    bench.simulation.feed(1 + cycles)
    bench.set(reset=1)
    bench.simulation.feed(1)
    bench.set(reset=0)
    assert not len(bench.run(START_UP_S))
    assert bench.stream().convert([160])[FIELDS].tolist() == [(10, 0, 0)]
    assert not bench.violations


@pytest.mark.parametrize(
    ("config", "clock_hz", "cause"),
    [
        (Config(fs=500), 12e6, "fit_config"),
        (Config(fs=500, sampling="direct"), 12e6, "on demand"),
        (config_for(125), 199e3, "at least 200000 Hz"),
        (config_for(2000), 400e3, "at least 408889 Hz"),
    ],
)
def test_the_impossible_is_refused(config, clock_hz, cause):
    with pytest.raises(InputError, match=cause):
        Ads1292(config, clock_hz=clock_hz)
