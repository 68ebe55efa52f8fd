import numpy as np
import pytest

from ecgate.boards.top import Top
from ecgate.golden.adc.adc_plan import Adc, fit_config
from ecgate.golden.adc.models import SarAdc, quantise
from ecgate.golden.chain import Chain
from ecgate.golden.config import Config
from ecgate.host.link import Receiver
from ecgate.sim.benches.pins import run_pins


@pytest.mark.parametrize(("adc", "sampling"), [("mcp3208", "adaptive"), ("ad7476", "direct")])
def test_a_real_ecg_goes_from_the_pins_through_the_chain(adc, sampling, real_ecg):
    config = fit_config(Config(fs=125, baseline="off", sampling=sampling), adc, gain=800)
    clock_hz = Top(config, adc, clock_hz=12e6, measure=False).slowest_clock_hz
    top = Top(config, adc, clock_hz=clock_hz, baud=clock_hz, measure=False)
    uv = real_ecg(4.4, config.fs)

    run = run_pins(top, uv)

    readings = SarAdc().process(quantise(uv, config, Adc(adc)))
    assert list(run.data) == Chain(config, measure=False).process(readings).tolist()
    heard = Receiver().feed(bytes(run.data))
    kept = np.round(heard.kept["time_s"] * config.fs).tolist()
    assert len(heard.beats) >= 2
    if sampling == "adaptive":
        assert run.converted == list(range(-1, len(uv)))
    else:
        assert run.converted[: 1 + len(kept)] == [-1, *kept]
        assert len(run.converted) < len(uv)
