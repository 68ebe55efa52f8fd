"""What holds for every core in the catalogue, whichever it is."""

import shutil

import numpy as np
import pytest
from amaranth.lib import data

from ecgate import golden
from ecgate.golden.config import Config
from ecgate.rtl.export.catalog import CORES, Pins, find_core, make_core
from ecgate.sim.benches.streams import run_exported
from ecgate.sim.engine import Stalls
from ecgate.sim.harness import simulate
from ecgate.sim.on_demand import OnDemand
from ecgate.sim.proofs.streams import prove_outputs_hold
from ecgate.sim.stimulus import every_field

# The slower simulators take a second for some ten thousand cycles, so the rate is low.
SLOW = Config(fs=104)
#: Seconds of ECG that take each core well past its latency.
SECONDS = {
    "interpolator": 0.4,
    "wpl": 0.6,
    "beats": 3,
    "marker": 3,
    "meter": 3,
    "knots": 3.5,
    "baseline": 3.5,
    "notch": 1.5,
    "trigger": 1.5,
    "sampler": 3,
    "direct": 3,
    "framer": 1.5,
    "chain": 4.5,
}
WITH_PINS = {"uart", "ad7476", "mcp3201", "mcp3208", "ads1292", "pattern"}


def case(name, real_ecg):
    """The core, an input, and what its twin of the same name makes of that."""
    config = find_core(name).configure(SLOW, Pins())
    core = make_core(name, config)
    twin = getattr(golden, type(core).__name__)
    if name == "wpl":
        model = twin()
    elif name in ("marker", "meter"):
        model = twin(config, max_age=golden.BeatDetector(config).max_age)
    else:
        model = twin(config)
    inputs = every_field(real_ecg(SECONDS[name], config.fs), config)
    if not isinstance(core.i.payload, data.View):
        inputs = inputs["value"]
    expected = model.process(inputs)
    assert len(np.unique(expected)) > 4
    return OnDemand(core) if name == "direct" else core, inputs, expected.tolist()


def test_no_core_is_left_out():
    assert set(SECONDS) | WITH_PINS | {"queue"} == set(CORES)


# The chain's turn under Amaranth's simulator is in tests/host/test_run.py.
@pytest.mark.parametrize("name", [name for name in SECONDS if name != "chain"])
def test_under_amaranths_simulator(name, real_ecg):
    core, inputs, expected = case(name, real_ecg)
    stalls = Stalls(gaps=0.1, holds=0.1)
    assert simulate(core, inputs, stalls, engine="amaranth").tolist() == expected


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize("name", SECONDS)
def test_exported_verilog_under_cocotb_and_icarus(name, real_ecg):
    core, inputs, expected = case(name, real_ecg)
    assert run_exported(core, {"i": inputs}, simulator="icarus")["o"].tolist() == expected


def test_exported_verilog_under_cocotb_and_verilator(real_ecg):
    core, inputs, expected = case("beats", real_ecg)
    assert run_exported(core, {"i": inputs}, simulator="verilator")["o"].tolist() == expected


@pytest.mark.parametrize("name", sorted(set(CORES) - {"uart"}))
def test_outputs_provably_hold_under_back_pressure(name):
    core = make_core(name, Config(fs=125))
    stages = core._stages if name == "interpolator" else []
    prove_outputs_hold(core, [~(stage.busy & stage.o.valid) for stage in stages])
