"""Versions 1 and 2 are promised for ever: these streams must never need changing."""

from pathlib import Path

import numpy as np
import pytest
from cobs import cobs

from ecgate.golden.config import Config
from ecgate.golden.link.framer import Framer, make_slots
from ecgate.golden.link.framer_plan import checksum
from ecgate.host.link import Losses, Piece, Receiver

FIXED = bytes.fromhex("02300101050a1810900c024049023ff00c898502110b3e88e308892bfff09c3900")
THINNED = bytes.fromhex(
    "02300101050b1e0ca82503404f400240040c818e68c50441a401e5c282af87e0c00f311420051d81"
    "22f03fb47c7d000321401001831402301408048490122932d89300"
)
#: Full-scale noise fills a frame in mid-period, and a second frame resumes.
CUT = bytes.fromhex(
    "033020140411ff18123c03405f40083fb999999999999a01070ffffff03dde0274c74002b80180022701300303fd"
    "3c1a1055010d0524115873867a5c71512665bbc4aa6ef5cb72812cb2aad95b41d7afd2b81feff3e4ac6bee6e852a"
    "7f24653714ad57d515738cf9359633a21d1dcb1342d4d7e7aee9bf26022be57d6674cc4ca2f1bce143cc4f29ec37"
    "6852e8bde30f2c9cdb641f13ad39356d701b71cd3c9c8aac72c0cf955ce994c0adccb926769dddffb8bec836513f"
    "d55b0f5bca86895afd951848b4153ea90b7e9ac839f1478a28feda8934c9729f97d1342f439b3778514fca6aed88"
    "2950000321a003044001050ffffff01b15eb284002d4fe741c190a01b405660310d13c15e982c15e970b0306ae03"
    "09280525a0024f030988079c801338013dab28a013f802920151014b80aa80ae82af02c20b4858e16d0ba96f8bc9"
    "815eec2b19871590791cc64f9dd267fa9d8357daef1b7f0790e1f9bd473fd9f03b7f2fb1e7fc7f0f9ff9027fd044"
    "2105e158710be218a111e2d8d117e399011de4593123e5196129e5d9912fe699c135e759f13be81a2141e8da5147"
    "e99a814dea5ab153eb1ae159ebdb115fec9b4165ed5b716bee1ba171eedbd177ef9c017df05c3183f11c61898b8e"
    "5c7096dd000322a05204c80320063e650cc195b35cf19bf41d21a1f4dd51a7f59d81adf65db1b3f71de1b9f7de11"
    "bff89e41c5f95e71cbfa1ea1d1faded1d7fb9f01ddfc5f31e3fd1f61e9fddf91effe9fc1f5ff5ff1fb803a5e00"
)
CUT_CONFIG = Config(fs=125, upsample=4, width=24, mains=60, lsb_uv=0.1)
N = np.arange(256)
CUT_COUNTS = np.where(N < 70, N**5 * 7919 % 2**24 - 2**23, N * (N % 3))
THINNED_CONFIG = Config(fs=62.5, width=12, lsb_uv=2.5, sampling="adaptive", baseline="linear")
TICKS = np.array([0, 4, 8, 18, 28, 123, 124, 161, 244])
COUNTS = np.array([100, 103, 104, -2048, 2047, 7, 8, 8, -5])


def receive(stream):
    receiver = Receiver()
    return Piece.join([receiver.feed(stream), receiver.finish()]), receiver


def seal(payload):
    return cobs.encode(payload + checksum(payload)) + b"\0"


def frame(body_bits, description="18 10 90 00 02 4049 02 3ff0", version=1):
    """The first frame of a board, by default at 50 Hz with fixed sampling."""
    text = bytes.fromhex(description)
    body = np.packbits([int(bit) for bit in body_bits]).tobytes()
    return seal(bytes([version << 5 | 0x10, 0, 0, 0, len(text)]) + text + body)


#: 25 zeros, as the order falls from 5.
FLAT = "100000" + "10000" * 2 + "1000" * 2 + "100" * 2 + "10" * 2 + "1" * 16
ADAPTIVE = "18 10 b0 00 02 4049 02 3ff0"
LINES = "18 10 f0 00 02 4049 02 3ff0 18 02 402e"
TWO_FIXED = "18 30 90 00 02 4049 02 3ff0"
TWO_ADAPTIVE = "18 30 b0 00 02 4049 02 3ff0"
TWO_LINES = "18 30 f0 00 02 4049 02 3ff0 18 02 402e"
#: A mark of version 2 for place 3, up to its lead.
MARK = "000101" + "00000011"


