"""The listing, the trace, the checks made in simulation, and programs that share a sequencer."""

import re

import numpy as np
import pytest
from amaranth.hdl import Module, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ecgate.golden import Config
from ecgate.host.cli import main
from ecgate.rtl import Notch, to_verilog
from ecgate.rtl.sequencer import Microcoded, Program, SharedSequencer
from ecgate.rtl.sequencer.image import Image
from ecgate.rtl.sequencer.listing import Listing
from ecgate.sim import ProgramError, Simulation, Stalls, simulate, trace

PORTS = {"i": In(stream.Signature(signed(12))), "o": Out(stream.Signature(signed(10)))}


class Risky(Microcoded):
    """An input's two lowest bits choose what is done with the rest."""

    def __init__(self):
        super().__init__(PORTS)
        self.program = p = Program(12)
        value, choice = p.variables(2, None)
        with p.forever():
            p.receive(self.i, value)
            p.set(choice, value & 3)
            p.set(value, value >> 2)
            with p.If(choice == 1):
                p.set(value, value + 1600 - 1600)
            with p.Elif(choice == 2):
                with p.While(value > 0, at_most=3):
                    p.set(value, value - 1)
            with p.Elif(choice == 3):
                with p.wrapping():
                    p.set(value, value * 16)
            p.send(self.o, value)


@pytest.fixture(scope="module")
def risky():
    return Risky()


@pytest.mark.parametrize("engine", ["verilator", "amaranth"])
@pytest.mark.parametrize(
    ("safe", "result", "unsafe", "message"),
    [
        (
            447 * 4 + 1,
            447,
            448 * 4 + 1,
            r"did not fit .* test_tools.py:\d+: p.set\(value, value \+",
        ),
        (3 * 4 + 2, 0, 4 * 4 + 2, r"bound of 3 at test_tools.py:\d+: with p.While\(value > 0"),
        (257 * 4 + 3, 16, 32 * 4 + 3, r"did not fit .* test_tools.py:\d+: p.send"),
    ],
)
def test_a_wrap_or_a_long_loop_names_its_line(risky, engine, safe, result, unsafe, message):
    with Simulation(risky, engine=engine) as simulation:
        assert simulation.feed(i=[safe] * 3)["o"].tolist() == [result] * 3
        with pytest.raises(ProgramError, match=message):
            simulation.feed(i=[unsafe, safe])


def test_the_trace_gives_each_instruction_with_its_line_and_variable(risky):
    steps = trace(risky, [2 * 4 + 2], engine="amaranth")
    written = [(step.variable, step.value) for step in steps if step.variable]
    assert written == [("value", 10), ("choice", 2), *(("value", n) for n in (2, 1, 0)), ("o", 0)]
    assert steps[0].instruction == "in i" and steps[0].source.startswith("test_tools.py:")
    assert np.all(np.diff([step.cycle for step in steps]) > 0)


def test_the_listing_accounts_for_every_word(capsys):
    assert main(["listing", "notch", "--fs", "500"]) == 0
    printed, program = capsys.readouterr().out, Notch(Config(fs=500, mains=50)).program
    routines = re.findall(r"^ +(\d+) +(\d+|-)  [\w.]+$", printed, re.M)
    assert sum(int(words) for words, _ in routines) == len(program.assembly.code)
    assert sum(int(cycles) for _, cycles in routines if cycles != "-") >= program.cycles
    assert re.search(r"^ +\d+  in i +\w+\.py:\d+  p\.receive\(", printed, re.M)


def test_the_command_traces_and_refuses_plain_logic(capsys):
    assert main(["listing", "notch", "--fs", "500", "--trace", "0.01"]) == 0
    assert len(re.findall(r"  o = -?\d+$", capsys.readouterr().out, re.M)) == 5
    assert main(["listing", "uart"]) == 2
    assert "has no program" in capsys.readouterr().err


