from dataclasses import replace

import numpy as np

from ecgate.host.checking.bench import Outcome
from ecgate.host.checking.cases import drawn_cases, recorded_cases
from ecgate.host.checking.rules import Response

FS = 250


def misleading(case):
    """A steady 50 beats a minute with no flag, and a signal that is bent and shifted."""
    clear = np.zeros(len(case.uv), bool)
    beats_s = np.arange(0, len(case.uv) / FS, 1.2)
    return Response(FS, case.uv, 200 + 0.4 * case.uv, beats_s, clear, clear, clear)


def assert_each_rule_fails(cases):
    figures = [
        (case.name, rule.what, holds)
        for case in cases
        for rule, _, holds in Outcome(case, misleading(case)).figures()
    ]
    assert len(figures) > 8
    assert [figure for figure in figures if figure[-1]] == []


def test_each_check_can_fail():
    assert_each_rule_fails(drawn_cases(FS))


def test_each_check_of_a_real_rhythm_can_fail(data_path):
    assert_each_rule_fails(recorded_cases(FS, data_path("ec13").parent))


def test_flagged_beats_do_not_count_and_a_mismatch_fails():
    case = next(case for case in drawn_cases(FS) if case.group == "noise")
    flagged = replace(misleading(case), noise=np.ones(len(case.uv), bool))
    assert Outcome(case, flagged).holds
    assert not Outcome(case, flagged, mismatches=1).holds
