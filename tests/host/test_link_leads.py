"""Version 2 of the link, from the framer's model to the receiver."""

from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.link.framer import Framer, make_slots
from ecgate.golden.link.framer_plan import MAX_FRAME_BYTES, Description, checksum
from ecgate.golden.sampling.bounded import BoundedSampler
from ecgate.golden.streams import limits, records
from ecgate.host.link import Losses, Piece, Receiver

MODES = {
    "fixed": Config(fs=200, leads=2, trigger=True),
    "upsampled": Config(fs=100, upsample=2, leads=5, width=12, trigger=True),
    "adaptive": Config(fs=200, sampling="adaptive", leads=8, width=24, trigger=True),
    "direct": Config(fs=200, sampling="direct", leads=3, trigger=True),
    "bounded": Config(fs=200, sampling="bounded", tolerance_uv=0, leads=4, trigger=True),
}
EACH_MODE = pytest.mark.parametrize("config", MODES.values(), ids=MODES)
SLOTS = 1000


@cache
def waves(config):
    """A row for each slot and a column for each lead, with its own wave and its own flags."""
    random, shape = np.random.default_rng(0), (SLOTS, config.leads)
    n, lead = np.indices(shape)
    ticks = np.cumsum(np.resize([4] * 20 + [11] * 9 + [5] * 7 + [40], SLOTS)) - 4
    ticks = ticks[ticks < 4 * SLOTS]
    kept, phase = np.zeros((2, *shape), int)
    kept[ticks // 4], phase[ticks // 4] = 1, ticks[:, None] % 4
    columns = {
        "value": 900 * np.sin(n / (9 + lead)) + random.integers(0, 30, shape),
        "kept": kept | (n % 200 == 0) | (n % 200 == 199),
        "phase": phase,
        "beat": n % 170 == 30,
        "fraction": n % 64 - 32,
        "area": n,
        "rapid": n // 333 % 2,
        "pace": n % 77 == 0,
        "trigger": (n % 170 == 33) & (lead == 0),
    }
    for name in "noise", "lead_off", "clipped":
        columns[name] = np.cumsum(random.random(shape) < 0.02, axis=0) % 2
    return make_slots(**{name: column.ravel() for name, column in columns.items()}).reshape(shape)


def send(config, slots, **options):
    return bytes(Framer(config, flags=True, **options).process(slots.ravel()).tolist())


@cache
def frames_of(config):
    return [frame + b"\0" for frame in send(config, waves(config)).split(b"\0")[:-1]]


def receive(*chunks):
    receiver = Receiver()
    return Piece.join([*map(receiver.feed, chunks), receiver.finish()]), receiver


@EACH_MODE
def test_each_lead_arrives_as_it_would_alone(config):
    slots, (piece, receiver) = waves(config), receive(*frames_of(config))
    assert (receiver.config, receiver.losses) == (config, Losses())
    assert {cobs.decode(frame[:-1])[0] >> 5 for frame in frames_of(config)} == {2}
    for lead in range(config.leads):
        alone, _ = receive(send(replace(config, leads=1), slots[:, lead]))
        # The frames are cut elsewhere, which moves a spline by a few parts in 100 000.
        assert_allclose(piece.uv[:, lead], alone.uv, atol=0.1 * (config.sampling != "bounded"))
        assert_array_equal(piece.kept["uv"][:, lead], alone.kept["uv"])
        assert_array_equal(piece.kept["time_s"], alone.kept["time_s"])
        assert_array_equal(piece.beats, alone.beats)
    for name, sent in {"lead_off": "lead_off", "clipped": "clipped", "lead_noise": "noise"}.items():
        assert_array_equal(getattr(piece, name), slots[sent])
    for name in "rapid", "pace", "trigger":
        assert_array_equal(getattr(piece, name), slots[name][:, 0])
    assert_array_equal(piece.noise, (slots["noise"] | slots["lead_off"]).all(axis=1))
    assert piece.noise.any() and not piece.noise.all()


@EACH_MODE
def test_chunking_changes_nothing_at_either_end(config):
    random, slots = np.random.default_rng(1), waves(config).ravel()
    framer, stream = Framer(config, flags=True), b"".join(frames_of(config))
    parts = np.split(slots, np.sort(random.integers(0, len(slots), 20)))
    assert bytes(np.concatenate([framer.process(part) for part in parts]).tolist()) == stream
    whole, receiver = receive(stream)[0], Receiver()
    pieces = [receiver.feed(stream[at : at + 97]) for at in range(0, len(stream), 97)]
    assert {piece.uv.shape[1:] for piece in pieces[3:]} == {(config.leads,)}
    piece = Piece.join([*pieces, receiver.finish()])
    for field in fields(Piece):
        assert_array_equal(getattr(piece, field.name), getattr(whole, field.name))


@EACH_MODE
def test_a_late_listener_and_a_lost_frame_cost_only_their_slots(config):
    frames = frames_of(config)
    whole, (piece, receiver) = receive(*frames)[0], receive(*frames[1:3], *frames[4:])
    gap = np.isnan(piece.uv)
    assert (gap == gap[:, :1]).all() and 0 < piece.start <= 200 and piece.end == SLOTS
    assert receiver.losses == Losses(lost_frames=1, lost_slots=gap[:, 0].sum())
    assert np.isin(piece.kept, whole.kept).all()
    if config.sampling in ("fixed", "bounded"):
        assert_array_equal(piece.uv[~gap], whole.uv[piece.start :][~gap])


@pytest.mark.parametrize("lost", [None, 2])
def test_each_lead_keeps_its_bound_though_frames_end_within_lines(lost):
    config = replace(MODES["bounded"], leads=8, tolerance_uv=40)
    uv = waves(config)["value"]
    out = BoundedSampler(config).process(records(value=np.append(uv, uv[-1]), beat=0))
    frames = send(config, make_slots(out["value"], kept=out["kept"])).split(b"\0")
    piece, _ = receive(*(frame + b"\0" for n, frame in enumerate(frames) if n != lost))
    assert len(frames) > 10 and len(piece.kept) < SLOTS / 2
    assert np.isnan(piece.uv).any() == (lost is not None) and np.nanmax(abs(piece.uv - uv)) <= 40


def test_a_reset_leaves_a_gap_in_every_lead():
    frames = frames_of(MODES["fixed"])
    piece, receiver = receive(*frames, *frames)
    assert receiver.losses == Losses(resets=1, lost_slots=100)
    assert_array_equal(piece.uv[SLOTS + 100 :], waves(MODES["fixed"])["value"])


@pytest.mark.parametrize(("before", "after"), [(1, 2), (2, 1), (2, 3)])
def test_other_leads_go_to_a_successor(before, after):
    old, new = (replace(MODES["fixed"], leads=leads) for leads in (before, after))
    # A frame of the other version is not taken for this board's, even if its time would fit.
    first_period = 1 if min(before, after) > 1 else 11
    later = send(new, waves(new), first_period=first_period)
    piece, receiver = receive(*frames_of(old), later)
    assert (len(piece.uv), receiver.losses, receiver.successor.config) == (SLOTS, Losses(), None)
    assert_array_equal(receiver.successor.finish().uv, waves(new)["value"].squeeze())
    assert (receiver.config, receiver.successor.config) == (old, new)


@settings(max_examples=150)
@given(
    config=st.sampled_from(list(MODES.values())),
    n=st.integers(0, 2),
    edits=st.lists(st.tuples(st.integers(0, 60), st.integers(0, 255)), min_size=1, max_size=3),
)
def test_damage_that_passes_the_checksum_never_raises_or_breaks_the_grid(config, n, edits):
    frames = frames_of(config)[:4]
    payload = bytearray(cobs.decode(frames[n][:-1])[:-2])
    for at, byte in edits:
        at %= len(payload)
        payload[at if at != 1 else 4] = byte  # the time's top byte could mean days of gap
    frames[n] = cobs.encode(bytes(payload) + checksum(payload)) + b"\0"
    end = None
    for piece in Receiver().pieces(b"".join(frames)):
        assert end in (None, piece.start) and piece.lead_off.shape == piece.uv.shape
        end = piece.end


@pytest.mark.parametrize(("leads", "width"), [(2, 12), (8, 24)])
@pytest.mark.parametrize("mode", ["fixed", "upsampled", "adaptive", "bounded"])
def test_the_worst_slots_fit_the_longest_frame_and_the_peak_rate(mode, leads, width):
    config = replace(MODES[mode], leads=leads, width=width, lsb_uv=0.0481)
    random, n = np.random.default_rng(0), np.arange(400 * leads) // leads
    noise = random.integers(*limits(width), len(n))
    flags = dict.fromkeys(("noise", "clipped", "rapid", "beat"), n // config.upsample % 2)
    flags["beat"] = n % config.upsample == 0
    rates = []
    # After silence the code's order is 0, so a full-scale step is as long as a code can be.
    for values, busy in (noise, 1), (noise * (n % 29 > 26), n % 29 > 26):
        events = {name: flag * busy for name, flag in flags.items()}
        stream = send(config, make_slots(values, phase=n % 2 * 3, **events))
        assert max(map(len, stream.split(b"\0"))) <= MAX_FRAME_BYTES
        piece, _ = receive(stream)
        sent = piece.uv if config.sampling == "fixed" else piece.kept["uv"]
        assert_array_equal(sent.ravel(), values * 0.0481)
        rates.append(len(stream) / 2)
    assert 0.6 < max(rates) / Description.of(config).peak_bytes_per_second <= 1
