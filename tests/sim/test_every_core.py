"""What holds for every core in the catalog, whichever it is."""

import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest

from ecgate import golden
from ecgate.golden.config import Config
from ecgate.rtl.export.catalog import CORES, Pins, Recipe
from ecgate.rtl.export.verilog import to_verilog
from ecgate.sim.benches.self_check import bench_files
from ecgate.sim.benches.vectors import vectors_for
from ecgate.sim.engine import Stalls
from ecgate.sim.harness import Simulation
from ecgate.sim.proofs.streams import prove_outputs_hold
from ecgate.sim.verilator import find_compiler, run_verilator

# The slower simulators take a second for some ten thousand cycles, so the rates are low.
SLOW, SLOW_PINS = Config(fs=104), Pins(clock_hz=2e5, baud=5e4)
SECONDS = {
    "interpolator": 0.4,
    "notch": 1,
    "trigger": 1,
    "framer": 0.5,
    "direct": 1,
    "direct-adc": 0.8,
    "chain": 0.5,
}
#: Each core as it comes, and some with options.
RECIPES = {
    **{
        name.replace("-", "_"): Recipe(name, Config(fs=500) if e.adc else SLOW, SLOW_PINS)
        for name, e in CORES.items()
    },
    "ads1292": Recipe("ads1292", Config(fs=125), SLOW_PINS),
    "ads1298": Recipe("ads1298", Config(fs=250, leads=2), Pins(clock_hz=8e5)),
    "wpl": Recipe("wpl", SLOW, interval_width=7),
    "direct": Recipe("direct", Config(fs=250)),
    "direct_adc": Recipe("direct-adc", Config(fs=250, mains=50), Pins(clock_hz=2e5)),
    "parallel": Recipe("interpolator", SLOW, parallel=True, width=8),
    "flagged": Recipe("sampler", SLOW, flags=True),
    "on_demand": Recipe("ad7476", Config(fs=500, sampling="direct"), SLOW_PINS),
}
AXIS = {"flagged", "on_demand"}
ON_ARRAYS = [
    name for name, r in RECIPES.items() if {"i", "o"} <= r.build().signature.members.keys()
]


@cache
def vectors(name):
    return vectors_for(RECIPES[name], seconds=SECONDS.get(RECIPES[name].name, 1.4))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Every export, as the module `e_NAME` in NAME.v, and its bench."""
    folder = tmp_path_factory.mktemp("exports")
    for name, recipe in RECIPES.items():
        axis, module = name in AXIS, f"e_{name}"
        files = bench_files(recipe.build(), module, vectors(name), core_file=f"{name}.v", axis=axis)
        files[f"{name}.v"] = to_verilog(recipe.build(), module, axis=axis)
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def verilated(folder):
    """What all the benches print, in one Verilator build."""
    benches = "".join(f"  e_{name}_bench {name}_bench ();\n" for name in RECIPES)
    (folder / "all.sv").write_text(f"module all;\n{benches}endmodule\n")
    sources = sorted(path.name for path in folder.glob("*.v"))
    # The makefile from PyPI names neither the standard nor the flag for its precompiled header.
    make = f"CXX={find_compiler()} OPT_FAST=-O0 OPT_GLOBAL=-O0 CFG_CXXFLAGS_STD=-std=c++20"
    make += " CFG_CXXFLAGS_PCH_I=-include VM_PARALLEL_BUILDS=0"
    run_verilator(
        ["--binary", "-MAKEFLAGS", make, "--top-module", "all", "all.sv", *sources], folder
    )
    return subprocess.check_output(folder / "obj_dir" / "Vall", cwd=folder, text=True)


# The chain's turn under Amaranth's simulator is in tests/host/test_run.py.
@pytest.mark.parametrize("name", [n for n in ON_ARRAYS if n not in ("chain", "queue", "flagged")])
def test_under_amaranths_simulator(name):
    def items(wires, stream):
        fields = {w.removeprefix(f"{stream}_"): v for w, v in wires.items() if w != "pulse"}
        return fields["payload"] if "payload" in fields else golden.records(**fields)

    stalls = Stalls(gaps=0.1, holds=0.1)
    with Simulation(RECIPES[name].build(), stalls=stalls, engine="amaranth") as simulation:
        got = simulation.feed(**{s: items(w, s) for s, w in vectors(name).stimulus.items()})
    expected = {s: items(wires, s) for s, wires in vectors(name).expected.items()}
    assert len(np.unique(expected["o"])) > 4
    assert {s: v.tolist() for s, v in got.items()} == {s: v.tolist() for s, v in expected.items()}


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize("name", RECIPES)
def test_its_bench_passes_under_icarus(name, folder):
    subprocess.run(["iverilog", "-g2001", "-o", "run", f"{name}.v"], cwd=folder, check=True)
    chip = f"e_{name}_chip.v" if vectors(name).chip else ""
    command = f"iverilog -g2012 -o run {name}.v e_{name}_bench.v {chip} && vvp run"
    done = subprocess.run(command, shell=True, cwd=folder, text=True, capture_output=True)
    assert (done.stdout.splitlines()[-1], done.stderr, done.returncode) == ("PASS", "", 0)


def test_every_bench_passes_under_verilator(verilated):
    assert verilated.splitlines().count("PASS") == len(RECIPES)


def test_every_export_passes_lint_in_one_design(folder):
    files = [f"{name}.v" for name in RECIPES]
    for file in files:
        text = (folder / file).read_text(encoding="ascii")
        modules = text.partition("lint_save")[2]
        assert not re.search(r"(?<![*/])/\w", modules), "a path"
        assert not re.search(r"\\|\.py\b", re.sub("//.*", "", modules)), "an escaped name"
    # Any warning fails it; this one says only that no module instantiates the others.
    run_verilator(["--lint-only", "-Wall", "-Wno-MULTITOP", *files], folder)


@pytest.mark.parametrize("name", sorted(RECIPES.keys() - {"uart", *AXIS}))
def test_outputs_provably_hold_under_back_pressure(name, verilated):
    waited = re.findall(rf"^e_{name}: \d+ items of (\w+) as expected, [1-9]", verilated, re.M)
    core = RECIPES[name].build()
    stages = core._stages if name == "interpolator" else []
    lemmas = [~(stage.busy & stage.o.valid) for stage in stages]
    prove_outputs_hold(core, lemmas, reached=waited)
