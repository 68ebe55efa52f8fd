"""What the pictures share."""

from pathlib import Path

from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.figure import Figure

from .files import create
from .readers.names import printable


def drawable(text: str) -> str:
    """`text` with the characters that the font lacks spelt in Latin letters."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return "".join(
        c if font.get_char_index(ord(c)) else anyascii(c) or "?" for c in printable(text)
    )


def save(figure: Figure, path: Path) -> None:
    """Write a PNG."""
    with create(path) as file:
        figure.savefig(file, format="png", dpi=100)
