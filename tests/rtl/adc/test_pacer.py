from dataclasses import dataclass, field

import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import given
from hypothesis import strategies as st

from ecgate.golden.adc.adc_plan import BACKLOG
from ecgate.golden.config import Config
from ecgate.rtl.adc.pacer import Pacer

PERIOD = 9


@dataclass
class Log:
    converted: list = field(default_factory=list)  # slots
    readings: list = field(default_factory=list)  # whether each is fresh
    lost: int = 0


def run(slots, *, intervals=None, stalled=range(0), mute=range(0), converting=2):
    """The chain takes nothing in the cycles `stalled`, and gives no interval in those of `mute`."""
    pacer = Pacer(Config(fs=2000, sampling="direct" if intervals else "fixed"))
    log = Log()

    async def bench(ctx):
        done_at, fresh, answered = None, False, 0
        for cycle in range(slots * PERIOD):
            ctx.set(pacer.strobe, cycle % PERIOD == 0)
            ctx.set(pacer.o.ready, cycle not in stalled)
            if ctx.get(pacer.convert):
                log.converted.append(cycle / PERIOD)
                done_at = cycle + converting
            ctx.set(pacer.done, cycle == done_at)
            if intervals:
                offer = answered < len(log.readings) and cycle not in mute
                ctx.set(pacer.interval.valid, offer)
                ctx.set(pacer.interval.payload, intervals[answered % len(intervals)] * offer)
                answered += offer and ctx.get(pacer.interval.ready)
            if ctx.get(pacer.o.valid & pacer.o.ready):
                log.readings.append(fresh)
                fresh = False
            fresh |= cycle == done_at
            log.lost += ctx.get(pacer.lost)
            await ctx.tick()

    simulator = Simulator(pacer)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return log


@pytest.mark.parametrize("converting", [0, 1, PERIOD - 3])
def test_every_slot_is_converted(converting):
    assert run(6, converting=converting) == Log(list(range(6)), 6 * [True], 0)


def test_intervals_are_counted_down_from_each_conversion():
    assert run(50, intervals=[1, 32, 2, 7, 1]).converted == [0, 1, 33, 35, 42, 43, 44]


@given(
    st.none() | st.lists(st.integers(1, 5), min_size=1, max_size=4),
    st.integers(0, 3 * PERIOD),
    st.integers(0, (BACKLOG - 1) * PERIOD),
    st.booleans(),
)
def test_a_late_chain_loses_conversions_but_not_time(intervals, start, length, muted):
    late = {"mute" if muted else "stalled": range(start, start + length)}
    log = run(30, intervals=intervals, **late)
    due = np.cumsum([0, *np.resize(intervals or 1, 30)])
    due = due[due < 30]
    assert len(log.readings) == len(due)
    assert log.converted == due[log.readings].tolist()
    assert log.lost == log.readings.count(False)
    assert log.readings[-1]


@pytest.mark.parametrize("missed", [1, BACKLOG, BACKLOG + 1, BACKLOG + 20])
def test_beyond_the_backlog_slots_are_gone_but_still_counted(missed):
    log = run(60, stalled=range(missed * PERIOD + 2))
    assert log.lost == 60 - len(log.converted) >= missed
    assert len(log.readings) == 60 - max(0, missed - BACKLOG)
