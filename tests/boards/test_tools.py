import pytest

from ecgate.boards import tools
from ecgate.boards.tools import PYPI, ToolError, find_tool
from ecgate.golden.errors import InputError


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    """No native tool but those that a test installs."""
    monkeypatch.setenv("PATH", str(tmp_path / "nothing"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tools, "_SHARED_SUITE", tmp_path / "opt")


def test_pypi_tool_runs_without_being_on_path(tmp_path, monkeypatch, fake_tool):
    tool = find_tool("gowin_pack")
    assert (tool.origin, tool.needs_compiling) == (PYPI, False)
    assert "usage" in tool.run("--help", cwd=tmp_path)


def test_pypi_tool_needs_compiling_until_it_is_in_the_cache(tmp_path, monkeypatch, fake_tool):
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "cache"))
    tool = find_tool("icepack")
    assert tool.needs_compiling
    with pytest.raises(ToolError):
        tool.run("missing.asc", cwd=tmp_path)
    assert not find_tool("icepack").needs_compiling
    assert find_tool("yosys").needs_compiling


@pytest.mark.parametrize(
    ("name", "says", "native"),
    [
        ("yosys", "0.49+12 (git sha1 abc)", False),
        ("yosys", "0.9", False),
        ("yosys", "0.50+3 (git sha1 abc, clang++ 18.1.8)", True),
        ("yosys", "1.0", True),
        ("yosys", "broken", False),
        ("nextpnr-ice40", "(Version 0.4-1+b1)", False),
        ("nextpnr-ice40", "(Version nextpnr-0.10-5-g1234567)", True),
    ],
)
def test_native_tool_is_used_if_recent_enough(fake_tool, name, says, native):
    program = fake_tool(name, version=says)
    assert find_tool(name).origin == (str(program.parent) if native else PYPI)


@pytest.mark.parametrize(
    "suite", ["home/oss-cad-suite", "home/.apio/packages/oss-cad-suite", "opt"]
)
def test_suite_is_found_past_an_old_tool_on_path(fake_tool, tmp_path, suite):
    fake_tool("yosys", version="0.23")
    fake_tool("yosys", version="0.60", folder=tmp_path / suite / "bin")
    assert str(find_tool("yosys")) == f"yosys 0.60 from {tmp_path / suite / 'bin'}"


def test_packer_comes_from_where_the_placer_does(fake_tool):
    packer = fake_tool("icepack")
    assert find_tool("icepack").origin == PYPI
    fake_tool("nextpnr-ice40")
    assert find_tool("icepack").command == (str(packer),)


def test_variable_settles_the_choice(fake_tool, tmp_path, monkeypatch):
    fake_tool("nextpnr-ice40")
    mine = fake_tool("mine", version="0.1", folder=tmp_path)
    monkeypatch.setenv("NEXTPNR_ICE40", str(mine))
    assert find_tool("nextpnr-ice40").command == (str(mine),)
    monkeypatch.setenv("NEXTPNR_ICE40", "no-such-program")
    with pytest.raises(InputError, match="NEXTPNR_ICE40 is set to no-such-program"):
        find_tool("nextpnr-ice40")


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("nextpnr-ecp5", "[ecp5]"),
        ("nextpnr-himbaechel", "[gowin]"),
        ("openFPGALoader", "[program]"),
    ],
)
def test_missing_tool_names_its_extra(fake_tool, monkeypatch, name, cure):
    monkeypatch.setattr(tools, "entry_points", lambda **_: [])
    with pytest.raises(InputError, match=f"^{name} .*not installed") as caught:
        find_tool(name)
    assert f"pip install '.{cure}'" in str(caught.value)


def test_failure_is_the_tools_own_error_line(fake_tool, tmp_path):
    fake_tool("yosys", "echo reading; echo 'ERROR: no top' >&2; echo bye; exit 1")
    with pytest.raises(ToolError, match=r"^yosys failed: ERROR: no top$"):
        find_tool("yosys").run("x", cwd=tmp_path)


def test_on_windows_a_suites_tool_finds_its_lib_on_path(fake_tool, tmp_path, monkeypatch):
    suite = tmp_path / "home/.apio/packages/oss-cad-suite"
    needs_dlls = f'case "$PATH" in *"{suite}/lib"*) echo Yosys 0.60;; *) exit 53;; esac'
    fake_tool("yosys", folder=suite / "bin").write_text(f"#!/bin/sh\n{needs_dlls}\n")
    assert find_tool("yosys").origin == PYPI
    monkeypatch.setattr(tools, "_WINDOWS", True)
    assert find_tool("yosys").origin == str(suite / "bin")
