"""The host side: recordings in and out, the link's receiver, and a function for each command."""

from .capturing.recorder import Captured
from .capturing.session import capture, decode
from .changes import Against
from .demonstration import Demo, demo
from .emulation.board import Emulation, emulate, emulated_top
from .emulation.port import EmulatedPort
from .events import Event
from .link import Losses, Piece, Receiver
from .mismatch import Mismatch
from .processing import Result, process
from .readers import InputOptions, Recording, open_recording
from .restoration.band import Restoration, restore_band
from .running import Summary, run
from .scoring.match import Tally, match_beats
from .scoring.scorer import Score, score

__all__ = [
    "Against",
    "Captured",
    "Demo",
    "EmulatedPort",
    "Emulation",
    "Event",
    "InputOptions",
    "Losses",
    "Mismatch",
    "Piece",
    "Receiver",
    "Recording",
    "Restoration",
    "Result",
    "Score",
    "Summary",
    "Tally",
    "capture",
    "decode",
    "demo",
    "emulate",
    "emulated_top",
    "match_beats",
    "open_recording",
    "process",
    "restore_band",
    "run",
    "score",
]
