"""The old paths of modules that have moved, which programs may still import."""

import sys
from importlib import import_module

_IN_BOTH = {
    "direct": "sampling.direct",
    "frame_queue": "link.frame_queue",
    "framer": "link.framer",
    "interpolator": "interpolation.interpolator",
    "knots": "baseline.knots",
    "marker": "beats.marker",
    "meter": "beats.meter",
    "notch": "mains.notch",
    "sampler": "sampling.adaptive",
    "wpl": "baseline.wpl",
}
MOVED = {
    "golden": {**_IN_BOTH, "kernels": "interpolation.kernels", "profile": "sampling.profile"},
    "rtl": {
        **_IN_BOTH,
        "catalog": "export.catalog",
        "micro": "sequencer",
        "micro.expr": "sequencer.expr",
        "micro.program": "sequencer.program",
        "micro.sequencer": "sequencer.machine",
        "uart": "link.uart",
    },
}


def keep_old_paths(package: str) -> None:
    """Make each moved module of `package` importable by its old path too."""
    for old, new in MOVED[package.rpartition(".")[2]].items():
        path = f"{package}.{old}"
        sys.modules[path] = module = import_module(f"{package}.{new}")
        parent, _, name = path.rpartition(".")
        setattr(sys.modules[parent], name, module)
