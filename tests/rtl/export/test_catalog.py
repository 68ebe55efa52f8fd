import re

import pytest

from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.sampling.profile import load_profile
from ecgate.rtl.beats.detector import BeatDetector
from ecgate.rtl.export.catalog import CORES, Pins, Recipe, core_parameters, make_core
from ecgate.rtl.export.header import header
from ecgate.rtl.export.plain import PlainPorts

KINDS = {
    "interpolator": "Interpolator",
    "wpl": "WplEngine",
    "beats": "BeatDetector",
    "combiner": "LeadCombiner",
    "marker": "BeatMarker",
    "meter": "BeatMeter",
    "knots": "KnotPicker",
    "baseline": "BaselineRemover",
    "notch": "Notch",
    "trigger": "Trigger",
    "sampler": "AdaptiveSampler",
    "direct": "DirectSampler",
    "direct-adc": "DirectAdc",
    "bounded": "BoundedSampler",
    "framer": "Framer",
    "queue": "FrameQueue",
    "uart": "UartTx",
    "ad7476": "SarAdc",
    "mcp3201": "SarAdc",
    "mcp3208": "SarAdc",
    "ads1292": "Ads1292",
    "ads1298": "Ads1298",
    "pattern": "PatternAdc",
    "chain": "Chain",
}


def test_each_name_gives_its_core():
    assert {name: type(make_core(name, Config(fs=500))).__name__ for name in CORES} == KINDS


@pytest.mark.parametrize(
    ("name", "given", "option", "value"),
    [
        ("notch", {}, "mains", 50),
        ("notch", {"mains": 60}, "mains", 60),
        ("interpolator", {}, "upsample", 8),
        ("interpolator", {"upsample": 2}, "upsample", 2),
        ("baseline", {"baseline": "off"}, "baseline", "wpl"),
        ("baseline", {"baseline": "linear"}, "baseline", "linear"),
        ("chain", {}, "mains", None),
        ("chain", {}, "profile", None),
        ("direct", {}, "profile", load_profile("diagnostic")),
    ],
)
def test_asking_for_a_core_turns_its_option_on(name, given, option, value):
    assert core_parameters(name, Config(**given))[option] == value


def test_parameters_reach_the_cores():
    assert make_core("wpl", Config(baseline="linear")).linear
    assert not make_core("wpl", Config()).linear
    assert len(make_core("wpl", Config(width=20)).o.payload.value) == 20
    assert make_core("uart", Config(), Pins(clock_hz=1e6, baud=1e5)).cycles == 100
    assert make_core("uart", Config()).cycles == 120
    assert core_parameters("mcp3201", Config(), Pins(adc_gain=500))["lsb_uv"] == 2
    assert "interval" in make_core("ad7476", Config(sampling="direct")).signature.members


@pytest.mark.parametrize("name", ["marker", "meter"])
def test_the_detectors_output_fits_the_cores_that_follow_it(name):
    config = Config(fs=250)
    assert make_core(name, config).i.payload.shape() == BeatDetector(config).o.payload.shape()


def test_options_reach_the_cores():
    assert len(make_core("wpl", Config(), interval_width=5).i.payload.interval) == 5
    assert len(make_core("interpolator", Config(), width=8).i.payload) == 8
    assert make_core("interpolator", Config(), parallel=True).cycles < 50
    for flags in (False, True):
        fields = dict(make_core("baseline", Config(), flags=flags).i.payload.shape())
        assert ("noise" in fields) == flags


@pytest.mark.parametrize("name", ["beats", "direct", "chain"])
def test_an_adc_gives_any_core_its_scale(name):
    assert Recipe(name, Config(), adc="ad7476").parameters["lsb_uv"] == 0.732421875
    assert Recipe(name, Config(), Pins(adc_gain=500), adc="mcp3201").config.lsb_uv == 2


@pytest.mark.parametrize("name", CORES)
def test_the_header_gives_every_port_a_meaning(name):
    options = {"flags": True} if CORES[name].takes("flags") else {}
    recipe = Recipe(name, Config(fs=250, trigger=True), **options)
    core = recipe.build()
    lines = header(core, PlainPorts(core), name, recipe.parameters, None)
    for line in lines[lines.index("Ports") + 1 : -1]:
        assert re.fullmatch(r"  (in|out) +(signed )?\d+  \w+ +\w.+", line), line


def test_refusals():
    with pytest.raises(InputError, match="notch has no option parallel: it is for interpolator"):
        make_core("notch", Config(), parallel=True)
    with pytest.raises(InputError, match="controls adc ad7476, not mcp3201"):
        make_core("ad7476", Config(), adc="mcp3201")
    with pytest.raises(InputError, match="no core 'beat': use interpolator, wpl"):
        make_core("beat", Config())
    with pytest.raises(InputError, match="for adaptive sampling, not direct"):
        make_core("sampler", Config(sampling="direct"))
    for clock_hz in (0, float("nan"), 1.001e9):
        with pytest.raises(InputError, match="clock"):
            Pins(clock_hz=clock_hz)
