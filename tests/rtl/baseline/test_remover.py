import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgate.golden.baseline import remover as golden
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.streams import limits, records
from ecgate.rtl.baseline.remover import BaselineRemover
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise


@pytest.fixture
def marked(real_ecg):
    """A real ECG marked wherever it rises through 600 µV, then full-scale steps and noise."""

    def build(config):
        uv = real_ecg(30, config.fs)
        steps = np.repeat(full_scale_steps_then_noise(config.width, 300), config.samples(40))
        # A pulse from each rail to the other saturates the output.
        pulses = np.repeat(
            limits(config.width) * 3, [config.samples(ms) for ms in (2000, 40, 2000) * 2]
        )
        ramp = np.arange(-config.samples(3000), 0)  # whose median takes longest to find
        value = np.concatenate([np.round(uv / config.lsb_uv), ramp, pulses, steps])
        return records(value=value, beat=np.diff((value > config.counts(600)) * 1, prepend=0) > 0)

    return build


def test_it_matches_the_model(marked, stalls):
    samples = marked(Config())
    expected = golden.BaselineRemover(Config()).process(samples)
    assert_array_equal(simulate(BaselineRemover(Config()), samples, stalls), expected)
    assert {-32768, 32767} <= set(expected["value"])


def test_linear_mode_matches_the_model_at_another_size(marked):
    config = Config(fs=128, width=12, lsb_uv=5, baseline="linear")
    cleaned = simulate(BaselineRemover(config), marked(config))
    assert_array_equal(cleaned, golden.BaselineRemover(config).process(marked(config)))
    assert np.abs(np.diff(cleaned["baseline"], 2)[cleaned["knot"][1:-1] == 0]).max() <= 1


def test_latency_and_cycles_are_as_stated(marked):
    core, samples = BaselineRemover(Config()), marked(Config())
    assert core.latency == 720
    with Simulation(core) as simulation:
        assert len(simulation.feed(i=samples[:720])["o"]) == 0
        assert len(simulation.feed(i=samples[720:721])["o"]) == 1
        assert len(simulation.feed(i=samples[721:])["o"]) == len(samples) - 721
        assert core.cycles / 2 < simulation.slowest <= core.cycles
        assert simulation.cycles < 60 * len(samples)


def test_reset_in_mid_stream_starts_afresh(marked):
    samples = marked(Config())[:2000]
    expected = golden.BaselineRemover(Config()).process(samples)
    with Simulation(BaselineRemover(Config())) as simulation:
        for cycles in (1, 2, 5, 9_000, 40_001, 40_013, 51_000):
            simulation.feed(cycles, i=samples[::-1])
            simulation.reset()
            assert_array_equal(simulation.feed(i=samples)["o"], expected)
            simulation.reset()


def test_a_chain_without_one_is_refused():
    with pytest.raises(InputError, match="wpl or linear"):
        BaselineRemover(Config(baseline="off"))
