"""The design on a board's real pins."""

import re
from collections.abc import Mapping
from contextlib import suppress
from math import ceil

from amaranth.build import Attrs, Pins, Platform, Resource, ResourceError
from amaranth.hdl import ClockDomain, DomainRenamer, Elaboratable, Module, ResetSignal, Signal
from amaranth.lib import cdc, io
from amaranth.lib.wiring import Flow, Out

from ..golden.adc.adc_plan import Adc, fit_config
from ..golden.config import Config
from ..golden.errors import InputError
from ..golden.link.uart_plan import DEFAULT_BAUD
from .platforms import FIRST_LEDS, LEAD_OFF, WIRING, Board, find_board
from .top import LEDS, Top


class BoardTop(Elaboratable):
    """`Top` wired to a board, ready for any Amaranth platform's `build`.

    The platform gives it the clock and the power-on reset.

    Args:
        config: The chain. Its `lsb_uv` is replaced by the converter's.
        board: A name from `BOARDS`, or a `Board`.
        adc: The converter.
        baud: The serial rate.
        adc_gain: Counts for each mV at the electrodes, if a 12-bit converter has no AD8232.
        adc_channel: The MCP3208's input for the first lead.
        lead_off: Whether an AD8232's lead-off pins are wired. If not, they are left unused.
        pins: Pins in place of the board's own, by signal: the converter's, `tx`, `trigger` or
            an LED's.

    Attributes:
        wiring: The board's pin for each of the converter's signals.
        ports: Once elaborated, the platform's port for each of `Top`'s.
    """

    def __init__(
        self,
        config: Config,
        board: Board | str,
        adc: Adc | str,
        *,
        baud: float = DEFAULT_BAUD,
        adc_gain: float | None = None,
        adc_channel: int = 0,
        lead_off: bool = True,
        pins: Mapping[str, str] | None = None,
    ) -> None:
        self.board, self.adc, self.baud = find_board(board), Adc(adc), baud
        self.adc_channel = adc_channel
        self.config = fit_config(config, self.adc, gain=adc_gain)
        self.ports: dict[str, io.SingleEndedPort] = {}
        signals = [name for name in WIRING[self.adc] if lead_off or name not in LEAD_OFF]
        trigger = ["trigger"] * config.trigger
        outputs = ["tx", *trigger, *LEDS]
        if unused := [name for name in pins or () if name not in signals + outputs]:
            raise InputError(
                f"with adc {self.adc} and these options there is no signal {unused[0]!r}: "
                f"give pins for {', '.join(signals + outputs)}"
            )
        own = {"tx": self.board.tx, "trigger": self.board.trigger}
        given = {**self.board.wiring(self.adc), **own, **(pins or {})}
        chosen = {name: pin for name, pin in given.items() if pin is not None}
        if not chosen.keys() & LEAD_OFF:
            signals = [name for name in signals if name not in LEAD_OFF]
        if missing := [name for name in signals + trigger if name not in chosen]:
            raise self._no_pin(missing)
        self.wiring = {name: chosen[name] for name in signals}
        self._outputs = {name: chosen[name] for name in outputs if name in chosen}

    def make_top(self, clock_hz: float) -> Top:
        """The design without its pins."""
        return Top(
            self.config,
            self.adc,
            clock_hz=clock_hz,
            baud=self.baud,
            measure=self.board.measure,
            channel=self.adc_channel,
        )

    def divisor(self, platform: Platform) -> int:
        """What the platform's clock is divided by. A whole number of MHz suits the serial rate."""
        hz = platform.default_clk_frequency
        least = ceil(hz / (self.board.max_clock_hz or hz))
        whole = (n for n in range(least, 4 * least) if hz % (n * 1e6) == 0)
        return least if least == 1 else next(whole, least)

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        divisor = self.divisor(platform)
        top = self.make_top(platform.default_clk_frequency / divisor)
        m.submodules.ecgate = top if divisor == 1 else _slow_down(m, divisor)(top)
        try:
            self.ports = self._request(platform, top)
            for number, pin in enumerate(self.board.high):
                port = self._claim(platform, f"high_{number}", pin, Out)
                m.submodules[f"high_{number}_buffer"] = buffer = io.Buffer("o", port)
                m.d.comb += buffer.o.eq(1)
        except (ResourceError, NameError) as error:
            raise InputError(
                f"board {self.board.name}: {error}: put its pins, tx or leds right"
            ) from None
        for name, port in self.ports.items():
            pin = name.removeprefix("pins_")
            signal = getattr(top.pins if pin in self.wiring else top, pin)
            m.submodules[f"{name}_buffer"] = buffer = io.Buffer(port.direction, port)
            inward = port.direction is io.Direction.Input
            m.d.comb += signal.eq(buffer.i) if inward else buffer.o.eq(signal)
        return m

    def _request(self, platform: Platform, top: Top) -> dict[str, io.SingleEndedPort]:
        members = top.pins.signature.members
        ports = {
            f"pins_{name}": self._claim(platform, name, pin, members[name].flow)
            for name, pin in self.wiring.items()
        }
        for name, pin in self._outputs.items():
            ports[name] = self._claim(platform, name, pin, Out)
        if "tx" not in ports:
            if ("uart", 0) not in platform.resources:
                raise self._no_pin(["tx"])
            ports["tx"] = platform.request("uart", dir="-").tx
        for name, led in zip(LEDS, self.board.leds, strict=False):
            if led not in FIRST_LEDS:
                platform.lookup(*led)
            if name not in ports:
                with suppress(ResourceError):  # the board lacks it, or its pin has another job
                    ports[name] = platform.request(*led, dir="-")
        return ports

    def _claim(self, platform: Platform, name: str, pin: str, flow: Flow) -> io.SingleEndedPort:
        if not re.fullmatch(r"\w[\w:+-]*", pin, re.ASCII):
            raise NameError(f"{name} cannot be on a pin called {pin!r}")
        pins = Pins(pin, dir="o" if flow == Out else "i")
        platform.add_resources([Resource(f"ecgate_{name}", 0, pins, Attrs(**self.board.attrs))])
        return platform.request(f"ecgate_{name}", dir="-")

    def _no_pin(self, names: list[str]) -> InputError:
        return InputError(
            f"board {self.board.name} has no pin for {', '.join(names)}: "
            f"give --pins {','.join(f'{name}=PIN' for name in names)}"
        )


def _slow_down(m: Module, divisor: int) -> DomainRenamer:
    """Add a clock of 1/`divisor` the rate, and return what moves a design on to it."""
    m.domains.slow = slow = ClockDomain(local=True)
    count = Signal(range(divisor), reset_less=True)
    clock = Signal(reset_less=True)
    with m.If(count == 0):
        m.d.sync += count.eq(divisor - 1)
    with m.Else():
        m.d.sync += count.eq(count - 1)
    m.d.sync += clock.eq(count < divisor // 2)
    m.d.comb += slow.clk.eq(clock)
    m.submodules.reset = cdc.ResetSynchronizer(ResetSignal(allow_reset_less=True), domain="slow")
    return DomainRenamer("slow")
