"""The README's table, gathered from the tables that the other topics have published."""

import re

from .common import ROOT, table

AT_HZ = 500
SAMPLERS = {"adaptive": "sampler", "direct": "direct", "bounded": "bounded"}


def published(name: str) -> dict[str, list[str]]:
    """A table's rows, by their first cells."""
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/*.md"))
    block = pages.split(f"<!-- {name} -->")[1].split(f"<!-- /{name} -->")[0]
    rows = (
        [cell.strip() for cell in row.split("|")] for row in re.findall(r"^\|(.*)\|$", block, re.M)
    )
    return {first: rest for first, *rest in rows}


def run() -> dict[str, str]:
    cores, beats, wander = published("resources"), published("beats"), published("wander")
    upsample, modes = published("upsample"), published("sampling-modes")

    def cost(core: str, fs: float = AT_HZ) -> list[str]:
        lut4, _, bram, _, _, latency = cores[core]
        return [lut4, bram, f"{1000 * int(latency) / fs:.0f} ms"]

    def wander_of(method: str) -> str:
        return " / ".join(wander[method][:2])

    def saving(mode: str) -> list[str]:
        names = list(modes)
        at = names.index(f"**{mode}**")
        (ratio, *_, error, worst, size), control = modes[names[at]], modes[names[at + 1]]
        return [
            f"{ratio} times fewer samples, {size} times fewer bytes; "
            f"{error} µV RMS error, {worst} at worst",
            f"every sample, in coarse counts of the same error: {control[-1]} times fewer bytes",
        ]

    *_, f1, xqrs, sleepecg = beats["MIT-BIH"]
    *_, noisy_f1, noisy_xqrs, noisy_sleepecg = beats["Noise stress"]
    (linear,), (spline,) = upsample["linear"], upsample["cubic spline (offline)"]
    rows = [
        [
            "Interpolator, x8",
            f"{upsample['ecgate, `l6,l6` (default)'][0]} µV RMS error, at x4 from 125 Hz",
            f"linear {linear}; offline spline {spline}",
            *cost("interpolator, x8 default"),
        ],
        [
            "Baseline remover",
            f"{wander_of('ecgate, WPL')} µV of wander / ST error left",
            f"offline 0.67 Hz high-pass {wander_of('0.67 Hz high-pass, zero-phase (offline)')}",
            *cost("baseline"),
        ],
        *(
            [f"{mode.title()} sampler", *saving(mode), *cost(core)]
            for mode, core in SAMPLERS.items()
        ),
        [
            "Beat detector",
            f"F1 {f1} % on MIT-BIH, {noisy_f1} % under noise",
            f"XQRS {xqrs}, {noisy_xqrs}; sleepecg {sleepecg}, {noisy_sleepecg}",
            *cost("beats, 360 Hz")[:2],
            "up to 850 ms",
        ],
    ]
    header = ["Core", "Result", "Beside", "LUT4", "Block RAMs", "Latency"]
    return {"headline": table(header, rows)}
