"""The beat detector, as a microprogram. Its model says the same in ordinary Python."""

from amaranth.hdl import signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.beats.detector_plan import DetectorPlan
from ...golden.config import Config
from ..sequencer import Microcoded, Program
from .classifier import Classifier, NoiseFlag
from .marker import detected
from .peaks import Logarithm, PeakFinder
from .smoother import Lines, PaceFlag, Smoother
from .waves import WaveWatcher


class BeatDetector(Microcoded):
    """Find QRS complexes. Each sample passes at once as `value`, and an `age` above zero says that
    a beat lay so many samples before it.

    Beats come in order, at least the refractory time apart and at most `max_age` samples late.
    With `flags`, the fields `noise`, `rapid` and `pace` describe the sample `max_age` back.
    """

    i: stream.Interface
    o: stream.Interface

    latency = 0

    def __init__(self, config: Config, *, flags: bool = False) -> None:
        plan = DetectorPlan(config)
        super().__init__(
            {
                "i": In(stream.Signature(signed(config.width))),
                "o": Out(stream.Signature(detected(config, plan.max_age, flags=flags))),
            }
        )
        self.max_age = plan.max_age
        self.program = p = Program(plan.word)
        lines, log = Lines(p, plan), Logarithm(p)
        noise = NoiseFlag(p, plan, self.o) if flags else None
        pace = PaceFlag(p, plan, self.o) if flags and plan.spike_samples else None
        smoother = Smoother(p, plan, lines, pace)
        waves = WaveWatcher(p, plan, lines, self.o if flags else None)
        finder = PeakFinder(p, plan, lines, waves, log)
        classifier = Classifier(p, plan, finder, waves, log, self.o, noise)
        until_tick = p.variable()

        classifier.start()
        smoother.start(self.i)
        with p.forever():
            smoother.take_block(self.i, self.o)
            finder.sharpen()
            p.set(until_tick, until_tick - 1)
            with p.If(until_tick < 0):
                p.set(until_tick, plan.tick - 1)
                waves.tick(finder.sharpness)
                if noise:
                    noise.tick()
            classifier.wait()
            finder.find()
            classifier.consider()
