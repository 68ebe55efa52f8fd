import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.errors import InputError
from ecgate.golden.link import uart as model
from ecgate.rtl.link.uart import UartTx
from ecgate.sim.harness import Simulation


def watch(simulation, cycles):
    line = []
    for _ in range(cycles):
        line.append(simulation.get("tx"))
        simulation.feed(1)
    return np.array(line)


def assert_sends(simulation, core, data, **rates):
    expected = model.UartTx(**rates).process(data)
    simulation.feed(1, i=data)
    line = watch(simulation, len(expected) + 2 * core.cycles)
    start = line.argmin()
    assert start <= core.cycles // 10
    assert len(expected) == core.cycles * len(data)
    assert_array_equal(line[start:][: len(expected)], expected)
    assert line[start + len(expected) :].all()


def test_model_frames_a_byte_lowest_bit_first():
    line = model.UartTx(clock_hz=2e6).process([0x35])
    assert_array_equal(line, np.repeat([0, 1, 0, 1, 0, 1, 1, 0, 0, 1], 2))


@pytest.mark.parametrize("clock_hz", [1e6, 12e6, 25e6, 27e6])
def test_bytes_follow_each_other_with_no_gap(clock_hz):
    core = UartTx(clock_hz=clock_hz)
    assert_sends(Simulation(core, engine="amaranth"), core, [0x35, 0, 0xFF], clock_hz=clock_hz)


@settings(max_examples=8)
@given(st.integers(1, 9), st.lists(st.integers(0, 255), min_size=1, max_size=3))
def test_matches_model_at_any_divisor(divisor, data):
    rates = {"clock_hz": 9600 * divisor, "baud": 9600}
    core = UartTx(**rates)
    assert_sends(Simulation(core, engine="amaranth"), core, data, **rates)


def test_gaps_only_add_idle_time(stalls):
    simulation = Simulation(UartTx(clock_hz=1e6), stalls=stalls, engine="amaranth")
    data = [1, 0x80, 0xAA, 0x0F, 0, 0xFF]
    simulation.feed(1, i=data)
    line = "".join(map(str, watch(simulation, 1500)))
    for byte in data:
        line = line.lstrip("1")
        assert line[:10] == f"1{byte:08b}0"[::-1]
        line = line[10:]
    assert "0" not in line


def test_reset_in_mid_byte_frees_the_line():
    core = UartTx(clock_hz=3e6)
    simulation = Simulation(core, engine="amaranth")
    assert simulation.get("tx") == 1
    simulation.feed(14, i=[0])
    assert simulation.get("tx") == 0
    simulation.reset()
    assert watch(simulation, 40).all()
    assert_sends(simulation, core, [0x5A], clock_hz=3e6)


@pytest.mark.parametrize(("clock_hz", "cycles"), [(12e6, 104), (25e6, 217), (27e6, 234)])
def test_a_classic_rate_takes_the_nearest_divisor(clock_hz, cycles):
    assert UartTx(clock_hz=clock_hz, baud=115_200).cycles == 10 * cycles


@pytest.mark.parametrize("baud", [3e6, 50e6, 0, -1, float("nan")])
def test_a_rate_that_the_clock_cannot_make_is_refused(baud):
    with pytest.raises(InputError, match="baud"):
        UartTx(clock_hz=25e6, baud=baud)
