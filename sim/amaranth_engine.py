"""The engine that needs no compiler: Amaranth's own simulator."""

import random
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from amaranth.sim import Simulator, SimulatorContext

from .engine import FLOOD, LONGEST_WAIT_BITS, Outcome, Stalls
from .ports import Bits, Fixture, StreamPort
from .vcd_gate import VcdGate

_PERIOD_S = 1e-8


@dataclass
class _Lane:
    port: StreamPort
    items: deque[int] = field(default_factory=deque)
    wait: int = 0
    held: int | None = None  # an output that was offered and not taken


class AmaranthBackend:
    """See `Backend`. The testbench runs one clock cycle for each call of `_tick`."""

    def __init__(self, fixture: Fixture, stalls: Stalls, vcd: Path | None) -> None:
        self.cycles = self.slowest = 0
        self._fixture, self._stalls = fixture, stalls
        self._random = random.Random(stalls.seed)
        self._inputs = [_Lane(port) for port in fixture.inputs]
        self._outputs = [_Lane(port) for port in fixture.outputs]
        self._levels = list(fixture.levels.values())
        self._driven: dict[int, int] = {}  # by the signal's id
        self._sampled: tuple[int, ...] | None = None

        self._simulator = Simulator(fixture.module())
        self._simulator.add_clock(_PERIOD_S)
        self._simulator.add_testbench(self._testbench, background=True)
        self._files = ExitStack()
        self._gate: VcdGate | None = None
        self._recording = True
        if vcd is not None:
            self._gate = VcdGate(self._files.enter_context(vcd.open("w", encoding="utf-8")))
            self._files.enter_context(self._simulator.write_vcd(self._gate))
        self._context: SimulatorContext
        # Inputs are set between a rising edge and the next falling one, so one edge has to pass.
        self._tick()
        self._drive(fixture.domain.rst, 0)

    async def _testbench(self, context: SimulatorContext) -> None:
        self._context = context
        self._drive(self._fixture.domain.rst, 1)
        watched = [lane.port.ready for lane in self._inputs]
        watched += [s for lane in self._outputs for s in (lane.port.valid, lane.port.payload)]
        while True:
            self._sampled = (await context.tick().sample(*watched))[2:]

    def _tick(self) -> tuple[int, ...]:
        self._sampled = None
        while self._sampled is None:
            self._simulator.advance()
        return self._sampled

    def _drive(self, signal: object, value: int) -> None:
        if self._driven.get(id(signal), 0) != value:
            self._driven[id(signal)] = value
            self._context.set(signal, value)

    def _pause(self, chance: float) -> int:
        if self._random.random() >= chance:
            return 0
        return self._random.getrandbits(self._random.randint(1, LONGEST_WAIT_BITS))

    def queue(self, port: int, payloads: Bits) -> None:
        self._inputs[port].items.extend(payloads.tolist())

    def run(self, quiet: int, patience: int, limit: int) -> Outcome:
        if self._gate:
            self._gate.record(self._recording)
        now = moved = taken = flood = 0
        outcome = Outcome.DONE
        while outcome is Outcome.DONE:
            all_pending = bool(self._inputs) and all(lane.items for lane in self._inputs)
            if now == limit if limit else now - moved > (patience if all_pending else quiet):
                if all_pending and not limit:
                    outcome = Outcome.STUCK
                break
            self._offer()
            sampled = iter(self._tick())
            now += 1
            for lane in self._inputs:
                if next(sampled) and lane.items and not lane.wait:
                    lane.items.popleft()
                    lane.wait = self._pause(self._stalls.gaps)
                    if lane is self._inputs[0]:
                        self.slowest = max(self.slowest, now - taken if taken else 0)
                        taken = now
                    moved, flood = now, 0
                elif lane.wait and lane.items:
                    lane.wait -= 1
                    moved = now
            for lane in self._outputs:
                valid, payload = next(sampled), next(sampled)
                if lane.held is not None and not (valid and payload == lane.held):
                    outcome = Outcome.UNSTEADY
                lane.held = payload if valid and lane.wait else None
                if lane.held is not None:
                    lane.wait -= 1
                elif valid:
                    lane.items.append(payload)
                    lane.wait = self._pause(self._stalls.holds * lane.port.can_wait)
                    if (flood := flood + 1) > FLOOD and not limit:
                        outcome = Outcome.FLOODED
                if valid:
                    moved = now
        self.cycles += now if limit else moved
        return outcome

    def _offer(self) -> None:
        for lane in self._inputs:
            offer = bool(lane.items) and not lane.wait
            self._drive(lane.port.valid, offer)
            if offer:
                self._drive(lane.port.payload, lane.items[0])
            elif self._stalls.gaps and lane.items:
                self._drive(lane.port.payload, self._random.getrandbits(len(lane.port.payload)))
        for lane in self._outputs:
            self._drive(lane.port.ready, not lane.wait)

    def collect(self, port: int) -> Bits:
        items = self._outputs[port].items
        payloads = np.array(items, np.uint64)
        items.clear()
        return payloads

    def set_level(self, port: int, value: int) -> None:
        self._drive(self._levels[port], value)

    def get_level(self, port: int) -> int:
        return int(self._context.get(self._levels[port]))

    def reset(self) -> None:
        for lane in self._inputs:
            lane.items.clear()
        for lane in self._outputs:
            lane.held = None
        self._offer()
        self._drive(self._fixture.domain.rst, 1)
        self._tick()
        self._drive(self._fixture.domain.rst, 0)

    def record(self, on: bool) -> None:
        self._recording = on

    def close(self) -> None:
        self._files.close()
