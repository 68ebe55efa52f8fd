"""The picture on the page for several leads: a LUDB record through the RTL, on its sheet."""

from PIL import Image

from ecgate.golden import Config
from ecgate.host import InputOptions, Piece, open_recording
from ecgate.host.picture import sheet_of
from ecgate.host.processing import Processing

from .common import IMAGES, data


def run() -> dict[str, str]:
    recording = open_recording(data("ludb") / "1", InputOptions(leads="all", gain=1000))
    config = Config(fs=recording.fs, leads=len(recording.leads), mains=50)
    processing = Processing(recording, config, "verilator", derive=True)
    sheet = sheet_of(processing, Piece.join(list(processing.pieces())))
    sheet.save(path := IMAGES / "sheet.png", pixels_per_mm=5)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(48)
    small.save(path, optimize=True)
    return {}
