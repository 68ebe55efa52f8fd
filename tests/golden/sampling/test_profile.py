import codecs

import pytest

from ecgate.golden.config import Config, Profile
from ecgate.golden.errors import InputError
from ecgate.golden.sampling.profile import BUILT_IN, intervals_for, load_profile

TEXT = "# in µs × 1000\nformat = 1\n[interval_ms]\np = 7.5\nqrs = 2\nt = 9\nrest = 16\n"
PROFILE = Profile(p_ms=7.5, qrs_ms=2, t_ms=9, rest_ms=16)


def load(tmp_path, raw):
    path = tmp_path / "my profile.toml"
    path.write_bytes(raw)
    return load_profile(path)


def test_monitoring_is_leaner_than_the_default():
    default, lean = (
        intervals_for(Config(fs=500, sampling="adaptive", profile=load_profile(name)))
        for name in BUILT_IN
    )
    assert default == intervals_for(Config(fs=500))
    assert (default.qrs, default.rest) == (1, 8)
    assert lean != default
    assert all(a >= b for a, b in zip(lean, default, strict=True))


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" ", "\xa0").encode(),
    ],
    ids=["plain", "bom", "utf16", "utf16be", "cp1252", "crlf", "cr", "no-break spaces"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, raw):
    assert {load(tmp_path, raw)} == {PROFILE}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("7.5", "7,5", "line 4"),
        ("7.5", '"7.5"', "bare number"),
        ("7.5", "true", "bare number"),
        ("7.5", "nan", "out of range"),
        ("7.5", "16.1", "out of range"),
        ("7.5", "0.4", "out of range"),
        ("7.5", "1", "make qrs the shortest"),
        ("7.5", "[" * 5000, "write TOML"),
        ("p = 7.5", "", "p is missing"),
        ("p =", "pr =", "'pr' is not a setting"),
        ("format = 1", "", "does not state its format"),
        ("format = 1", "format = 2", "cannot be 2"),
        ("format = 1", "format = true", "cannot be True"),
        ("format = 1", "format = 1\nfs = 500", "'fs' is not a setting"),
        ("[interval_ms]", "", r"no \[interval_ms\]"),
        ("#", "\0", "not text"),
        ("#", "#" * 70000, "over 64 KiB"),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=rf"^profile .*my profile\.toml: .*{cause}.*\Z"):
        load(tmp_path, TEXT.replace(old, new).encode())


@pytest.mark.parametrize("name", ["missing.toml", "."])
def test_an_unreadable_path_names_the_built_in_profiles(tmp_path, name):
    with pytest.raises(InputError, match="diagnostic or monitoring"):
        load_profile(tmp_path / name)


@pytest.mark.parametrize(
    ("fs", "parts", "expected"),
    [
        (500, 4, (15, 4, 18, 32)),
        (1000, 1, (7, 2, 9, 16)),
        (360, 4, (10, 4, 12, 23)),
        (50, 4, (4,) * 4),
    ],
)
def test_intervals_keep_their_times_but_are_never_under_a_sample(fs, parts, expected):
    assert intervals_for(Config(fs=fs, sampling="direct", profile=PROFILE), parts) == expected