def test_the_export_carries_the_listing_and_no_checks(risky):
    text = to_verilog(risky, "risky")
    for address, line in enumerate(Listing(Image([risky.program])).code()):
        assert re.search(rf"code\[{address}\] = \S+;  // {re.escape(line)}\n", text)
    assert re.search(r"data\[1\] = \S+;  // choice\n", text) and "watcher" not in text


class Smoother(Microcoded):
    """It waits inside a subroutine, with the index and the accumulator in use."""

    def __init__(self, lag, padding):
        super().__init__({"i": PORTS["o"].flip(), "o": PORTS["o"]})
        self.program = p = Program(10 + lag)
        history, spare = p.history(lag + 1, single_port=True), p.variable()

        @p.subroutine
        def give():
            p.point(lag)
            p.receive(self.i, history[0])
            p.send(self.o, history[0] + history.pointed() >> 1)

        p.fill_history(history, 0)
        with p.forever():
            with p.If(spare != 0):
                for n in range(padding):
                    p.set(spare, n % 2)
            p.advance()
            give()


class Cascade(wiring.Component):
    def __init__(self, lags):
        super().__init__({"i": PORTS["o"].flip(), "o": PORTS["o"]})
        self.cores = [Smoother(lag, padding=300) for lag in lags]
        self.shared = SharedSequencer(*self.cores)

    def elaborate(self, platform):
        m = Module()
        m.submodules += [*self.cores, self.shared]
        source = wiring.flipped(self.i)
        for core in self.cores:
            wiring.connect(m, source, core.i)
            source = core.o
        wiring.connect(m, source, wiring.flipped(self.o))
        return m


@pytest.fixture(scope="module")
def cascade():
    return Cascade((1, 5, 2))


def test_programs_that_share_a_sequencer_do_not_disturb_each_other(cascade, stalls):
    assert len(Image([core.program for core in cascade.cores]).code) > 1024
    expected = inputs = np.random.default_rng(0).integers(-512, 512, 200)
    for lag in (1, 5, 2):
        expected = expected + np.pad(expected, (lag, 0))[:-lag] >> 1
    assert simulate(cascade, inputs, stalls).tolist() == expected.tolist()


class Ranker(Microcoded):
    """Gives each lead's sample less its own of `lag` before, plus the sum of all leads' samples."""

    def __init__(self, lag, leads):
        super().__init__(
            {"i": In(stream.Signature(signed(16))), "o": Out(stream.Signature(signed(16)))}
        )
        self.program = p = Program(16, leads=leads)
        history, kept = p.history(lag + 1, single_port=True), p.array(3)
        total, weights = p.variable(None, common=True), p.table(range(leads))
        p.fill_history(history, 0)
        with p.forever(), p.repeat(3) as place:
            p.advance()
            p.receive(self.i, history[0])
            with p.on_lead(0):
                p.set(total, 0)
            p.set(total, total + history[0])
            p.set(kept[place], history[0] - history[lag])
            p.next_lead()
            p.send(self.o, kept[place] + total + weights[p.lead])


class Rankers(Cascade):
    def __init__(self, lags, leads):
        self.cores = [Ranker(lag, leads) for lag in lags]
        wiring.Component.__init__(self, self.cores[0].signature)
        self.shared = SharedSequencer(*self.cores) if len(lags) > 1 else Module()


@pytest.mark.parametrize(("lags", "leads"), [((2,), 8), ((3, 1), 3)])
def test_one_program_serves_several_leads(lags, leads):
    expected = inputs = np.random.default_rng(0).integers(-99, 99, (40, leads))
    for lag in lags:
        earlier = np.pad(expected, ((lag, 0), (0, 0)))[:-lag]
        expected = expected - earlier + expected.sum(axis=1, keepdims=True) + np.arange(leads)
    got = simulate(Rankers(lags, leads), inputs.ravel(), Stalls(gaps=0.4, holds=0.4))
    assert got.tolist() == expected.ravel().tolist()
