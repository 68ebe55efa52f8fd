"""The cores and the chain."""

from ..golden import aliases
from .adc.ads1292 import Ads1292
from .adc.ads1298 import Ads1298
from .adc.pattern import PatternAdc
from .adc.sar import SarAdc
from .baseline.knots import KnotPicker
from .baseline.remover import BaselineRemover
from .baseline.wpl import WplEngine
from .beats.combiner import LeadCombiner
from .beats.detector import BeatDetector
from .beats.marker import BeatMarker
from .beats.meter import BeatMeter
from .chain import Chain
from .export.catalog import Pins, make_core
from .export.verilog import to_verilog
from .interpolation.interpolator import HalfBandStage, Interpolator
from .link.frame_queue import FrameQueue
from .link.framer import Framer
from .link.uart import UartTx
from .mains.notch import Notch
from .sampling.adaptive import AdaptiveSampler
from .sampling.bounded import BoundedSampler
from .sampling.direct import DirectSampler
from .sampling.direct_adc import DirectAdc
from .streams import pick
from .trigger.trigger import Trigger

__all__ = [
    "AdaptiveSampler",
    "Ads1292",
    "Ads1298",
    "BaselineRemover",
    "BeatDetector",
    "BeatMarker",
    "BeatMeter",
    "BoundedSampler",
    "Chain",
    "DirectAdc",
    "DirectSampler",
    "FrameQueue",
    "Framer",
    "HalfBandStage",
    "Interpolator",
    "KnotPicker",
    "LeadCombiner",
    "Notch",
    "PatternAdc",
    "Pins",
    "SarAdc",
    "Trigger",
    "UartTx",
    "WplEngine",
    "make_core",
    "pick",
    "to_verilog",
]

aliases.keep_old_paths(__name__)
