"""The rules of the tree: who may import whom, and what a type checker can see."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from ecgate import golden, rtl
from ecgate.rtl.export.catalog import CORES

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "golden": {"golden"},
    "rtl": {"golden", "rtl"},
    "sim": {"golden", "rtl", "sim"},
    "boards": {"golden", "rtl", "boards"},
    "host": {"golden", "rtl", "sim", "boards", "host"},
}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in MAY_IMPORT
    for path in (ROOT / folder).rglob("*.py")
}


def imports(path):
    package = ".".join(("ecgate", *path.parent.relative_to(ROOT).parts))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = resolve_name("." * node.level + (node.module or ""), package)[len("ecgate.") :]
            yield from (m if (m := f"{base}.{a.name}") in FILES else base for a in node.names)


@pytest.fixture(scope="module")
def graph():
    return {module: set(imports(path)) for module, path in FILES.items()}


def test_imports_go_one_way(graph):
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)
    for module, used in graph.items():
        assert {name.split(".")[0] for name in used} <= MAY_IMPORT[module.split(".")[0]], module


def test_no_core_imports_a_model(graph):
    shared = ("_plan", ".aliases", ".config", ".errors", ".kernels", ".profile", ".streams")
    used = {name for module in graph if module.startswith("rtl") for name in graph[module]}
    assert [name for name in used if name.startswith("golden") and not name.endswith(shared)] == []


@pytest.mark.parametrize("name", CORES)
def test_cores_declare_their_ports(name):
    core = rtl.make_core(name, golden.Config(fs=500))
    declared = {
        port for base in type(core).__mro__ for port in vars(base).get("__annotations__", ())
    }
    assert isinstance(core, rtl.core.Core) and core.signature.members.keys() <= declared
