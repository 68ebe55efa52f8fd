"""Where in the Python source an instruction was written, and what its variables are called."""

import ast
import inspect
import linecache
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import PurePath
from types import CodeType, FrameType

_Span = tuple[int | None, ...]
#: Frames of these modules only carry a program's own statements out.
_MACHINERY = (__package__, "contextlib", "functools")


@dataclass(frozen=True)
class Site:
    """One call in a program's source. Nothing is read from the file until it is asked for."""

    code: CodeType
    offset: int
    line: int
    caller: "Site | None" = None

    @classmethod
    def here(cls) -> "Site":
        """The call into this package that is under way."""
        frame = inspect.currentframe()
        while frame and frame.f_back and frame.f_globals["__name__"].startswith(_MACHINERY):
            frame = frame.f_back
        assert frame is not None
        return cls._of(frame, cls._of(frame.f_back) if frame.f_back else None)

    @classmethod
    def _of(cls, frame: FrameType, caller: "Site | None" = None) -> "Site":
        return cls(frame.f_code, frame.f_lasti, frame.f_lineno, caller)

    def __str__(self) -> str:
        return f"{PurePath(self.code.co_filename).name}:{self.line}"

    @property
    def text(self) -> str:
        return linecache.getline(self.code.co_filename, self.line).strip()

    @property
    def routine(self) -> str:
        return self.code.co_qualname.replace(".<locals>", "")

    def name(self, place: int | None = None) -> str | None:
        """What the call's result is assigned to, or item `place` of it."""
        span = next(islice(self.code.co_positions(), self.offset // 2, None))
        targets = _targets(self.code.co_filename).get(span, [])
        if place is not None:
            unpacked = [t.elts[place] for t in targets if isinstance(t, ast.Tuple)]
            if not unpacked:
                return (whole := self.name()) and f"{whole}[{place}]"
            targets = unpacked
        return ast.unparse(targets[-1]).rpartition(".")[2].lstrip("_") if targets else None


@cache
def _targets(filename: str) -> dict[_Span, list[ast.expr]]:
    """For each expression of a file that is given a name, the names."""
    found: dict[_Span, list[ast.expr]] = {}
    for node in ast.walk(ast.parse("".join(linecache.getlines(filename)))):
        for target, value in _bindings(node):
            span = value.lineno, value.end_lineno, value.col_offset, value.end_col_offset
            found.setdefault(span, []).append(target)
    return found


def _bindings(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr]]:
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            yield from zip(targets, values, strict=False)
        case ast.Assign(targets, value):
            yield from ((target, value) for target in targets)
        case ast.withitem(value, ast.expr() as target) | ast.NamedExpr(target, value):
            yield target, value
