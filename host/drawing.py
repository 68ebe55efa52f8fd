"""What the pictures share."""

from pathlib import Path

import numpy as np
from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..golden.streams import Floats
from .files import create
from .readers.names import printable

#: The colour of each kind of event.
SHADES = {
    "noise": "#e0b000",
    "rapid": "#b0309b",
    "clipped": "#c1272d",
    "pace": "#00a0b0",
    "lead_off": "#606060",
    "lead_noise": "#7a9a00",
}


def drawable(text: str) -> str:
    """`text` with the characters that the font lacks spelt in Latin letters."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return "".join(
        c if font.get_char_index(ord(c)) else anyascii(c) or "?" for c in printable(text)
    )


def heart_rate(beats_s: Floats, trusted: NDArray[np.bool_]) -> float | None:
    """Beats a minute, from the median interval between trusted beats; None if there is none."""
    intervals_s = np.diff(beats_s)[trusted[1:] & trusted[:-1]]
    return float(60 / np.median(intervals_s)) if len(intervals_s) else None


def save(figure: Figure, path: Path, dpi: float = 100) -> None:
    """Write a PNG."""
    with create(path) as file:
        figure.savefig(file, format="png", dpi=dpi)
