from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.adc import models as adc_models
from ecgate.golden.adc.adc_plan import Adc
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.rtl.adc.choose import controller_for
from ecgate.rtl.adc.sar import SarAdc
from ecgate.sim.harness import Simulation
from ecgate.sim.pins.chip import Violation
from ecgate.sim.pins.choose import chip_for
from ecgate.sim.pins.rig import ControllerRig

SARS = ["ad7476", "mcp3201", "mcp3208"]
#: One board's clock for each, at a rate that does not divide it. The AD7476A samples directly.
SETUPS = {
    "ad7476": (Config(fs=1900, sampling="direct"), 27e6, 0),
    "mcp3201": (Config(fs=1900, width=12), 12e6, 0),
    "mcp3208": (Config(fs=1900, width=24), 25e6, 6),
}
CODES = [0, 4095, 0, 127, 128, 2047, 2048, 3967, 3968, 0xAAA, 0x555, *(1 << np.arange(12))]
FIELDS = ["value", "lead_off", "clipped"]


def make_rig(adc, config, clock_hz, channel=0):
    options = {"clock_hz": clock_hz, "channel": channel}
    return ControllerRig(controller_for(config, adc, **options), chip_for(adc, **options))


@cache
def usual_rig(adc):
    return make_rig(adc, *SETUPS[adc])


class Bench:
    """Starts half a slot after the frame that is thrown away, and goes on a slot at a time."""

    def __init__(self, rig, **options):
        self.rig, self.period = rig, float(rig.controller.timer.period)
        self.simulation = Simulation(rig, **options)
        self.set, self.get = self.simulation.set, self.simulation.get
        self.start()

    def start(self):
        thrown_away = self.simulation.feed(round(1.9 * self.period), i=[0x123])
        assert not len(thrown_away["o"])

    def convert(self, codes, intervals=None):
        intervals = np.ones(len(codes)) if intervals is None else intervals
        direct = {"interval": intervals} if hasattr(self.rig, "interval") else {}
        return self.simulation.feed(round(sum(intervals) * self.period), i=codes, **direct)["o"]

    @property
    def violations(self):
        return Violation(self.get("violations"))


def assert_readings(readings, codes):
    assert readings[FIELDS].tolist() == adc_models.SarAdc().process(codes).tolist()


@pytest.mark.parametrize("adc", SARS)
def test_matches_model_on_an_exact_grid(adc, stalls):
    bench = Bench(usual_rig(adc), stalls=stalls)
    readings = bench.convert(CODES)
    assert_readings(readings, CODES)
    config, clock_hz, _ = SETUPS[adc]
    assert np.ptp(readings["sampled"] - np.arange(len(CODES)) * clock_hz / config.fs) < 1
    assert not bench.violations
    assert bench.get("losses") == bench.get("error") == 0


@settings(max_examples=6)
@given(
    st.sampled_from(SARS),
    st.integers(12, 24),
    st.floats(900, 2000),
    st.integers(0, 7),
    st.lists(st.sampled_from([0, 4095]) | st.integers(0, 4095), min_size=3, max_size=3),
)
def test_matches_model_at_any_width_rate_and_channel(adc, width, fs, channel, codes):
    rig = make_rig(adc, Config(fs=fs, width=width), 120e3, channel * (adc == "mcp3208"))
    bench = Bench(rig, engine="amaranth")
    assert_readings(bench.convert(codes), codes)
    assert not bench.violations


@pytest.mark.parametrize(("adc", "clocks"), [("ad7476", 16), ("mcp3201", 15), ("mcp3208", 19)])
def test_keeps_up_on_the_slowest_clock_that_it_accepts(adc, clocks):
    least = 2000 * (2 * clocks + 8)
    with pytest.raises(InputError, match=f"at least {least} Hz"):
        SarAdc(Config(fs=2000), adc, clock_hz=least - 1)
    bench = Bench(make_rig(adc, Config(fs=2000), least), engine="amaranth")
    assert_readings(bench.convert(CODES[:5])[:4], CODES[:4])
    assert bench.get("losses") == 0
    assert not bench.violations


@pytest.mark.parametrize("adc", SARS)
def test_a_reading_comes_within_its_stated_cycles(adc):
    bench = Bench(usual_rig(adc))
    bench.simulation.feed(2 * int(bench.period) - bench.simulation.cycles)
    assert len(bench.simulation.feed(bench.rig.controller.cycles, i=[1])["o"]) == 1


def test_converts_only_in_the_slots_asked_for(stalls):
    intervals = [1, 30, 2, 1, 8, 17]
    bench = Bench(usual_rig("ad7476"), stalls=stalls)
    readings = bench.convert(CODES[:6], intervals)
    assert_readings(readings, CODES[:6])
    assert_array_equal(np.round(np.diff(readings["sampled"]) / bench.period), intervals[:-1])
    assert bench.get("conversions") == 1 + len(intervals)


def test_a_stalled_chain_gets_stand_ins_and_then_the_right_times():
    bench = Bench(usual_rig("mcp3201"))
    bench.set(stalled=1)
    assert not len(bench.convert([10], [4]))
    bench.set(stalled=0)
    readings = bench.convert([20, 30])
    assert_readings(readings, [10, 10, 10, 10, 20, 30])
    assert bench.get("losses") == 3
    assert round((readings["sampled"][-1] - readings["sampled"][0]) / bench.period) == 5


@pytest.mark.parametrize("pulses", [1, 3, 9, 12])
@pytest.mark.parametrize("adc", SARS)
def test_recovers_from_a_reset_in_mid_frame(adc, pulses):
    bench = Bench(usual_rig(adc))
    bench.convert([7])
    goal = bench.get("pulses") + pulses
    for _ in range(round(bench.period)):
        if bench.get("pulses") < goal:
            bench.simulation.feed(4)
    bench.set(reset=1)
    bench.simulation.feed(1)
    bench.set(reset=0)
    bench.start()
    assert_readings(bench.convert(CODES[:4]), CODES[:4])
    assert not bench.violations


@pytest.mark.parametrize("electrodes", [1, 2, 3])
def test_lead_off_is_debounced(electrodes):
    bench = Bench(usual_rig("mcp3201"))
    calm = 57  # 30 ms
    # A glitch; then a lead that chatters, and comes back on.
    pin = [0, 1, 0, 0, 1, 1, *(calm - 1) * [0], 1, *(calm + 80) * [0]]
    flags = []
    for level in pin:
        bench.set(electrodes_off=level * electrodes)
        flags += bench.convert([2048])["lead_off"].tolist()
        assert bench.get("lead_off") == flags[-1]
    assert flags == 5 * [0] + 2 * calm * [1] + 81 * [0]


def test_a_stalled_reading_keeps_its_flag():
    bench = Bench(usual_rig("mcp3201"))
    bench.set(stalled=1, electrodes_off=1)
    bench.convert([5], [3])
    bench.set(stalled=0)
    assert bench.convert([5])["lead_off"].tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: SarAdc(Config(), "ads1292", clock_hz=12e6), "no SAR"),
        (lambda: SarAdc(Config(), "mcp3208", clock_hz=12e6, channel=8), "no channel 8"),
        (lambda: SarAdc(Config(fs=50), "ad7476", clock_hz=39e3), "at least 40000 Hz"),
        (lambda: controller_for(Config(), Adc.NONE, clock_hz=12e6, channel=1), "no input 1"),
    ],
)
def test_the_impossible_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
