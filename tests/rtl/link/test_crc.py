import numpy as np

from ecgate.golden.link.framer_plan import checksum
from ecgate.golden.streams import records
from ecgate.rtl.link.crc import CrcPacker
from ecgate.sim.harness import Simulation


def framed(*frames):
    return np.concatenate([records(data=[*f, 0], end=[0] * len(f) + [1]) for f in frames])


def packed(*frames):
    payloads = [np.packbits(np.array(bits, np.uint8)).tobytes() for bits in frames]
    return framed(*(payload + checksum(payload) for payload in payloads)).tolist()


def test_every_padding_is_packed_and_checked(stalls):
    random = np.random.default_rng(0)
    frames = [random.integers(0, 2, length) for length in [*range(26), 2000]]
    with Simulation(CrcPacker(), stalls=stalls) as simulation:
        assert simulation.feed(i=framed(*frames))["o"].tolist() == packed(*frames)


def test_the_catalogued_check_value():
    with Simulation(CrcPacker()) as simulation:
        out = simulation.feed(i=framed(np.unpackbits(np.frombuffer(b"123456789", np.uint8))))["o"]
    assert bytes(out["data"].tolist()) == b"123456789\xd6\x4e\0"


def test_reset_at_any_point_of_a_frame():
    with Simulation(CrcPacker()) as simulation:
        for cycles in range(1, 50):
            simulation.feed(cycles, i=framed([1, 0, 1] * 4))
            simulation.reset()
            assert simulation.feed(i=framed([1, 1, 0]))["o"].tolist() == packed([1, 1, 0])


def test_stated_latency_and_cycles():
    with Simulation(CrcPacker()) as simulation:
        simulation.feed(i=framed([1], [1]))
        assert (CrcPacker.latency, simulation.slowest) == (0, CrcPacker.cycles)
