"""The payloads that pass between the cores of a chain.

Every port is an `amaranth.lib.stream`: an item moves on a clock edge at which `valid` and `ready`
are both high, and a source that raises `valid` holds it and its payload until then.
"""

from amaranth.hdl import Module, signed
from amaranth.lib import stream
from amaranth.lib.data import StructLayout

from ..golden.config import Config
from ..golden.streams import AREA_WIDTH, FLAGS, FRACTION_BITS, PHASE_BITS

_MEASURES = {"fraction": signed(FRACTION_BITS + 2), "area": signed(AREA_WIDTH)}
_FAULTS = {"lead_off": 1, "clipped": 1}


def reading(config: Config) -> StructLayout:
    """A conversion, as an ADC hands it to the chain."""
    return StructLayout({"value": signed(config.width), **_FAULTS})


def flag_fields(flags: bool) -> dict[str, int]:
    """The detector's flags, if wanted. `noise` and `rapid` are levels; `pace` marks one sample."""
    return dict.fromkeys(FLAGS if flags else (), 1)


def marked(config: Config, *, flags: bool = False) -> StructLayout:
    """A sample, with `beat` set on the one nearest to each R peak."""
    return StructLayout({"value": signed(config.width), "beat": 1, **flag_fields(flags)})


def measured(config: Config, *, flags: bool = False) -> StructLayout:
    """A marked sample. Where `beat` is set it has the fine R time and the QRS area, else zeros."""
    return StructLayout({**marked(config, flags=flags).members, **_MEASURES})


def thinned(config: Config, *, flags: bool = False) -> StructLayout:
    """A marked slot of the even grid. Unless `kept` is set, `value` and `phase` are zero."""
    return StructLayout({**marked(config, flags=flags).members, "kept": 1, "phase": PHASE_BITS})


def slot(config: Config, *, flags: bool = False) -> StructLayout:
    """All that the link is told about one slot of the output grid."""
    trigger = {"trigger": 1} if config.trigger else {}
    return StructLayout({**thinned(config, flags=flags).members, **_MEASURES, **_FAULTS, **trigger})


def pick(m: Module, source: stream.Interface, field: str) -> stream.Interface:
    """A stream of one field of `source`, for `wiring.connect`. It is wires alone."""
    part = source.payload[field]
    picked = stream.Signature(part.shape()).create(path=(field,))
    m.d.comb += [
        picked.payload.eq(part),
        picked.valid.eq(source.valid),
        source.ready.eq(picked.ready),
    ]
    return picked
