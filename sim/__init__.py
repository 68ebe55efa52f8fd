"""Simulation of any core on arrays, and of a whole board at its pins."""

from .board import BoardError, SimulatedBoard
from .engine import Stalls
from .harness import Simulation, StreamError, simulate
from .on_demand import OnDemand, PlaybackAdc
from .tracing import Step, trace
from .watch import ProgramError

__all__ = [
    "BoardError",
    "OnDemand",
    "PlaybackAdc",
    "ProgramError",
    "SimulatedBoard",
    "Simulation",
    "Stalls",
    "Step",
    "StreamError",
    "simulate",
    "trace",
]