def test_two_leads_worked_by_hand():
    """The example of docs/link/leads.md."""
    words = ["0000" + "11001000", "1" + "01101"]
    words += ["1" + "00110", "000101" + "00000001" + "001" + "10000", "1" + "0000"]
    words += ["000101" + "00000010" + "000" + "00001", "00010000" + "0000001111101000"]
    words += ["1" + "00011", "1" + "0000"]
    words += ["10001", "1000", "10000", "1000", "1000", "100", "1000", "100", "100", "10"]
    words += ["100", "10", "10", "1", "10", "1", "1" * 28]
    stream = frame("".join(words), TWO_FIXED, version=2)
    n, lead = np.divmod(np.arange(50), 2)
    values = np.array([[100, -7], [103, -7], *[[104, -7]] * 23])
    slots = make_slots(values.ravel(), beat=n == 2, fraction=16, area=1000, noise=n * lead > 0)
    assert bytes(Framer(Config(fs=50, leads=2), flags=True).process(slots).tolist()) == stream
    piece, receiver = receive(stream)
    assert stream.hex() in (Path(__file__).parents[2] / "docs/link/leads.md").read_text("utf-8")
    assert (receiver.config, piece.uv.tolist()) == (Config(fs=50, leads=2), values.tolist())
    assert piece.lead_noise.ravel().tolist() == slots["noise"].tolist()
    assert piece.beats.tolist() == [(2.25 / 50, 16000)]


@pytest.mark.parametrize(
    ("sampling", "description", "bits"),
    [
        ("adaptive", TWO_ADAPTIVE, "00011 01000 110000 101111 00011 00011 10000 10000"),
        ("bounded", TWO_LINES, "110 100010 100001 10 10000 10000"),
    ],
)
def test_two_leads_share_their_instants(sampling, description, bits):
    config = Config(fs=50, leads=2, sampling=sampling)
    stream = frame(bits.replace(" ", ""), description, version=2)
    piece, _ = receive(stream)
    assert piece.kept["time_s"].tolist() == [2 / 50, 3 / 50]
    assert piece.kept["uv"].tolist() == [[8, -8]] * 2
    n = np.arange(2 * len(piece.uv)) // 2
    slots = make_slots(np.resize([8, -8], len(n)), kept=np.isin(n, [2, 3]))
    assert bytes(Framer(config).process(slots).tolist()) == stream


def test_lines_worked_by_hand():
    words = ["100", "111010", "00001001", "00111111", "000101" + "1" + "00000101" + "0100"]
    words += ["000101" + "1" + "00000110" + "0000", "00000100110", "100000"]
    stream, n = frame("".join(words), LINES), np.arange(50)
    slots = make_slots(np.where(n, -152, 104), kept=np.isin(n, [0, 10, 49]), clipped=n == 30)
    config = Config(fs=50, sampling="bounded")
    assert bytes(Framer(config).process(slots).tolist()) == stream
    piece, receiver = receive(stream)
    assert (receiver.config, piece.clipped.nonzero()[0].tolist()) == (config, [30])
    assert piece.uv.tolist() == [104, 78, 53, 27, 2, -24, -50, -75, -101, -126] + [-152] * 40


def test_the_framer_sends_the_stored_streams():
    slots = make_slots([100, 103] + [104] * 23, beat=np.arange(25) == 2, fraction=16, area=1000)
    assert bytes(Framer(Config(fs=50)).process(slots).tolist()) == FIXED

    n = np.arange(62)
    flags = {"clipped": (n >= 4) & (n < 8), "lead_off": (n >= 29) & (n < 33)}
    slots = make_slots(0, kept=0, beat=n == 5, fraction=-16, area=-1000, **flags)
    at = TICKS // 4
    slots["kept"][at], slots["phase"][at], slots["value"][at] = 1, TICKS % 4, COUNTS
    framer = Framer(THINNED_CONFIG)
    first = framer.process(slots[:31])
    framer.lose(3)
    assert bytes([*first, *framer.process(slots[31:])]) == THINNED

    framer = Framer(CUT_CONFIG, measure=False, first_period=2**21 + 4)
    assert bytes(framer.process(make_slots(CUT_COUNTS, beat=N == 100)).tolist()) == CUT


