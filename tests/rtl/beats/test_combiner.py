import numpy as np
import pytest

from ecgate import golden, rtl
from ecgate.sim import Simulation

CONFIG, MAX_AGE, RR = golden.Config(fs=100, leads=3), 85, 80
BEATS = np.arange(100, 3000, RR)


def reports(*beats, **levels):
    """Each lead's beats, told 40 samples late. A level is a row for each sample, or a constant."""
    age = np.zeros((3300, 3), int)
    for lead, times in enumerate(beats):
        age[np.asarray(times, int) + 40, lead] = 40
    fields = {"noise": 0, "rapid": 0, "pace": 0, "lead_off": 0, "clearance": 900} | levels
    flat = {name: np.broadcast_to(level, age.shape).ravel() for name, level in fields.items()}
    return golden.records(value=np.arange(age.size), age=age.ravel(), **flat)


def combined(items):
    """The beats' times, the lead that gave each, and the whole output as rows."""
    out = golden.LeadCombiner(CONFIG, max_age=MAX_AGE).process(items).reshape(-1, 3)
    now, lead = np.nonzero(out["age"])
    return (now - out["age"][now, lead]).tolist(), lead.tolist(), out


def test_leads_that_agree_give_one_beat_at_the_first_usable_leads_time():
    assert combined(reports(BEATS + 4, BEATS, BEATS - 3))[0] == (BEATS + 4).tolist()
    times, leads, out = combined(reports(BEATS + 4, BEATS, BEATS - 3, noise=[1, 0, 0]))
    assert (times, set(leads)) == (BEATS.tolist(), {1})
    assert out["noise"][200:].mean(axis=0).tolist() == [1, 0, 0]


def test_false_and_missed_beats_of_a_noisy_lead_cost_nothing():
    erratic = np.sort([*BEATS[::2], *(BEATS[::3] + 35)])
    times, _, _ = combined(reports(erratic, BEATS, BEATS, clearance=[200, 900, 900]))
    assert times == BEATS.tolist()


def test_an_early_beat_that_most_leads_have_stands_unless_they_are_noisy():
    early = BEATS[20] + 40
    seen = np.sort([*BEATS, early])
    assert combined(reports(seen, BEATS, seen))[0] == seen.tolist()
    assert combined(reports(seen, BEATS, BEATS))[0] == BEATS.tolist()
    assert combined(reports(seen, BEATS, seen, noise=[0, 0, 1]))[0] == BEATS.tolist()


def test_a_lead_that_goes_flat_or_off_costs_nothing():
    assert combined(reports(BEATS[:9], BEATS, BEATS[:9]))[0] == BEATS.tolist()
    off = reports(BEATS + 30, BEATS, [], lead_off=[1, 0, 1], clearance=[4000, 100, 4000])
    assert combined(off)[0] == BEATS.tolist()


def test_beats_that_only_a_noisy_lead_has_are_flagged_in_all():
    times, _, out = combined(reports([], BEATS, [], noise=[0, 1, 0]))
    late = golden.LeadCombiner(CONFIG, max_age=MAX_AGE).max_age
    assert len(times) > 30 and out["noise"][np.add(times, late)].all()


@pytest.fixture(scope="module", params=[2, 3, 5])
def config(request):
    return golden.Config(fs=100, leads=request.param)


@pytest.fixture(scope="module")
def core(config):
    return rtl.LeadCombiner(config, max_age=MAX_AGE)


def test_it_matches_the_model_on_anything(config, core, stalls):
    leads = config.leads
    random, shape = np.random.default_rng(0), (9000, leads)

    def level(chance):
        return (np.cumsum(random.random(shape) < chance, axis=0) % 2).ravel()

    busy = np.repeat(random.choice([0, 0.01, 0.02, 0.2], (9, leads)), 1000, axis=0)
    items = golden.records(
        value=random.integers(-32768, 32768, shape).ravel(),
        age=(random.integers(1, MAX_AGE + 1, shape) * (random.random(shape) < busy)).ravel(),
        noise=level(0.004),
        rapid=level(0.01),
        pace=(random.random(shape) < 0.01).ravel(),
        clearance=np.repeat(random.choice([0, 500, 700, 4095], (90, leads)), 100, axis=0).ravel(),
        lead_off=level(0.002) & level(0.002),
    )
    model = golden.LeadCombiner(config, max_age=MAX_AGE)
    expected = np.concatenate(
        [model.process(part) for part in np.split(items, [1, 50, 9001, 9100])]
    )
    assert all(expected["age"][lead::leads].any() for lead in range(leads))
    with Simulation(core, stalls=stalls) as simulation:
        assert simulation.feed(i=items)["o"].tolist() == expected.tolist()
        assert stalls.gaps or stalls.holds or simulation.slowest <= leads * core.cycles
