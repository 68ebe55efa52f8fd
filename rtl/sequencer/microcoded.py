"""The base of a core that is a program."""

from functools import cached_property

from amaranth.hdl import Module

from ..core import Core
from .machine import Sequencer
from .program import Program

#: Cycles in which a program that has to wait gives way to the next.
_TURN_CYCLES = 2


class Microcoded(Core):
    """A core whose ports are driven by `program`, on a sequencer of its own or a shared one."""

    program: Program
    _is_guest = False

    @cached_property
    def cycles(self) -> int:
        return self.program.cycles

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if not self._is_guest:
            m.submodules.sequencer = Sequencer(self.program)
        return m


class SharedSequencer(Core):
    """One sequencer for several cores, which then build none. Add it to a design beside them.

    Attributes:
        cycles: What taking turns can add to the sum of the cores' own `cycles`.
    """

    def __init__(self, *cores: Microcoded) -> None:
        super().__init__({})
        self._programs = [core.program for core in cores]
        for core in cores:
            core._is_guest = True
        # Each core waits at most to take an item and to give one, and then all have a turn.
        self.cycles = 2 * _TURN_CYCLES * len(cores) ** 2

    def elaborate(self, platform: object) -> Sequencer:
        return Sequencer(*self._programs)
