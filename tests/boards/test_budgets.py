from dataclasses import replace

import pytest

from ecgate.boards.budgets import BUILD_BUDGETS, CORE_BUDGETS, CoreBudget
from ecgate.boards.synthesis import Area, fmax_mhz, synthesise
from ecgate.host.cli import main
from ecgate.rtl.export.catalog import CORES


def test_every_core_has_a_budget():
    assert {budget.core for budget in CORE_BUDGETS.values()} == set(CORES)


# The chain is held to the budget of the fullest build, which contains it.
@pytest.mark.parametrize("label", [k for k, b in CORE_BUDGETS.items() if b.core != "chain"])
def test_core_is_within_its_budget(label):
    budget = CORE_BUDGETS[label]
    area = synthesise(budget.make())
    assert budget.overruns(area) == []
    assert area.lut4 > 0.7 * budget.lut4, "the budget no longer guards anything: lower it"


@pytest.mark.parametrize("form", ["", ", parallel"])
def test_interpolator_reaches_its_clock_rate(form):
    budget = CORE_BUDGETS[f"interpolator, x8 `cs,cl,cl`{form}"]
    assert fmax_mhz(budget.make()) >= budget.mhz >= 60


def test_one_cell_or_a_little_delay_too_many_is_an_overrun():
    budget, area = CoreBudget("wpl", lut4=100, bram=2, mhz=30), Area(100, 50, 2)
    assert budget.overruns(area, 30) == []
    assert budget.overruns(replace(area, lut4=101, bram=3), 29.9) == [
        "101 LUT4, over the budget of 100",
        "3 block RAMs, over the budget of 2",
        "29.9 MHz, under the budget of 30",
    ]


@pytest.mark.parametrize("flags", BUILD_BUDGETS)
def test_a_builds_flags_say_what_its_budget_builds(flags, monkeypatch):
    def stop(config, board, adc, *_, **__):
        raise SystemExit(config, board, adc)

    monkeypatch.setattr("ecgate.host.commands.build.build", stop)
    with pytest.raises(SystemExit) as asked:
        main(["build", *flags.split()])
    budget = BUILD_BUDGETS[flags]
    assert asked.value.args == (budget.config, budget.board, budget.adc)
