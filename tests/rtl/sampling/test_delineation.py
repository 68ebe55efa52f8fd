import numpy as np
import pytest
from amaranth.hdl import Module, signed
from amaranth.lib import stream, wiring

from ecgate.golden.config import Config
from ecgate.golden.sampling.delineation import delineate
from ecgate.golden.sampling.delineation_plan import DelineationPlan
from ecgate.rtl.sampling.delineation import Delineator
from ecgate.rtl.sequencer import Program, Sequencer, select
from ecgate.sim.harness import simulate


class Probe(wiring.Component):
    """Takes an RR interval and a window, and gives the fields of `Waves` one after another."""

    def __init__(self, plan):
        words = stream.Signature(signed(20))
        super().__init__({"i": wiring.In(words), "o": wiring.Out(words)})
        self.program = p = Program(20)
        history, rr = p.history(plan.span + 1), p.variable()
        beat = Delineator(p, history, plan)
        with p.forever():
            p.receive(self.i, rr)
            with p.repeat(plan.span + 1):
                p.advance()
                p.receive(self.i, history[0])
            beat.find(rr)
            for field in (beat.p_onset, beat.qrs_onset, beat.qrs_end, beat.t_end, beat.steepest):
                p.send(self.o, field)
            for flag in (beat.clear, beat.noisy):
                p.send(self.o, select(flag, 1, 0))
        self.cycles = p.cycles

    def elaborate(self, platform):
        m = Module()
        m.submodules.sequencer = Sequencer(self.program)
        return m


def random_window(plan, random):
    """A staircase with jitter, whose slopes and bends fall on and about every threshold."""
    size = plan.span + 1
    scale = random.choice([0, 1, plan.edge, 30 * plan.edge])
    steps = random.integers(-scale - 1, scale + 2, size) * (
        random.random(size) < random.random() / plan.stride
    )
    steps[random.integers(size, size=4)] += random.integers(-20 * plan.edge, 20 * plan.edge, 4)
    jitter = random.choice([0, 0, 1, plan.noisy, plan.unclear])
    return np.cumsum(steps) + random.integers(-jitter, jitter + 1, size)


@pytest.mark.parametrize(
    "config",
    [Config(fs=500, lsb_uv=10), Config(fs=128, lsb_uv=20), Config(fs=50)],
    ids=lambda c: c.fs,
)
def test_borders_match_the_model(config):
    plan, random = DelineationPlan(config), np.random.default_rng(0)
    cases = [(random_window(plan, random), random.integers(plan.longest_rr)) for _ in range(1500)]
    expected = np.array([delineate(plan, window, rr) for window, rr in cases])
    found = simulate(Probe(plan), np.concatenate([[rr, *window] for window, rr in cases]))
    np.testing.assert_array_equal(found.reshape(-1, 7), expected)
    assert len(np.unique(expected[:, 5:], axis=0)) == 4
    assert expected[:, 1].min() == plan.earliest * plan.stride - plan.margin
    assert expected[:, 2].max() == plan.latest * plan.stride + plan.margin
