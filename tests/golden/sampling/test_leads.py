"""What the samplers promise for one lead holds in each of several, whatever the others carry."""

import numpy as np
import pytest

from ecgate.golden.config import Config
from ecgate.golden.papers.augustyniak import rebuild
from ecgate.golden.sampling.adaptive import AdaptiveSampler
from ecgate.golden.sampling.direct import DirectSampler
from ecgate.golden.streams import records
from ecgate.golden.synthetic import synthetic_ecg

FS = 500
ECG = synthetic_ecg(12, FS)
TIMES_S = np.arange(len(ECG.uv)) / FS
NOISE = np.random.default_rng(0).normal(size=len(TIMES_S))
OTHERS = {
    "flat": 2 * NOISE,
    "off": np.full(len(NOISE), 32767),
    "noisy": 100 * NOISE,
    "steps": 3000 * NOISE[(TIMES_S / 0.93).astype(int)],
    "tall": -5 * ECG.uv,
}


def sample(kind, *leads, mains=None):
    """The output, with a column for each lead."""
    beat = np.isin(np.arange(len(TIMES_S)), np.round(ECG.beats_s * FS))
    value = np.column_stack(leads).round().ravel()
    items = records(value=value, beat=np.repeat(beat, len(leads)), lead_off=0, clipped=0)
    model = kind(Config(fs=FS, mains=mains, leads=len(leads)))
    return model.process(items).reshape(-1, len(leads))


def errors(out, uv):
    slots = np.flatnonzero(out["kept"])
    rebuilt = rebuild(slots + out["phase"][slots] / 4, out["value"][slots], 11 * FS)
    return np.abs(rebuilt - uv.round()[: 11 * FS])


@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("place", [0, 1])
def test_adaptive_sampling_loses_no_wave_or_spike_for_another_lead(other, place):
    spiky = ECG.uv.copy()
    spiky[FS::371] += 2 ** np.linspace(6, 12, len(spiky[FS::371]))
    alone = errors(sample(AdaptiveSampler, ECG.uv)[:, 0], ECG.uv).max()
    for uv, most in (ECG.uv, 1.25 * alone), (spiky, 120):
        out = sample(AdaptiveSampler, *np.roll([uv, OTHERS[other]], place, axis=0))
        assert errors(out[:, place], uv).max() <= most
        assert errors(out[:, 1 - place], OTHERS[other]).max() <= 120


@pytest.mark.parametrize("kind", [AdaptiveSampler, DirectSampler])
@pytest.mark.parametrize("other", ["flat", "off"])
def test_a_lead_with_no_signal_costs_no_samples(kind, other):
    alone, beside = sample(kind, ECG.uv), sample(kind, OTHERS[other], ECG.uv)
    assert beside["kept"].mean() < 1.02 * alone["kept"].mean() < 0.5


def test_direct_sampling_runs_at_full_rate_if_one_lead_needs_it():
    assert sample(DirectSampler, ECG.uv, OTHERS["noisy"], ECG.uv)["kept"].all()


def test_a_pacing_pulse_is_seen_beside_a_lead_that_would_mask_it():
    swaying = 200 * np.sin(2 * np.pi * 2 * TIMES_S) + 5 * ECG.uv
    unpaced = sample(DirectSampler, 0 * ECG.uv, swaying)["kept"][:, 0]
    at = round(ECG.beats_s[5] * FS)
    assert unpaced[at] and not unpaced[at + 50 :].all()
    pulse = 400 * (np.arange(len(TIMES_S)) == at)
    assert sample(DirectSampler, pulse, swaying)["kept"][at + 50 :].all()


def test_each_lead_has_its_own_hum_cancelled():
    hums = [uv * np.sin(2 * np.pi * 50.1 * TIMES_S + uv) for uv in (0, 200, 900)]
    out = sample(DirectSampler, *(ECG.uv + hum for hum in hums), mains=50)[5 * FS :]
    at = np.flatnonzero(out["kept"][:, 0])
    assert len(at) < len(out) / 2
    left = out["value"][at] - ECG.uv[5 * FS + at, None]
    assert np.sqrt(np.mean(left**2, axis=0)).max() < 5
