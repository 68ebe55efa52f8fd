import pytest

from ecgate.golden.interpolation.kernels import Kernel
from ecgate.rtl.interpolation import interpolator
from ecgate.rtl.interpolation.interpolator import HalfBandStage
from ecgate.rtl.interpolation.parallel import ParallelStage
from ecgate.sim.proofs.interpolator import prove_stage
from ecgate.sim.proofs.parallel import prove_parallel_stage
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


@pytest.mark.parametrize(
    ("kernel", "width", "sum_width"), [("cs", 16, None), ("cl", 16, None), ("l6", 16, 3)]
)
def test_a_parallel_stage_equals_the_same_formula(kernel, width, sum_width):
    prove_parallel_stage(ParallelStage(kernel, width=width), sum_width=sum_width)


def test_a_parallel_stage_that_rounds_ties_up_is_refuted(monkeypatch):
    rounded = ParallelStage._rounded
    monkeypatch.setattr(ParallelStage, "_rounded", lambda self, total: rounded(self, total | 1))
    with pytest.raises(ProofError, match="FAIL for induction"):
        prove_parallel_stage(ParallelStage("cs", width=8))
