import pytest

from ecgate.rtl.baseline import wpl
from ecgate.sim.proofs.runner import ProofError
from ecgate.sim.proofs.wpl import prove_meets_knots


def test_each_knot_is_met_and_the_facts_of_arithmetic_hold_at_2_bits():
    prove_meets_knots(wpl.WplEngine(width=2, interval_width=3))


@pytest.mark.parametrize("linear", [False, True])
def test_each_knot_is_met_at_8_bits(linear):
    engine = wpl.WplEngine(width=8, interval_width=6, linear=linear)
    prove_meets_knots(engine, assume_arithmetic=True)


def test_a_slope_with_too_few_bits_is_refuted(monkeypatch):
    monkeypatch.setattr(wpl, "slope_fraction_bits", lambda *_: 1)
    with pytest.raises(ProofError, match=r"tasks failed: \['prove'\]"):
        prove_meets_knots(
            wpl.WplEngine(width=2, interval_width=3, linear=True), assume_arithmetic=True
        )
