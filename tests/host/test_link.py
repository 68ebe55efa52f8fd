import tracemalloc
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline

from ecgate.golden.config import Config
from ecgate.golden.link.framer import Framer, make_slots
from ecgate.golden.link.framer_plan import checksum
from ecgate.golden.sampling.bounded import BoundedSampler
from ecgate.golden.streams import limits, records
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.host.link import Losses, Piece, Receiver
from ecgate.sim.stimulus import full_scale_steps_then_noise

FIXED = Config(fs=200)
THINNED = Config(fs=200, sampling="adaptive")
BOUNDED = Config(fs=200, sampling="bounded")
PERIOD = 100
BOTH = pytest.mark.parametrize("config", [FIXED, THINNED], ids=["fixed", "thinned"])


def ecg_slots(config, periods=12):
    n = np.arange(periods * PERIOD)
    uv = synthetic_ecg(len(n) / 200, 200, noise_uv=5).uv.round()
    slots = make_slots(uv, beat=n % 170 == 30, fraction=n % 64 - 32, area=n, lead_off=n // 130 % 2)
    if config.sampling != "fixed":
        ticks = np.cumsum(np.resize([4] * 20 + [11] * 9 + [5] * 7, len(n)))
        ticks = ticks[ticks < 4 * len(n)]
        slots["kept"] = 0
        slots["kept"][ticks // 4], slots["phase"][ticks // 4] = 1, ticks % 4
    return slots


def send(config, slots, **options):
    return bytes(Framer(config, **options).process(slots).tolist())


@cache
def ecg_stream(config):
    return send(config, ecg_slots(config))


def frames_of(stream):
    return [frame + b"\0" for frame in stream.split(b"\0")[:-1]]


def receive(*chunks):
    receiver = Receiver()
    return Piece.join([*map(receiver.feed, chunks), receiver.finish()]), receiver


def assert_same(piece, other):
    for field in fields(Piece):
        assert_array_equal(getattr(piece, field.name), getattr(other, field.name))


def assert_true_to(piece, whole):
    """Whatever `piece` has is in `whole`, at the same time."""
    present = ~np.isnan(piece.uv)
    slots = piece.start + present.nonzero()[0]
    assert_array_equal(piece.lead_off[present], whole.lead_off[slots])
    assert set(piece.beats.tolist()) <= set(whole.beats.tolist())
    assert set(piece.kept.tolist()) <= set(whole.kept.tolist())
    if not len(whole.kept):
        assert_array_equal(piece.uv[present], whole.uv[slots])


def periods_present(piece):
    return {int(slot) // PERIOD for slot in piece.start + (~np.isnan(piece.uv)).nonzero()[0]}


@given(st.integers(12, 24), st.floats(50, 2000), st.sampled_from([1, 4, 16]), st.floats(0.01, 20))
def test_fixed_samples_are_exact_even_as_full_scale_noise(width, fs, upsample, lsb_uv):
    config = Config(fs=fs, width=width, upsample=upsample, lsb_uv=lsb_uv)
    samples = full_scale_steps_then_noise(width, 900)
    clipped = np.isin(samples, limits(width))
    slots = make_slots(samples, clipped=clipped)
    padding = np.repeat(slots[-1:], Framer(config).latency * upsample)
    piece, receiver = receive(send(config, np.concatenate([slots, padding])))
    piece = piece.until(900 / (fs * upsample))
    assert_array_equal(piece.uv, samples * lsb_uv)
    assert_array_equal(piece.clipped, clipped)
    assert (receiver.config, receiver.losses) == (config, Losses())


@pytest.mark.parametrize("measure", [True, False])
def test_a_beat_has_its_fraction_of_an_input_sample_and_its_area(measure):
    slots = make_slots(0, beat=np.arange(256) == 80, fraction=-48, area=-32768)
    piece, _ = receive(send(Config(fs=250, upsample=4), slots, measure=measure))
    expected = [19.25 / 250, -32768 * 16] if measure else [20 / 250, np.nan]
    assert_allclose(piece.beats.tolist(), [expected])


def test_thinned_samples_are_exact_and_joined_by_a_cubic_spline():
    slots = ecg_slots(THINNED)
    # Waves whose peaks fall between the kept samples, so the curve has to pass beyond them.
    slots["value"] = 900 * np.sin((np.arange(len(slots)) + slots["phase"] / 4) / 3)
    piece, _ = receive(send(THINNED, slots))
    kept = slots["kept"].nonzero()[0]
    at, values = kept + slots["phase"][kept] / 4, slots["value"][kept]
    assert piece.kept.tolist() == list(zip(at / 200, values, strict=True))
    grid = np.arange(len(slots)).clip(at[0], at[-1])
    assert_allclose(piece.uv, CubicSpline(at, values, bc_type="natural")(grid), atol=0.02)
    assert_array_equal(piece.lead_off, slots["lead_off"])
    assert len(piece.beats) == slots["beat"].sum()


@pytest.mark.parametrize("uv", [1000, -300])
@pytest.mark.parametrize("shape", [[1], [0.3, 1, 0.3], [1, 1]])
def test_a_spike_after_a_long_interval_does_not_become_a_wave(uv, shape):
    n, spike = np.arange(400), np.zeros(400)
    spike[200 : 200 + len(shape)] = np.multiply(shape, uv)
    piece, _ = receive(send(THINNED, make_slots(spike, kept=(n % 8 == 0) | (n // 40 == 5))))
    size = piece.uv / uv
    assert size.max() == 1 and size.min() > -0.05
    assert (size > 0.5).sum() <= len(shape) + 1 and np.abs(size[:194]).max() < 0.05


def test_the_spline_saturates():
    steps = np.resize(np.repeat(limits(16), 10), 400)
    piece, _ = receive(send(THINNED, make_slots(steps, phase=2)))
    assert (piece.uv.min(), piece.uv.max()) == limits(16)


def test_at_most_one_frame_is_held_back_even_without_samples():
    slots, receiver = make_slots(7, kept=np.arange(1000) == 150), Receiver()
    piece = receiver.feed(send(THINNED, slots))
    assert piece.end == 900 and set(piece.uv[100:]) == {7}


def test_no_curve_is_drawn_across_a_gap():
    slots = ecg_slots(THINNED, 5)
    slots["value"] = np.where(np.arange(500) < 250, -1000, 3000)
    frames = frames_of(send(THINNED, slots))
    piece, _ = receive(*frames[:2], *frames[3:])
    assert_allclose(piece.uv, np.repeat([-1000, -1000, np.nan, 3000, 3000], PERIOD))


def lines_sent(seconds, **marks):
    """An ECG, and the frames that carry it with bounded sampling."""
    uv = synthetic_ecg(seconds + 0.1, 200, noise_uv=5).uv.round()[: 200 * seconds + 1]
    out = BoundedSampler(BOUNDED).process(records(value=uv, beat=0))
    return uv[:-1], frames_of(send(BOUNDED, make_slots(out["value"], kept=out["kept"], **marks)))


@pytest.mark.parametrize("lost", [[], [0], [2], [1, 2, 4]])
def test_straight_lines_wait_for_nothing_and_a_lost_frame_bends_none(lost):
    uv, frames = lines_sent(6)
    whole, receiver = Receiver().feed(b"".join(frames)), Receiver()
    assert np.abs(whole.uv - uv).max() <= 15 and receive(*frames)[1].config == BOUNDED
    piece = receiver.feed(b"".join(frame for n, frame in enumerate(frames) if n not in lost))
    expected = np.where(np.isin(np.arange(1200) // 200, lost), np.nan, whole.uv)
    assert_array_equal(piece.uv, expected[piece.start :])
    assert receiver.losses.lost_frames == len(set(lost) - {0})


@pytest.mark.parametrize("lost", [None, 1, 4, 5])
def test_a_line_that_has_lost_an_end_is_a_gap(lost):
    # A beat on every slot fills the frames, which are then cut in the middle of lines.
    uv, frames = lines_sent(3, beat=1)
    piece, receiver = receive(*(frame for n, frame in enumerate(frames) if n != lost))
    present = ~np.isnan(piece.uv)
    assert len(frames) > 12 and present.all() == (lost is None) and present.mean() > 0.8
    assert np.abs(piece.uv - uv)[present].max() <= 15
    assert receiver.losses.lost_slots == (~present).sum()
    assert len(piece.beats) >= present.sum()


@BOTH
@given(cuts=st.lists(st.integers(0, 1200)), damage=st.integers(0, 700))
def test_chunking_changes_nothing(config, cuts, damage):
    stream = ecg_stream(config)
    stream = stream[:damage] + b"\xff" * (damage % 300) + stream[damage + 3 :]
    edges = [0, *sorted(cuts), len(stream)]
    whole, first = receive(stream)
    parts, second = receive(*map(stream.__getitem__, map(slice, edges, edges[1:])))
    assert_same(parts, whole)
    assert first.losses == second.losses


@BOTH
@pytest.mark.parametrize("lost", [[1], [4], [2, 3, 4, 5, 6], [1, 3, 8, 10]])
def test_a_lost_frame_costs_only_its_own_samples(config, lost):
    frames = frames_of(ecg_stream(config))
    piece, receiver = receive(*(frame for n, frame in enumerate(frames) if n not in lost))
    assert periods_present(piece) == set(range(12)) - set(lost)
    assert receiver.losses == Losses(lost_frames=len(lost), lost_slots=len(lost) * PERIOD)
    assert_true_to(piece, receive(*frames)[0])


@BOTH
@settings(max_examples=150)
@given(where=st.floats(0, 0.8), flip=st.integers(0, 255), cut=st.integers(0, 150))
def test_flipped_or_cut_bytes_cost_only_the_frames_they_touch(config, where, flip, cut):
    stream = ecg_stream(config)
    at = int(where * len(stream))
    end = at + (1 if flip else cut)
    piece, _ = receive(stream[:at], bytes([stream[at] ^ flip]) if flip else b"", stream[end:])
    touched = {stream[:n].count(0) for n in range(at, end)}
    assert periods_present(piece) >= set(range(12)) - touched
    assert_true_to(piece, receive(stream)[0])


def test_every_single_bit_error_is_caught_and_spares_the_next_frame():
    frames = frames_of(send(FIXED, ecg_slots(FIXED, 3)))
    for bit in range(8 * len(frames[1])):
        damaged = (int.from_bytes(frames[1]) ^ 1 << bit).to_bytes(len(frames[1]))
        piece, receiver = receive(frames[0], damaged, frames[2])
        assert periods_present(piece) == {0, 2} and receiver.losses.damaged_frames


@BOTH
@given(noise=st.binary(max_size=600), at=st.integers(0, 12))
def test_random_bytes_between_frames_cost_nothing(config, noise, at):
    frames = frames_of(ecg_stream(config))
    assert_same(receive(*frames[:at], noise, *frames[at:])[0], receive(*frames)[0])


def test_random_bytes_give_nothing():
    piece, receiver = receive(np.random.default_rng(0).bytes(300_000))
    assert not len(piece.uv) and receiver.config is None and receiver.losses.damaged_frames > 1000


@pytest.mark.parametrize("config", [FIXED, THINNED, BOUNDED], ids=["fixed", "thinned", "bounded"])
@settings(max_examples=150)
@given(n=st.integers(0, 8), edits=st.lists(st.tuples(st.integers(0, 40), st.integers(0, 255))))
def test_damage_that_passes_the_checksum_never_raises_or_breaks_the_grid(config, n, edits):
    frames = frames_of(ecg_stream(config))
    n %= len(frames)
    payload = bytearray(cobs.decode(frames[n][:-1])[:-2])
    for at, byte in edits:
        payload[at if at != 1 else 4] = byte  # the time's top byte could mean days of gap
    frames[n] = cobs.encode(bytes(payload) + checksum(payload)) + b"\0"
    receiver, end = Receiver(), None
    for piece in receiver.pieces(b"".join(frames)):
        assert end in (None, piece.start) and len(piece.lead_off) == len(piece.uv)
        end = piece.end


@pytest.mark.parametrize("stray_period", [1, 70_001, 2**21 + 5])
def test_one_frame_with_a_wild_time_is_not_believed(stray_period):
    frames = frames_of(ecg_stream(FIXED))
    stray = send(FIXED, ecg_slots(FIXED, 1), first_period=stray_period)
    for at in 6, 8:
        piece, receiver = receive(*frames[:at], stray, *frames[at:])
        assert_same(piece, receive(*frames)[0])
        assert receiver.losses == Losses(damaged_frames=1)


@BOTH
def test_a_late_listener_keeps_the_frames_before_the_first_description(config):
    frames = frames_of(ecg_stream(config))
    piece, receiver = receive(frames[0][9:], *frames[1:])
    assert (piece.start, periods_present(piece)) == (PERIOD, set(range(1, 12)))
    assert (receiver.config, receiver.losses) == (config, Losses(damaged_frames=1))
    assert_true_to(piece, receive(*frames)[0])


def test_lost_frames_are_counted_when_periods_are_cut_into_several():
    config = Config(fs=500, width=24)
    noise = np.random.default_rng(0).integers(*limits(24), 4096)
    frames = frames_of(send(config, make_slots(noise)))
    piece, receiver = receive(*frames[:3], *frames[21:])
    present = ~np.isnan(piece.uv)
    assert (receiver.losses.lost_frames, receiver.losses.lost_slots) == (18, (~present).sum())
    assert_array_equal(piece.uv[present], noise[present])


@pytest.mark.parametrize("first_period", [2**16 - 4, 2**21 - 4, 2**22 - 4])
def test_times_are_right_when_a_counter_wraps_in_a_gap(first_period):
    slots = ecg_slots(FIXED, 40)
    frames = frames_of(send(FIXED, slots, first_period=first_period))
    piece, receiver = receive(*frames[:2], *frames[34:])
    assert piece.start == first_period * PERIOD
    assert_array_equal(piece.uv[34 * PERIOD :], slots["value"][34 * PERIOD :])
    assert receiver.losses == Losses(lost_frames=32, lost_slots=32 * PERIOD)


def test_a_day_of_outage_keeps_the_time_in_bounded_memory():
    day, slots = 172_801, ecg_slots(FIXED, 5)
    stream = send(FIXED, slots) + send(FIXED, slots, first_period=day)
    tracemalloc.start()
    signal = [piece for piece in Receiver().pieces(stream) if not np.isnan(piece.uv[0])]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [p.start // PERIOD for p in signal] == [*range(5), *range(day, day + 5)]
    assert peak < 4e6


def test_bytes_without_a_delimiter_take_bounded_memory():
    receiver = Receiver()
    tracemalloc.start()
    for _ in range(100):
        receiver.feed(b"\xff" * 50_000)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 50_000
    assert len(receiver.feed(send(FIXED, ecg_slots(FIXED, 1))).uv) == PERIOD


@BOTH
@pytest.mark.parametrize("first_period", [0, 2**22 - 4])
@pytest.mark.parametrize("missed", [0, 1])
def test_a_reset_in_mid_frame_leaves_a_gap_and_time_goes_on(config, first_period, missed):
    slots = ecg_slots(config, 6)
    before, after = send(config, slots, first_period=first_period), send(config, slots)
    piece, receiver = receive(before[:-9], *frames_of(after)[missed:])
    again = piece.start + (5 + 1) * PERIOD
    assert np.isnan(piece.uv).nonzero()[0].tolist() == list(range(500, 600 + missed * PERIOD))
    assert_allclose(piece.uv[-400:], receive(after)[0].uv[-400:], atol=0.02)
    assert_allclose(piece.beats["time_s"][-1] - again / 200, receive(after)[0].beats["time_s"][-1])
    assert (receiver.losses.resets, receiver.losses.lost_frames) == (1, missed)


def test_a_new_configuration_goes_to_a_successor():
    other, slots = replace(FIXED, lsb_uv=2.0, width=18), ecg_slots(FIXED, 8)
    later = frames_of(send(other, slots))
    piece, receiver = receive(
        send(FIXED, slots) + b"".join(later[1:6]) + later[6][:5], later[6][5:]
    )
    assert_array_equal(piece.uv, slots["value"])
    assert_array_equal(receiver.successor.feed(later[7]).uv, 2 * slots["value"][PERIOD:])
    assert (receiver.config, receiver.successor.config) == (FIXED, other)


def test_overflows_are_flagged_and_counted_though_the_frame_that_tells_is_lost():
    framer, frames = Framer(FIXED), []
    for pulses in 0, 2, 0, 100, 0, 128, 0, 50:
        framer.lose(pulses)
        frames.append(bytes(framer.process(ecg_slots(FIXED, 1)).tolist()))
    piece, receiver = receive(*frames[:3], *frames[4:])
    assert receiver.losses.overflows == 280
    assert piece.overflow.nonzero()[0].tolist() == [100, 400, 500, 700]
    # The board's count starts again after a reset.
    assert receive(*frames[:2], *frames[:2])[1].losses.overflows == 4


def test_until_trims_samples_flags_kept_samples_and_beats():
    whole, _ = receive(send(THINNED, ecg_slots(THINNED)))
    piece = whole.until(1.5)
    assert (len(piece.uv), len(piece.clipped), len(piece.beats)) == (300, 300, 2)
    assert_array_equal(piece.kept, whole.kept[whole.kept["time_s"] < 1.5])
    assert_same(Piece.join(whole.split(333)), whole)
    assert not len(whole.split(400)[1].until(1.5).beats) and not len(Piece().until(1).uv)
