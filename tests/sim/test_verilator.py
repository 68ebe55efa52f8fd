import pickle
import shutil
import subprocess
from types import SimpleNamespace
from uuid import uuid4

import pytest

from ecgate.golden.errors import InputError
from ecgate.host.cli import main
from ecgate.sim import verilator
from ecgate.sim.verilator import CompileError, compile_library, find_verilator

DESIGN = "module top(input a, output b); assign b = !a; endmodule"
DRIVER = {"driver.cpp": '#include "Vtop.h"\nextern "C" void *make() { return new Vtop; }'}


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def no_wheel(monkeypatch):
    """Hide the Verilator from PyPI, and give the one that was in use."""
    real = find_verilator()
    monkeypatch.setattr(verilator, "util", SimpleNamespace(find_spec=lambda _: None))
    return real


def test_a_system_verilator_stands_in_for_the_wheel_and_compiling_is_told_once(
    no_wheel, tmp_path, monkeypatch
):
    settings = " ".join(f"{name}='{value}'" for name, value in no_wheel.environment.items())
    program = script(tmp_path / "verilator", f"{settings} '{no_wheel.program}' \"$@\"")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    assert (find_verilator().program, find_verilator().root) == (program, no_wheel.root)
    said, unseen = [], uuid4().hex
    for _ in range(2):
        path = compile_library(unseen, lambda: DESIGN, DRIVER, say=said.append)
    shutil.rmtree(path.parent)
    assert len(said) == 1 and "compiling" in said[0]


@pytest.mark.parametrize(
    ("says", "cause"), [(None, "Verilator is missing"), ("Verilator 4.228 2022-10-01", "too old")]
)
def test_no_usable_verilator_is_one_line(no_wheel, tmp_path, monkeypatch, says, cause):
    if says:
        script(tmp_path / "verilator", f"echo {says}")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=f"{cause}: install 5.006 or later"):
        find_verilator()


@pytest.mark.skipif(not shutil.which("nm"), reason="binutils is not installed")
def test_a_compiled_design_leaves_no_time_function_to_the_linker():
    library = compile_library(DESIGN, lambda: DESIGN, DRIVER)
    undefined = subprocess.check_output(["nm", "-u", library], text=True)
    assert "pthread" in undefined and "time_stamp" not in undefined


def test_a_failed_compile_is_one_line_and_keeps_its_output(tmp_path, monkeypatch, capsys):
    broken = """[ "$1" = --version ] && exit
        echo In file included from x; echo 'x:1: fatal error: cstdint: No such file'; exit 1"""
    monkeypatch.setenv("CXX", str(script(tmp_path / "c++", broken)))
    monkeypatch.setenv("ECGATE_CACHE", str(tmp_path / "cache"))
    assert main(["emulate", "--baseline", "off"]) == 2
    *_, waiting, complaint = capsys.readouterr().err.splitlines()
    assert waiting.startswith("compiling the design")
    assert complaint.startswith("ecgate: c++ failed: x:1: fatal error: cstdint: No such file: ")
    (log,) = (tmp_path / "cache").iterdir()
    assert str(log) in complaint and "In file included" in log.read_text()

    with pytest.raises(CompileError) as caught:
        compile_library(DESIGN, lambda: DESIGN, DRIVER)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value), "for a batch"
