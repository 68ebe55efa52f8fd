import errno
import re
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.testing import assert_array_equal

from ecgate.golden.errors import InputError
from ecgate.golden.streams import records
from ecgate.sim import harness, verilator
from ecgate.sim.engine import Stalls
from ecgate.sim.harness import Simulation, StreamError, simulate
from ecgate.sim.ports import pack, unpack
from ecgate.sim.proofs.runner import ProofError
from ecgate.sim.proofs.streams import prove_outputs_hold

FAULTS = {"none": 0, "withdraws": 1, "changes": 2, "sticks": 3, "ignores_valid": 4}
SAMPLES = np.arange(-100, 100)


class Counting(wiring.Component):
    """Add to each sample its number. `fault` breaks one rule."""

    i: In(stream.Signature(signed(12)))
    o: Out(stream.Signature(signed(12)))
    fault: In(3)

    def elaborate(self, platform):
        m = Module()
        count = Signal(8)
        m.d.comb += self.i.ready.eq(~self.o.valid & (self.fault != FAULTS["sticks"]))
        with m.If(self.o.ready | (self.fault == FAULTS["withdraws"])):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.fault == FAULTS["changes"]):
            m.d.sync += self.o.payload.eq(~self.o.payload)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(self.i.payload + count)]
            m.d.sync += count.eq(count + 1)
        with m.Elif((self.fault == FAULTS["ignores_valid"]) & self.i.ready & self.i.payload.any()):
            m.d.sync += count.eq(count + 1)
        return m


@pytest.fixture(params=["verilator", "amaranth"])
def engine(request):
    return request.param


def test_arrays_go_in_and_come_out(engine, stalls):
    assert_array_equal(simulate(Counting(), SAMPLES, stalls, engine=engine), 2 * SAMPLES + 100)


def test_state_lasts_from_feed_to_feed_until_reset(engine):
    with Simulation(Counting(), engine=engine) as simulation:
        assert simulation.feed(i=[5, 5])["o"].tolist() == [5, 6]
        assert (simulation.cycles, simulation.slowest) == (4, 2)
        assert simulation.feed(2, i=[5, 5, 5])["o"].tolist() == [7]
        simulation.reset()
        assert simulation.feed(i=[1])["o"].tolist() == [1]


@pytest.mark.parametrize("fault", ["withdraws", "changes"])
def test_an_output_that_does_not_hold_is_an_error(engine, fault):
    with Simulation(Counting(), stalls=Stalls(holds=0.5), engine=engine) as simulation:
        simulation.set(fault=FAULTS[fault])
        with pytest.raises(StreamError, match="changed or withdrew"):
            simulation.feed(i=SAMPLES)


def test_a_core_that_stops_is_an_error():
    with Simulation(Counting()) as simulation:
        simulation.set(fault=FAULTS["sticks"])
        with pytest.raises(StreamError, match="stopped taking input"):
            simulation.feed(i=SAMPLES)


def test_gaps_show_a_core_that_reads_an_invalid_payload(engine):
    with Simulation(Counting(), stalls=Stalls(gaps=0.5), engine=engine) as simulation:
        simulation.set(fault=FAULTS["ignores_valid"])
        assert simulation.feed(i=np.zeros(20))["o"].tolist() != list(range(20))


def test_the_proof_refuses_a_core_that_does_not_hold():
    with pytest.raises(ProofError, match="FAIL"):
        prove_outputs_hold(Counting())


def test_records_survive_packing():
    layout = data.StructLayout({"value": signed(24), "beat": 1, "area": signed(39)})
    items = records(value=[-(2**23), 2**23 - 1, -1], beat=[1, 0, 1], area=[-(2**38), 0, 2**38 - 1])
    assert_array_equal(unpack(layout, pack(layout, items)), items)


@pytest.mark.parametrize("value", [2048, -2049, 0.5])
def test_a_sample_that_does_not_fit_is_refused(value):
    with pytest.raises(ValueError, match=f"{value} does not fit"):
        simulate(Counting(), [value], engine="amaranth")


def test_a_design_is_compiled_once(monkeypatch):
    simulate(Counting(), [1])
    monkeypatch.setattr(verilator, "run_verilator", lambda *_: pytest.fail("compiled again"))
    assert simulate(Counting(), [1, 1]).tolist() == [1, 2]


def test_without_a_compiler_amaranth_stands_in_and_says_so(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.warns(RuntimeWarning, match="no C\\+\\+ compiler"):
        simulation = Simulation(Counting())
    assert simulation.engine == "amaranth"
    assert simulation.feed(i=[1, 1])["o"].tolist() == [1, 2]


def test_without_verilator_amaranth_stands_in_too(monkeypatch):
    def missing():
        raise InputError("Verilator is missing")

    monkeypatch.setattr(harness, "find_verilator", missing)
    with pytest.warns(RuntimeWarning, match="Verilator is missing"):
        assert Simulation(Counting()).engine == "amaranth"


@pytest.mark.parametrize("engine", ["verilator", "amaranth"])
def test_a_waveform_can_start_late_and_end_early(engine, tmp_path):
    with Simulation(Counting(), engine=engine, vcd=tmp_path / "w.vcd") as simulation:
        for recorded, inputs in (False, [1] * 40), (True, [1, 1]), (False, [1] * 9):
            simulation.record(recorded)
            simulation.feed(i=inputs)
    head, body = (tmp_path / "w.vcd").read_text().split("$enddefinitions")
    code = re.search(r"(\S+) out0_payload ", head)[1]
    values = {int(bits, 2) for bits in re.findall(rf"^b(\d+) {re.escape(code)}$", body, re.M)}
    assert {41, 42} <= values <= {40, 41, 42, 43}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_waveform_that_cannot_be_written_is_an_error_and_no_crash():
    simulation = Simulation(Counting(), vcd=Path("/dev/full"))
    simulation.feed(i=[1] * 9999)
    with pytest.raises(OSError, match="/dev/full") as caught:
        simulation.close()
    assert caught.value.errno == errno.ENOSPC


def test_an_unknown_engine_is_refused():
    with pytest.raises(InputError, match="verilator or amaranth"):
        Simulation(Counting(), engine="spice")
