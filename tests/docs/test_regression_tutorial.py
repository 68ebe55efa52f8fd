import re
import shlex
from pathlib import Path

from ecgate.host.cli import main

PAGE = (Path(__file__).parents[2] / "docs/tutorials/regression.md").read_text(encoding="utf-8")


def test_each_command_exits_and_prints_as_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (setup,) = re.findall(r"^```python\n(.*?)^```", PAGE, re.M | re.S)
    exec(setup, {})
    steps = re.findall(r"^\$ ecgate (.*)\n((?:[^$`].*\n)+)", PAGE, re.M)
    assert len(steps) == PAGE.count("$ ecgate")
    for command, shown in steps:
        status = main([*shlex.split(command, comments=True), "--jobs", "1"])
        printed = "".join(capsys.readouterr())
        assert status == command.endswith("# exits with 1"), printed
        for line in shown.splitlines():
            assert re.search(
                "^" + ".*".join(map(re.escape, line.split("..."))) + "$", printed, re.M
            )
        assert not re.search(r"beats (lost|added|moved|changed)", printed)
    assert sorted(path.name for path in Path("reports").iterdir()) == ["run.xml", "score.xml"]
