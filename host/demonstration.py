"""The chain on a synthetic ECG, where the right answer is known."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..golden.baseline.remover_plan import UNCLEANED_TAIL_S
from ..golden.config import Config
from ..golden.synthetic import draw_beats, synthetic_ecg
from .readers import InputOptions, Recording, open_recording
from .running import Summary, run

NAME = "demo"
SECONDS = 10
WANDER_UV, NOISE_UV = 400, 4
_BPM, _MATCH_S = 72, 0.15


@dataclass(frozen=True)
class Demo:
    """A run on the synthetic ECG, held against the truth.

    Attributes:
        error_before_uv: The RMS difference between the input and the clean ECG.
        error_after_uv: The same for the output, up to the tail that keeps its wander.
        true_beats: The beats in the ECG.
        found_beats: Those with a reported beat within 150 ms.
        timing_error_ms: The RMS error of their R times.
        tail_error_uv: The output's RMS error in that tail, the last 0.6 s.
    """

    summary: Summary
    error_before_uv: float
    error_after_uv: float
    true_beats: int
    found_beats: int
    timing_error_ms: float
    tail_error_uv: float = float("nan")


def demo(
    config: Config,
    out: Path,
    *,
    seconds: float = SECONDS,
    engine: str = "verilator",
    plot: bool = True,
    on_progress: Callable[[float], None] | None = None,
) -> Demo:
    """Run some seconds of ECG with known wander, write `run`'s files, and score what they hold."""
    ecg = synthetic_ecg(seconds, config.fs, bpm=_BPM, wander_uv=WANDER_UV, noise_uv=NOISE_UV)
    recording = Recording.from_array(ecg.uv, config.fs, NAME)
    summary = run(recording, config, out, engine=engine, plot=plot, on_progress=on_progress)

    output_uv = open_recording(out / NAME, InputOptions(channel=0)).read()
    truth_uv = draw_beats(
        np.arange(len(output_uv)) / (config.fs * config.upsample), ecg.beats_s, rr_s=60 / _BPM
    )
    tail = round(UNCLEANED_TAIL_S * config.fs * config.upsample)
    error_uv = output_uv - truth_uv
    rows = (out / f"{NAME}.beats.csv").read_text().splitlines()[1:]
    beats_s = np.array([float(row.partition(",")[0]) for row in rows])
    errors_s = np.abs(ecg.beats_s[:, None] - beats_s).min(axis=1, initial=np.inf)
    errors_s = errors_s[errors_s <= _MATCH_S]
    return Demo(
        summary=summary,
        error_before_uv=_rms(ecg.uv - ecg.clean_uv),
        error_after_uv=_rms(error_uv[:-tail]),
        true_beats=len(ecg.beats_s),
        found_beats=len(errors_s),
        timing_error_ms=1000 * _rms(errors_s),
        tail_error_uv=_rms(error_uv[-tail:]),
    )


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else float("nan")
