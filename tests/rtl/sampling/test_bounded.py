from contextlib import ExitStack

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgate.golden.config import Config
from ecgate.golden.link import framer as golden_link
from ecgate.golden.link.framer import make_slots
from ecgate.golden.sampling import bounded as golden
from ecgate.golden.streams import FLAGS, columns, limits, records, saturate
from ecgate.host.link import Piece, Receiver
from ecgate.rtl.link.framer import Framer
from ecgate.rtl.sampling.bounded import BoundedSampler
from ecgate.sim.harness import Simulation, Stalls, simulate

USUAL = Config(fs=500, sampling="bounded")
STRETCHES = st.lists(
    st.tuples(
        st.sampled_from(["noise", "walk", "ramp", "level", "rails", "gap", "spikes"]),
        st.integers(1, 700),
        st.integers(0, 24),
    ),
    min_size=1,
    max_size=8,
)


def troubled(width, stretches):
    """Stretches of (kind, length, bits in their size), each from a random level or a rail."""
    random, rails = np.random.default_rng(stretches[0][1]), limits(width)
    values, gaps = [], []
    for kind, length, bits in stretches:
        noise = random.uniform(-1, 1, length) * 2.0 ** (bits % (width + 1))
        shapes = {
            "noise": noise,
            "walk": noise.cumsum(),
            "ramp": np.arange(length) * noise[0] / 8,
            "rails": np.sign(noise.cumsum()) * 2.0**width,
            "spikes": noise * (random.random(length) < 0.05),
        }
        level = random.choice([*rails, 0, random.integers(*rails)])
        values.append(saturate(level + shapes.get(kind, 0 * noise), width))
        gaps.append(np.full(length, kind == "gap"))
    value = np.concatenate(values)
    marks = dict(zip(("beat", *FLAGS), random.random((4, len(value))) < 0.01, strict=True))
    return records(value=value, **marks, lead_off=np.concatenate(gaps))


EVERY_KIND = [
    (kind, 150, bits)
    for kind in ("noise", "walk", "ramp", "rails", "spikes")
    for bits in (3, 5, 12)
]


@pytest.fixture(scope="module")
def link():
    with ExitStack() as stack:
        cores = BoundedSampler(USUAL, flags=True), Framer(USUAL, flags=True)
        yield [stack.enter_context(Simulation(core)) for core in cores]


@settings(max_examples=60)
@given(stretches=STRETCHES)
def test_the_bound_holds_through_the_rtl_and_the_link(link, stretches):
    sampler, framer = link
    marked = troubled(16, stretches)
    padded = np.concatenate([marked, np.repeat(marked[-1:], 512)])
    thinned = sampler.feed(i=padded)["o"]
    assert_array_equal(thinned, golden.BoundedSampler(USUAL, flags=True).process(padded))
    faults = {"lead_off": padded["lead_off"], "clipped": np.isin(padded["value"], limits(16))}
    slots = make_slots(
        **columns(thinned, *thinned.dtype.names), **{k: v[:-1] for k, v in faults.items()}
    )
    sent = framer.feed(i=slots)["o"]
    assert_array_equal(sent, golden_link.Framer(USUAL, flags=True).process(slots))

    receiver = Receiver()
    piece = Piece.join([receiver.feed(bytes(sent.tolist())), receiver.finish()])
    piece = piece.until(len(marked) / 500)
    assert np.abs(piece.uv - marked["value"]).max() <= 15
    for name in (*FLAGS, "lead_off"):
        assert_array_equal(getattr(piece, name), marked[name])
    assert_array_equal(np.rint(piece.beats["time_s"] * 500), marked["beat"].nonzero()[0])
    # The next example starts from a reset in mid-stream.
    for simulation, items in (sampler, padded), (framer, slots):
        simulation.feed(len(marked), i=items)
        simulation.reset()


def test_it_matches_the_model_under_stalls(stalls, real_ecg):
    marked = troubled(16, EVERY_KIND * 2)
    marked["value"][:2000] = real_ecg(4, 500)
    expected = golden.BoundedSampler(USUAL, flags=True).process(marked)
    assert_array_equal(simulate(BoundedSampler(USUAL, flags=True), marked, stalls), expected)


@pytest.mark.parametrize(
    ("width", "lsb_uv", "tolerance_uv"),
    [(12, 1, 0), (12, 0.01, 1000), (24, 0.0481, 5), (13, 5, 12)],
)
def test_it_matches_the_model_at_any_width_and_tolerance(width, lsb_uv, tolerance_uv):
    config = Config(
        fs=90, width=width, lsb_uv=lsb_uv, sampling="bounded", tolerance_uv=tolerance_uv
    )
    marked = troubled(width, [(kind, 10, bits) for kind, _, bits in EVERY_KIND])
    out = simulate(BoundedSampler(config), marked, engine="amaranth")
    assert_array_equal(out, golden.BoundedSampler(config).process(marked))
    assert 0 < out["kept"].mean() < 1


def test_latency_and_cycles_are_as_stated():
    core, marked = BoundedSampler(USUAL, flags=True), troubled(16, EVERY_KIND)
    assert core.latency == golden.BoundedSampler(USUAL).latency == 1
    with Simulation(core) as simulation:
        assert len(simulation.feed(i=marked[:1])["o"]) == 0
        assert len(simulation.feed(i=marked[1:])["o"]) == len(marked) - 1
        assert simulation.slowest == core.cycles == 20


@pytest.fixture(scope="module")
def three_leads():
    config = Config(fs=500, sampling="bounded", leads=3)
    with Simulation(
        BoundedSampler(config, flags=True), stalls=Stalls(gaps=0.2, holds=0.2)
    ) as simulation:
        yield config, simulation


@settings(max_examples=40)
@given(first=STRETCHES, second=STRETCHES, third=STRETCHES)
def test_every_lead_keeps_its_bound(three_leads, check_leads, first, second, third):
    config, simulation = three_leads
    leads = [np.resize(troubled(16, stretches), 1025) for stretches in (first, second, third)]
    out = check_leads(simulation, golden.BoundedSampler(config, flags=True), leads)
    at = np.flatnonzero(out["kept"][:, 0])
    assert {0, 511, 512, 1023} <= set(at)
    for given_out, lead in zip(out.T, leads, strict=True):
        lines = np.interp(np.arange(1024), at, given_out["value"][at])
        assert np.abs(lines - lead["value"][:-1]).max() <= 15 + 1e-9
        for name in ("beat", *FLAGS):
            assert_array_equal(given_out[name], lead[name][:-1])
