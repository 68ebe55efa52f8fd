"""The cocotb bench for a core's AXI4-Stream ports, which cocotbext-axi drives and checks."""

import random
from collections.abc import Iterator
from typing import Any

import cocotb
from amaranth.lib import wiring
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from ...rtl.export.verilog import to_verilog
from .runner import hand_back, run_bench, take_job

_PERIOD_NS = 10
_PAUSE_CHANCE = 0.3
_PATIENCE_CYCLES = 200_000


def run_axis(core: wiring.Component, data: bytes) -> list[bytes]:
    """Send `data` into `s_axis`, pausing at both ends, and return the frames from `m_axis`.

    Without `tlast`, each transfer is a frame.
    """
    plain_inputs = [
        name
        for name, member in core.signature.members.items()
        if member.is_port and member.flow == wiring.In
    ]
    job = (data, plain_inputs, core.cycles)
    return run_bench(__name__, to_verilog(core, "dut", axis=True), "dut", job)


def _pauses(seed: int) -> Iterator[bool]:
    chance = random.Random(seed)
    while True:
        yield chance.random() < _PAUSE_CHANCE


@cocotb.test(timeout_time=_PATIENCE_CYCLES * _PERIOD_NS, timeout_unit="ns")
async def axi_stream(dut: Any) -> None:
    data, plain_inputs, cycles = take_job()
    for name in ["aresetn", "s_axis_tdata", *plain_inputs]:
        dut[name].value = 0
    clocking = {"clock": dut.aclk, "reset": dut.aresetn, "reset_active_level": False}
    Clock(dut.aclk, _PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await Timer(1, "ns")
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), **clocking)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), **clocking)
    source.set_pause_generator(_pauses(1))
    sink.set_pause_generator(_pauses(2))
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    await source.send(data)
    await source.wait()
    source.clear_pause_generator()
    sink.clear_pause_generator()
    sink.pause = False
    await Timer((cycles + 1) * _PERIOD_NS, "ns")
    while dut.m_axis_tvalid.value:
        await Timer(cycles * _PERIOD_NS, "ns")
    hand_back([bytes(sink.recv_nowait()) for _ in range(sink.count())])
