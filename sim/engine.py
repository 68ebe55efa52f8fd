"""What the harness asks of a simulator."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from .ports import Bits

#: A wait lasts fewer than 2**n cycles, for n drawn evenly from 1 to this. Most are short, and
#: some outlast a slow core's work on a sample.
LONGEST_WAIT_BITS = 9
#: More outputs than this with no input taken is a fault, not a burst.
FLOOD = 1 << 20


@dataclass(frozen=True)
class Stalls:
    """How often a source pauses before an item (`gaps`), and a sink before taking one (`holds`).

    Both are probabilities. During a gap the payload is noise.
    """

    gaps: float = 0.0
    holds: float = 0.0
    seed: int = 1


NO_STALLS = Stalls()


class Outcome(IntEnum):
    """Why a run ended."""

    DONE = 0
    STUCK = 1
    UNSTEADY = 2
    FLOODED = 3


class Backend(Protocol):
    """One running design. Ports are numbered as in `Fixture`."""

    @property
    def cycles(self) -> int:
        """Cycles so far, less those spent at the end of each run to see that it was over."""

    @property
    def slowest(self) -> int:
        """The most cycles between two items of one run on the first input."""

    def queue(self, port: int, payloads: Bits) -> None: ...

    def run(self, quiet: int, patience: int, limit: int) -> Outcome:
        """Run for `limit` cycles or, if that is 0, until nothing has moved for `quiet` cycles.

        While every input has items waiting, `patience` replaces `quiet`, and ends in `STUCK`.
        """

    def collect(self, port: int) -> Bits: ...

    def set_level(self, port: int, value: int) -> None: ...

    def get_level(self, port: int) -> int: ...

    def reset(self) -> None:
        """Hold reset for one cycle, and drop the inputs still queued."""

    def record(self, on: bool) -> None:
        """Pause the waveform, or go on with it."""

    def close(self) -> None: ...
