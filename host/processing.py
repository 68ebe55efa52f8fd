"""Take a recording through a chain and its link, in constant memory."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..golden.config import Baseline, Config, Sampling
from ..golden.errors import InputError
from ..golden.streams import Floats, Records
from .engines import CheckedChain, Waveform
from .events import Event, find_events
from .link import Piece, Receiver
from .link.piece import SLOT_FLAGS
from .readers import Recording
from .readings import CHUNK, Readings
from .survey import Survey

#: With thinned sampling, padding this much longer puts kept samples beyond the recording's end,
#: so that the spline has something to hold on to there.
_SPLINE_PADDING_MS = 50


class Processing:
    """One pass of a recording through a chain. The counts are final once `pieces` has ended.

    Attributes:
        offset_uv: What to add to the pieces. The baseline remover would have taken it away, so it
            is not zero only where that is off and the input had to be centred.
        probed: The start of the baseline remover's output, for the picture.
        padding: The repeats of the last reading that flush the chain.
    """

    def __init__(
        self, recording: Recording, config: Config, engine: str, waveform: Waveform | None = None
    ) -> None:
        if config.fs != recording.fs:
            raise InputError(
                f"{recording.name} is at {recording.fs:g} Hz and the chain at {config.fs:g} Hz: "
                "make the Config with the recording's fs"
            )
        self.recording, self.config = recording, config
        self.readings = Readings(recording, config)
        self.chain = CheckedChain(config, engine, waveform)
        self.receiver = Receiver()
        self.offset_uv = self.readings.offset_uv if config.baseline is Baseline.OFF else 0.0
        self.probed: Records | None = None
        self.link_bytes = self.lost = 0
        self.padding = self.chain.latency
        if config.sampling is not Sampling.FIXED:
            self.padding += config.samples(_SPLINE_PADDING_MS)
        self._survey = Survey(config)
        self._end = 0

    @property
    def warnings(self) -> list[str]:
        """The reader's warnings, what had to be done to the samples, and what came of them."""
        recording, readings, config = self.recording, self.readings, self.config
        warnings = list(recording.warnings)
        if readings.offset_uv:
            warnings.append(
                f"an offset of {readings.offset_uv / 1000:.6g} mV was taken out, to fit"
            )
        if readings.clipped:
            span_mv = config.lsb_uv * 2 ** (config.width - 1) / 1000
            warnings.append(
                f"{readings.clipped} samples were clipped at ±{span_mv:.4g} mV: "
                "check --units and --gain, or raise --width"
            )
        if readings.missing:
            warnings.append(f"{readings.missing} samples are missing, and stay a gap in the output")
        return warnings + self._survey.warnings

    def inputs(self) -> Iterator[Records]:
        """All that goes into the chain, once more. This changes no count."""
        return copy(self.readings).chunks(self.padding)

    def pieces(self, on_progress: Callable[[float], None] | None = None) -> Iterator[Piece]:
        """What the link carries, aligned with the input and exactly as long."""
        try:
            for number, readings in enumerate(self.readings.chunks(self.padding), 1):
                ports = self.chain.feed(readings)
                if self.probed is None:
                    self.probed = ports.get("probe")
                self.link_bytes += len(ports["o"])
                yield from self._place(self.receiver.feed(ports["o"].astype(np.uint8).tobytes()))
                if on_progress:
                    on_progress(min(1.0, number * CHUNK / self.recording.length))
        finally:
            self.chain.close()
        yield from self._place(self.receiver.finish())
        yield from self._gap_until(self.recording.length * self.config.upsample)

    def _place(self, piece: Piece) -> Iterator[Piece]:
        piece = piece.until(self.recording.duration_s)
        if not len(piece.uv):
            return
        yield from self._gap_until(piece.start)
        self._end = piece.end
        self.lost += int(np.isnan(piece.uv).sum())
        piece = self._without_missing(piece) if self.readings.missing else piece
        self._survey.add(piece)
        yield piece

    def _gap_until(self, slot: int) -> Iterator[Piece]:
        """Only faulty RTL leaves the link's start or end out, and the output must still show it."""
        for start in range(self._end, slot, CHUNK):
            slots = min(CHUNK, slot - start)
            self.lost += slots
            yield Piece.blank(start, self.config.fs * self.config.upsample, slots)

    def _without_missing(self, piece: Piece) -> Piece:
        is_missing = self.readings.is_missing

        def present(rows: Records) -> Records:
            return rows[~is_missing(np.floor(rows["time_s"] * self.config.fs + 1e-6).clip(0))]

        missing = is_missing(np.arange(piece.start, piece.end) // self.config.upsample)
        uv = np.where(missing, np.nan, piece.uv)
        flags = {name: getattr(piece, name) & ~missing for name in SLOT_FLAGS}
        # A recording has no electrodes to lose: `lead_off` was only how its gaps went in.
        flags["lead_off"][:] = False
        return replace(piece, uv=uv, kept=present(piece.kept), beats=present(piece.beats), **flags)


@dataclass(frozen=True, eq=False)
class Result:
    """A chain's whole output, in memory.

    Attributes:
        uv: The processed ECG, aligned with the input and NaN where that is missing.
        fs: Its rate in Hz.
        beats: `time_s` and `area_uv_ms` of each beat.
        kept: `time_s` and `uv` of each sample kept; empty with fixed sampling.
        engine: The engine that ran.
        mismatches: How often the RTL differed from the model; None if the models ran alone.
        link_bytes: The bytes that crossed the link.
        events: What was flagged, in order of time.
        trusted: For each beat, whether it lies outside every `noise` event.
        triggers_s: When the R trigger rose; empty if the chain has none.
    """

    uv: NDArray[np.float64]
    fs: float
    beats: Records
    kept: Records
    engine: str
    mismatches: int | None
    link_bytes: int
    events: list[Event] = field(default_factory=list)
    trusted: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    triggers_s: Floats = field(default_factory=lambda: np.zeros(0))


def process(
    recording: Recording,
    config: Config | None = None,
    engine: str = "verilator",
    *,
    on_progress: Callable[[float], None] | None = None,
) -> Result:
    """Run a recording through a chain, by default the default chain at the recording's rate.

    `engine` is "verilator" or "amaranth" for the RTL, checked against the models, or "golden" for
    the models alone.
    """
    config = config or Config(fs=recording.fs)
    processing = Processing(recording, config, engine)
    whole = Piece.join(list(processing.pieces(on_progress)))
    kept = whole.kept.copy()
    kept["uv"] += processing.offset_uv
    events, found = find_events(whole, config)
    return Result(
        uv=whole.uv + processing.offset_uv,
        fs=whole.rate,
        beats=whole.beats,
        kept=kept,
        engine=processing.chain.engine,
        mismatches=processing.chain.mismatches,
        link_bytes=processing.link_bytes,
        events=events,
        trusted=found.trusted,
        triggers_s=found.triggers_s,
    )
