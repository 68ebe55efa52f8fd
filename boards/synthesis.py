"""The area and the clock rate of one core on an iCE40."""

import json
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..rtl.export.verilog import to_verilog
from .tools import find_tool

#: Yosys commands that send each memory with the attribute `single_port` to a UP5K's SPRAM. That
#: has no initial contents, and Amaranth gives every memory some.
TO_SPRAM = (
    "proc; memory_collect; setparam -set INIT 1'bx a:single_port; "
    'setattr -set ram_style "huge" a:single_port'
)


@dataclass(frozen=True)
class Area:
    """Cells after Yosys's `synth_ice40`, with no DSP."""

    lut4: int
    flip_flops: int
    bram: int
    spram: int = 0


def synthesise(core: wiring.Component, *, spram: bool = False) -> Area:
    """Count a core's cells. With `spram`, memories marked `single_port` go to a UP5K's SPRAM."""
    cells = synthesised_cells(core, f"{TO_SPRAM}; synth_ice40" if spram else "synth_ice40")

    def count(prefix: str) -> int:
        return sum(number for kind, number in cells.items() if kind.startswith(prefix))

    return Area(count("SB_LUT4"), count("SB_DFF"), count("SB_RAM40"), count("SB_SPRAM"))


def synthesised_cells(core: wiring.Component, script: str) -> dict[str, int]:
    """How many cells of each kind a Yosys script leaves of a core."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        _yosys(core, f"{script}; tee -q -o stat.json stat -json", folder)
        return json.loads((folder / "stat.json").read_text())["design"]["num_cells_by_type"]


def fmax_mhz(core: wiring.Component, *, seed: int = 1) -> float:
    """Place and route a core on a UP5K, with a register on every port, and give its top clock."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        _yosys(_Registered(core), "synth_ice40 -json core.json", folder)
        find_tool("nextpnr-ice40").run(
            *f"--up5k --package sg48 --json core.json --report timing.json --seed {seed}".split(),
            *("--freq", "100", "--timing-allow-fail", "--quiet"),
            cwd=folder,
        )
        clocks = json.loads((folder / "timing.json").read_text())["fmax"]
        return min(clock["achieved"] for clock in clocks.values())


def _yosys(core: wiring.Component, script: str, folder: Path) -> None:
    # From the exported file, so that the figures are those its users will get.
    (folder / "core.v").write_text(to_verilog(core, "core"), encoding="utf-8")
    find_tool("yosys").run("-q", "-p", f"read_verilog core.v; {script}", cwd=folder)


class _Registered(wiring.Component):
    """A core between two shift registers, so that its ports are timed and need only three pins."""

    def __init__(self, core: wiring.Component) -> None:
        super().__init__({"serial_in": In(1), "load": In(1), "serial_out": Out(1)})
        self._core = core

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        ports = [
            (member.flow, Value.cast(port)) for _, member, port in core.signature.flatten(core)
        ]
        inputs = Cat(port for flow, port in ports if flow == In and isinstance(port, Signal))
        outputs = Cat(port for flow, port in ports if flow == Out)
        driven, seen, shifted = Signal(len(inputs)), Signal(len(outputs)), Signal(len(outputs))
        m.d.comb += [inputs.eq(driven), self.serial_out.eq(shifted[0])]
        m.d.sync += [
            driven.eq(Cat(self.serial_in, driven)),
            seen.eq(outputs),
            shifted.eq(shifted >> 1),
        ]
        with m.If(self.load):
            m.d.sync += shifted.eq(seen)
        return m
