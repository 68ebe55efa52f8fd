"""Take a design through Yosys, nextpnr and a packer, and read what they report."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from amaranth.build import Platform, ResourceError
from amaranth.hdl import Elaboratable

from ..golden.errors import InputError
from .spill import choose_spill
from .synthesis import TO_SPRAM
from .tools import Tool, ToolError, find_tool

#: The top module, and the stem of every file that the tools write.
TOP = "top"
#: Amaranth's memories read the old word while it is written, which costs bypass logic. Taking the
#: read register out makes Yosys look again, and drop that logic where no collision matters.
INFER_RAM = "proc; memory_nordff; memory_collect"
#: Yosys 0.71 loses initial bits of an iCE40 block RAM that share a word with undefined ones. So
#: synthesis stops before it maps memories, and goes on once these commands have defined them all.
_MAP_ICE40_RAM = (
    "synth_ice40 -run :map_ram; "
    "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge; "
    "setundef -zero -params t:$__ICE40_RAM4K_"
)
#: For the `build` of an iCE40 platform, when the design has a core of ecgate's in it.
ICE40_OPTIONS = {
    "script_after_read": f"{INFER_RAM}; {_MAP_ICE40_RAM}",
    "synth_opts": "-run map_ram:",
}
#: Beyond this share of the logic cells, placement is likely to fail.
_FULL = 0.95
_NO_ROOM = re.compile(
    r"ERROR: (Unable to (place|find (a|legal) placement)|Failed to (expand|route)|Routing design)"
)
#: How nextpnr says so for iCE40, ECP5 and Gowin.
_NO_PIN = re.compile(
    r"ERROR: .*(?:have a pin named '(.*?)'|pin '(.*?)', which does not exist|Pin (\S+) not found)"
)


@dataclass(frozen=True)
class Family:
    """The tools for one kind of FPGA, and its words for things."""

    placer: str
    packer: str
    suffix: str
    #: nextpnr's names for the cells of each kind.
    kinds: dict[str, str]
    #: What makes a pin a plain 3.3 V one.
    attrs: dict[str, str]


_FAMILIES = {
    "IceStorm": Family(
        "nextpnr-ice40",
        "icepack",
        ".bin",
        {
            "logic_cells": "ICESTORM_LC",
            "bram": "ICESTORM_RAM",
            "spram": "ICESTORM_SPRAM",
            "dsp": "ICESTORM_DSP",
        },
        {"IO_STANDARD": "SB_LVCMOS"},
    ),
    "Trellis": Family(
        "nextpnr-ecp5",
        "ecppack",
        ".bit",
        {"logic_cells": "TRELLIS_COMB", "bram": "DP16KD", "dsp": "MULT18X18D"},
        {"IO_TYPE": "LVCMOS33"},
    ),
    "Apicula": Family(
        "nextpnr-himbaechel",
        "gowin_pack",
        ".fs",
        {"logic_cells": "LUT4", "bram": "BSRAM", "dsp": r"MULT\w+"},
        {"IO_TYPE": "LVCMOS33"},
    ),
}


def family_of(platform: Platform) -> Family:
    """A platform's family, or an `InputError` if the open tools here do not build for it."""
    family = _FAMILIES.get(platform.toolchain)
    if family is None or getattr(platform, "family", "").startswith("machxo"):
        raise InputError(
            f"{type(platform).__name__} is no iCE40, ECP5 or Gowin: "
            "give a BoardTop to the platform's own build()"
        )
    return family


@dataclass(frozen=True)
class Placement:
    """nextpnr's verdict: cells used and available by kind, and the clock if it could be routed."""

    used: dict[str, int]
    available: dict[str, int]
    fmax_mhz: float | None
    critical_path: str


