import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import given
from hypothesis import strategies as st

from ecgate.golden.errors import InputError
from ecgate.golden.link import frame_queue as golden
from ecgate.rtl.link.frame_queue import FrameQueue
from ecgate.sim.harness import Simulation


def frames_of(lengths):
    """Frames of these lengths, delimiter included, no two alike."""
    return [
        [*((7 * n + k) % 255 + 1 for k in range(length - 1)), 0] for n, length in enumerate(lengths)
    ]


def run(core, cycles):
    """Drive (byte or None, ready) in each cycle, then drain. Give the output and the losses."""
    out, lost = [], []

    async def bench(context):
        for n, (byte, ready) in enumerate([*cycles, *[(None, 1)] * (core.depth + 4)]):
            context.set(core.i.valid, byte is not None)
            context.set(core.i.payload, byte or 0)
            context.set(core.o.ready, ready)
            assert context.get(core.i.ready)
            if ready and context.get(core.o.valid):
                out.append(context.get(core.o.payload))
            if context.get(core.lost):
                lost.append(n)
            await context.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return out, lost


@given(st.lists(st.integers(1, 18), min_size=1, max_size=8), st.booleans())
def test_queue_matches_model_with_a_stalled_or_a_quick_reader(lengths, stalled):
    frames = frames_of(lengths)
    model = golden.FrameQueue(depth=16)
    expected = [*model.process(np.concatenate(frames), stalled=stalled)]
    expected += [*model.process(np.zeros(0, int))]
    cycles = [(byte, not stalled) for frame in frames for byte in [*frame, *[None] * 18]]
    out, lost = run(FrameQueue(depth=16), cycles)
    assert (out, len(lost)) == (expected, model.lost)


@pytest.mark.parametrize("drain", [0.1, 0.5, 0.8])
def test_each_frame_leaves_whole_and_in_order_or_is_counted(drain):
    random = np.random.default_rng(1)
    frames = frames_of(random.integers(2, 12, 120))
    sent = [byte for frame in frames for byte in frame]
    out, lost = run(FrameQueue(depth=16), [(byte, random.random() < drain) for byte in sent])
    ends = np.cumsum([len(frame) for frame in frames])
    # `lost` is high in the cycle after the zero of each frame that is dropped.
    assert lost and set(lost) < set(ends)
    assert out == [b for f, end in zip(frames, ends, strict=True) if end not in lost for b in f]


def test_default_depth_holds_two_of_the_longest_frames():
    frames = frames_of([255, 255, 3, 2, 1])
    out, lost = run(FrameQueue(), [(byte, 0) for frame in frames for byte in frame])
    assert (out, len(lost)) == (frames[0] + frames[1] + frames[3], 2)


def test_output_holds_and_the_ring_wraps(stalls):
    with Simulation(FrameQueue(), stalls=stalls) as simulation:
        for frame in frames_of([200, 1, 255, 90, 170]):
            assert not len(simulation.feed(i=np.array(frame[:-1], int))["o"])
            assert simulation.feed(i=[0])["o"].tolist() == frame


def test_reset_forgets_a_partial_frame_and_one_being_dropped():
    with Simulation(FrameQueue()) as simulation:
        for length in 5, 600:
            simulation.feed(i=[9] * length)
            simulation.reset()
            assert simulation.feed(i=[1, 2, 0])["o"].tolist() == [1, 2, 0]


def test_stated_latency_and_cycles():
    core = FrameQueue()
    with Simulation(core) as simulation:
        assert not len(simulation.feed(core.cycles - 1, i=[0])["o"])
        assert simulation.feed(1)["o"].tolist() == [0]
    assert core.latency == golden.FrameQueue.latency == 0


@pytest.mark.parametrize("kind", [FrameQueue, golden.FrameQueue])
@pytest.mark.parametrize("depth", [2, 500])
def test_a_depth_must_be_a_power_of_two(kind, depth):
    with pytest.raises(InputError, match="power of two"):
        kind(depth=depth)
