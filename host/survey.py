"""Say why a signal gave no beats, or why a sampler kept most of it.

These are words for the user. Nothing here changes a sample or a beat.
"""

from typing import NamedTuple

import numpy as np

from ..golden.config import Config, Sampling
from ..golden.streams import Floats
from .events import KINDS
from .link import Piece
from .montage import by_lead

_BLOCK_S = 2
#: At this many blocks, every other one is dropped, so that neither memory nor work grows much.
_MOST_BLOCKS = 256
#: The detector, and a sampler that follows its beats, need about this long to settle.
_SETTLING_S, _LEAST_SAVING_S = 3, 8
#: A sampler saves little if it keeps more than one sample in this many. The second holds where
#: no cause is found.
_POOR_RATIO, _POOR_RATIO_UNEXPLAINED = 2.5, 1.5
_HUM_UV, _NOISE_UV, _SMALL_UV, _FAST_BPM = 15, 8, 150, 110
#: A flag or an uneven rhythm counts as a cause when it holds for this share of the signal.
_SHARE = 0.2
#: An interval is uneven if it differs from the one before by this share.
_UNEVEN = 0.15


class _Block(NamedTuple):
    swing_uv: float
    noise_uv: float
    hum_50_uv: float
    hum_60_uv: float


class Survey:
    """Gather a few measures of a chain's output. How it is cut into pieces changes none of them."""

    def __init__(self, config: Config) -> None:
        self._config, self._rate = config, config.fs * config.upsample
        self._length = self._present = self._kept = self._beats = self._uneven = 0
        self._flagged = dict.fromkeys(KINDS, 0)
        self._last_beats_s: Floats = np.zeros(0)
        self._unmeasured: Floats = np.zeros((0, config.leads))
        self._blocks: list[_Block] = []
        self._seen, self._stride = 0, 1

    def add(self, piece: Piece) -> None:
        """Take the next piece."""
        inputs = by_lead(piece.uv)[-self._length % self._config.upsample :: self._config.upsample]
        self._length += len(piece.uv)
        self._present += int(np.isfinite(by_lead(piece.uv)).any(1).sum())
        self._kept += len(piece.kept)
        self._beats += len(piece.beats)
        for flag in self._flagged:
            self._flagged[flag] += int(by_lead(getattr(piece, flag)).all(1).sum())
        beats_s = np.concatenate([self._last_beats_s, piece.beats["time_s"]])
        intervals = np.diff(beats_s)
        self._uneven += int((np.abs(np.diff(intervals)) > _UNEVEN * intervals[:-1]).sum())
        self._last_beats_s = beats_s[-2:]

        uv, size = np.concatenate([self._unmeasured, inputs]), round(_BLOCK_S * self._config.fs)
        whole = len(uv) // size * size
        self._unmeasured = uv[whole:]
        for block in uv[:whole].reshape(-1, size, self._config.leads):
            if leads := [lead for lead in block.T if not np.isnan(lead).any()]:
                self._take(leads)

    def _take(self, leads: list[Floats]) -> None:
        """Each measure is the largest of any lead: one lead can give beats, or cost samples."""
        if not self._seen % self._stride:
            measures = [_measure(lead, self._config.fs) for lead in leads]
            self._blocks.append(_Block(*map(max, zip(*measures, strict=True))))
            if len(self._blocks) == _MOST_BLOCKS:
                self._blocks, self._stride = self._blocks[::2], 2 * self._stride
        self._seen += 1

    @property
    def warnings(self) -> list[str]:
        """A line if there were no beats, and one if a sampler saved little."""
        if not self._present:
            return []
        lines = [] if self._beats else [f"no beats were found: {self._why_no_beats()}"]
        lossless = self._config.tolerance_uv == 0
        if self._config.sampling is Sampling.FIXED or lossless or self._seconds < _LEAST_SAVING_S:
            return lines
        ratio, causes = self._present / max(self._kept, 1), self._costs()
        if ratio < (_POOR_RATIO if causes else _POOR_RATIO_UNEXPLAINED):
            cure = "--tolerance" if self._config.sampling is Sampling.BOUNDED else "--profile"
            why = "; ".join(causes) or (
                "no one cause stands out. The waves may be wide or steep, "
                f"or {self._config.fs:g} Hz too low a rate for the {cure} to drop much"
            )
            lines.append(f"the sampler saves little, keeping 1 sample in {ratio:.2f}: {why}")
        return lines

    @property
    def _seconds(self) -> float:
        return self._present / self._rate

    @property
    def _typical(self) -> _Block:
        return _Block(*np.median(self._blocks or [_Block(np.nan, 0, 0, 0)], axis=0).tolist())

    def _often(self, flag: str) -> bool:
        return self._flagged[flag] > _SHARE * self._present

    def _why_no_beats(self) -> str:
        swing_uv, least_uv = self._typical.swing_uv, self._config.min_qrs_uv
        if self._seconds < _SETTLING_S:
            return f"{self._seconds:.2g} s is too little signal: give {_SETTLING_S} s or more"
        if self._often("lead_off"):
            return "an electrode was off"
        if self._often("clipped"):
            return "the signal was at the end of its range: check the gain, the unit and the offset"
        if swing_uv <= self._config.lsb_uv:
            return "the signal is flat: check the channel, the unit and the electrodes"
        if least_uv and swing_uv < 1.5 * least_uv:
            return (
                f"the signal spans {swing_uv:.0f} µV, and --min-qrs asks for {least_uv:g}: lower it"
            )
        if swing_uv < _SMALL_UV:
            return (
                f"the signal spans only {swing_uv:.0f} µV, where a QRS is about 1000: "
                "check the unit and the gain (--units, --gain)"
            )
        if self._often("rapid"):
            return "the signal is a fast, continuous oscillation"
        return "; ".join(self._interference()) or (
            "nothing in the signal is shaped like a QRS: check that the channel is an ECG, "
            f"and that its rate is {self._config.fs:g} Hz"
        )

    def _interference(self) -> list[str]:
        typical, causes = self._typical, []
        hum_uv, hz = max((typical.hum_50_uv, 50), (typical.hum_60_uv, 60))
        if hum_uv >= _HUM_UV:
            notched = self._config.mains == hz
            cure = "check the electrodes and their cables" if notched else f"use --mains {hz}"
            causes.append(f"there is {hum_uv:.0f} µV of {hz} Hz hum: {cure}")
        if typical.noise_uv >= _NOISE_UV:
            causes.append(f"there is {typical.noise_uv:.0f} µV RMS of noise")
        elif self._often("noise") and not causes:
            causes.append("much of the signal is flagged as noise")
        return causes

    def _costs(self) -> list[str]:
        causes, bpm = self._interference(), 60 * self._beats / self._seconds
        if self._often("rapid"):
            return [*causes, "the rhythm is a fast oscillation, which is kept at the full rate"]
        if causes:  # then the beats say little about the heart
            return causes
        if bpm > _FAST_BPM:
            causes.append(f"the rhythm is fast, {bpm:.0f} beats a minute, with little rest between")
        if self._config.sampling is Sampling.BOUNDED:  # which does not follow the beats
            return causes
        if self._flagged["pace"] > _SHARE * self._beats:
            causes.append("the rhythm is paced")
        if self._uneven > _SHARE * self._beats:
            causes.append("the rhythm is irregular")
        if not self._beats:
            causes.append("there is no rhythm to follow")
        return causes


