"""The chain's block diagram, drawn from the stages that each configuration really has."""

from matplotlib.figure import Figure

from ecgate.golden import Config
from ecgate.rtl import Chain
from ecgate.rtl.sequencer import Microcoded

from .common import IMAGES

CHAINS = {
    "default": Config(),
    "--mains 50 --trigger --upsample 4": Config(mains=50, trigger=True, upsample=4),
    "--mains 50 --sampling adaptive": Config(mains=50, sampling="adaptive"),
    "--mains 50 --sampling direct": Config(mains=50, sampling="direct"),
    "--leads 8 --sampling bounded": Config(leads=8, sampling="bounded"),
}
NAMES = {"direct": "direct\nsampler", "sampler": "adaptive\nsampler", "bounded": "bounded\nsampler"}
NAMES |= {"baseline": "baseline\nremover", "detector": "beat\ndetector", "meter": "beat\nmeter"}
#: These are no `Microcoded` themselves, but have a program inside.
WITH_PROGRAM = ("baseline", "direct")


def run() -> dict[str, str]:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    axes = figure.subplots()
    for row, (label, config) in enumerate(CHAINS.items()):
        stages = Chain(config).stages
        axes.text(-0.45, 0.38 - row, label, family="monospace", fontsize=9)
        for place, name in enumerate(["ADC", *stages, "UART"]):
            stage = stages.get(name)
            programmed = isinstance(getattr(stage, "microcoded", stage), Microcoded)
            colour = "#cfe2f7" if programmed or name in WITH_PROGRAM else "#f2f2f2"
            box = {"boxstyle": "round,pad=0.4", "facecolor": colour, "edgecolor": "0.3"}
            axes.text(place, -row, NAMES.get(name, name), ha="center", va="center", bbox=box)
            if place:
                arrow = {"arrowstyle": "<->" if name == "direct" else "->", "color": "0.3"}
                axes.annotate("", (place - 0.39, -row), (place - 0.63, -row), arrowprops=arrow)
    axes.set(xlim=(-0.5, 8.5), ylim=(0.55 - len(CHAINS), 0.6))
    axes.axis("off")
    figure.savefig(IMAGES / "chain.png", dpi=90)
    return {}
