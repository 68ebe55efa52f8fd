"""Look at the cores from a fresh interpreter, which may be importing a faulty copy of them.

python -m bench.fault_probe lines               which designs each line of rtl/ helps to build
python -m bench.fault_probe netlist DESIGN...   a digest of each design's netlist
python -m bench.fault_probe outputs DESIGN...   a digest of what each makes of a long recording
"""

import hashlib
import json
import sys
import warnings
from collections import defaultdict
from pathlib import Path

from amaranth.back import rtlil
from amaranth.lib import data

from ecgate.golden.config import Config
from ecgate.rtl.export import catalog
from ecgate.sim.engine import Stalls
from ecgate.sim.harness import Simulation
from ecgate.sim.on_demand import OnDemand

RTL = Path(catalog.__file__).parents[1]
#: Each core as it is exported, and the chains that take the other ways through `Chain`.
DESIGNS = {
    **{name: (name, Config(fs=500)) for name in catalog.CORES},
    "adaptive-framer": ("framer", Config(fs=500, sampling="adaptive")),
    "direct-chain": ("chain", Config(fs=500, sampling="direct", baseline="off")),
    "upsampled-chain": ("chain", Config(fs=500, upsample=4, baseline="off")),
}
MINUTES = 3


def build(design: str):
    return catalog.make_core(*DESIGNS[design])


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def netlist(design: str) -> str:
    return digest(rtlil.convert(build(design), emit_src=False).encode())


def lines() -> dict[str, list[str]]:
    builders = defaultdict(list)
    for design in DESIGNS:
        seen = set()

        def trace(frame, _event, _argument, seen=seen):
            if frame.f_code.co_filename.startswith(str(RTL)):
                seen.add(f"{Path(frame.f_code.co_filename).relative_to(RTL)}:{frame.f_lineno}")
                return trace

        sys.settrace(trace)
        netlist(design)
        sys.settrace(None)
        for place in seen:
            builders[place].append(design)
    return builders


def outputs(design: str) -> str | None:
    """None for a core with pins, which a recording alone cannot exercise."""
    import numpy as np

    from ecgate.sim.stimulus import every_field

    from .common import data as database
    from .common import read_uv

    core, config = build(design), DESIGNS[design][1]
    if not {"i", "o"} <= core.signature.members.keys():
        return None
    # Arrhythmia, then heavy noise: neither is an input of the tests.
    records = database("mitdb") / "208", database("nstdb") / "119e00"
    uv = np.concatenate([read_uv(record, seconds=60 * MINUTES)[0] for record in records])
    inputs = every_field(uv, config, seed=99)
    if not isinstance(core.i.payload, data.View):
        inputs = inputs["value"] if core.i.payload.shape().signed else inputs["value"] & 255
    core = OnDemand(core) if "interval" in core.signature.members else core
    with Simulation(core, stalls=Stalls(gaps=0.02, holds=0.02, seed=99)) as simulation:
        simulation.feed(100_003, i=inputs[::-1])
        simulation.reset()
        return digest(simulation.feed(i=inputs)["o"].tobytes())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    what, *designs = sys.argv[1:]
    look = {"netlist": netlist, "outputs": outputs}
    json.dump(lines() if what == "lines" else [look[what](d) for d in designs], sys.stdout)
