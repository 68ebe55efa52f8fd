import json
import os
from pathlib import Path

import pytest

from ecgate.boards import loader
from ecgate.host.cli import main

VARIABLES = "YOSYS NEXTPNR_ICE40 NEXTPNR_ECP5 NEXTPNR_HIMBAECHEL ICEPACK OPENFPGALOADER APIO_HOME"


@pytest.fixture
def fake_tool(tmp_path, monkeypatch):
    """`fake_tool(name, script)` puts a shell script on PATH, ahead of any real tool."""
    on_path = tmp_path / "fake tools"
    for variable in VARIABLES.split():
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("PATH", f"{on_path}{os.pathsep}{os.environ['PATH']}")

    monkeypatch.setattr(loader, "_USB_DEVICES", tmp_path / "usb")

    def install(name, script="", *, version="99.1", folder=on_path):
        program = Path(folder, name)
        program.parent.mkdir(parents=True, exist_ok=True)
        says_version = f'[ "$1" = --version ] && echo "{name} {version}" && exit 0'
        program.write_text(f"#!/bin/sh\n{says_version}\n{script}\nexit 0\n")
        program.chmod(0o755)
        return program

    return install


LOG = """\
Info: Device utilisation:
Info: \t         ICESTORM_LC:    {cells}/   1280    78%
Info: \t        ICESTORM_RAM:      12/     16    75%
Info: Max frequency for clock 'clk': 99.00 MHz (PASS at 12.00 MHz)
Info: Critical path report for clock 'clk' (posedge -> posedge):
Info:    routing  1.27  4.56 Net ecgate.chain.{slowest}.sum[3] (7,12) -> (8,13)
Info: 30.1 ns logic, 40.2 ns routing
Warning: Max frequency for clock 'clk': {mhz} MHz (FAIL at 12.00 MHz)
{more}"""


@pytest.fixture
def run(fake_tool, tmp_path, capsys):
    """Build with mock tools, and return the status, standard output and the last complaint."""

    def run(
        *flags,
        board=("--board", "icestick"),
        cells=1000,
        mhz="31.25",
        slowest="framer",
        more="",
        then="",
    ):
        log = LOG.format(cells=cells, mhz=mhz, slowest=slowest, more=more)
        placing = f'case "$*" in *--pack-only) exit 0;; esac\n{then}'
        fake_tool("yosys", "echo done > top.rpt")
        fake_tool("nextpnr-ice40", f"cat > top.tim <<END\n{log}$@\nEND\n{placing}")
        fake_tool("icepack", 'echo bits > "$2"')
        base = ["build", *board, "--baseline", "off", "--out", str(run.out)]
        status = main([*base, *flags])
        printed = capsys.readouterr()
        run.said = printed.err
        return status, printed.out, printed.err.splitlines()[-1]

    run.out = tmp_path / "my out"
    run.files = lambda: sorted(path.name for path in run.out.glob("*"))
    run.report = lambda: json.loads((run.out / "report.json").read_text())
    return run
