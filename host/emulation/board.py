"""The board's own top in Verilator, sending on a pseudo-terminal."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import ceil, inf

import numpy as np

from ...boards.top import Top, slowest_baud, slowest_clock_hz
from ...golden.adc.adc_plan import Adc
from ...golden.config import Config
from ...golden.errors import InputError
from ...golden.link.uart_plan import DEFAULT_BAUD
from ...golden.streams import Floats
from ...rtl.adc.choose import controller_for
from ...sim.board import SimulatedBoard
from .port import EmulatedPort

#: The board runs this far ahead of the wall clock at most.
_STEP_MS = 20
_CLOCK_STEP_HZ = 10_000
_LEAST_CLOCK_HZ = 200e3


@dataclass(frozen=True)
class Emulation:
    """What an emulated board did.

    Attributes:
        seconds: The board's own time, with its start-up and the flush at the end.
        speed: That time over the wall clock's.
        conversions: How often the converter took its input.
        sent_bytes: Bytes on the UART pin.
        unheard_bytes: Those of them for which no listener was there, or had room.
    """

    seconds: float
    speed: float
    conversions: int
    sent_bytes: int
    unheard_bytes: int


def emulated_top(config: Config, adc: Adc | str, *, clock_hz: float | None = None) -> Top:
    """The top at `clock_hz`, by default about the slowest that will do, at a baud to suit."""
    if clock_hz is None:
        least = max(slowest_clock_hz(config), slowest_baud(config), _converter_hz(config, adc))
        clock_hz = ceil(least / _CLOCK_STEP_HZ) * _CLOCK_STEP_HZ
    bit_cycles = max(1, clock_hz // max(DEFAULT_BAUD, slowest_baud(config)))
    return Top(config, adc, clock_hz=clock_hz, baud=clock_hz / bit_cycles)


def _converter_hz(config: Config, adc: Adc | str) -> float:
    """A clock that is enough for the converter's controller."""
    if Adc(adc) is not Adc.ADS1298:
        return _LEAST_CLOCK_HZ
    # Up to twice the chip's clock, SCLK is half of ours, and a frame takes the fewest cycles.
    return controller_for(config, adc, clock_hz=4e6).least_hz


def check_speed(speed: float) -> None:
    """Refuse a pace that cannot be kept."""
    if not speed > 0:
        raise InputError(f"a speed of {speed:g} is impossible: give a number above 0, or inf")


def emulate(
    board: SimulatedBoard, uv: Iterable[Floats], port: EmulatedPort, *, speed: float = 1.0
) -> Emulation:
    """Play chunks of µV, with a column for each lead if there are several, into the board.

    Its bytes are sent on `port`. The last voltage then stays on until every sample has come out.
    `speed` is a multiple of real time; at infinity the board waits for a slow listener, where
    otherwise bytes would be lost.
    """
    check_speed(speed)
    sent = unheard = 0
    first_s, started = board.seconds, time.monotonic()
    for step in _steps(uv, board.top.config, board.top.latency):
        data = board.play(step)
        time.sleep(max(0, started + (board.seconds - first_s) / speed - time.monotonic()))
        sent += len(data)
        unheard += port.send(data, patient=speed == inf)
    seconds = board.seconds - first_s
    reached = seconds / (time.monotonic() - started)
    port.drain()
    return Emulation(seconds, reached, board.conversions, sent, unheard)


def _steps(chunks: Iterable[Floats], config: Config, flush: int) -> Iterator[Floats]:
    size, last = config.samples(_STEP_MS), np.zeros(config.leads)
    for chunk in chunks:
        for start in range(0, len(chunk), size):
            step = chunk[start : start + size]
            last = step[-1]
            yield step
    for start in range(0, flush, size):
        yield np.full((min(size, flush - start), config.leads), last)
