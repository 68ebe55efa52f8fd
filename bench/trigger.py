"""The R trigger on the RTL: real recordings, signals that mislead it, and a picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ecgate import golden, rtl, sim
from ecgate.golden.streams import Floats, saturate
from ecgate.host import InputOptions, Tally, open_recording
from ecgate.host.scoring.match import match_beats, pair_times
from ecgate.host.scoring.reference import read_reference

from .common import IMAGES, holter_records, table

CONFIG = golden.Config(fs=360)
CORE = rtl.Trigger(CONFIG)
PROMPT_S, LEARNING_S = 0.035, 5
#: The database, channel, start and end in seconds.
STRETCHES = {
    "MIT-BIH, first channel, first 10 minutes (tuned on)": ("mitdb", 0, 0, 600),
    "MIT-BIH, second channel, last 2 minutes": ("mitdb", 1, 1680, 1800),
    "Noise stress records, last 2 minutes of noise": ("nstdb", 0, 1500, 1620),
}


def run() -> dict[str, str]:
    picture()
    header = [
        "Recordings",
        "Se",
        "+P",
        "Within 35 ms, %",
        "Median delay, ms",
        "Most false triggers",
    ]
    rows = [(name, *scored(*stretch)) for name, stretch in STRETCHES.items()]
    return {"trigger": table(header, rows), "trigger-misled": misled()}


def triggers_s(uv: ArrayLike) -> Floats:
    out = sim.simulate(CORE, saturate(np.rint(np.nan_to_num(uv)), CONFIG.width))
    return np.flatnonzero(out["trigger"]) / CONFIG.fs


def one_record(path: Path, channel: int, start_s: float, end_s: float) -> tuple[Tally, Floats]:
    options = InputOptions(channel=channel, start_s=start_s, duration_s=end_s - start_s)
    recording = open_recording(path, options)
    reference, found = read_reference(recording), start_s + triggers_s(recording.read())
    beats = reference.beats_s
    found = found[found < beats[-1] + 0.15]
    paired, used = pair_times(beats, found)
    tally = match_beats(beats, found, reference.flutter, skip_s=start_s + LEARNING_S)
    return tally, found[used] - beats[paired]


def scored(database: str, channel: int, start_s: float, end_s: float) -> list[object]:
    results = {p.name: one_record(p, channel, start_s, end_s) for p in holter_records(database)}
    tally = sum((tally for tally, _ in results.values()), Tally())
    delays = np.concatenate([delays for _, delays in results.values()])
    worst = max(results, key=lambda name: results[name][0].false)
    return [
        tally.se,
        tally.ppv,
        100 * np.mean(delays <= PROMPT_S),
        round(1000 * np.median(delays)),
        f"{worst}: {results[worst][0].false} of {tally.false}",
    ]


def misled() -> str:
    times_s = np.arange(round(60 * CONFIG.fs)) / CONFIG.fs
    noise = np.random.default_rng(0).normal(size=len(times_s))
    # One sample holds the whole area of a pulse, as it would behind an anti-alias filter.
    pulses = (np.arange(len(times_s)) % CONFIG.fs == 180) * 2e-3 * CONFIG.fs
    no_qrs = [golden.synthetic.NORMAL[0]]
    signals = {
        "5 mV of 50 Hz hum on a 20 mV offset": 20e3 + 5e3 * np.sin(2 * np.pi * 50.2 * times_s),
        "5 mV of 60 Hz hum on a 20 mV offset": 20e3 + 5e3 * np.sin(2 * np.pi * 60.2 * times_s),
        **{f"White noise, {uv} µV RMS": uv * noise for uv in (20, 50, 500)},
        **{f"60 pacing pulses of {mv} mV and 2 ms": 1e3 * mv * pulses for mv in (0.5, 2)},
        "60 P waves of 130 µV, with no QRS": golden.synthetic_ecg(60, bpm=60, waves=no_qrs).uv,
        "A 1 mV sine at 240 a minute, like flutter": 1e3 * np.sin(2 * np.pi * 4 * times_s),
    }
    rows = [(name, len(triggers_s(uv))) for name, uv in signals.items()]
    return table(["One minute of", "Triggers"], rows)


def picture() -> None:
    """Normal and ventricular beats, with the `pulse` pin."""
    options = InputOptions(channel=0, start_s=300, duration_s=14)
    record = next(path for path in holter_records("mitdb") if path.name == "119")
    uv = np.rint(open_recording(record, options).read())
    shown = round(4 * CONFIG.fs)
    with sim.Simulation(CORE) as simulation:
        simulation.feed(i=uv[:-shown])
        pulse = []
        for sample in uv[-shown:]:
            simulation.feed(i=[sample])
            pulse.append(simulation.get("pulse"))
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    ecg, pin = figure.subplots(2, 1, sharex=True, height_ratios=[4, 1])
    times_s, rises = np.arange(shown) / CONFIG.fs, np.flatnonzero(np.diff(pulse) > 0) + 1
    ecg.plot(times_s, uv[-shown:] / 1000, "k", linewidth=0.8)
    ecg.plot(times_s[rises], uv[-shown:][rises] / 1000, "r.", label="the sample that fires it")
    ecg.set(ylabel="mV")
    figure.legend(loc="outside upper right", frameon=False)
    pin.step(times_s, pulse, "r", where="post", linewidth=1)
    pin.set(ylabel="pulse", xlabel="s", yticks=[0, 1])
    figure.savefig(IMAGES / "trigger.png", dpi=90)
