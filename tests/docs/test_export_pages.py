"""The pages that take a reader from an export to a result, followed step by step."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")


def shell(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    return subprocess.run(
        ["sh", "-ec", script],
        cwd=folder,
        env=environment | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=300,
    )


def follow(page, folder):
    """Save each listing that starts with a file's name, run the commands, and check the claims."""
    text = (DOCS / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    for _, code in blocks:
        if name := re.match(r"(?:#|//) (\w+\.\w+)\n", code):
            (folder / name[1]).write_text(code, encoding="utf-8")
    done = shell("".join(code for kind, code in blocks if kind == "sh"), folder)
    assert done.returncode == 0, done.stderr
    claims = re.findall(r"(?:This prints|it prints is) `(.*?)`", text)
    assert claims and set(claims) <= set(done.stdout.splitlines())
    return text


@pytest.mark.parametrize("page", ["tutorials/verilog.md", "export/bench.md"])
def test_the_commands_print_what_the_page_says(page, tmp_path):
    follow(page, tmp_path)


def test_the_cocotb_test_passes_and_fails_as_the_page_says(tmp_path):
    text = follow("export/cocotb.md", tmp_path)
    done = shell("ecgate verilog notch --fs 500 -o notch.v; python check_notch.py", tmp_path)
    assert done.returncode == 1
    assert re.search(r"`(item \d+ of .*?)`", text)[1] in done.stderr
