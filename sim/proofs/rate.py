"""The rate controller's interval stays between one slot and the profile's longest."""

from amaranth.hdl import Assert, Cover, Module, Value

from ...golden.config import Config
from ...golden.sampling.profile import intervals_for
from ...rtl.sampling.rate import RateController
from .runner import prove


def prove_interval_limits(config: Config, *, longest: int | None = None) -> None:
    """Prove the limits for any input, stalls and reset, and cover each interval being offered.

    It holds whatever the microprogram does, so one step of induction closes it. The covers start
    from any state, since two beats are too far from reset for the solver.

    Args:
        config: The controller's configuration, at its full width.
        longest: The limit to prove; the profile's longest interval by default.
    """
    intervals = intervals_for(config)
    m = Module()
    m.submodules.controller = controller = RateController(config)
    i, o = controller.i, controller.o
    m.d.comb += Assert((o.payload >= 1) & (o.payload <= (longest or max(intervals))))
    for interval in sorted({1, *intervals}):
        m.d.comb += Cover(o.valid & o.ready & (o.payload == interval))
    ports = [Value.cast(signal) for s in (i, o) for signal in (s.payload, s.valid, s.ready)]
    prove(m, ports, depth=2, cover_from_any_state=True)
