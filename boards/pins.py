"""The design on a board's real pins."""

from amaranth.build import Attrs, Pins, Platform, Resource, ResourceError
from amaranth.hdl import Elaboratable, Module
from amaranth.lib import io
from amaranth.lib.wiring import Flow, Out

from ..golden.adc.adc_plan import Adc, fit_config
from ..golden.config import Config
from ..golden.errors import InputError
from ..golden.link.uart_plan import DEFAULT_BAUD
from .platforms import Board, find_board
from .top import Top

_LEAD_OFF_PINS = ("lo_plus", "lo_minus")
_LEDS = ("led_beat", "led_lead_off", "led_error")


class BoardTop(Elaboratable):
    """`Top` wired to a board, ready for any Amaranth platform's `build`.

    The platform gives it the clock and the power-on reset.

    Args:
        config: The chain. Its `lsb_uv` is replaced by the converter's.
        board: A name from `BOARDS`, or a `Board`.
        adc: The converter.
        baud: The serial rate.
        adc_gain: Counts for each mV at the electrodes, if a 12-bit converter has no AD8232.
        adc_channel: The MCP3208's input.
        lead_off: Whether an AD8232's lead-off pins are wired. If not, they are left unused.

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
    ) -> None:
        self.board, self.adc, self.baud = find_board(board), Adc(adc), baud
        self.adc_channel = adc_channel
        self.config = fit_config(config, self.adc, gain=adc_gain)
        self.ports: dict[str, io.SingleEndedPort] = {}
        self.wiring = {
            name: pin
            for name, pin in self.board.wiring(self.adc).items()
            if lead_off or name not in _LEAD_OFF_PINS
        }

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

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.ecgate = top = self.make_top(platform.default_clk_frequency)
        try:
            self.ports = self._request(platform, top)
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
        def claim(name: str, pin: str, flow: Flow) -> io.SingleEndedPort:
            pins = Pins(pin, dir="o" if flow == Out else "i")
            platform.add_resources([Resource(f"ecgate_{name}", 0, pins, Attrs(**board.attrs))])
            return platform.request(f"ecgate_{name}", dir="-")

        board, members = self.board, top.pins.signature.members
        ports = {
            f"pins_{name}": claim(name, pin, members[name].flow)
            for name, pin in self.wiring.items()
        }
        ports["tx"] = (
            claim("tx", board.tx, Out) if board.tx else platform.request("uart", dir="-").tx
        )
        for name, resource in zip(_LEDS, board.leds, strict=False):
            ports[name] = platform.request(*resource, dir="-")
        return ports
