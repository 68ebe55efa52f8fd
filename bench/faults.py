"""The small faults that mutation testing puts in a source file of the cores."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.BitXor: ast.BitOr,
    ast.LShift: ast.RShift,
    ast.RShift: ast.LShift,
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
}
OPPOSITES = {"any": "all", "all": "any"}


@dataclass(frozen=True)
class Fault:
    """One span of a file's text, and what replaces it."""

    path: Path
    line: int
    start: int
    end: int
    text: str

    def mutated(self) -> bytes:
        source = self.path.read_bytes()
        return source[: self.start] + self.text.encode() + source[self.end :]

    def __str__(self) -> str:
        before = " ".join(self.path.read_bytes()[self.start : self.end].decode().split())
        return f"{self.path.name}:{self.line}: {before} -> {self.text}"


def faults_in(path: Path) -> Iterator[Fault]:
    """Every swapped operator, constant off by one, lost inversion and lost assignment."""
    source = path.read_bytes()
    starts = [0, 0]
    for line in source.splitlines(keepends=True):
        starts.append(starts[-1] + len(line))
    for node in ast.walk(ast.parse(source)):
        for text in _wrong_versions(node):
            start, end = starts[node.lineno], starts[node.end_lineno]
            yield Fault(path, node.lineno, start + node.col_offset, end + node.end_col_offset, text)


def _wrong_versions(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.BinOp(left, op, right) if type(op) in SWAPS:
            yield f"({ast.unparse(ast.BinOp(left, SWAPS[type(op)](), right))})"
        case ast.Compare(left, [op], right) if type(op) in SWAPS:
            yield f"({ast.unparse(ast.Compare(left, [SWAPS[type(op)]()], right))})"
        case ast.Constant(int(value)) if not isinstance(value, bool):
            yield str(0 if value == 1 else value + 1)
        case ast.UnaryOp(ast.Invert() | ast.USub(), operand):
            yield f"({ast.unparse(operand)})"
        case ast.Call(ast.Name("abs"), [operand]):
            yield f"({ast.unparse(operand)})"
        case ast.Attribute(value, name) if name in OPPOSITES:
            yield f"({ast.unparse(value)}).{OPPOSITES[name]}"
        case ast.Expr(ast.Call(ast.Attribute(_, "set"))) | ast.AugAssign(ast.Attribute(_, "sync")):
            yield "pass"
