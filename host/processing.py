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
from .montage import Montage, by_lead
from .readers import Recording
from .readers.leads import name_leads
from .readers.recording import ONE_LEAD
from .readings import CHUNK, Readings
from .survey import Survey

#: With thinned sampling, padding this much longer puts kept samples beyond the recording's end,
#: so that the spline has something to hold on to there.
_SPLINE_PADDING_MS = 50


class Processing:
    """One pass of a recording through a chain. The counts are final once `pieces` has ended.

    Attributes:
        offset_uv: What to add to the pieces. The baseline remover would have taken it away, so it
            is not zero only where that is off and the input had to be centred. Each lead has
            its own.
        montage: The leads of the output.
        probed: The start of the baseline remover's output, for the picture.
        padding: The repeats of the last reading that flush the chain.
    """

    def __init__(
        self,
        recording: Recording,
        config: Config,
        engine: str,
        waveform: Waveform | None = None,
        *,
        derive: bool = False,
    ) -> None:
        if config.fs != recording.fs:
            raise InputError(
                f"{recording.name} is at {recording.fs:g} Hz and the chain at {config.fs:g} Hz: "
                "make the Config with the recording's fs"
            )
        if config.leads != len(recording.leads):
            raise InputError(
                f"{recording.name} has {len(recording.leads)} lead(s) and the chain "
                f"{config.leads}: make the Config with leads=len(recording.leads)"
            )
        self.recording, self.config = recording, config
        self.montage = Montage(recording.leads, derive=derive)
        self.readings = Readings(recording, config)
        self.chain = CheckedChain(config, engine, waveform)
        self.receiver = Receiver()
        self.offset_uv = self.readings.offsets_uv * (config.baseline is Baseline.OFF)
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
        span_mv = config.lsb_uv * 2 ** (config.width - 1) / 1000
        lines = [
            [f"an offset of {offset_uv / 1000:.6g} mV was taken out, to fit"] * bool(offset_uv)
            + [
                f"{clipped} samples were clipped at ±{span_mv:.4g} mV: "
                "check --units and --gain, or raise --width"
            ]
            * bool(clipped)
            + [f"{missing} samples are missing, and stay a gap in the output"] * bool(missing)
            for offset_uv, clipped, missing in zip(
                readings.offsets_uv, readings.clipped, readings.missing, strict=True
            )
        ]
        return [*recording.warnings, *name_leads(recording.leads, lines), *self._survey.warnings]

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
        self.lost += int(np.isnan(by_lead(piece.uv)).any(1).sum())
        piece = self._without_missing(piece) if self.readings.missing.any() else piece
        self._survey.add(piece)
        yield piece

    def _gap_until(self, slot: int) -> Iterator[Piece]:
        """Only faulty RTL leaves the link's start or end out, and the output must still show it."""
        for start in range(self._end, slot, CHUNK):
            slots = min(CHUNK, slot - start)
            self.lost += slots
            yield Piece.blank(
                start, self.config.fs * self.config.upsample, slots, self.config.leads
            )

    def _without_missing(self, piece: Piece) -> Piece:
        """A lead has nothing in its own gaps. Beats and their flags go where every lead has one."""

        def missing_at(rows: Records) -> NDArray[np.bool_]:
            return self.readings.is_missing(
                np.floor(rows["time_s"] * self.config.fs + 1e-6).clip(0)
            )

        missing = self.readings.is_missing(
            np.arange(piece.start, piece.end) // self.config.upsample
        )
        uv = np.where(missing.reshape(piece.uv.shape), np.nan, piece.uv)
        flags = {name: getattr(piece, name) for name in SLOT_FLAGS}
        flags = {
            name: f & ~(missing if f.ndim == 2 else missing.all(1)) for name, f in flags.items()
        }
        # A recording has no electrodes to lose: `lead_off` was only how its gaps went in.
        flags["lead_off"][:] = False
        kept, beats = piece.kept.copy(), piece.beats.copy()
        kept_missing, beats_missing = missing_at(kept), missing_at(beats)
        by_lead(kept["uv"])[kept_missing] = np.nan
        beats["area_uv_ms"][beats_missing[:, 0]] = np.nan
        kept, beats = kept[~kept_missing.all(1)], beats[~beats_missing.all(1)]
        return replace(piece, uv=uv, kept=kept, beats=beats, **flags)


@dataclass(frozen=True, eq=False)
class Result:
    """A chain's whole output, in memory.

    Attributes:
        uv: The processed ECG, aligned with the input and NaN where that is missing. With several
            leads it has a column for each of `leads`.
        fs: Its rate in Hz.
        beats: `time_s` and `area_uv_ms` of each beat.
        kept: `time_s` and `uv` of each sample kept; empty with fixed sampling. With several leads
            `uv` has a column for each that was measured.
        engine: The engine that ran.
        mismatches: How often the RTL differed from the model; None if the models ran alone.
        link_bytes: The bytes that crossed the link.
        events: What was flagged, in order of time.
        trusted: For each beat, whether it lies outside every `noise` event.
        triggers_s: When the R trigger rose; empty if the chain has none.
        leads: The leads' names.
        derived: Those of them that the host derived from I and II.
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
    leads: tuple[str, ...] = ONE_LEAD
    derived: tuple[str, ...] = ()


def process(
    recording: Recording,
    config: Config | None = None,
    engine: str = "verilator",
    *,
    on_progress: Callable[[float], None] | None = None,
    derive: bool = False,
) -> Result:
    """Run a recording through a chain, by default the default chain for its rate and its leads.

    `engine` is "verilator" or "amaranth" for the RTL, checked against the models, or "golden" for
    the models alone. `derive` adds III, aVR, aVL and aVF to a recording that has I and II.
    """
    config = config or Config(fs=recording.fs, leads=len(recording.leads))
    processing = Processing(recording, config, engine, derive=derive)
    whole = Piece.join(list(processing.pieces(on_progress)))
    kept = whole.kept.copy()
    kept["uv"] += processing.offset_uv
    events, found = find_events(whole, config, recording.leads)
    return Result(
        uv=processing.montage.spread(whole.uv + processing.offset_uv),
        fs=whole.rate,
        beats=whole.beats,
        kept=kept,
        engine=processing.chain.engine,
        mismatches=processing.chain.mismatches,
        link_bytes=processing.link_bytes,
        events=events,
        trusted=found.trusted,
        triggers_s=found.triggers_s,
        leads=processing.montage.names,
        derived=processing.montage.derived,
    )
