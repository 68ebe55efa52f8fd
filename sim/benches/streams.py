"""The cocotb bench for any stream core: arrays in and out of its exported Verilog, with stalls."""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cocotb
import numpy as np
from amaranth.hdl import Shape
from amaranth.lib import data, wiring
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, ReadOnly, RisingEdge, Timer
from numpy.typing import NDArray

from ...golden.streams import records
from ...rtl.export.verilog import to_verilog
from ..ports import Fixture, StreamPort
from .runner import hand_back, run_bench, take_job

_PERIOD_NS = 10
_STALL_CHANCE, _LONGEST_STALL = 0.2, 40
_START_UP_CYCLES = 100_000

Columns = dict[str, list[int]]  # by the name of the Verilog port


@dataclass
class _Job:
    inputs: dict[str, Columns]
    outputs: dict[str, dict[str, bool]]  # whether each port is signed
    levels: list[str]
    quiet: int


def run_exported(
    core: wiring.Component, inputs: Mapping[str, NDArray[Any]], *, simulator: str | None = None
) -> dict[str, NDArray[Any]]:
    """Like `Simulation.feed`, but under cocotb and on the Verilog that users get."""
    fixture = Fixture(core)
    job = _Job(
        inputs={
            port.name: {
                pin: (inputs[port.name][field] if field else inputs[port.name]).tolist()
                for pin, (field, _) in _pins(port).items()
            }
            for port in fixture.inputs
        },
        outputs={
            port.name: {pin: shape.signed for pin, (_, shape) in _pins(port).items()}
            for port in fixture.outputs
        },
        levels=[name for name in fixture.levels if core.signature.members[name].flow is wiring.In],
        quiet=core.cycles + 2 * _LONGEST_STALL,
    )
    got = run_bench(__name__, to_verilog(core, "dut"), "dut", job, simulator=simulator)
    outputs = {}
    for port in fixture.outputs:
        fields = {field: np.array(got[pin], np.int64) for pin, (field, _) in _pins(port).items()}
        outputs[port.name] = fields[""] if "" in fields else records(**fields)
    return outputs


def _pins(port: StreamPort) -> dict[str, tuple[str, Shape]]:
    """The field and shape behind each Verilog port of a payload."""
    if isinstance(port.shape, data.Layout):
        return {f"{port.name}_{n}": (str(n), Shape.cast(field.shape)) for n, field in port.shape}
    return {f"{port.name}_payload": ("", Shape.cast(port.shape))}


@cocotb.test()
async def streams(dut: Any) -> None:
    job: _Job = take_job()
    random.seed(1)
    for name in [*job.levels, *(f"{name}_valid" for name in job.inputs)]:
        dut[name].value = 0
    for columns in job.inputs.values():
        for pin in columns:
            dut[pin].value = 0
    for name in job.outputs:
        dut[f"{name}_ready"].value = 0
    dut.rst.value = 1
    Clock(dut.clk, _PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    got: Columns = {pin: [] for pins in job.outputs.values() for pin in pins}
    moves = [0]
    sources = [cocotb.start_soon(_source(dut, *item, moves)) for item in job.inputs.items()]
    for name, pins in job.outputs.items():
        cocotb.start_soon(_sink(dut, name, pins, got, moves))
    idle = 0
    while not (idle and any(source.done() for source in sources)):
        before = moves[0]
        await Timer(job.quiet * _PERIOD_NS, "ns")
        idle = idle + job.quiet if moves[0] == before else 0
        assert idle < _START_UP_CYCLES + job.quiet, "the core stopped taking input"
    hand_back(got)


async def _stall(dut: Any) -> None:
    if random.random() < _STALL_CHANCE:
        await ClockCycles(dut.clk, random.randint(1, _LONGEST_STALL))


async def _edge_with(dut: Any, signal: Any) -> None:
    """Wait for a clock edge at which `signal` is high, without waking at every other."""
    while True:
        await ReadOnly()
        if not signal.value:
            await RisingEdge(signal)
        await RisingEdge(dut.clk)
        if signal.value:
            return


async def _source(dut: Any, name: str, columns: Columns, moves: list[int]) -> None:
    valid = dut[f"{name}_valid"]
    for item in zip(*columns.values(), strict=True):
        await _stall(dut)
        for pin, value in zip(columns, item, strict=True):
            dut[pin].value = value
        valid.value = 1
        await _edge_with(dut, dut[f"{name}_ready"])
        valid.value = 0
        moves[0] += 1


async def _sink(dut: Any, name: str, pins: dict[str, bool], got: Columns, moves: list[int]) -> None:
    ready = dut[f"{name}_ready"]
    while True:
        await _stall(dut)
        ready.value = 1
        await _edge_with(dut, dut[f"{name}_valid"])
        for pin, signed in pins.items():
            value = dut[pin].value
            got[pin].append(value.to_signed() if signed else int(value))
        ready.value = 0
        moves[0] += 1
