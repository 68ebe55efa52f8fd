import pytest

from ecgate.golden.interpolation.kernels import Kernel
from ecgate.rtl.interpolation import interpolator
from ecgate.rtl.interpolation.interpolator import HalfBandStage
from ecgate.sim.proofs.interpolator import prove_stage
from ecgate.sim.proofs.runner import ProofError


@pytest.mark.parametrize(("kernel", "width"), [("cl", 16), ("cc", 12), ("l6", 16)])
def test_a_stage_equals_its_formula(kernel, width):
    prove_stage(HalfBandStage(Kernel(kernel), width=width), cover_from_reset=False)


def test_the_covers_are_reached_from_reset():
    prove_stage(HalfBandStage(Kernel.CS, width=12))


def test_a_stage_with_a_wrong_tap_is_refuted(monkeypatch):
    weigh = interpolator._weigh
    monkeypatch.setattr(interpolator, "_weigh", lambda _, *rest: weigh((-1, 5, 4, 0), *rest))
    with pytest.raises(ProofError, match="FAIL for induction"):
        prove_stage(HalfBandStage(Kernel.CS, width=12), cover_from_reset=False)
