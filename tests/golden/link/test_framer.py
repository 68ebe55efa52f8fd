from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgate.golden.config import Config
from ecgate.golden.link import framer_plan as link
from ecgate.golden.link import rice
from ecgate.golden.link.framer import Framer, make_slots
from ecgate.golden.link.framer_plan import Description
from ecgate.golden.link.rice_plan import FIRST_LEVEL, most_bits
from ecgate.golden.streams import limits
from ecgate.sim.stimulus import full_scale_steps_then_noise

LOSSLESS_LINES = {"sampling": "bounded", "tolerance_uv": 0}


@given(
    st.lists(st.integers(0, 900)),
    st.sampled_from(["fixed", "direct", "bounded"]),
    st.integers(12, 24),
)
def test_chunking_changes_nothing(cuts, sampling, width):
    config, n = Config(fs=400, width=width, sampling=sampling), np.arange(900)
    samples = full_scale_steps_then_noise(width, len(n))
    slots = make_slots(samples, kept=n % 7 < 5, phase=n % 3, beat=n % 99 == 0, clipped=n // 50 % 2)
    model = Framer(config)
    parts = [model.process(part) for part in np.split(slots, sorted(cuts))]
    assert np.concatenate(parts).tolist() == Framer(config).process(slots).tolist()


def test_codes_worked_by_hand():
    # Errors 100, 3, -2, -1, 0 fold to 200, 6, 3, 1, 0; the orders are 5, 5, 5, 4, 4.
    codes = rice.encode(np.array([100, 103, 104, 104, 104]), 16)
    assert codes == ["0000" + "11001000", "1" + "00110", "1" + "00011", "1" + "0001", "1" + "0000"]


def test_a_zigzag_is_not_followed_until_it_has_become_a_ramp():
    samples = np.cumsum([0, 5, -5, 5, -5, 5, 5, 5, 5, 5, 5])
    folded = [0, 10, 19, 10, 9, 10, 10, 10, 10, 10, 0]
    assert rice.restore(folded, 16).tolist() == samples.tolist()
    assert rice.encode(samples, 16)[-3:] == ["01010", "11010", "1000"]


def test_a_flat_line_costs_one_bit_a_sample():
    assert set(rice.encode(np.zeros(99, int), 16)[9:]) == {"1"}


@pytest.mark.parametrize("width", [12, 17, 24])
def test_no_samples_take_more_bits_than_stated(width):
    # For each level, the most bits that can lead to it. Only an error's length matters.
    most = {FIRST_LEVEL: 0}
    for samples in range(1, 40):
        before, most = most, {}
        for (level, bits), length in product(before.items(), range(width + 1)):
            code, after = rice._code((1 << length) - 1, level)
            most[after] = max(most.get(after, 0), bits + len(code))
        assert 0 <= most_bits(samples, width) - max(most.values()) <= 5


def test_no_code_is_the_escape():
    codes = rice.encode(full_scale_steps_then_noise(24, 3000), 24)
    zeros = {code.index("1") for code in codes}
    assert {0, 1, 2, 4} <= zeros and rice.ESCAPE_ZEROS not in zeros


@pytest.mark.parametrize("modes", [{"sampling": "adaptive"}, LOSSLESS_LINES])
def test_the_worst_slots_stay_within_the_longest_frame(modes):
    config = Config(fs=2000 / 3, width=24, lsb_uv=0.0481, **modes)
    n, random = np.arange(20_000), np.random.default_rng(0)
    spikes = random.integers(*limits(24), len(n)) * (random.random(len(n)) < 0.1)
    model = Framer(config)
    model.lose()
    stream = bytes(model.process(make_slots(spikes, beat=1, phase=n % 2 * 3)).tolist())
    assert link.FULL_BYTES < max(map(len, stream.split(b"\0"))) <= link.MAX_FRAME_BYTES


@pytest.mark.parametrize("fs", [50, 128, 500, 2000])
@pytest.mark.parametrize("width", [12, 16, 24])
@pytest.mark.parametrize("modes", [{}, LOSSLESS_LINES])
def test_the_peak_rate_carries_full_scale_noise(fs, width, modes):
    config = Config(fs=fs, width=width, lsb_uv=0.0481, **modes)
    noise = np.random.default_rng(0).integers(*limits(width), 10 * fs)
    rate = len(Framer(config).process(make_slots(noise))) / 10
    assert 0.7 < rate / Description.of(config).peak_bytes_per_second <= 1


@given(
    fs=st.floats(124, 2000),
    lsb_uv=st.floats(0.01, 20),
    width=st.integers(12, 24),
    baseline=st.sampled_from(["off", "linear", "wpl"]),
    modes=st.sampled_from(
        [
            {"upsample": 16, "mains": 60},
            {"sampling": "adaptive", "mains": 50},
            {"sampling": "direct"},
            {"sampling": "bounded", "tolerance_uv": 100 / 3},
        ]
    ),
    measured=st.booleans(),
)
def test_a_description_is_exact_and_may_grow(fs, lsb_uv, width, baseline, modes, measured):
    config = Config(fs=fs, lsb_uv=lsb_uv, width=width, baseline=baseline, **modes)
    description = Description.of(config, measured)
    text = description.to_bytes()
    assert Description.from_bytes(text) == Description.from_bytes(text + b"later") == description
    assert description.period / description.rate <= 0.512
    for length in range(len(text)):
        with pytest.raises(ValueError):
            Description.from_bytes(text[:length])
