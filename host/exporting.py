"""Write an export and the bench that proves it."""

import re
from pathlib import Path

import numpy as np

from ..golden.errors import InputError
from ..rtl.export.catalog import Recipe
from ..rtl.export.verilog import export_mark
from ..sim.benches.self_check import bench_files
from ..sim.benches.vectors import vectors_for
from .files import check_replaceable, staged, write_text
from .readers import Recording
from .readings import Readings


def write_bench(
    recipe: Recipe,
    module: str,
    verilog: str,
    folder: Path,
    *,
    core_file: Path | None = None,
    axis: bool = False,
    recording: Recording | None = None,
) -> None:
    """Write the bench into `folder`, and `verilog`, the export of `module`, to `core_file`.

    If that file lies elsewhere, or is None, the folder gets a copy, so that it stands alone. The
    bench's signal is `recording`, or else a built-in one.
    """
    readings, inputs = None, recording.files if recording else ()
    if recording:
        readings = np.concatenate(list(Readings(recording, recipe.config).chunks()))
    # FuseSoC puts the name into a makefile as it is.
    is_plain = core_file and re.fullmatch(r"\w[\w.-]*\.v", core_file.name, re.ASCII)
    name = core_file.name if core_file and is_plain else f"{module}.v"
    vectors = vectors_for(recipe, readings)
    files = bench_files(recipe.build(), module, vectors, core_file=name, axis=axis)
    if name in files:
        raise InputError(f"the bench has a file called {name}: give the export another name")
    if core_file and core_file.resolve() == (folder / name).resolve():
        files[name], core_file = verilog, None
    else:
        files[name] = (
            f"// A copy for the bench. It gives way to any export of {module} that is read first.\n"
            f"`ifndef {export_mark(module)}\n{verilog}`endif\n"
        )
    check_replaceable([folder / name for name in files], inputs)
    with staged(folder, protect=inputs) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text, encoding="utf-8", newline="\n")
        if core_file:
            write_text(core_file, verilog, protect=inputs)