class Flow:
    """One build of one design on an open toolchain, in a folder of its own.

    Making it finds the tools and elaborates the design, so bad input shows before any tool runs.
    `clock_hz` is the design's, if it divides the platform's. `seed` is the placer's, and
    `say` is told of each step.
    """

    def __init__(
        self,
        platform: Platform,
        design: Elaboratable,
        *,
        clock_hz: float | None = None,
        seed: int = 1,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        family = family_of(platform)
        self._clock_mhz = (clock_hz or platform.default_clk_frequency) / 1e6
        self._family, self._say = family, say
        self.tools = tuple(map(find_tool, ("yosys", family.placer, family.packer)))
        self._warm: set[Tool] = set()
        self.bitstream = TOP + family.suffix
        self._is_ice40 = family is _FAMILIES["IceStorm"]
        self._memory_script = [INFER_RAM]
        script, synthesis = ["script memories.ys"], []
        # `--freq` holds for each clock that the platform does not constrain.
        placement = [f"--seed {seed} --timing-allow-fail --freq {self._clock_mhz:g}"]
        if self._is_ice40:
            script.append(_MAP_ICE40_RAM)
            synthesis.append(ICE40_OPTIONS["synth_opts"])
        if getattr(platform, "device", "").startswith("iCE40UP"):
            self._memory_script.append(TO_SPRAM)
            # The slowest family: give Yosys its delays, and the placer more regard for them.
            synthesis.append("-device u")
            placement.append("--placer-heap-timingweight 30")
        try:
            self._plan = platform.prepare(
                design,
                TOP,
                emit_src=False,
                script_after_read="; ".join(script),
                synth_opts=synthesis,
                nextpnr_opts=placement,
            )
        except ResourceError as error:  # the clock and the reset are requested last
            raise InputError(f"{error}: choose another pin") from None
        except TypeError as error:
            if "toolchain_prepare" not in str(error):
                raise
            raise InputError(
                f"{type(platform).__name__} takes no build options ({error}): "
                "correct that method in a subclass"
            ) from None
        # A few platforms go on to wrap the bitstream for their boot loader.
        commands = json.loads(self._plan.files[f"build_{TOP}.json"])["commands"][:3]
        self._synthesis, self._placement, self._packing = (words[1:] for words in commands)
        if platform.toolchain == "Apicula":
            self._placement = _for_himbaechel(self._placement)

    def synthesise(self, folder: Path) -> list[str]:
        """Write the sources and the netlist into `folder`.

        Returns the memories that were built from logic cells, to fit an iCE40's block RAM.
        """
        self._plan.extract(folder)
        self._synthesise(folder, [])
        if not self._is_ice40:
            return []
        self._run("Counting cells", self.tools[1], [*self._placement, "--pack-only"], folder)
        size = self._read(folder, routed=False)
        missing = size.used["bram"] - size.available["bram"]
        room = int(_FULL * size.available["logic_cells"]) - size.used["logic_cells"]
        rtlil = self._plan.files[f"{TOP}.il"]
        spill = choose_spill(rtlil, brams=missing, cells=room) if missing > 0 else []
        if spill:
            self._say("Block RAM is short, so the smallest memories go into logic cells")
            self._synthesise(folder, spill)
        return spill

    def _synthesise(self, folder: Path, spill: list[str]) -> None:
        to_logic = [f'setattr -set ram_style "logic" {memory}' for memory in spill]
        (folder / "memories.ys").write_text("\n".join([*self._memory_script, *to_logic, ""]))
        self._run("Synthesising", self.tools[0], self._synthesis, folder)

    def place(self, folder: Path) -> Placement:
        """Place and route the netlist. A design too large for the part gives no `fmax_mhz`."""
        try:
            self._run("Placing and routing", self.tools[1], self._placement, folder)
        except ToolError as error:
            if not _NO_ROOM.search(error.output):
                raise
            return self._read(folder, routed=False)
        return self._read(folder, routed=True)

    def pack(self, folder: Path) -> None:
        """Write the bitstream."""
        self._run("Packing", self.tools[2], self._packing, folder)

    def _run(self, doing: str, tool: Tool, arguments: list[str], folder: Path) -> None:
        cold = tool.needs_compiling and tool not in self._warm
        self._warm.add(tool)
        wait = " (its first run compiles it, which can take minutes)" if cold else ""
        self._say(f"{doing} with {tool}{wait}")
        try:
            tool.run(*arguments, cwd=folder)
        except ToolError as error:
            if found := _NO_PIN.search(error.output):
                pin = "".join(found.groups(""))
                raise InputError(f"this FPGA has no I/O pin {pin}: choose another") from None
            raise

    def _read(self, folder: Path, *, routed: bool) -> Placement:
        log = (folder / f"{TOP}.tim").read_text(errors="replace")
        used, available = {}, {}
        for kind, cells in self._family.kinds.items():
            rows = re.findall(rf"^Info:\s+{cells}:\s+(\d+)/\s*(\d+)", log, re.MULTILINE)
            used[kind] = sum(int(count) for count, _ in rows)
            available[kind] = sum(int(count) for _, count in rows)
        # A clock is reported after placement and again after routing; the later entry stays.
        rates = re.findall(r"frequency for clock +'(.*)': ([\d.]+) MHz \(\w+ at ([\d.]+)", log)
        clocks = {name: float(most) / float(wanted) for name, most, wanted in rates}
        if not available["logic_cells"] or (routed and not clocks):
            raise ToolError(self._family.placer, "its log gives no utilisation or no clock rate")
        path = re.search(r"Critical path report for clock.*?ns routing", log, re.DOTALL)
        fmax_mhz = round(self._clock_mhz * min(clocks.values()), 2) if routed else None
        return Placement(used, available, fmax_mhz, path[0] if path else "")


def _for_himbaechel(arguments: list[str]) -> list[str]:
    """Amaranth writes the flags of nextpnr-gowin, which nextpnr-himbaechel has replaced."""
    words = iter(arguments)
    result = []
    for word in words:
        result += (
            ["--vopt", f"{word[2:]}={next(words)}"] if word in ("--family", "--cst") else [word]
        )
    return result
