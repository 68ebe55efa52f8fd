import numpy as np
from cobs import cobs

from ecgate.golden.streams import records
from ecgate.rtl.link.cobs import CobsEncoder
from ecgate.sim.harness import Simulation


def framed(*frames):
    return np.concatenate([records(data=[*f, 0], end=[0] * len(f) + [1]) for f in frames])


def stuffed(*frames):
    return list(b"".join(cobs.encode(frame) + b"\0" for frame in frames))


def test_encoder_matches_the_cobs_library(stalls):
    random = np.random.default_rng(0)
    frames = [b"\7", b"", b"\0", b"\0\0\1", b"\1\0", bytes(253), bytes(range(3, 256))]
    frames += [bytes(random.integers(0, top, 60).tolist()) for top in (2, 4, 30, 256)]
    with Simulation(CobsEncoder(), stalls=stalls) as simulation:
        assert simulation.feed(i=framed(*frames))["o"].tolist() == stuffed(*frames)


def test_address_is_one_more_than_the_bytes_stored():
    with Simulation(CobsEncoder()) as simulation:
        assert not len(simulation.feed(i=records(data=[4, 0, 0, 9], end=0))["o"])
        assert simulation.get("address") == 5
        simulation.feed(i=framed(b""))
        assert simulation.get("address") == 1


def test_reset_at_any_point_of_a_frame():
    with Simulation(CobsEncoder()) as simulation:
        for cycles in range(1, 25):
            simulation.feed(cycles, i=framed(b"\1\0\2\3"))
            simulation.reset()
            assert simulation.feed(i=framed(b"\5\6\0"))["o"].tolist() == stuffed(b"\5\6\0")


def test_stated_latency_and_cycles():
    with Simulation(CobsEncoder()) as simulation:
        simulation.feed(i=framed(bytes(253), b"\1"))
        assert (CobsEncoder.latency, simulation.slowest) == (0, CobsEncoder.cycles)
