"""A formal check of the rate controller's table of intervals. It says nothing of the program."""

from amaranth.hdl import Assert, Cover, Module, Value

from ...golden.config import Config
from ...golden.sampling.rate_plan import direct_intervals
from ...rtl.sampling.rate import RateController
from .runner import prove


def prove_interval_limits(config: Config, *, longest: int | None = None) -> None:
    """Check that the table gives only intervals from one sample period to the profile's longest.

    Every interval is read from the table, so this holds whatever the microprogram does. It does not
    show that the program picks the right entry, or that it ever offers one: the covers start from
    any state, and show only that each interval is in the table.

    Args:
        config: The controller's configuration, at its full width.
        longest: The limit to prove; the profile's longest interval by default.
    """
    intervals = direct_intervals(config)
    m = Module()
    m.submodules.controller = controller = RateController(config)
    i, o = controller.i, controller.o
    m.d.comb += Assert((o.payload >= 1) & (o.payload <= (longest or max(intervals))))
    for interval in sorted({1, *intervals}):
        m.d.comb += Cover(o.valid & o.ready & (o.payload == interval))
    ports = [Value.cast(signal) for s in (i, o) for signal in (s.payload, s.valid, s.ready)]
    prove(m, ports, depth=2, cover_from_any_state=True)
