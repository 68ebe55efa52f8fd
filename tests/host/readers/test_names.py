import re

from hypothesis import given
from hypothesis import strategies as st

from ecgate.host.readers import find_inputs, open_recording, output_names
from ecgate.host.readers.names import files_of


def test_a_folder_gives_each_recording_once(tmp_path):
    others = "README.txt .hidden.csv x.beats.csv x.png a.atr a.mat"
    for name in f"b.edf c.CSV d.mat {others}".split():
        (tmp_path / name).touch()
    (tmp_path / "a.hea").write_text("a 1 250\na.mat 16+24\n")
    expected = [tmp_path / name for name in ("a.hea", "b.edf", "c.CSV", "d.mat")]
    assert find_inputs([tmp_path]) == expected
    assert (
        find_inputs([tmp_path / name for name in ("a", "a.atr", "a.mat", "a.hea")]) == expected[:1]
    )
    assert files_of(expected[0]) == [tmp_path / "a.hea", tmp_path / "a.mat"]


def test_a_folder_of_folders_is_searched_and_a_wrong_path_is_kept(tmp_path):
    (tmp_path / "p1").mkdir()
    (tmp_path / "p1" / "a.edf").touch()
    assert find_inputs([tmp_path, "nowhere"])[0] == tmp_path / "p1" / "a.edf"
    assert str(find_inputs(["nowhere"])[0]) == "nowhere"


def test_names_are_kept_where_they_can_be():
    paths = ["x/100.hea", "Zoë v1.2.csv", "a/ecg.csv", "b/ECG.csv", "r.csv", "r.edf"]
    names = ["100", "Zoe_v1_2", "a_ecg", "b_ECG", "r_csv", "r_edf"]
    assert output_names(paths) == names
    assert output_names(["a b.csv", "a.b.csv", "a_b_2.csv"]) == ["a_b", "a_b_3", "a_b_2"]


def test_names_in_any_script_stay_distinct_from_run_to_run():
    stems = ["Иванов", "Петров", "Иванов 2", "张伟", "章伟", "心电图1", "脑电图1", "❤", "💓"]
    names = [output_names([f"{stem}.csv"])[0] for stem in stems]
    assert len(set(names)) == len(stems)
    assert re.fullmatch("Ivanov_[0-9a-f]{4}", names[0])
    assert all(re.fullmatch(r"[\w-]+", name, re.ASCII) for name in names)


def test_escape_codes_stay_text(opened, refused, uv):
    lines = ["ecg\x1b[2J,a\x9b", *(f"{v},{v}" for v in uv)]
    recording = opened(lines, "\x1b[31mred.csv", fs=250)
    assert (recording.name, recording.channel) == (r"\x1b[31mred", r"ecg\x1b[2J")
    with refused(r"\\x1b\[31mred.csv.*1 a\\x9b"):
        opened(lines, "\x1b[31mred.csv", fs=250, channel="V9")


def test_a_captures_folder_is_its_record(tmp_path, uv):
    for kind in ("edf", "link", "json", "qrs", "beats.csv", "flags.csv", "events.csv"):
        (tmp_path / f"capture.{kind}").write_text("1")
    (tmp_path / "capture.dat").write_bytes(uv.astype("<i2").tobytes())
    (tmp_path / "capture.hea").write_text("capture 1 250\ncapture.dat 16 1000\n")
    assert find_inputs([tmp_path]) == [tmp_path / "capture.hea"]
    assert open_recording(tmp_path).read().tolist() == uv.tolist()


@given(st.lists(st.from_regex(r"[ab]/[aA_ é2]{1,3}\.(csv|edf)", fullmatch=True), max_size=12))
def test_names_are_always_safe_and_distinct(paths):
    names = output_names(paths)
    assert len({name.lower() for name in names}) == len(paths)
    assert all(re.fullmatch(r"[\w-]+", name, re.ASCII) for name in names)
