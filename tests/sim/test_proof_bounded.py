import pytest

from ecgate.golden.sampling.bounded_plan import Tolerance
from ecgate.sim.proofs.bounded import narrow_fitter, prove_within_tolerance
from ecgate.sim.proofs.runner import ProofError


def test_no_sample_is_further_from_its_line_than_the_tolerance():
    prove_within_tolerance(narrow_fitter(4, Tolerance(counts=2, step_bits=1), span=4))


def test_a_tighter_claim_is_refuted():
    with pytest.raises(ProofError, match="does not follow"):
        prove_within_tolerance(narrow_fitter(3, Tolerance(counts=2, step_bits=1), span=4), 1)
