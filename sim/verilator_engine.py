"""The Verilator engine: a core, compiled together with the sample loop in `streams.cpp`."""

import ctypes
import os
import re
from importlib import resources
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from amaranth.back import rtlil, verilog
from amaranth.hdl import Fragment
from amaranth.lib import wiring

from .engine import FLOOD, LONGEST_WAIT_BITS, Outcome, Stalls
from .ports import Bits, Fixture
from .verilator import compile_library

_RISING = re.compile(r"@\(posedge (\w+)\)")
# Elaborating a chain to find its cache entry takes longer than simulating a short record.
_loaded: WeakKeyDictionary[wiring.Component, dict[bool, ctypes.CDLL]] = WeakKeyDictionary()


class VerilatorBackend:
    """See `Backend`."""

    def __init__(self, fixture: Fixture, stalls: Stalls, vcd: Path | None) -> None:
        self._library = load_design(fixture, trace=vcd is not None)
        self._vcd = vcd
        chances = (ctypes.c_uint64(int(p * 2**32)) for p in (stalls.gaps, stalls.holds))
        self._library.bench_open.restype = ctypes.c_void_p
        self._bench: int | None = self._library.bench_open(
            ctypes.c_uint64(stalls.seed), *chances, os.fsencode(vcd) if vcd else None
        )

    def _call(self, name: str, *arguments: int) -> int:
        if self._bench is None:
            raise ValueError("the simulation is closed")
        function = getattr(self._library, f"bench_{name}")
        function.restype = ctypes.c_uint64
        return int(function(ctypes.c_void_p(self._bench), *map(ctypes.c_uint64, arguments)))

    @property
    def cycles(self) -> int:
        return self._call("cycles")

    @property
    def slowest(self) -> int:
        return self._call("slowest")

    def queue(self, port: int, payloads: Bits) -> None:
        payloads = np.ascontiguousarray(payloads)
        self._call("queue", port, payloads.ctypes.data, len(payloads))

    def run(self, quiet: int, patience: int, limit: int) -> Outcome:
        return Outcome(self._call("run", quiet, patience, limit))

    def collect(self, port: int) -> Bits:
        payloads = np.empty(self._call("count", port), np.uint64)
        self._call("collect", port, payloads.ctypes.data)
        return payloads

    def set_level(self, port: int, value: int) -> None:
        self._call("set", port, value)

    def get_level(self, port: int) -> int:
        return self._call("get", port)

    def reset(self) -> None:
        self._call("reset")

    def record(self, on: bool) -> None:
        self._call("record", on)

    def close(self) -> None:
        if self._bench is not None:
            error, self._bench = self._call("close"), None
            if error:
                raise OSError(error, os.strerror(error), str(self._vcd))


def load_design(fixture: Fixture, *, trace: bool = False) -> ctypes.CDLL:
    """The fixture's library, compiled if the cache does not have it."""
    known = _loaded.setdefault(fixture.core, {})
    if trace not in known:
        driver = resources.files(__package__).joinpath("streams.cpp").read_text()
        module, ports = fixture.latched()
        design = Fragment.get(module, None).prepare(ports)
        netlist = rtlil.convert_fragment(design, emit_src=False)[0]
        # A waveform shows a true clock, and a core with clocks of its own needs one.
        clocks = set(re.findall(r"connect \\CLK \\(\S+)", netlist))
        both_edges = not trace and clocks <= {"clk", "load_clk"}

        def source() -> str:
            text: str = verilog.convert_fragment(design, emit_src=False)[0]
            return _RISING.sub(r"@(posedge \1 or negedge \1)", text) if both_edges else text

        header = f"{_port_header(fixture)}#define BOTH_EDGES {both_edges:d}\n"
        sources = {"streams.cpp": driver, "ports.h": header}
        path = compile_library(netlist, source, sources, trace=trace)
        known[trace] = ctypes.CDLL(str(path))
    return known[trace]


def _port_header(fixture: Fixture) -> str:
    masks = [(1 << len(port.payload)) - 1 for port in fixture.inputs]
    definitions = {
        "FLOOD": FLOOD,
        "LONGEST_WAIT_BITS": LONGEST_WAIT_BITS,
        "INPUT_COUNT": len(fixture.inputs),
        "OUTPUT_COUNT": len(fixture.outputs),
        "INPUTS(X)": " ".join(f"X({n}, {mask:#x}ull)" for n, mask in enumerate(masks)),
        "OUTPUTS(X)": " ".join(f"X({n}, {p.can_wait:d})" for n, p in enumerate(fixture.outputs)),
        "LEVELS(X)": " ".join(f"X({n})" for n in range(len(fixture.levels))),
    }
    return "".join(f"#define {name} {body}\n" for name, body in definitions.items())
