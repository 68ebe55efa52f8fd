from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.leads import in_turn
from ecgate.golden.link import framer as golden
from ecgate.golden.link.framer import make_slots
from ecgate.golden.link.framer_plan import MAX_FRAME_BYTES
from ecgate.golden.streams import limits
from ecgate.host.link import Piece, Receiver
from ecgate.rtl.link.framer import Framer
from ecgate.sim.harness import Simulation, simulate
from ecgate.sim.stimulus import full_scale_steps_then_noise

FIXED = Config(fs=360)
#: Its description is as long as they come, and its periods too.
THINNED = Config(fs=2000 / 3, width=24, lsb_uv=0.0481, sampling="adaptive", mains=50, trigger=True)
#: Its period numbers wrap in the fourth frame.
SMALL = Config(fs=50, width=12, upsample=2, baseline="off")
#: Its frames are two periods long, and it starts in the second.
BOUNDED = Config(fs=360, width=24, lsb_uv=0.0481, sampling="bounded", tolerance_uv=0.1)
SMALL_OPTIONS = {"measure": False, "first_period": 2**22 - 3, "flags": True}
CASES = {
    "fixed": (FIXED, {}),
    "thinned": (THINNED, {"flags": True}),
    "small": (SMALL, SMALL_OPTIONS),
    "bounded": (BOUNDED, {"flags": True, "first_period": 7}),
}
#: The second lead's state is in registers, and that of more leads in RAM.
SEVERAL_LEADS = {
    "2 fixed": (Config(fs=250, upsample=2, leads=2), {"measure": False}),
    "8 thinned": (replace(THINNED, leads=8), {"flags": True}),
    "3 bounded": (replace(BOUNDED, leads=3), {"flags": True, "first_period": 7}),
}


