"""The supported boards, and where the converter plugs into each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from amaranth.build import Platform
from amaranth_boards import ulx3s
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.icestick import ICEStickPlatform
from amaranth_boards.tang_nano_9k import TangNano9kPlatform

from ..golden.adc.adc_plan import Adc
from ..golden.errors import InputError

#: The pins of a Pmod connector that the converters use.
PMOD_PINS = (1, 2, 3, 4, 7, 8, 9)
_SPI = {"cs_n": 1, "mosi": 2, "miso": 3, "sclk": 4}
_ADS129X = {**_SPI, "drdy_n": 7, "reset_n": 8, "start": 9}
LEAD_OFF = {"lo_plus": 7, "lo_minus": 8}
#: The Pmod pin of each converter's signals. A Pmod AD1 drives pin 2, where SPI has MOSI.
WIRING: dict[Adc, dict[str, int]] = {
    Adc.AD7476: {"cs_n": 1, "miso": 2, "sclk": 4, **LEAD_OFF},
    Adc.MCP3201: {"cs_n": 1, "miso": 3, "sclk": 4, **LEAD_OFF},
    Adc.MCP3208: {**_SPI, **LEAD_OFF},
    Adc.ADS1292: _ADS129X,
    Adc.ADS1298: _ADS129X,
    Adc.NONE: {},
}
#: The LEDs of a board that names none. It need not have them all.
FIRST_LEDS = (("led", 0), ("led", 1), ("led", 2))


@dataclass(frozen=True, kw_only=True)
class Board:
    """What ecgate needs to know about an `amaranth-boards` platform.

    Attributes:
        name: For messages and the bitstream's file name.
        platform: The platform's class, or a function that makes one.
        pins: The converter's pins: by signal, as in `{"cs_n": "25", ...}`, or in the order of a
            Pmod's 1 to 4 and 7 to 9. Only those that the converter uses are needed. Each is an
            FPGA pin, or a connector's as Amaranth spells it, such as `gpio_0:3`.
        attrs: The I/O attributes of those pins.
        tx: The serial output's pin, for a platform without a `uart` resource.
        trigger: The R trigger's pin, which is used only with `Config.trigger`.
        leds: The resources that show beat, lead-off and overflow, or the first few of them.
        loader: The board's name in openFPGALoader, if it can program it.
        measure: Whether there is room for the fine R time and the QRS area.
        high: Pins that must be driven high for the board to work.
        max_clock_hz: A faster clock is divided down to this or less.
    """

    name: str
    platform: Callable[[], Platform]
    pins: tuple[str | None, ...] | Mapping[str, str] = ()
    attrs: Mapping[str, Any] = field(default_factory=dict)
    tx: str | None = None
    trigger: str | None = None
    leds: tuple[tuple[str, int], ...] = FIRST_LEDS
    loader: str | None = None
    measure: bool = True
    high: tuple[str, ...] = ()
    max_clock_hz: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.pins, Mapping):
            signals = sorted(set().union(*WIRING.values()))
            if unknown := self.pins.keys() - signals:
                raise InputError(
                    f"board {self.name}: no converter has a signal {min(unknown)!r}: "
                    f"use {', '.join(signals)}"
                )
            return
        pins = [pin for pin in self.pins if pin is not None]
        if len(set(pins)) < len(pins) or len(self.pins) > len(PMOD_PINS):
            raise InputError(
                f"board {self.name} takes up to {len(PMOD_PINS)} different pins: give them"
            )

    def wiring(self, adc: Adc) -> dict[str, str]:
        """The board's pin for each of a converter's signals that has one."""
        if isinstance(self.pins, Mapping):
            return {name: self.pins[name] for name in WIRING[adc] if name in self.pins}
        at = dict(zip(PMOD_PINS, self.pins, strict=False))
        return {name: pin for name, n in WIRING[adc].items() if (pin := at.get(n)) is not None}


def pmod(number: int) -> tuple[str, ...]:
    """`Board.pins` for a platform's Pmod connector."""
    return tuple(f"pmod_{number}:{pin}" for pin in PMOD_PINS)


class _ICEBreaker(ICEBreakerPlatform):
    """With the LEDs of its snap-off section."""

    resources = (*ICEBreakerPlatform.resources, *ICEBreakerPlatform.break_off_pmod)


def _ulx3s(name: str, platform: Callable[[], Platform]) -> Board:
    pins = tuple(f"gpio_0:{pin}" for pin in ("3+", "2+", "1+", "0+", "3-", "2-", "1-"))
    attrs = {"IO_TYPE": "LVCMOS33"}
    # The ESP32's GPIO0 on v3.0 and on v3.1.6. If it is low, the ESP32 may load another bitstream.
    high = ("L2", "F1")
    return Board(
        name=name,
        platform=platform,
        pins=pins,
        trigger="gpio_0:0-",
        attrs=attrs,
        loader="ulx3s",
        high=high,
    )


_ALL = (
    Board(
        name="icebreaker",
        platform=_ICEBreaker,
        pins=pmod(0),
        trigger="pmod_0:10",
        attrs={"IO_STANDARD": "SB_LVCMOS"},
        leds=(("led_g", 0), ("led_r", 0), ("led_r", 1)),
        loader="ice40_generic",
    ),
    Board(
        name="icestick",
        platform=ICEStickPlatform,
        pins=pmod(0),
        trigger="pmod_0:10",
        attrs={"IO_STANDARD": "SB_LVCMOS"},
        leds=(("led", 4), ("led", 0), ("led", 2)),
        loader="ice40_generic",
        measure=False,
    ),
    _ulx3s("ulx3s", ulx3s.ULX3S_12F_Platform),
    _ulx3s("ulx3s-25f", ulx3s.ULX3S_25F_Platform),
    _ulx3s("ulx3s-45f", ulx3s.ULX3S_45F_Platform),
    _ulx3s("ulx3s-85f", ulx3s.ULX3S_85F_Platform),
    Board(
        name="tangnano9k",
        platform=TangNano9kPlatform,
        pins=("25", "26", "27", "28", "29", "30", "33"),
        trigger="34",
        attrs={"IO_TYPE": "LVCMOS33"},
        loader="tangnano9k",
    ),
)
BOARDS = {board.name: board for board in _ALL}


def find_board(board: Board | str) -> Board:
    """The board of that name. A `Board` is passed through."""
    if isinstance(board, Board):
        return board
    if board not in BOARDS:
        raise InputError(
            f"board cannot be {board!r}: use {', '.join(BOARDS)}, "
            "or for any other board --platform MODULE:CLASS --pins NAME=PIN,..."
        )
    return BOARDS[board]
