from fractions import Fraction
from math import floor

from amaranth.sim import Simulator
from hypothesis import example, given
from hypothesis import strategies as st

from ecgate.golden.adc.adc_plan import grid_period
from ecgate.rtl.adc.timer import GridTimer


@given(st.fractions(3, 40, max_denominator=9))
@example(Fraction(16))
@example(Fraction(17))
@example(Fraction(18))
@example(Fraction(127, 8))
@example(Fraction(129, 8))
def test_strobes_keep_to_the_exact_grid(period):
    timer = GridTimer(fs=50 * period.denominator, clock_hz=50 * period.numerator)
    slots = 2 * period.denominator + 2
    strobes = []

    async def bench(ctx):
        since = 0
        for cycle in range(floor(slots * period)):
            _, _, strobe, elapsed = await ctx.tick().sample(timer.strobe, timer.elapsed)
            assert elapsed == since or since >= floor(period) - 1
            since = 0 if strobe else since + 1
            strobes.extend([cycle] * strobe)

    simulator = Simulator(timer)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert strobes == [floor(period) - 1 + floor(n * period) for n in range(slots)]


@given(st.floats(50, 2000), st.sampled_from([12e6, 25e6, 27e6]))
def test_any_rate_is_right_to_a_tenth_of_a_part_in_a_million(fs, clock_hz):
    assert abs(clock_hz / grid_period(fs, clock_hz) / fs - 1) < 1e-7
