"""Run a cocotb bench on exported Verilog, under Icarus or Verilator."""

import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from ...golden.errors import InputError
from ..verilator import find_verilator

_EXCHANGE = "ECGATE_BENCH_FOLDER"
_BUILD_ARGS = {"icarus": [], "verilator": ["--no-timing", "-Wno-fatal"]}


class BenchError(AssertionError):
    """The design did not build, or a cocotb test failed."""


def run_tests(
    module: str | Path,
    sources: Iterable[str | Path],
    top: str,
    *,
    simulator: str | None = None,
    folder: str | Path = "sim_build",
) -> None:
    """Run cocotb tests on Verilog files. Raises `BenchError`, with the log's end, unless all pass.

    Args:
        module: The tests' module: its name, or the path of its file.
        sources: The Verilog files.
        top: The module under test.
        simulator: "icarus" or "verilator"; by default Icarus where it is installed, since it starts
            at once.
        folder: Where the simulator builds and runs, and where its `log` stays.
    """
    simulator = simulator or ("icarus" if shutil.which("iverilog") else "verilator")
    if simulator not in _BUILD_ARGS:
        raise InputError(f"the simulator cannot be {simulator!r}: use {' or '.join(_BUILD_ARGS)}")
    folder, search = Path(folder).resolve(), list(sys.path)
    folder.mkdir(parents=True, exist_ok=True)
    log, results = folder / "log", folder / "results.xml"
    log.write_text("")
    results.unlink(missing_ok=True)
    if str(module).endswith(".py"):  # cocotb hands `sys.path` on to the simulator
        sys.path.insert(0, str(Path(module).resolve().parent))
        module = Path(module).stem
    shared: dict[str, Any] = {"hdl_toplevel": top, "build_dir": folder, "log_file": log}
    stopped = ""
    try:
        with _environment(simulator, folder, str(module)):
            runner = get_runner(simulator)
            runner.build(
                sources=[Path(source).resolve() for source in sources],
                build_args=_BUILD_ARGS[simulator],
                timescale=("1ns", "1ps"),
                always=True,
                **shared,
            )
            runner.test(test_module=str(module), results_xml=str(results), **shared)
        tests, failures = get_results(results)
    except (RuntimeError, SystemExit) as error:
        tests, failures, stopped = 0, 0, str(error)
    finally:
        sys.path[:] = search
    if failures or not tests:
        raise BenchError(log.read_text(errors="replace")[-6000:] or stopped)


def run_bench(
    module: str, verilog: str, top: str, job: Any, *, simulator: str | None = None
) -> Any:
    """`run_tests` on one text. The tests `take_job`, and may `hand_back` a result."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / f"{top}.v").write_text(verilog, encoding="utf-8")
        (folder / "job").write_bytes(pickle.dumps(job))
        run_tests(module, [folder / f"{top}.v"], top, simulator=simulator, folder=folder)
        answer = folder / "answer"
        return pickle.loads(answer.read_bytes()) if answer.exists() else None


def take_job() -> Any:
    """In a bench: what `run_bench` was given."""
    return pickle.loads(Path(os.environ[_EXCHANGE], "job").read_bytes())


def hand_back(answer: Any) -> None:
    """In a bench: set what `run_bench` returns."""
    Path(os.environ[_EXCHANGE], "answer").write_bytes(pickle.dumps(answer))


@contextmanager
def _environment(simulator: str, folder: Path, module: str) -> Iterator[None]:
    before = dict(os.environ)
    os.environ[_EXCHANGE] = str(folder)
    # By default cocotb rewrites the assertions of NumPy and every other library too.
    os.environ.setdefault("COCOTB_REWRITE_ASSERTION_FILES", f"{module.rpartition('.')[2]}.py")
    if simulator == "verilator":
        found = find_verilator()
        os.environ |= {
            **found.environment,
            "PATH": os.pathsep.join([str(found.program.parent), *os.get_exec_path()]),
            # A bench spends its time in Python, so optimising the C++ only delays it. The makefile
            # from PyPI names neither the standard nor the flag for its precompiled header.
            "MAKEFLAGS": "OPT_FAST=-O0 OPT_GLOBAL=-O0 CFG_CXXFLAGS_STD=-std=c++17 "
            "CFG_CXXFLAGS_PCH_I=-include",
        }
    try:
        yield
    finally:
        os.environ.clear()
        os.environ |= before
