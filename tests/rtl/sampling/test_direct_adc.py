import numpy as np
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.sampling import direct_adc as golden
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.rtl.sampling.direct_adc import DirectAdc
from ecgate.sim.harness import Simulation
from ecgate.sim.on_demand import PlaybackAdc

CONFIG, CLOCK_HZ = Config(fs=360, mains=60), 300e3
PERIOD = CLOCK_HZ / CONFIG.fs
UV = synthetic_ecg(5, CONFIG.fs, noise_uv=3).uv
UV = np.round(UV + 400 * np.sin(2 * np.pi * 60.1 * np.arange(len(UV)) / CONFIG.fs)).astype(int)
EXPECTED = golden.DirectAdc(CONFIG).process(UV, lead_off=UV & 1, clipped=UV >> 1 & 1)


class Rig(wiring.Component):
    """The slowest converter allowed. `stray` adds a `done` after each true one; `mute` hides it."""

    def __init__(self):
        self.core = DirectAdc(CONFIG, clock_hz=CLOCK_HZ)
        levels = {"stray": In(1), "mute": In(1), "starts": Out(16), "losses": Out(16)}
        super().__init__({"o": self.core.signature.members["o"], **levels})

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = self.core
        m.submodules.adc = adc = PlaybackAdc(
            CONFIG, UV, clock_hz=CLOCK_HZ, delay=core.conversion_cycles
        )
        wiring.connect(m, core.o, wiring.flipped(self.o))
        echo = core.done.like(core.done)
        m.d.comb += [
            adc.start.eq(core.start),
            core.done.eq((adc.done | echo) & ~self.mute),
            core.value.eq(adc.value),
            core.lead_off.eq(adc.value[0]),
            core.clipped.eq(adc.value[1]),
        ]
        m.d.sync += [
            echo.eq(self.stray & (adc.done | echo) & ~core._timer.strobe),
            self.starts.eq(self.starts + core.start),
            self.losses.eq(self.losses + core.lost),
        ]
        return m


@pytest.fixture(scope="module")
def shared():
    with Simulation(Rig()) as simulation:
        yield simulation


@pytest.fixture
def rig(shared):
    shared.set(stray=0, mute=0)
    shared.reset()
    return shared


@pytest.mark.parametrize("stray", [0, 1])
def test_it_starts_only_the_conversions_that_the_model_keeps(rig, stray):
    rig.set(stray=stray)
    out = rig.feed(round((len(EXPECTED) + 1) * PERIOD) - 2)["o"]
    out = np.concatenate([out, rig.feed(1)["o"]])
    assert_array_equal(out, EXPECTED[: len(out)])
    assert len(out) >= len(EXPECTED) - golden.DirectAdc(CONFIG).latency - 1
    assert (rig.get("starts"), rig.get("losses")) == (EXPECTED["kept"].sum(), 0)
    assert EXPECTED["kept"][-720:].mean() < 0.5


def test_a_converter_that_never_answers_is_reported(rig):
    rig.set(mute=1)
    assert len(rig.feed(round(200 * PERIOD))["o"]) == 0
    assert rig.get("starts") == 1
    assert rig.get("losses") > 100


def test_a_clock_that_is_too_slow_is_refused():
    with pytest.raises(InputError, match=r"use at least \d+ Hz"):
        DirectAdc(CONFIG, clock_hz=100e3)


@pytest.mark.parametrize("make", [golden.DirectAdc, lambda c: DirectAdc(c, clock_hz=12e6)])
def test_a_converter_with_one_value_refuses_several_leads(make):
    with pytest.raises(InputError, match="one lead, not 2: use DirectSampler"):
        make(Config(fs=500, leads=2))
