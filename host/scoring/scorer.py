"""Score the chain's beats against a recording's reference annotations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...golden.config import Config
from ...golden.errors import InputError
from ..mismatch import Mismatch, locate
from ..processing import Processing
from ..readers import Recording
from .match import Tally, match_beats
from .reference import read_reference


@dataclass(frozen=True)
class Score:
    """How one recording fared.

    Attributes:
        recording: The channel or leads, rate and unit that were read, in words.
        tally: The beats, with their Se, +P and F1.
        engine: The engine that ran.
        mismatches: How often the RTL differed from the model; None if the models ran alone.
        warnings: What the reader inferred, and what was clipped or missing.
        first_mismatch: Where the RTL first differed, if it did.
    """

    recording: str
    tally: Tally
    engine: str
    mismatches: int | None
    warnings: tuple[str, ...]
    first_mismatch: Mismatch | None = None


def score(
    recording: Recording,
    config: Config | None = None,
    engine: str = "verilator",
    *,
    annotator: str = "atr",
    skip_s: float = 0.0,
    on_progress: Callable[[float], None] | None = None,
) -> Score:
    """Run a recording through a chain and match its beats with those in NAME.`annotator`.

    Args:
        recording: The input. Only the annotations within the part that was opened count.
        config: The chain; by default the default chain for the recording's rate and leads.
        engine: "verilator", "amaranth", or "golden" for the models alone.
        annotator: The extension of the WFDB annotation file beside the recording.
        skip_s: Seconds from the first sample that is read, which are run but not scored.
        on_progress: Told the share that is done, from time to time.
    """
    reference = read_reference(recording, annotator)
    if skip_s >= recording.duration_s:
        raise InputError(
            f"its {recording.duration_s:g} s end within the {skip_s:g} s that are not scored: "
            "drop --ec57, or give a longer recording"
        )
    config = config or Config(fs=recording.fs, leads=len(recording.leads))
    processing = Processing(recording, config, engine)
    found_s = [t for piece in processing.pieces(on_progress) for t in piece.beats["time_s"]]
    start_s = recording.start_s
    tally = match_beats(
        reference.beats_s, start_s + np.array(found_s), reference.flutter, skip_s=start_s + skip_s
    )
    chain, warnings = processing.chain, tuple(processing.warnings)
    return Score(
        recording.describe(), tally, chain.engine, chain.mismatches, warnings, locate(processing)
    )
