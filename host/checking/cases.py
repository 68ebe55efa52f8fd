"""The signals, drawn or recorded, and the rule for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import signal

from ...golden.streams import Floats
from ...golden.synthetic import NORMAL, VENTRICULAR, Wave, draw_beats
from ..readers import InputOptions, open_recording
from . import rules
from .rules import Rule

SECONDS = 30
#: Drawn signals have so many points to a sample, and then pass a front-end's anti-alias filter.
_FINE = 20
_CORNER = 0.3  # of the sample rate
_NOISE_UV = 4
_P, _Q, _R, _S, _T = NORMAL
#: The waveforms of ANSI/AAMI EC13 on PhysioNet, their rates, and the second from which those hold.
_EC13 = {"3a": (80, 8), "3b": (60, 8), "3c": (120, 8), "3d": (90, 8), "4b_h": (195, 35)}


@dataclass(frozen=True, eq=False)
class Case:
    """One signal in µV. `group` is the kind of fault that it looks for."""

    group: str
    name: str
    uv: Floats
    rules: tuple[Rule, ...]
    is_recorded: bool = False


class _Generator:
    def __init__(self, fs: float, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.t = np.arange(round(SECONDS * fs) * _FINE) / (fs * _FINE)

    def every(self, bpm: float, start_s: float = 0.6, end_s: float = SECONDS) -> Floats:
        """Instants that drift over the sample grid."""
        return np.arange(start_s + self.random.uniform(0, 0.2), end_s - 0.3, 60.02 / bpm)

    def beats(self, at_s: Floats, *waves: Wave) -> Floats:
        return draw_beats(self.t, at_s, waves or NORMAL, rr_s=float(np.diff(at_s).mean()))

    def pulses(self, at_s: Floats, uv: float, length_s: float) -> Floats:
        """Rectangles, which keep their area even if they are narrower than a point."""
        step = self.t[1]
        covered = sum((self.t + step - at).clip(0, length_s) for at in at_s)
        return uv * np.diff(covered, prepend=0) / step

    def case(self, group: str, name: str, analogue: Floats, *wanted: Rule) -> Case:
        uv = signal.lfilter(*signal.butter(2, 2 * _CORNER / _FINE), analogue)[::_FINE]
        return Case(group, name, uv + self.random.normal(0, _NOISE_UV, len(uv)), wanted)


def drawn_cases(fs: float, seed: int = 0) -> Iterator[Case]:
    g = _Generator(fs, seed)
    for bpm, scale in ((30, 1), (75, 0.4), (75, -3), (220, 1)):
        waves = [wave._replace(uv=scale * wave.uv) for wave in NORMAL]
        name = f"{bpm} a minute, R of {scale * _R.uv / 1000:g} mV"
        yield g.case("rate", name, g.beats(g.every(bpm), *waves), *rules.counted(bpm))
    tall = g.beats(g.every(75), _P, _Q, _R, _S, _T._replace(uv=_R.uv))
    yield g.case("rate", "T as tall as R", tall, *rules.counted(75))
    normal = g.every(40)
    bigeminy = g.beats(normal) + g.beats(normal + 0.45, *VENTRICULAR)
    yield g.case("rate", "bigeminy", bigeminy, *rules.counted(80))

    sinus, onset = g.beats(g.every(75, end_s=10)), (g.t - 10).clip(0)
    tachycardia = 900 * np.sin(2 * np.pi * 3.2 * onset) + 200 * np.sin(2 * np.pi * 6.4 * onset)
    wanted: tuple[Rule, ...] = (*rules.counted(192, 15), rules.swing_kept(1, 15))
    yield g.case("rapid", "wide tachycardia from 10 s", sinus + tachycardia, *wanted)
    phase = 2 * np.pi * 5 * onset + 2 * np.sin(1.7 * onset)
    fibrillation = (450 + 150 * np.sin(2.3 * onset)) * np.sin(phase)
    wanted = rules.flagged_rapid(15), rules.left_alone(15)
    yield g.case("rapid", "fibrillation from 10 s", sinus + fibrillation, *wanted)

    atrial = g.every(75)
    for uv in (120, 230):
        block = g.beats(atrial, _P._replace(uv=uv)) + g.beats(atrial[atrial < 12], *NORMAL[1:])
        yield g.case("standstill", f"P of {uv} µV goes on", block, rules.not_counted(2, 12.2))

    paced = g.every(70)
    for mv, ms in ((10, 1), (-200, 0.5)):
        spikes, name = g.pulses(paced, 1000 * mv, ms / 1000), f"{mv} mV for {ms} ms"
        yield g.case("pacing", f"{name}, no capture", spikes, rules.not_counted(0))
        captured = spikes + g.beats(paced + 0.1, *VENTRICULAR)
        yield g.case(
            "pacing", f"{name}, captured", captured, *rules.counted(70), rules.marked(paced)
        )

    band = signal.butter(2, min(35, fs / 3), fs=fs * _FINE, output="sos")
    noise = signal.sosfilt(band, g.random.normal(size=len(g.t)))
    for uv in (40, 250):
        yield g.case("noise", f"{uv} µV RMS alone", noise * uv / noise.std(), rules.not_counted(2))

    for hz in (0.67, 1.3, 4, 12):
        sine = 500 * np.sin(2 * np.pi * hz * g.t)
        yield g.case("baseline", f"{hz} Hz sine", sine, rules.swing_kept(1 / hz, 12))
    steps = g.every(12, start_s=9, end_s=26)
    impulses = g.pulses(steps, 3000, 0.1)
    yield g.case("baseline", "3 mV for 100 ms", impulses, rules.level_after(steps + 0.1))
    raised = g.beats(atrial, Wave(110, 45, 400), Wave(200, 50, 400)) * (g.t / 20).clip(0, 1)
    wanted = *rules.counted(75), rules.st_kept(atrial[10:-2])
    yield g.case("baseline", "ST rising by 0.5 mV", g.beats(atrial) + raised, *wanted)


def recorded_cases(fs: float, data: Path) -> Iterator[Case]:
    """Real rhythms and real noise, as far as the folder of public databases has them."""

    def recorded(
        group: str, name: str, record: str, span_s: tuple[float, float | None], *wanted: Rule
    ) -> Iterator[Case]:
        if (header := data / f"{record}.hea").exists():
            options = InputOptions(channel="0", start_s=span_s[0], duration_s=span_s[1])
            recording = open_recording(header, options)
            ratio = Fraction(fs / recording.fs).limit_denominator(1000).as_integer_ratio()
            uv = signal.resample_poly(np.nan_to_num(recording.read()), *ratio, padtype="edge")
            yield Case(group, f"{name} ({record})", uv - np.median(uv), wanted, is_recorded=True)

    for name, (bpm, from_s) in _EC13.items():
        group, rate = "rate" if name < "4" else "rapid", rules.counted(bpm, from_s)
        yield from recorded(group, f"{bpm} a minute", f"ec13/aami{name}", (0, None), *rate)
    both = rules.flagged_rapid(25), rules.left_alone(25)
    yield from recorded("rapid", "fibrillation", "cudb/cu01", (200, 70), *both)
    for name, record in (("muscle", "ma"), ("electrode motion", "em")):
        yield from recorded("noise", name, f"nstdb/{record}", (300, 60), rules.not_counted(5))
    if (marks := data / "qtdb/sele0129.atr").exists():
        peaks_s = _annotated_s(marks) - 130
        wanted = rules.st_kept(peaks_s[(peaks_s > 25) & (peaks_s < 90)])
        yield from recorded("baseline", "ST elevation", "qtdb/sele0129", (130, 100), wanted)


def _annotated_s(path: Path) -> Floats:
    import wfdb  # slow to load

    marks = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    return marks.sample[np.equal(marks.symbol, "N")] / marks.fs
