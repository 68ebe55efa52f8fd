"""Your own converter: sampled only where it matters, cleaned, and upsampled four times."""

import numpy as np
from amaranth.hdl import Module, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ecgate import golden, rtl, sim

CLOCK_HZ = 1e6
SAMPLING = golden.Config(fs=250, sampling="direct", mains=50)
# One `Config` describes a link, which cannot carry both. Your own design can.
UPSAMPLING = golden.Config(fs=250, upsample=4)


class FrontEnd(wiring.Component):
    """Drive `converter`, which has `start`, `done` and `value`, and give ECG at 1000 Hz."""

    o: Out(stream.Signature(signed(16)))

    def __init__(self, converter: sim.PlaybackAdc) -> None:
        self.converter = converter
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.converter = converter = self.converter
        m.submodules.adc = adc = rtl.DirectAdc(SAMPLING, clock_hz=CLOCK_HZ)
        m.d.comb += [
            converter.start.eq(adc.start),
            adc.done.eq(converter.done),
            adc.value.eq(converter.value),
        ]

        # The baseline remover needs to know where the beats are.
        m.submodules.detector = detector = rtl.BeatDetector(SAMPLING)
        m.submodules.marker = marker = rtl.BeatMarker(SAMPLING, max_age=detector.max_age)
        m.submodules.remover = remover = rtl.BaselineRemover(SAMPLING)
        m.submodules.interpolator = interpolator = rtl.Interpolator(UPSAMPLING)
        wiring.connect(m, rtl.pick(m, adc.o, "value"), detector.i)
        wiring.connect(m, detector.o, marker.i)
        wiring.connect(m, marker.o, remover.i)
        wiring.connect(m, rtl.pick(m, remover.o, "value"), interpolator.i)
        wiring.connect(m, interpolator.o, wiring.flipped(self.o))
        return m


if __name__ == "__main__":
    seconds = 6
    uv = golden.synthetic_ecg(seconds, SAMPLING.fs, wander_uv=300).uv
    uv = np.round(uv + 200 * np.sin(2 * np.pi * 50.1 * np.arange(len(uv)) / SAMPLING.fs))
    with sim.Simulation(FrontEnd(sim.PlaybackAdc(SAMPLING, uv, clock_hz=CLOCK_HZ))) as simulation:
        out = simulation.feed(round(seconds * CLOCK_HZ))["o"]

    samples, detector = golden.DirectAdc(SAMPLING).process(uv), golden.BeatDetector(SAMPLING)
    marker = golden.BeatMarker(SAMPLING, max_age=detector.max_age)
    marked = marker.process(detector.process(samples["value"]))
    cleaned = golden.BaselineRemover(SAMPLING).process(marked)
    expected = golden.Interpolator(UPSAMPLING).process(cleaned["value"])
    assert len(out) > 2000
    assert np.array_equal(out, expected[: len(out)])
    print(f"{samples['kept'].mean():.0%} of the samples were converted")
