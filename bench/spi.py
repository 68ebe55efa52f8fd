"""The ADC pages' timing figures, from each controller's RTL wired to its converter's pin model."""

import numpy as np
from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgate.golden.adc.adc_plan import SAR_BITS, SAR_FRAMES, SIGMA_DELTAS, Adc, fit_config
from ecgate.golden.config import Config
from ecgate.rtl.adc.choose import controller_for
from ecgate.sim.harness import Simulation
from ecgate.sim.pins.choose import chip_for
from ecgate.sim.pins.rig import ControllerRig

from .common import IMAGES

CLOCK_HZ, FS = 12e6, 2000
SAR_CODE, ADS129X_CODE = 0xA53, 0x12A53C


class Probe(wiring.Component):
    """A converter that always has `code`, with the lines that `names` lists on one port."""

    def __init__(self, adc: Adc, code: int, leads: int) -> None:
        config = fit_config(Config(fs=FS, leads=leads), adc)
        controller = controller_for(config, adc, clock_hz=CLOCK_HZ)
        chip = chip_for(adc, clock_hz=CLOCK_HZ, leads=leads)
        self.rig, self.code = ControllerRig(controller, chip), code
        pins = controller.pins.signature.members
        self.names = [name for name in ("drdy_n", "cs_n", "sclk", "mosi", "miso") if name in pins]
        self.lines = [*(getattr(controller.pins, name) for name in self.names), self.rig.o.valid]
        self.names.append("o.valid")
        super().__init__({"levels": Out(len(self.lines)), "violations": Out(32)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rig = rig = self.rig
        m.d.comb += [rig.i.payload.eq(self.code), rig.i.valid.eq(1), rig.o.ready.eq(1)]
        m.d.comb += [self.levels.eq(Cat(self.lines)), self.violations.eq(rig.violations)]
        return m


def trace(adc: Adc, code: int, after_s: float, leads: int = 1) -> dict[str, np.ndarray]:
    """Each line at each cycle of one frame, from before it starts until its reading is out."""
    probe = Probe(adc, code, leads)
    simulation = Simulation(probe)
    simulation.feed(round(after_s * CLOCK_HZ))
    words = []
    for _ in range(round(3 * CLOCK_HZ / FS)):
        simulation.feed(1)
        words.append(simulation.get("levels"))
    assert not simulation.get("violations")
    lines = {name: np.array(words) >> bit & 1 for bit, name in enumerate(probe.names)}
    offered = np.flatnonzero(lines["o.valid"])
    before, end = offered[np.flatnonzero(np.diff(offered) > 2)[:2]]
    falls = np.flatnonzero(np.diff(lines[probe.names[0]]) < 0)
    start = falls[falls > before][0]
    margin = (end - start) // 30
    return {name: line[start - margin : end + margin] for name, line in lines.items()}


def draw(axes: Axes, lines: dict[str, np.ndarray], title: str, fields: dict[str, range]) -> None:
    """`fields` are shaded, by the SCLK pulses that carry them, counted from 0."""
    us = 1e6 * np.arange(len(lines["sclk"])) / CLOCK_HZ
    for row, line in enumerate(lines.values()):
        axes.step(us, 0.65 * line - row, where="post", color="C0", linewidth=1)
    rises = us[1:][np.diff(lines["sclk"]) > 0]
    half = (rises[1] - rises[0]) / 2
    # A SAR converter's bit is read at SCLK's rise, and an ADS129x's at the fall after it.
    shift = half * ("drdy_n" in lines)
    for number, (name, pulses) in enumerate(fields.items()):
        left, right = rises[pulses[0]] - half + shift, rises[pulses[-1]] + half + shift
        axes.axvspan(left, right, color=f"C{number + 1}", alpha=0.13, linewidth=0)
        axes.text((left + right) / 2, 0.85, name, ha="center", fontsize=9)
    axes.set_yticks(0.3 - np.arange(len(lines)), list(lines))
    axes.set(xlabel="µs", xlim=(0, us[-1]), ylim=(0.7 - len(lines), 1.4))
    axes.set_title(title, fontsize=10)


def run() -> dict[str, str]:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    for axes, adc, part in zip(
        figure.subplots(2), (Adc.AD7476, Adc.MCP3208), ("AD7476A", "MCP3208"), strict=True
    ):
        clocks = SAR_FRAMES[adc].clocks
        fields = {f"code {SAR_CODE:012b}": range(clocks - SAR_BITS, clocks)}
        fields |= {"start, single, channel 0": range(5)} if adc is Adc.MCP3208 else {}
        draw(axes, trace(adc, SAR_CODE, 2 / FS), f"{part}, 12 MHz clock", fields)
    figure.savefig(IMAGES / "spi-sar.png", dpi=90)

    figure = Figure(figsize=(9, 2.8), layout="constrained")
    fields = {
        "status": range(24),
        "channel 1, off": range(24, 48),
        f"channel 2, code {ADS129X_CODE:06X}": range(48, 72),
    }
    lines = trace(Adc.ADS1292, ADS129X_CODE, 1.3)
    draw(figure.subplots(), lines, "ADS1292, 12 MHz clock", fields)
    figure.savefig(IMAGES / "spi-ads1292.png", dpi=90)

    figure = Figure(figsize=(9, 2.8), layout="constrained")
    names = dict(zip(SIGMA_DELTAS[Adc.ADS1298].channels, Adc.ADS1298.lead_names, strict=True))
    words = ["status", *(names[channel] for channel in sorted(names)), "CONFIG3"]
    fields = {word: range(8 + 24 * n, 32 + 24 * n) for n, word in enumerate(words)}
    lines = trace(Adc.ADS1298, ADS129X_CODE, 1.1, leads=8)
    draw(figure.subplots(), lines, "ADS1298, 8 leads, 12 MHz clock", fields)
    figure.savefig(IMAGES / "spi-ads1298.png", dpi=90)
    return {}
