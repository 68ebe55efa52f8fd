"""A board's top wired to its converter's pin model, as Verilog for any simulator."""

import numpy as np
from amaranth.back import verilog
from amaranth.hdl import Cat, ClockSignal, Instance, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ..golden.adc.adc_plan import SAR_FRAMES, Adc
from .pins.chip import Violation
from .pins.choose import chip_for

RIG_MODULE, TOP_MODULE = "ecgate_rig", "ecgate_top"
#: The outputs whose pulses are counted. A top need not have the last.
WATCHED = ("led_beat", "led_lead_off", "led_error", "trigger")
#: Each lead has a word of `code` to itself.
CODE_BITS = 32


class BoardRig(wiring.Component):
    """The converter, and an instance of the Verilog module `ecgate_top` with the ports of `top`.

    `reset` goes to the top alone. The other ports are the top's and those of `Chip`.
    """

    def __init__(self, top: wiring.Component) -> None:
        self._top = top
        super().__init__(
            {
                "reset": In(1),
                "code": In(CODE_BITS * top.config.leads),
                "electrodes_off": In(top.config.leads + 1),
                "sampled": Out(1),
                "violations": Out(len(Violation)),
                **{name: Out(1) for name in ("tx", *WATCHED)},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        top = self._top
        pins = top.pins.signature.create()
        m.submodules.top = Instance(
            TOP_MODULE,
            ("i", "clk", ClockSignal()),
            ("i", "rst", self.reset),
            *(("o", name, getattr(self, name)) for name in ("tx", *WATCHED) if hasattr(top, name)),
            *(
                ("i" if member.flow == In else "o", f"pins_{name}", getattr(pins, name))
                for name, member in pins.signature.members.items()
            ),
        )
        if top.adc is not Adc.NONE:
            leads = top.config.leads
            chip = chip_for(top.adc, clock_hz=top.clock_hz, channel=top.channel, leads=leads)
            m.submodules.chip = chip
            words = (self.code.word_select(lead, CODE_BITS) for lead in range(leads))
            chip.attach(m, pins)
            m.d.comb += [
                chip.code.eq(Cat(word[: chip.bits] for word in words)),
                chip.electrodes_off.eq(self.electrodes_off),
                self.sampled.eq(chip.sampled),
                self.violations.eq(chip.violations),
            ]
        return m

    def to_verilog(self) -> str:
        """The module `ecgate_rig`, without `ecgate_top`."""
        return verilog.convert(self, name=RIG_MODULE, emit_src=False, strip_internal_attrs=True)


def slot_ends(top: wiring.Component, first: int, count: int) -> NDArray[np.uint64]:
    """For each of these input samples, the cycle after reset at which the next takes its place.

    The voltage changes midway between the instants at which a converter should look at it, by a
    clock that owes nothing to the design. An ADS129x keeps its own time, and has no use for this.
    """
    # The first slot starts one period after reset, and a SAR controller throws its frame away.
    skipped = 2 if top.adc in SAR_FRAMES else 1
    # An MCP3208's frames for several leads can take two thirds of a slot.
    midway = 0.5 if top.config.leads == 1 else 0.8
    slots = np.arange(first, first + count) + skipped + midway
    return (slots * (top.clock_hz / top.config.fs)).astype(np.uint64)
