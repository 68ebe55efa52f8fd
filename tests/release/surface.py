"""What a program can rely on: names with their arguments, flags, and exported ports.

`python tests/release/surface.py > tests/release/COMMIT/surface.json` freezes a release.
"""

import enum
import inspect
import json
import warnings
from importlib import import_module

import typer

from ecgate import golden, rtl
from ecgate.host.cli import COMMANDS
from ecgate.host.commands.options import expand
from ecgate.rtl.catalog import CORES

PACKAGES = ("golden", "rtl", "sim", "boards", "host")
PAPERS = {
    "simu": ("weight", "mirrored_cascade"),
    "guven": ("wpl",),
    "augustyniak": ("fit_profile", "thin", "rebuild"),
    "castiglioni": ("measure_qrs",),
    "aizenberg": ("interpolate", "choose_sigma"),
}


def arguments(function):
    """Each as `name`, `name=` if it has a default, and with `*` in front if keyword-only."""
    if isinstance(function, enum.EnumType):
        return []
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def names():
    """The arguments of each public name and its members, under every path that imports it."""
    public = {f"ecgate.{p}": import_module(f"ecgate.{p}").__all__ for p in PACKAGES}
    public |= {f"ecgate.golden.papers.{paper}": listed for paper, listed in PAPERS.items()}
    found = {}
    for path, listed in public.items():
        for name in listed:
            thing = getattr(import_module(path), name)
            for module in {path, getattr(thing, "__module__", path)}:
                found[f"{module}:{name}"] = arguments(thing)
            for base in getattr(thing, "__mro__", ()):
                if base.__module__.startswith("ecgate"):
                    for member in (m for m in vars(base) if not m.startswith("_")):
                        found[f"{path}:{name}.{member}"] = arguments(getattr(thing, member))
    return found


def flags(command):
    app = typer.Typer(add_completion=False)
    app.command()(expand(import_module(f"ecgate.host.commands.{command}").command))
    options = typer.main.get_command(app).params
    return sorted(o for p in options for o in (*p.opts, *p.secondary_opts) if o.startswith("-"))


def ports(core):
    """The declarations in the head of an exported core's top module."""
    text = rtl.to_verilog(rtl.make_core(core, golden.Config(fs=500)), "frozen")
    head = text.split("module frozen")[1].split(");")[0].strip(" (\n")
    return [
        " ".join(w for w in port.split() if w not in ("wire", "reg")) for port in head.split(",")
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "names": names(),
        "flags": {command: flags(command) for command in COMMANDS},
        "ports": {core: ports(core) for core in CORES},
    }
    blocks = []
    for part, rows in parts.items():
        lines = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(rows.items()))
        blocks.append(f'"{part}": {{\n{lines}\n}}')
    print("{" + ",\n".join(blocks) + "}")
