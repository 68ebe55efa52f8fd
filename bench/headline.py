"""The README's table, gathered from the tables that the other topics have published."""

import re

from .common import ROOT, table

AT_HZ = 500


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
    upsample = published("upsample")

    def cost(core: str, fs: float = AT_HZ) -> list[str]:
        lut4, _, bram, _, _, latency = cores[core]
        return [lut4, bram, f"{1000 * int(latency) / fs:.0f} ms"]

    def wander_of(method: str) -> str:
        return " / ".join(wander[method][:2])

    *_, f1, xqrs, _ = beats["MIT-BIH"]
    rows = [
        [
            "Interpolator, x8",
            f"{upsample['ecgate, `l6,l6` (default)'][0]} µV RMS error, at x4 from 125 Hz",
            f"linear {upsample['linear'][0]}; offline spline {upsample['cubic spline (offline)'][0]}",
            *cost("interpolator, x8 default"),
        ],
        [
            "Baseline remover",
            f"{wander_of('ecgate, WPL')} µV of wander / ST error left",
            f"offline 0.67 Hz high-pass {wander_of('0.67 Hz high-pass, zero-phase (offline)')}",
            *cost("baseline"),
        ],
        *(
            [name, *saving(mode), *cost(core)]
            for name, mode, core in (
                ("Direct sampler", "direct", "direct"),
                ("Bounded sampler", "bounded", "bounded"),
            )
        ),
        [
            "Beat detector",
            f"F1 {f1} % on MIT-BIH, {beats['Noise stress'][2]} % under noise",
            f"XQRS {xqrs}, {beats['Noise stress'][3]}",
            *cost("beats, 360 Hz")[:2],
            "up to 850 ms",
        ],
    ]
    header = ["Core", "Measured on the RTL", "Beside", "LUT4", "Block RAMs", "Latency"]
    return {"headline": table(header, rows)}
