"""Mutation testing: put seeded faults in the cores, one at a time, and see if the tests fail."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from enum import StrEnum
from functools import cache, partial
from pathlib import Path

from .common import ROOT, data, table
from .faults import Fault, faults_in

FAULTS = int(os.environ.get("ECGATE_FAULTS", 100))
SEED = int(os.environ.get("ECGATE_FAULT_SEED", 5))
PACKAGES = ("golden", "rtl", "sim", "boards", "host")
#: These describe or export the cores, and are none.
NO_CORES = ("export", "listing.py", "source.py")
PATIENCE_S = 240


class Fate(StrEnum):
    CAUGHT = "Caught by the tests"
    TIMED_OUT = "The tests did not end in time"
    MISSED = "Missed"
    HARMLESS = "Not caught, and no change of output found"


def run() -> dict[str, str]:
    data("mitdb"), data("nstdb")
    builders = probe(None, "lines")
    candidates = [
        (fault, designs)
        for path in sorted((ROOT / "rtl").rglob("*.py"))
        if not set(path.relative_to(ROOT).parts) & set(NO_CORES)
        for fault in faults_in(path)
        if (designs := builders.get(f"{path.relative_to(ROOT / 'rtl')}:{fault.line}"))
    ]
    random.Random(SEED).shuffle(candidates)

    fates: list[Fate] = []
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        while len(fates) < FAULTS and candidates:
            batch = [candidates.pop() for _ in range(min(FAULTS - len(fates), len(candidates)))]
            fates += filter(None, pool.map(partial(try_out, Path(scratch)), batch))
    counts = Counter(fates)
    share = counts[Fate.CAUGHT] / (len(fates) - counts[Fate.HARMLESS])
    rows = [
        (f"Tried, with seed {SEED}", len(fates)),
        *((fate.value, counts[fate]) for fate in Fate),
    ]
    summary = f"The tests catch {share:.1%} of the faults that change behaviour, time-outs apart."
    return {"mutation": f"{table(['Faults', 'Count'], rows)}\n\n{summary}"}


def try_out(scratch: Path, candidate: tuple[Fault, list[str]]) -> Fate | None:
    """None for a fault that builds no hardware, or the very same: that would test nothing."""
    fault, designs = candidate
    # A chain is slow to build, so it stands in only for a line that no one core has.
    designs = tuple([design for design in designs if "chain" not in design][:2] or designs)
    with tempfile.TemporaryDirectory(dir=scratch) as name:
        copy = copy_package(Path(name))
        (copy / "ecgate" / fault.path.relative_to(ROOT)).write_bytes(fault.mutated())
        if probe(copy, "netlist", *designs) in (None, sound("netlist", designs)):
            return None
        verdicts = (verdict(copy, tests) for tests in tests_for(fault.path))
        if (fate := next(filter(None, verdicts), None)) is None:
            expected = sound("outputs", designs)
            same = None not in expected and probe(copy, "outputs", *designs) == expected
            fate = Fate.HARMLESS if same else Fate.MISSED
    print(f"{fate.name:9} {fault}", flush=True)
    return fate


def copy_package(folder: Path) -> Path:
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / "ecgate" / package)
    return folder


def verdict(copy: Path, tests: str) -> Fate | None:
    """None if a file of tests passes on the faulty copy, as it must on a sound one."""
    if not pass_when_sound(tests):
        raise RuntimeError(f"{tests} fails with no fault in the code")
    status = run_tests(copy, tests)
    return Fate.TIMED_OUT if status == -signal.SIGKILL else Fate.CAUGHT if status else None


def run_tests(copy: Path, tests: str) -> int:
    return python(copy, "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider", tests)[0]


@cache
def pass_when_sound(tests: str) -> bool:
    with tempfile.TemporaryDirectory() as name:
        return run_tests(copy_package(Path(name)), tests) == 0


def tests_for(path: Path) -> list[str]:
    """The module's own tests, then the others of its folder."""
    own = ROOT / "tests" / path.relative_to(ROOT).with_name(f"test_{path.name}")
    files = sorted(own.parent.glob("test_*.py"), key=lambda file: (file != own, file))
    return [str(file) for file in files]


@cache
def sound(what: str, designs: tuple[str, ...]) -> list[str | None]:
    return probe(None, what, *designs)


def probe(copy: Path | None, *words: str):
    status, printed = python(copy, "bench.fault_probe", *words)
    if status and copy is None:
        raise RuntimeError(f"the sound cores could not be probed: {' '.join(words)}")
    return None if status else json.loads(printed)


def python(copy: Path | None, *module: str) -> tuple[int, str]:
    """Run a module on a copy of the package, or on the real one. A hang ends in a kill."""
    env = {**os.environ, "PYTHONPATH": str(copy)} if copy else None
    with subprocess.Popen(
        [sys.executable, "-m", *module],
        cwd=ROOT,
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    ) as child:
        try:
            printed, _ = child.communicate(timeout=PATIENCE_S)
        except subprocess.TimeoutExpired:
            os.killpg(child.pid, signal.SIGKILL)
            printed, _ = child.communicate()
    return child.returncode, printed
