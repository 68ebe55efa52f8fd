"""One report on a batch, as JSON and as JUnit XML."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from ..golden.errors import InputError
from .console import say
from .failures import BAD_INPUT, FAILED, Failure
from .files import check_replaceable, write_text
from .readers.names import printable

REPORT_VERSION = 1
STANDARD_OUTPUT = Path("-")


@dataclass(frozen=True)
class Case:
    """How one input fared, or one check of the whole batch.

    Attributes:
        failures: A line for each check that it failed.
        errors: The line that says why it could not be run, if so.
        notes: What was printed of it besides.
    """

    name: str
    path: str | None
    seconds: float = 0.0
    failures: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def failed(cls, name: str, path: Path, failure: Failure) -> "Case":
        """An input that gave no result."""
        if failure.status == FAILED:
            return cls(name, str(path), failures=[str(failure)])
        return cls(name, str(path), errors=[str(failure)])

    @property
    def status(self) -> str:
        return "error" if self.errors else "failed" if self.failures else "passed"


@dataclass(frozen=True)
class Reports:
    """Where a batch's reports go. The JSON may go to `STANDARD_OUTPUT`."""

    as_json: Path | None
    as_junit: Path | None

    @property
    def printed(self) -> bool:
        """Whether standard output is the JSON's alone."""
        return self.as_json == STANDARD_OUTPUT

    def check(self, inputs: Iterable[Path], outputs: Iterable[Path] = ()) -> None:
        """Refuse, before any work, a report that would replace another file of the batch."""
        files = [path for path in (None if self.printed else self.as_json, self.as_junit) if path]
        if not files:
            return
        check_replaceable(files, inputs)
        taken = {path.resolve() for path in outputs}
        for path in files:
            if path.resolve() in taken:
                raise InputError(f"{path} would be written twice: give the report another name")
            taken.add(path.resolve())

    def write(self, command: str, cases: Sequence[Case], fields: Mapping[str, object]) -> int:
        """Write the reports, with `fields` in the JSON, and return the batch's exit status."""
        failures = [line for case in cases for line in case.failures]
        errors = [line for case in cases for line in case.errors]
        report = {
            "format_version": REPORT_VERSION,
            **fields,
            "failures": failures,
            "errors": errors,
            "cases": [asdict(case) | {"status": case.status} for case in cases],
        }
        if self.printed:
            say(*json.dumps(report, indent=2).splitlines())
        elif self.as_json:
            write_text(self.as_json, json.dumps(report, indent=2) + "\n")
        if self.as_junit:
            write_text(self.as_junit, _junit(f"ecgate.{command}", cases))
        return FAILED if failures else BAD_INPUT if errors else 0


def _junit(suite_name: str, cases: Sequence[Case]) -> str:
    def text(*lines: str) -> str:
        # XML has no way to spell the last two characters.
        return "\n".join(map(printable, lines)).translate({0xFFFE: "?", 0xFFFF: "?"})

    statuses = [case.status for case in cases]
    counts = {
        "name": suite_name,
        "tests": str(len(cases)),
        "failures": str(statuses.count("failed")),
        "errors": str(statuses.count("error")),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, skipped="0")
    for case in cases:
        test = ElementTree.SubElement(
            suite, "testcase", classname=suite_name, name=case.name, time=f"{case.seconds:.3f}"
        )
        for tag, lines in ("error", case.errors), ("failure", case.failures):
            if lines:
                ElementTree.SubElement(test, tag, message=text(lines[0])).text = text(*lines)
        if case.notes:
            ElementTree.SubElement(test, "system-out").text = text(*case.notes)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
