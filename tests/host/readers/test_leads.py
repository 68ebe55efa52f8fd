"""Several leads from one file."""

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from ecgate.host.readers import InputOptions, Recording, open_recording

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]


def leads_of(uv, count):
    return np.round(uv[:, None] * np.linspace(1, -0.5, count) * 0.9 + 7 * np.arange(count))


def as_csv(names, table, fs=250):
    rows = (",".join([f"{n / fs:g}", *map("{:g}".format, row)]) for n, row in enumerate(table))
    return [",".join(["time (s)", *names]), *rows]


def as_wfdb(folder, names, table):
    same = {"units": "uV", "fmt": "16", "adc_gain": 1.0, "baseline": 0}
    each = {key: [value] * len(names) for key, value in same.items()}
    wfdb.wrsamp("r", 250, sig_name=names, d_signal=table.astype(int), write_dir=folder, **each)
    return folder / "r.hea"


def as_edf(folder, names, table, rates=None):
    ranges = {"physical_range": (-32768, 32767), "physical_dimension": "uV"}
    signals = [
        edfio.EdfSignal(column[:: 250 // fs], fs, label=f"ECG {name}", **ranges)
        for name, column, fs in zip(names, table.T, rates or [250] * len(names), strict=True)
    ]
    edfio.Edf(signals).write(folder / "r.edf")
    return folder / "r.edf"


def as_text(folder, names, table):
    (folder / "r.csv").write_text("\n".join(as_csv([f"{name} (uV)" for name in names], table)))
    return folder / "r.csv"


def as_npz(folder, names, table):
    np.savez(folder / "r.npz", ecg=table, leads=names, fs=250, unit="uV")
    return folder / "r.npz"


def as_mat(folder, names, table):
    savemat(folder / "r.mat", {"ecg": table.T, "labels": names, "fs": 250, "units": "uV"})
    return folder / "r.mat"


@pytest.mark.parametrize("write", [as_wfdb, as_edf, as_text, as_npz, as_mat])
def test_twelve_leads_give_the_eight_independent_or_those_named(write, tmp_path, uv):
    table = leads_of(uv, 12)
    path = write(tmp_path, TWELVE, table)
    every = open_recording(path, InputOptions(leads="all"))
    assert [name.removeprefix("ECG ").split()[0] for name in every.leads] == TWELVE[:2] + TWELVE[6:]
    assert_allclose(every.read(), table[:, [0, 1, *range(6, 12)]])
    assert ["aVF" in line and "--derive" in line for line in every.warnings] == [True]

    named = open_recording(path, InputOptions(leads="v2, avr,0", start_s=1, duration_s=2))
    assert [chunk.shape for chunk in named.chunks(300)] == [(300, 3), (200, 3)]
    assert_allclose(named.read(), table[250:750, [7, 3, 0]])
    assert open_recording(path, InputOptions(leads=3)).leads == every.leads[:3]


def test_the_standard_leads_go_before_any_others(opened, uv):
    recording = opened(as_csv(["vx", *TWELVE, "vz"], leads_of(uv, 14)), leads="all")
    assert list(recording.leads) == TWELVE[:2] + TWELVE[6:]
    assert "left out for the standard leads: vx, vz" in recording.warnings


def test_one_lead_has_one_dimension(tmp_path, uv):
    path = as_wfdb(tmp_path, ["MLII", "V5"], leads_of(uv, 2))
    by_channel, by_lead = (
        open_recording(path, InputOptions(**{k: "V5"})) for k in ("channel", "leads")
    )
    assert (by_channel.leads, by_lead.leads) == (("ECG",), ("V5",))
    assert by_lead.describe() == by_channel.describe() == "channel V5, 250 Hz, µV"
    assert by_lead.read().shape == (1000,)
    assert_array_equal(by_lead.read(), by_channel.read())


def test_all_leaves_out_what_is_no_ecg_but_keeps_a_dead_lead(opened, uv):
    slow = 500 * np.sin(np.arange(len(uv)) / 100)
    table = np.stack([uv, 0 * uv, slow, uv / 2, slow, uv > 500], axis=1)
    names = ["I (uV)", "III (uV)", "resp", "chest (uV)", "belt (uV)", "D1"]
    recording = opened(as_csv(names, table), leads="all")
    assert recording.leads == ("I (uV)", "III (uV)", "chest (uV)")
    assert recording.warnings[0].startswith("left out as no ECG: resp, belt (uV), D1;")
    assert recording.warnings[1:] == ("lead III (uV): it is flat or missing throughout",)


def test_leads_without_a_unit_keep_their_proportions(opened, uv):
    recording = opened(as_csv(["ECG", "ECG"], uv[:, None] * [0.0002, 0.03]), leads="all")
    assert recording.leads == ("ECG 0", "ECG 1")
    assert_allclose(150 * recording.read()[:, 0], recording.read()[:, 1], 1e-4)
    assert len(recording.warnings) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"leads": "all"}, "it has 9 leads, and a chain takes 8"),
        ({"leads": [f"ECG{n}" for n in range(9)]}, "names 9 leads"),
        ({"leads": "ECG1,ecg1"}, "names ecg1 twice"),
        ({"leads": "ECG1,1"}, "names ECG1 twice"),
        ({"leads": "ECG1,"}, "lacks a name"),
        ({"leads": "ECG1,V7"}, "no channel 'V7': give --leads one of"),
        ({"leads": 0}, "give a count, 1 to 8"),
        ({"leads": "all", "channel": 0}, "--leads and --channel"),
    ],
)
def test_bad_choices_are_refused(opened, refused, uv, options, message):
    with refused(message):
        opened(as_csv([f"ECG{n}" for n in range(9)], leads_of(uv[:500], 9)), **options)


def test_leads_of_different_rates_or_too_few_are_refused(tmp_path, refused, uv):
    path = as_edf(tmp_path, ["I", "II"], leads_of(uv, 2), [250, 125])
    with refused(r"ECG I and ECG II differ in rate \(250 and 125 Hz\)"):
        open_recording(path, InputOptions(leads="all"))
    with refused("asks for 3 leads, and it has 2"):
        open_recording(path, InputOptions(leads=3))


def test_an_array_has_a_column_for_each_lead(refused, uv):
    table = leads_of(uv, 2)
    assert Recording.from_array(table, 250).leads == ("ECG1", "ECG2")
    assert_array_equal(Recording.from_array(table, 250, leads=["I", "II"]).read(), table)
    assert Recording.from_array(table[:, :1], 250).read().shape == uv.shape
    with refused("a column for each of up to 8"):
        Recording.from_array(table.T, 250)
    with refused(r"2 lead\(s\) and 1 name"):
        Recording.from_array(table, 250, leads=["I"])