def test_the_receiver_reads_the_stored_streams():
    piece, receiver = receive(FIXED)
    assert receiver.config == Config(fs=50)
    assert piece.uv.tolist() == [100, 103] + [104] * 23
    assert piece.beats.tolist() == [(2.25 / 50, 16000)]

    piece, receiver = receive(THINNED)
    assert (receiver.config, receiver.losses) == (THINNED_CONFIG, Losses(overflows=3))
    assert piece.kept["time_s"].tolist() == (TICKS / 250).tolist()
    assert piece.kept["uv"].tolist() == (2.5 * COUNTS).tolist()
    assert piece.beats.tolist() == [(4.75 / 62.5, -16000)]
    assert piece.clipped.nonzero()[0].tolist() == [4, 5, 6, 7]
    assert piece.lead_off.nonzero()[0].tolist() == [29, 30, 31, 32]
    assert piece.overflow.nonzero()[0].tolist() == [31]

    piece, receiver = receive(CUT)
    assert (receiver.config, receiver.losses, CUT.count(0)) == (CUT_CONFIG, Losses(), 3)
    assert (piece.start, piece.uv.tolist()) == ((2**21 + 4) * 256, (CUT_COUNTS * 0.1).tolist())
    assert piece.beats["time_s"].tolist() == [(piece.start + 100) / 500]


def test_extensions_and_longer_descriptions_are_skipped():
    extension = "0001000" + "00000010" + "1011000111110000"
    stream = frame(FLAT[:6] + extension + FLAT[6:], "18 10 90 00 02 4049 02 3ff0 c0ffee")
    piece, receiver = receive(stream)
    assert (piece.uv.tolist(), receiver.losses) == ([0] * 25, Losses())


def test_another_version_is_counted_and_skipped():
    piece, receiver = receive(seal(b"\x70later") + FIXED)
    assert (len(piece.uv), receiver.losses) == (25, Losses(foreign_frames=1))


@pytest.mark.parametrize(
    "stream",
    [
        pytest.param(frame(FLAT[:-1]), id="too few samples"),
        pytest.param(frame(FLAT + "1"), id="too many samples"),
        pytest.param(frame(FLAT + "0" * 8), id="a byte of padding"),
        pytest.param(frame("0" * 13 + "1" * 17, ADAPTIVE), id="a sample too wide"),
        pytest.param(frame("00000001", ADAPTIVE), id="a code cut short"),
        pytest.param(frame("000101", ADAPTIVE), id="a mark cut short"),
        pytest.param(frame("000101" + "00011001" + "0100", ADAPTIVE), id="a mark past the period"),
        pytest.param(frame("000101000000110100" * 2, ADAPTIVE), id="a slot marked twice"),
        pytest.param(frame("0001001" + "0001100100" + "100000", ADAPTIVE), id="a late sample"),
        pytest.param(frame(FLAT, "18 10 f0 00 02 4049 02 3ff0"), id="no tolerance"),
        pytest.param(frame("100", LINES), id="a skip without its sample"),
        pytest.param(frame("00000110010" + "100000", LINES), id="a line past the frame"),
        pytest.param(frame("100" + "0" * 11 + "1" * 15, LINES), id="a line past the rail"),
        pytest.param(frame("0001100000", LINES), id="a skip event among lines"),
        pytest.param(frame(FLAT, "18 10 90 00 02 7ff8 02 3ff0"), id="a rate that is NaN"),
        pytest.param(seal(b"\x30\0\0\0\x40"), id="a description cut short"),
        pytest.param(frame(FLAT, version=2), id="one lead in version 2"),
        pytest.param(frame("100000" * 2, TWO_ADAPTIVE), id="two leads in version 1"),
        pytest.param(frame("100000", TWO_ADAPTIVE, 2), id="a lead without its sample"),
        pytest.param(frame("100000" + "0001100011" + "100000", TWO_ADAPTIVE, 2), id="a late skip"),
        pytest.param(frame(MARK + "010" + "01000", TWO_ADAPTIVE, 2), id="a third lead"),
        pytest.param(frame((MARK + "001" + "01000") * 2, TWO_ADAPTIVE, 2), id="a lead twice"),
        pytest.param(frame(MARK + "000" + "00010", TWO_ADAPTIVE, 2), id="an end within a slot"),
        pytest.param(frame(MARK + "001" + "00001" + "1" * 24, TWO_ADAPTIVE, 2), id="a late beat"),
    ],
)
def test_nonsense_with_a_good_checksum_is_damage(stream):
    piece, receiver = receive(stream)
    assert (len(piece.uv), receiver.config, receiver.losses) == (0, None, Losses(damaged_frames=1))
