"""A controller wired to its converter's pin model, in a form that the harness can run."""

from amaranth.hdl import Cat, Module, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...rtl.adc.controller import Controller
from ...rtl.adc.pacer import interval_port
from ...rtl.leads import count_leads
from .ads129x import Ads129x
from .chip import Chip

_COUNTER_BITS = 32
_OF_CONTROLLER = ("lead_off", "error")


class ControllerRig(wiring.Component):
    """Run it for a set number of cycles, since a converter never falls idle.

    Ports, beside `interval`, the controller's flags and the chip's plain inputs and `violations`:
        i: The code for each conversion in turn, lead by lead.
        o: The readings, with the cycle in which the chip last `sampled` its input.
        stalled: Take no reading.
        reset: Reset the controller, but not the chip.
        flip: Invert MISO for this SCLK pulse, counted from 1 as `pulses` counts them.
        conversions, losses, pulses: Counts so far.
    """

    def __init__(self, controller: Controller, chip: Chip) -> None:
        self.controller, self.chip = controller, chip
        self._of_chip = {
            name: member
            for name, member in chip.signature.members.items()
            if name not in ("code", "sampled", *controller.pins.signature.members)
        }
        stamped = {**controller.o.payload.shape().members, "sampled": _COUNTER_BITS}
        super().__init__(
            {
                "i": In(stream.Signature(chip.bits)),
                "o": Out(stream.Signature(data.StructLayout(stamped))),
                **interval_port(controller.config),
                **{name: In(1) for name in ("stalled", "reset")},
                "flip": In(_COUNTER_BITS),
                **{name: Out(_COUNTER_BITS) for name in ("conversions", "losses", "pulses")},
                **{name: Out(1) for name in _OF_CONTROLLER},
                **self._of_chip,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        controller, chip = self.controller, self.chip
        m.submodules.controller = ResetInserter(self.reset)(controller)
        m.submodules.chip = chip
        chip.attach(m, controller.pins)
        if interval_port(controller.config):
            wiring.connect(m, wiring.flipped(self.interval), controller.interval)
        for name, member in self._of_chip.items():
            outer, inner = getattr(self, name), getattr(chip, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)

        now, sampled, was_high = Signal(_COUNTER_BITS), Signal(_COUNTER_BITS), Signal()
        rise = controller.pins.sclk & ~was_high
        m.d.sync += [
            now.eq(now + 1),
            was_high.eq(controller.pins.sclk),
            self.pulses.eq(self.pulses + rise),
            self.conversions.eq(self.conversions + chip.sampled),
            self.losses.eq(self.losses + controller.lost),
        ]
        with m.If(chip.sampled & ~controller.o.valid):
            m.d.sync += sampled.eq(now)
        flipping = self.flip.any() & (self.pulses + rise == self.flip)
        m.d.comb += [
            controller.pins.miso.eq(chip.miso ^ flipping),
            self.o.payload.eq(controller.o.payload),
            self.o.payload.sampled.eq(sampled),
            self.o.valid.eq(controller.o.valid & ~self.stalled),
            controller.o.ready.eq(self.o.ready & ~self.stalled),
            *(getattr(self, name).eq(getattr(controller, name)) for name in _OF_CONTROLLER),
        ]
        self._present_codes(m)
        return m

    def _present_codes(self, m: Module) -> None:
        """Gather all leads' codes but the last, which waits on `i` until the chip has them all."""
        chip, leads = self.chip, self.chip.leads
        taken = chip.sampled
        if not isinstance(chip, Ads129x):
            taken &= count_leads(m, leads, chip.sampled) == leads - 1
        earlier = Signal((leads - 1) * chip.bits)
        moving = self.i.valid & self.i.ready
        gathering = count_leads(m, leads, moving) != leads - 1
        m.d.comb += [chip.code.eq(Cat(earlier, self.i.payload)), self.i.ready.eq(taken | gathering)]
        with m.If(moving):
            m.d.sync += earlier.eq(chip.code[chip.bits :])
