"""A board's top in Verilator, from the converter's pins to the UART pin."""

import ctypes
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Self
from weakref import finalize

import numpy as np
from amaranth.back import rtlil
from amaranth.lib import wiring
from numpy.typing import ArrayLike

from ..golden.adc.adc_plan import SIGMA_DELTAS
from ..golden.adc.models import quantise
from ..rtl.export.verilog import to_verilog
from .board_rig import RIG_MODULE, TOP_MODULE, WATCHED, BoardRig, slot_ends
from .pins.chip import NEGATIVE_ELECTRODE, Violation, positive_electrode
from .verilator import compile_library

#: Long enough for an ADS129x's start-up, and a retry.
_PATIENCE_S = 3


class BoardError(RuntimeError):
    """The design broke a rule of the converter or of the serial line."""


class _Status(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_uint64) for name in ("cycles", "conversions", "violations", "framing")),
        *((name, ctypes.c_uint64 * len(WATCHED)) for name in ("lit", "flashes")),
    )


class SimulatedBoard:
    """A board with an ideal front end, the converter's pin model and a serial receiver.

    Args:
        top: A `boards.top.Top`.
        verilog: To run in its place, such as a netlist with its cell models. It defines the module
            `ecgate_top`, with the ports that `to_verilog(top, "ecgate_top")` has.
        flags: More flags for Verilator.
        say: Told when the design has to be compiled, before the wait begins.
    """

    def __init__(
        self,
        top: wiring.Component,
        *,
        verilog: str | None = None,
        flags: Sequence[str] = (),
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.top = top
        self._library = library = _load(top, verilog, flags, say)
        self._handle = ctypes.c_void_p(library.board_open(ctypes.c_double(top.clock_hz / top.baud)))
        self._finalizer = finalize(self, library.board_close, self._handle)
        self._last_uv = np.zeros(top.config.leads)
        self.reset()

    def reset(self) -> None:
        """Reset the top, but not the converter. Time starts again from zero."""
        self._library.board_reset(self._board)
        self._played = 0

    def play(self, uv: ArrayLike) -> bytes:
        """Apply a voltage for each slot, in a column for each lead, and return the bytes sent.

        NaN takes that lead's positive electrode off, and holds its last voltage. NaN in every lead
        takes all electrodes off. With no converter, the voltages only pass the time. Raises
        `BoardError` if the design breaks a rule.
        """
        top, leads = self.top, self.top.config.leads
        uv = np.asarray(uv, float)
        if uv.ndim == 1 and (leads == 1 or not len(uv)):
            uv = uv.reshape(-1, leads)
        if uv.shape[1:] != (leads,):
            raise ValueError(
                f"voltages of shape {uv.shape} need a column for each of {leads} leads"
            )
        uv = np.vstack([self._last_uv, uv])
        missing = ~np.isfinite(uv)
        latest = np.maximum.accumulate(np.where(missing, 0, np.arange(len(uv))[:, None]))
        held = np.take_along_axis(uv, latest, axis=0)
        self._last_uv = held[-1]
        codes = np.ascontiguousarray(quantise(held[1:], top.config, top.adc), np.int32)
        own = missing[1:] @ [1 << positive_electrode(lead) for lead in range(leads)]
        off = (own | missing[1:].all(axis=1) << NEGATIVE_ELECTRODE).astype(np.uint16)
        ends = None if top.adc in SIGMA_DELTAS else slot_ends(top, self._played, len(codes))
        played = self._library.board_play(
            self._board,
            codes.ctypes,
            off.ctypes,
            None if ends is None else ends.ctypes,
            ctypes.c_uint64(len(codes)),
            ctypes.c_uint64(round(_PATIENCE_S * top.clock_hz)),
        )
        self._played += played
        status = self._status
        if status.violations:
            raise BoardError(f"the {top.adc} saw {Violation(status.violations).name}")
        if status.framing:
            raise BoardError(f"the serial line is not 8N1 at {top.baud:.0f} baud")
        if played < len(codes):
            raise BoardError(f"the {top.adc} was not started within {_PATIENCE_S} s")
        count = ctypes.c_uint64()
        data = self._library.board_take(self._board, ctypes.byref(count))
        return ctypes.string_at(data, count.value)

    @property
    def _board(self) -> ctypes.c_void_p:
        if not self._finalizer.alive:
            raise ValueError("the board is closed")
        return self._handle

    @property
    def _status(self) -> _Status:
        return _Status.from_address(self._library.board_status(self._board))

    @property
    def seconds(self) -> float:
        """The board's own time since reset."""
        return self._status.cycles / self.top.clock_hz

    @property
    def conversions(self) -> int:
        """How often the converter has taken its input."""
        return self._status.conversions

    @property
    def lit(self) -> dict[str, bool]:
        """Whether each LED, and the trigger if there is one, is on, by the name of its port."""
        return {name: bool(level) for name, level in self._by_port(self._status.lit).items()}

    @property
    def flashes(self) -> dict[str, int]:
        """How often each of them has come on."""
        return self._by_port(self._status.flashes)

    def _by_port(self, values: Sequence[int]) -> dict[str, int]:
        return {name: values[n] for n, name in enumerate(WATCHED) if hasattr(self.top, name)}

    def close(self) -> None:
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _load(
    top: wiring.Component, verilog: str | None, flags: Sequence[str], say: Callable[[str], None]
) -> ctypes.CDLL:
    rig = BoardRig(top)
    path = compile_library(
        rtlil.convert(rig, emit_src=False) + (verilog or rtlil.convert(top, emit_src=False)),
        lambda: rig.to_verilog() + (verilog or to_verilog(top, TOP_MODULE)),
        {"board.cpp": resources.files(__package__).joinpath("board.cpp").read_text()},
        top=RIG_MODULE,
        flags=flags,
        say=say,
    )
    library = ctypes.CDLL(str(path))
    for function in (library.board_open, library.board_take, library.board_status):
        function.restype = ctypes.c_void_p
    library.board_play.restype = ctypes.c_uint64
    return library
