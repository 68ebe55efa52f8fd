"""The configuration, and the bit-exact model of each core."""

from . import aliases
from .adc.adc_plan import Adc, fit_config
from .baseline.knots import KnotPicker
from .baseline.remover import BaselineRemover
from .baseline.wpl import WplEngine
from .beats.combiner import LeadCombiner
from .beats.detector import BeatDetector
from .beats.marker import BeatMarker
from .beats.meter import BeatMeter
from .chain import Chain
from .config import Baseline, Config, Profile, Sampling
from .errors import InputError
from .interpolation.interpolator import HalfBandStage, Interpolator
from .interpolation.kernels import Kernel
from .link.frame_queue import FrameQueue
from .link.framer import Framer, make_slots
from .mains.notch import Notch
from .sampling.adaptive import AdaptiveSampler
from .sampling.bounded import BoundedSampler
from .sampling.direct import DirectSampler
from .sampling.direct_adc import DirectAdc
from .sampling.profile import load_profile
from .streams import records
from .synthetic import synthetic_ecg
from .trigger.trigger import Trigger

__all__ = [
    "AdaptiveSampler",
    "Adc",
    "Baseline",
    "BaselineRemover",
    "BeatDetector",
    "BeatMarker",
    "BeatMeter",
    "BoundedSampler",
    "Chain",
    "Config",
    "DirectAdc",
    "DirectSampler",
    "FrameQueue",
    "Framer",
    "HalfBandStage",
    "InputError",
    "Interpolator",
    "Kernel",
    "KnotPicker",
    "LeadCombiner",
    "Notch",
    "Profile",
    "Sampling",
    "Trigger",
    "WplEngine",
    "fit_config",
    "load_profile",
    "make_slots",
    "records",
    "synthetic_ecg",
]

aliases.keep_old_paths(__name__)