def _measure(uv: Floats, fs: float) -> _Block:
    """Medians keep the QRS complexes, which are brief, out of the hum and the noise."""
    bends, hums = np.diff(uv, 2), []
    cycles = np.arange(len(bends)) / fs
    # 0.1 s holds whole periods of both mains frequencies, and most such stretches hold no QRS.
    size = round(0.1 * fs)
    stretches = bends[: len(bends) // size * size].reshape(-1, size)
    left = [stretches]
    for hz in (50, 60):
        gain = 4 * np.sin(np.pi * hz / fs) ** 2
        phase = 2 * np.pi * hz * cycles[:size]
        basis = np.array([np.cos(phase), np.sin(phase)])
        weights = stretches @ np.linalg.pinv(basis, 1e-3)
        left.append(stretches - weights @ basis)
        # Hum is only told from noise where taking it out leaves a good deal less.
        real = gain > 0.05 and np.median(np.abs(left[-1])) < 0.7 * np.median(np.abs(stretches))
        hums.append(float(np.median(np.hypot(*weights.T)) / gain) if real else 0.0)
    # White noise of RMS 1 has second differences whose median size is 1.65.
    noise_uv = min(float(np.median(np.abs(rest))) for rest in left) / 1.65
    return _Block(float(np.ptp(uv)), noise_uv, *hums)
