import pytest

from ecgate.golden.config import Config
from ecgate.sim.proofs.rate import prove_interval_limits
from ecgate.sim.proofs.runner import ProofError


def test_the_table_holds_only_intervals_within_the_limits():
    prove_interval_limits(Config(fs=500))


def test_a_tighter_limit_is_refuted():
    with pytest.raises(ProofError, match="FAIL for induction"):
        prove_interval_limits(Config(fs=500), longest=7)
