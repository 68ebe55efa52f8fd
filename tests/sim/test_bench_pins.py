import numpy as np
import pytest

from ecgate.boards.top import Top
from ecgate.golden.adc.adc_plan import fit_config
from ecgate.golden.adc.models import SarAdc, quantise
from ecgate.golden.chain import Chain
from ecgate.golden.config import Config
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.host.link import Receiver
from ecgate.sim.benches.pins import run_pins


def on_slowest_clock(adc, **options):
    config = fit_config(Config(baseline="off", **options), adc, gain=800)
    clock_hz = Top(config, adc, clock_hz=12e6, measure=False).slowest_clock_hz
    return Top(config, adc, clock_hz=clock_hz, baud=clock_hz, measure=False)


def run_beside_the_models(top, uv):
    run = run_pins(top, uv)
    readings = SarAdc().process(quantise(uv, top.config, top.adc))
    assert list(run.data) == Chain(top.config, measure=False).process(readings).tolist()
    heard = Receiver().feed(bytes(run.data))
    assert len(heard.beats) >= 2
    return run.converted, heard


def test_a_real_ecg_goes_from_the_pins_through_the_chain(real_ecg):
    uv = real_ecg(4.4, 125)
    converted, _ = run_beside_the_models(
        on_slowest_clock("mcp3208", fs=125, sampling="adaptive"), uv
    )
    assert converted == list(range(-1, len(uv)))


def test_an_ecg_with_hum_goes_from_the_pins_through_direct_sampling():
    top = on_slowest_clock("ad7476", fs=128, sampling="direct", mains=50)
    uv = synthetic_ecg(5, 128, noise_uv=2).uv
    hum = 300 * np.sin(2 * np.pi * 50.1 * np.arange(len(uv)) / 128)
    converted, heard = run_beside_the_models(top, uv + hum)
    kept = np.round(heard.kept["time_s"] * 128).astype(int)
    assert converted[: 1 + len(kept)] == [-1, *kept]
    assert len(converted) < 0.95 * len(uv)
    assert (heard.kept["uv"] - uv[kept])[-64:].std() < 10


@pytest.mark.parametrize("fs", [150, 500, 2000])
@pytest.mark.parametrize("mains", [None, 50, 60])
def test_the_slowest_clock_leaves_time_for_a_conversion_and_its_interval(fs, mains):
    top = on_slowest_clock("mcp3208", fs=fs, sampling="direct", mains=mains)
    assert top._controller.cycles + top._chain.stages["direct"].cycles <= top.clock_hz / fs
