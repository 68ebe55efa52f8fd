"""The cocotb bench for a whole top: an ECG in at a SAR converter's pins, bytes out at the UART."""

from dataclasses import dataclass, field
from typing import Any

import cocotb
from amaranth.lib import wiring
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer
from numpy.typing import ArrayLike

from ...golden.adc.models import quantise
from ...rtl.export.verilog import to_verilog
from ..board_rig import RIG_MODULE, TOP_MODULE, BoardRig, slot_ends
from ..pins.chip import Violation
from .runner import hand_back, run_bench, take_job

_PERIOD_NS = 10


@dataclass
class _Job:
    codes: list[int]
    ends: list[int]
    bit_cycles: float


@dataclass
class PinRun:
    """What the bench saw.

    Attributes:
        data: The bytes on the UART pin.
        converted: For each conversion, the input sample that it took; -1 before the first.
    """

    data: bytearray = field(default_factory=bytearray)
    converted: list[int] = field(default_factory=list)


def run_pins(top: wiring.Component, uv: ArrayLike, *, simulator: str | None = None) -> PinRun:
    """Run the exported Verilog of a `boards.top.Top`, with one voltage for each slot.

    Raises `BenchError` if it breaks a rule of the converter or of the serial line.
    """
    codes = quantise(uv, top.config, top.adc).tolist()
    job = _Job(codes, slot_ends(top, -1, len(codes) + 1).tolist(), top.clock_hz / top.baud)
    verilog = BoardRig(top).to_verilog() + to_verilog(top, TOP_MODULE)
    run: PinRun = run_bench(__name__, verilog, RIG_MODULE, job, simulator=simulator)
    return run


@cocotb.test()
async def pins(dut: Any) -> None:
    job: _Job = take_job()
    dut.code.value = dut.electrodes_off.value = 0
    dut.reset.value = dut.rst.value = 1
    Clock(dut.clk, _PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 2)
    await FallingEdge(dut.clk)
    dut.reset.value = dut.rst.value = 0

    run, start_ns, slot = PinRun(), get_sim_time("ns"), -1

    async def count_conversions() -> None:
        while True:
            await RisingEdge(dut.sampled)
            await FallingEdge(dut.clk)
            if dut.sampled.value:  # and not a glitch
                run.converted.append(slot)

    cocotb.start_soon(count_conversions())
    cocotb.start_soon(_receive(dut.tx, job.bit_cycles * _PERIOD_NS, run.data))
    for slot, (code, end) in enumerate(zip([0, *job.codes], job.ends, strict=True), -1):
        dut.code.value = code
        await Timer(start_ns + end * _PERIOD_NS - get_sim_time("ns"), "ns", round_mode="round")
        broken = Violation(int(dut.violations.value))
        assert not broken, f"the converter saw {broken.name} in slot {slot}"
    hand_back(run)


async def _receive(line: Any, bit_ns: float, data: bytearray) -> None:
    while True:
        await FallingEdge(line)
        frame = 0
        for n in range(10):
            await Timer(bit_ns if n else bit_ns / 2, "ns", round_mode="round")
            frame |= int(line.value) << n
        assert frame & 0x201 == 0x200, "the serial line is not 8N1"
        data.append(frame >> 1 & 0xFF)
