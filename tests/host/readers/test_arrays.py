import sys
from io import BytesIO

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat


def saved(save, *array, **variables):
    file = BytesIO()
    save(file, *array, **variables)
    return file.getvalue()


@pytest.mark.parametrize("shape", [(-1,), (-1, 1), (1, -1), (1, -1, 1)])
@pytest.mark.parametrize("dtype", ["<i2", ">f4"])
def test_npy_of_any_orientation(opened, uv, shape, dtype):
    recording = opened(saved(np.save, uv.astype(dtype).reshape(shape)), "a.npy", fs=250, units="uV")
    assert_allclose(recording.read(), uv)


@pytest.mark.parametrize("stack", [np.vstack, np.column_stack])
def test_npy_with_a_time_column(opened, uv, stack):
    recording = opened(saved(np.save, stack([np.arange(1000) / 250, uv / 1e6])), "a.npy")
    assert recording.fs == 250
    assert_allclose(recording.read(), uv)


def test_npy_with_named_fields(opened, uv):
    table = np.rec.fromarrays([np.arange(1000) * 4, -uv, uv], names="time_ms,ppg,ecg_uV")
    recording = opened(saved(np.save, table), "a.npy")
    assert (recording.describe(), recording.warnings) == ("channel ecg_uV, 250 Hz, µV", ())
    assert_allclose(recording.read(), uv)


def test_npz_states_rate_and_unit(opened, uv):
    recording = opened(saved(np.savez, ecg=uv, beats=[1, 2], fs=250.5, units="uV"), "a.npz")
    assert (recording.describe(), recording.warnings) == ("channel ecg, 250.5 Hz, µV", ())


def test_matlab_struct(opened, uv):
    study = {"patient": "x", "Fs": 250, "unit": "mV", "resp": -uv, "ecg": uv / 1000}
    recording = opened(saved(savemat, {"study": study}), "a.mat")
    assert recording.describe() == "channel ecg, 250 Hz, mV"
    assert_allclose(recording.read(), uv)


def test_matlab_from_biopac(opened, uv):
    variables = {"data": np.c_[-uv, uv / 1000], "isi": 4, "isi_units": "ms"}
    variables |= {"labels": ["EDA", "ECG100C"], "units": ["microsiemens", "mV"]}
    recording = opened(saved(savemat, variables), "a.mat")
    assert recording.describe() == "channel ECG100C, 250 Hz, mV"
    assert_allclose(recording.read(), uv)


def test_matlab_from_ecg_kit(opened, uv):
    header = {"freq": 250, "desc": ["PPG", "I", "V5"], "units": ["uV"] * 3}
    header |= {"gain": [1, 0.5, 1], "adczero": [0, 100, 0]}
    signal = np.c_[-uv, uv / 2 + 100, 2 * uv]
    recording = opened(saved(savemat, {"signal": signal, "header": header}), "a.mat")
    assert (recording.channel, recording.fs, recording.warnings) == ("I", 250, ())
    assert_allclose(recording.read(), uv)


def test_matlab_7_3(tmp_path, opened, refused, uv, monkeypatch):
    def letters(*words):
        return np.array([[ord(c) for c in word] for word in words], np.uint16)

    variables = {"data": np.c_[-uv, uv / 1000], "Fs": np.array([[250.0]])}
    variables |= {"labels": letters("PPG", "II "), "unit": letters("mV")}
    with h5py.File(tmp_path / "made", "w", userblock_size=512) as file:
        for name, array in variables.items():
            kind = b"char" if array.dtype == np.uint16 else b"double"
            file.create_dataset(f"study/{name}", data=array.T).attrs["MATLAB_class"] = np.bytes_(
                kind
            )
    content = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + (tmp_path / "made").read_bytes()[128:]
    recording = opened(content, "a.mat")
    assert recording.describe() == "channel II, 250 Hz, mV"
    assert_allclose(recording.read(), uv)
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    with refused(r"7.3.*ecgate\[formats\].*-v7"):
        opened(content, "a.mat")


def test_too_large_a_file_is_refused_unread(opened, refused, uv, monkeypatch):
    monkeypatch.setattr("ecgate.host.readers.source.MAX_LOADED_BYTES", 100)
    with refused("limit"):
        opened(saved(np.savez, ecg=uv), "a.npz")


def test_physionet_matlab_export_gives_its_first_lead(opened, uv):
    counts = np.array([np.r_[uv[:-1], -32768], -uv], np.int16)
    recording = opened(saved(savemat, {"val": counts}), "100m.mat", fs=250, gain=500)
    assert_allclose(recording.read(), np.r_[2 * uv[:-1], np.nan])
    assert "--channel" in recording.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npy", saved(np.save, np.arange(999.0))[:500], "truncated"),
        ("a.npy", saved(np.save, np.array([{}, 1])), "plain numbers"),
        ("a.npy", saved(np.save, np.ones(9, complex)), "real numbers"),
        ("a.npy", saved(np.save, np.ones(9)).replace(b"}", b"("), "truncated"),
        ("a.npy", saved(np.save, np.zeros(0)), "real numbers"),
        ("a.npy", saved(np.save, np.ones((3, 4, 5))), "samples by channels"),
        ("a.npy", saved(np.save, np.ones((1100, 1100), np.int8)), "limit of 1024"),
        ("a.npz", saved(np.savez, ecg=np.arange(999.0))[:500], "truncated"),
        ("a.mat", saved(savemat, {"ecg": np.arange(999.0)})[:500], "truncated"),
        ("a.mat", b"hello", "no .mat file"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(99), "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arrays_are_named(opened, refused, name, content, message):
    with refused(message):
        opened(content, name, fs=250)