def eventful(config, length, seed=0):
    """Full-scale steps and noise, with beats and flags, and intervals steady and not."""
    random = np.random.default_rng(seed)
    intervals = np.repeat(random.integers(4, 40, length), random.integers(1, 9, length))
    intervals[random.random(len(intervals)) < 0.3] = 4
    ticks = np.cumsum(intervals)
    ticks = ticks[ticks < 4 * length]
    kept, phase = np.zeros((2, length), int)
    kept[ticks // 4], phase[ticks // 4] = 1, ticks % 4
    return make_slots(
        full_scale_steps_then_noise(config.width, length, seed=seed),
        kept=kept,
        phase=phase,
        beat=random.random(length) < 0.03,
        fraction=random.integers(*limits(8), length, endpoint=True),
        area=random.integers(*limits(16), length, endpoint=True),
        lead_off=np.cumsum(random.random(length) < 0.01) % 2,
        clipped=np.cumsum(random.random(length) < 0.03) % 2,
        noise=np.cumsum(random.random(length) < 0.02) % 2,
        rapid=np.cumsum(random.random(length) < 0.02) % 2,
        pace=random.random(length) < 0.03,
        trigger=random.random(length) < 0.03,
    )


def assert_same_bytes(config, slots, *stalls, engine="verilator", **options):
    expected = golden.Framer(config, **options).process(slots)
    assert len(expected)
    assert_array_equal(simulate(Framer(config, **options), slots, *stalls, engine=engine), expected)


@pytest.mark.parametrize(("config", "options"), CASES.values(), ids=CASES)
def test_framer_matches_model(config, options, stalls):
    assert_same_bytes(config, eventful(config, 4500), stalls, **options)


@pytest.mark.parametrize(("config", "options"), SEVERAL_LEADS.values(), ids=SEVERAL_LEADS)
def test_several_leads_match_the_model(config, options, stalls):
    # The leads differ even in the fields that only the first lead's item should give.
    leads = [eventful(config, 800, seed) for seed in range(config.leads)]
    for n, lead in enumerate(leads):
        lead["value"] >>= 5 * n % 13
    slots, core = in_turn(leads), Framer(config, **options)
    expected = golden.Framer(config, **options).process(slots)
    with Simulation(core, stalls=stalls) as simulation:
        for cycles in 333, 1234, 4321:
            simulation.feed(cycles, i=slots[::-1])
            simulation.reset()
        assert_array_equal(simulation.feed(i=slots)["o"], expected)
    assert (expected == 0).sum() > 5


@pytest.mark.parametrize(("config", "options"), SEVERAL_LEADS.values(), ids=SEVERAL_LEADS)
def test_stated_latency_and_cycles_with_several_leads(config, options):
    core, period = Framer(config, **options), config.leads * config.upsample
    flat = make_slots([0] * (config.leads + core.latency * period))
    noise = np.random.default_rng(0).integers(*limits(config.width), 400 * config.leads)
    with Simulation(core) as simulation:
        sent = simulation.feed(i=flat)["o"]
        assert_array_equal(sent, golden.Framer(config, **options).process(flat))
        simulation.set(lost=1)
        simulation.feed(i=make_slots(noise, beat=1, pace=1))
        assert len(sent) and core.cycles / 2 < simulation.slowest <= core.cycles


@pytest.mark.parametrize("crowded", [False, True])
def test_flags_cross_the_link_on_their_own_slots(crowded):
    slots = eventful(THINNED, 3000)
    slots["beat"] |= crowded
    slots["pace"] |= crowded
    sent = golden.Framer(THINNED, flags=True).process(slots).astype(np.uint8).tobytes()
    assert max(map(len, sent.split(b"\0"))) <= MAX_FRAME_BYTES
    receiver = Receiver()
    piece = Piece.join([receiver.feed(sent), receiver.finish()])
    assert receiver.config == THINNED and len(piece.uv) > 2700
    for name in ("noise", "rapid", "pace", "trigger", "lead_off"):
        assert_array_equal(getattr(piece, name), slots[name][: len(piece.uv)])


@settings(max_examples=4)
@given(
    fs=st.floats(50, 90),
    width=st.integers(12, 24),
    lsb_uv=st.floats(0.01, 20),
    sampling=st.sampled_from(["fixed", "adaptive", "direct", "bounded"]),
    measure=st.booleans(),
    first_period=st.integers(0, 2**22 - 1),
)
def test_any_configuration_matches_model(fs, width, lsb_uv, sampling, measure, first_period):
    config = Config(fs=fs, width=width, lsb_uv=lsb_uv, sampling=sampling)
    options = {"measure": measure, "first_period": first_period}
    assert_same_bytes(
        config,
        eventful(config, 2 * int(fs / 2) if sampling == "bounded" else 50, width),
        engine="amaranth",
        **options,
    )


def test_every_interval_and_frames_without_samples():
    # From one tick, between the last quarter of a slot and the first of the next, to two periods.
    ticks = np.cumsum([3, 1, *range(4, 70), 127, 128, 129, 255, 256, 257, 513, 900, 2100])
    ticks = np.append(ticks, (ticks[-1] // 1024 + 2) * 1024 - 1)
    slots = make_slots(np.arange(ticks[-1] // 4 + 1), kept=0)
    slots["kept"][ticks // 4], slots["phase"][ticks // 4] = 1, ticks % 4
    assert_same_bytes(THINNED, slots)


def test_frames_are_cut_at_the_same_slot_whatever_the_timing(stalls):
    random = np.random.default_rng(2)
    sizes = np.repeat(random.integers(4, 25, 60), 100)
    slots = make_slots(random.integers(-(2**23), 2**23, len(sizes)) >> 24 - sizes)
    assert_same_bytes(THINNED, slots, stalls)


def test_the_top_bit_of_the_period_is_carried_into():
    assert_same_bytes(SMALL, make_slots([0] * 150), engine="amaranth", first_period=2**21 - 2)


def test_losses_are_counted_across_the_wrap_and_told_by_the_next_frame():
    model, slots = golden.Framer(FIXED), make_slots(np.arange(90))
    with Simulation(Framer(FIXED)) as simulation:
        for pulses in 0, 0, 0, 1, 0, 0, 0, 0, 128, 0, 3, 126, 0, 0, 0, 0:
            if pulses:
                simulation.set(lost=1)
                simulation.feed(pulses)
                simulation.set(lost=0)
                model.lose(pulses)
            assert_array_equal(simulation.feed(i=slots)["o"], model.process(slots))


def test_a_loss_while_the_header_is_sent_is_neither_torn_nor_missed():
    slots = make_slots([0] * 180)
    with Simulation(Framer(FIXED)) as simulation:
        model = golden.Framer(FIXED)
        simulation.set(lost=1)
        simulation.feed(63)
        model.lose(63)
        # `lost` stays high from the cycle in which the frame opens until its header has gone.
        simulation.feed(100, i=slots[:1])
        model.process(slots[:1])
        model.lose(100)
        simulation.set(lost=0)
        rest = np.tile(slots, 3)
        assert_array_equal(simulation.feed(i=rest)["o"], model.process(rest))


@pytest.mark.parametrize(("config", "options"), CASES.values(), ids=CASES)
def test_reset_in_mid_frame(config, options):
    slots = eventful(config, 600)
    expected = golden.Framer(config, **options).process(slots)
    with Simulation(Framer(config, **options)) as simulation:
        for cycles in range(7, 9000, 211):
            simulation.set(lost=1)
            simulation.feed(cycles, i=slots[::-1])
            simulation.set(lost=0)
            simulation.reset()
            assert_array_equal(simulation.feed(i=slots)["o"], expected)
            simulation.reset()


@pytest.mark.parametrize(("case", "latency"), [("fixed", 179), ("thinned", 255), ("small", 25)])
def test_stated_latency(case, latency):
    config, options = CASES[case]
    core = Framer(config, **options)
    assert core.latency == golden.Framer(config).latency == latency
    with Simulation(core) as simulation:
        # The first slot, and one input sample too few after it.
        early = make_slots([0] * (1 + (latency - 1) * config.upsample))
        assert not len(simulation.feed(i=early)["o"])
        assert len(simulation.feed(i=make_slots([0] * config.upsample))["o"])


@pytest.mark.parametrize("config", [replace(THINNED, trigger=False), BOUNDED])
def test_stated_cycles_bound_the_worst_slot(config):
    core, n = Framer(config), np.arange(2000)
    noise = np.random.default_rng(0).integers(*limits(24), len(n))
    with Simulation(core) as simulation:
        simulation.set(lost=1)
        simulation.feed(i=make_slots(noise, beat=1, phase=n % 2 * 3))
        assert 0.7 * core.cycles < simulation.slowest <= core.cycles


def test_an_ecg_takes_under_30_cycles_a_slot(real_ecg):
    slots = make_slots(real_ecg(20, 360))
    with Simulation(Framer(FIXED)) as simulation:
        assert_array_equal(simulation.feed(i=slots)["o"], golden.Framer(FIXED).process(slots))
        assert simulation.cycles < 30 * len(slots)
