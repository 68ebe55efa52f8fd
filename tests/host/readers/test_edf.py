import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose


def edf_bytes(uv, kind=edfio.Edf, signal=edfio.EdfSignal, **more):
    signals = [
        signal(np.linspace(0, 9, 40), 10, label="Resp", physical_dimension="mV"),
        signal(uv, 250, label="EEG Fp1", physical_dimension="uV"),
        signal(uv / 1000, 250, label="ECG II", physical_dimension="mV", physical_range=(-2, 3)),
    ]
    return kind(signals, **more).to_bytes()


@pytest.mark.parametrize("name", ["a.edf", "a.EDF", "a.rec"])
def test_the_ecg_is_found_among_other_signals_and_rates(opened, uv, name):
    recording = opened(edf_bytes(uv), name)
    assert (recording.channel, recording.fs, recording.warnings) == ("ECG II", 250, ())
    assert_allclose(np.concatenate(list(recording.chunks(77))), uv, atol=0.05)


def test_bdf(opened, uv):
    recording = opened(edf_bytes(uv, edfio.Bdf, edfio.BdfSignal), "a.bdf", start_s=1.1)
    assert_allclose(recording.read(), uv[275:], atol=0.001)


@pytest.mark.parametrize("micro", ["µV      ".encode("latin-1"), "µV     ".encode()])
def test_a_unit_that_is_not_ascii(opened, uv, micro):
    recording = opened(edf_bytes(uv).replace(b"uV      ", micro), "a.edf", channel="eeg fp1")
    assert recording.warnings == ()
    assert_allclose(recording.read(), uv, atol=0.05)


def test_a_discontinuous_file_keeps_its_gap(opened, uv):
    data = edf_bytes(uv, annotations=[]).replace(b"EDF+C", b"EDF+D")
    data = data.replace(b"+3\x14\x14", b"+6\x14\x14").replace(b"+2\x14\x14", b"+5\x14\x14")
    pieces = opened(data, "a.edf").chunks(99)
    assert_allclose(
        np.concatenate(list(pieces)), np.r_[uv[:500], [np.nan] * 750, uv[500:]], atol=0.05
    )


@pytest.mark.parametrize(("equipment", "ours"), [("ecgate", True), ("other", False)])
def test_what_our_own_files_annotate_as_missing_is_missing(opened, uv, equipment, ours):
    """The first release filled gaps, and the last record, with the lowest value."""
    gaps = [(0.5, 0.5), (1, 0.1), (3.6, 0.4)]
    expected = uv.copy()
    expected[125:275] = expected[900:] = np.nan
    filled = np.nan_to_num(expected, nan=-2000)
    notes = [edfio.EdfAnnotation(*gap, "missing") for gap in gaps]
    data = edf_bytes(filled, annotations=notes, recording=edfio.Recording(equipment_code=equipment))
    read = np.concatenate(list(opened(data, "a.edf").chunks(99)))
    assert_allclose(read, expected[:900] if ours else filled, atol=0.05)


def test_a_file_that_was_never_closed_states_no_count(opened, uv):
    data = edf_bytes(uv)
    assert_allclose(
        opened(data[:236] + b"-1      " + data[244:-9], "a.edf").read(), uv[:750], atol=0.05
    )


@pytest.mark.parametrize(
    ("keep", "message"), [(-900, "3 of its 4"), (600, "truncated"), (9, "not EDF")]
)
def test_truncation_is_named(opened, refused, uv, keep, message):
    with refused(message):
        opened(edf_bytes(uv)[:keep], "a.edf")
