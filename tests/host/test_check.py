import csv
from dataclasses import replace

import numpy as np

from ecgate.host.checking.bench import Outcome
from ecgate.host.checking.cases import drawn_cases, recorded_cases
from ecgate.host.checking.rules import Response
from ecgate.host.cli import main

FS = 250


def misleading(case):
    """A steady 50 beats a minute with no flag, and a signal that is bent and shifted."""
    clear = np.zeros(len(case.uv), bool)
    beats_s = np.arange(0, len(case.uv) / FS, 1.2)
    return Response(FS, case.uv, 200 + 0.4 * case.uv, beats_s, clear, clear, clear)


def assert_each_rule_fails(cases):
    verdicts = []
    for case in cases:
        silent = misleading(case)
        both = (Outcome(case, r).figures() for r in (silent, replace(silent, noise=~silent.noise)))
        verdicts += [(case.name, a[0].what, a[2] and b[2]) for a, b in zip(*both, strict=True)]
    assert len(verdicts) > 8
    assert [verdict for verdict in verdicts if verdict[-1]] == []


def test_each_check_can_fail():
    assert_each_rule_fails(drawn_cases(FS))


def test_each_check_of_a_real_rhythm_can_fail(data_path):
    assert_each_rule_fails(recorded_cases(FS, data_path("ec13").parent))


def test_flagged_beats_do_not_count_and_a_mismatch_fails():
    case = next(case for case in drawn_cases(FS) if case.group == "noise")
    flagged = replace(misleading(case), noise=np.ones(len(case.uv), bool))
    assert Outcome(case, flagged).holds
    assert not Outcome(case, flagged, mismatches=1).holds


def verdicts(folder):
    rows = csv.DictReader((folder / "check.csv").read_text(encoding="utf-8").splitlines())
    return [(row["signal"], row["verdict"]) for row in rows]


def test_the_default_chain_holds_with_no_data_and_a_deaf_one_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("ECGATE_DATA", raising=False)
    assert main(["check", "--out", str(tmp_path)]) == 0
    assert "No real rhythms" in capsys.readouterr().err
    assert {verdict for _, verdict in verdicts(tmp_path)} == {"holds"}
    assert (tmp_path / "check.png").stat().st_size > 50_000

    deaf = ["--min-qrs", "1000", "--fs", "250", "--engine", "golden", "--no-plot"]
    assert main(["check", "--out", str(tmp_path), *deaf]) == 1
    assert ("75 a minute, R of 0.48 mV", "FAILS") in verdicts(tmp_path)
    assert not (tmp_path / "check.png").exists()
