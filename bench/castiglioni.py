"""Error in R time and QRS area against sampling rate: the RTL, the DFT and the plain samples."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage, signal

from ecgate.golden.config import Config
from ecgate.golden.papers.castiglioni import measure_qrs
from ecgate.golden.streams import Floats
from ecgate.host.batch import OnProgress

from .common import IMAGES, LUDB_FS, LudbRecord, each, ludb_records, on_the_rtl, rms, table

STEPS = (2, 3, 4, 5, 6, 7, 8, 10)
HEADLINE_STEPS = (4, 7, 8)
METHODS = ("ecgate", "zero-padded DFT", "highest sample")
LEAST_UV, LEAST_BEATS, MATCH_S = 500, 4, 0.15
#: What the paper's text says of its Figure 6, by step.
PAPER_TIME = {2: "2 (no DFT)", 8: "under 2"}
PAPER_AREA = {3: "over 2 (no DFT)", 7: "under 2"}


@dataclass(frozen=True)
class Case:
    """A lead, and the highest sample of each upright complex in it."""

    uv: Floats
    peaks: np.ndarray


def run() -> dict[str, str]:
    cases = [
        case for record in ludb_records() if len((case := upright(record)).peaks) >= LEAST_BEATS
    ]
    full, *thinned = each(measure, [(cases, step) for step in (1, *STEPS)])
    # By step, then method, record, and time or area.
    errors = {step: compare(cases, low, full) for step, low in zip(STEPS, thinned, strict=True)}
    typical = {step: np.median(errors[step], axis=1) for step in STEPS}
    draw(errors)

    found = np.concatenate(
        [b[:, 0] for step in HEADLINE_STEPS for b in thinned[STEPS.index(step)][0]]
    )
    rates = [f"{LUDB_FS / step:.3g} Hz" for step in HEADLINE_STEPS]
    headline = table(
        ["Method", *(f"R time at {rate}, ms" for rate in rates), f"Area at {rates[0]}, %"],
        [
            (
                name,
                *(typical[step][n, 0] for step in HEADLINE_STEPS),
                typical[HEADLINE_STEPS[0]][n, 1],
            )
            for n, name in enumerate(METHODS)
        ],
    )
    sweep = table(
        ["Rate, Hz", *(f"{what}, {who}" for what in ("ms", "%") for who in ("paper", *METHODS))],
        [
            (f"{LUDB_FS / step:.3g}", PAPER_TIME.get(step), *ms, PAPER_AREA.get(step), *percent)
            for step, (ms, percent) in ((step, typical[step].T) for step in STEPS)
        ],
    )
    share = f"The gateware finds {100 * np.isfinite(found).mean():.1f} % of the beats."
    return {"timing": f"{headline}\n\n{share}", "castiglioni": sweep}


def upright(record: LudbRecord) -> Case:
    level = record.uv - ndimage.median_filter(record.uv, 301)
    complexes = [(on, level[on:off]) for kind, on, off in record.waves if kind == "N"]
    peaks = [on + qrs.argmax() for on, qrs in complexes if qrs.max() > max(LEAST_UV, -qrs.min())]
    return Case(record.uv, np.array(peaks))


def measure(item: tuple[list[Case], int], _: OnProgress) -> list[list[Floats]]:
    """By method and record, the time and area of each beat from every `step`th sample."""
    cases, step = item
    return [
        [gateware(case, step) for case in cases],
        [dft(case, step, factor=4 * step) for case in cases],
        [dft(case, step, factor=1) for case in cases],
    ]


def gateware(case: Case, step: int) -> Floats:
    fs = LUDB_FS / step
    result = on_the_rtl(case.uv[::step], Config(fs=fs, baseline="off"))
    beats, rows = result.beats, np.full((len(case.peaks), 2), np.nan)
    for row, peak_s in zip(rows, case.peaks / LUDB_FS, strict=True):
        if (near := beats[np.abs(beats["time_s"] - peak_s) < MATCH_S]).size:
            beat = near[np.abs(near["time_s"] - peak_s).argmin()]
            row[:] = beat["time_s"], beat["area_uv_ms"]
    return rows


def dft(case: Case, step: int, factor: int) -> Floats:
    """The paper's method, told where each beat is."""
    fs = LUDB_FS / step
    uv = signal.sosfiltfilt(signal.butter(2, 0.5, "highpass", fs=fs, output="sos"), case.uv[::step])
    starts = np.round(case.peaks / step).astype(int) - 1
    highest = [start + uv[start : start + 3].argmax() for start in starts]
    return np.array([measure_qrs(uv, fs, at, factor=factor) for at in highest])


def compare(cases: list[Case], low: list[list[Floats]], full: list[list[Floats]]) -> Floats:
    def rms_found(errors: Floats) -> float:
        return rms(errors[np.isfinite(errors)]) if np.isfinite(errors).any() else np.inf

    def of_record(case: Case, ours: Floats, reference: Floats) -> tuple[float, float]:
        late_ms = 1000 * (ours[:, 0] - case.peaks / LUDB_FS)
        return rms_found(late_ms), rms_found(100 * (ours[:, 1] / reference[:, 1] - 1))

    return np.array([list(map(of_record, cases, *pair)) for pair in zip(low, full, strict=True)])


def draw(errors: dict[int, Floats]) -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    rates = [LUDB_FS / step for step in errors]
    low, middle, high = np.percentile(list(errors.values()), [10, 50, 90], axis=2)
    for what, axes in enumerate(figure.subplots(1, 2)):
        for n, name in enumerate(METHODS):
            axes.plot(rates, middle[:, n, what], ".-", label=name)
        axes.fill_between(
            rates, low[:, 0, what], high[:, 0, what], alpha=0.15, label="ecgate, 10-90 %"
        )
        axes.set(xlabel="sampling rate, Hz", ylabel=("R time, ms RMS", "QRS area, % RMS")[what])
        axes.set_ylim(0, (8, 20)[what])
    axes.legend()
    figure.savefig(IMAGES / "castiglioni.png", dpi=90)
