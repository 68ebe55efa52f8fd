import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import edfio
import numpy as np

PAGE = (Path(__file__).parents[2] / "docs/tutorials/board-to-file.md").read_text(encoding="utf-8")


def test_the_commands_give_what_the_page_says(tmp_path):
    script = "".join(re.findall(r"^```sh\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    with subprocess.Popen(
        ["sh", "-ec", f"{script}wait $!"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            printed, _ = shell.communicate(timeout=300)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    assert shell.returncode == 0
    assert re.search(r"This prints `(.*?)`", PAGE)[1] in printed.splitlines()
    beats_s = np.loadtxt(tmp_path / "rec/capture.beats.csv", delimiter=",", skiprows=1, usecols=0)
    assert len(beats_s) >= 12
    assert f"{60 / np.diff(beats_s).mean():.0f} beats a minute" in PAGE
    assert edfio.read_edf(tmp_path / "edf/capture.edf").duration >= 10
