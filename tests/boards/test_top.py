from copy import copy
from functools import cache

import numpy as np
import pytest

from ecgate.boards.top import Top, slowest_clock_hz
from ecgate.golden.adc.adc_plan import Adc, fit_config
from ecgate.golden.adc.models import OffsetRemover, PatternAdc, SarAdc, quantise
from ecgate.golden.chain import Chain
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.golden.synthetic import synthetic_ecg
from ecgate.host.emulation.board import emulated_top
from ecgate.host.link import Receiver
from ecgate.rtl.export.verilog import to_verilog
from ecgate.rtl.link.uart import UartTx
from ecgate.sim.board import BoardError, SimulatedBoard


def on_slowest_clock(adc, measure=True, **options):
    config = fit_config(Config(**options), adc)
    clock_hz = Top(config, adc, clock_hz=12e6, measure=measure).slowest_clock_hz
    return Top(config, adc, clock_hz=clock_hz, baud=clock_hz, measure=measure)


@cache
def small_top():
    return emulated_top(fit_config(Config(fs=250, baseline="off"), "mcp3201"), "mcp3201")


def assert_sends_the_models_bytes(board, uv):
    top = board.top
    flushed = np.pad(uv, (0, top.latency), "edge")
    sent = board.play(flushed)
    model = OffsetRemover(top.config) if top.adc is Adc.ADS1292 else SarAdc()
    readings = model.process(quantise(flushed, top.config, top.adc))
    assert bytes(Chain(top.config, measure=top.measure).process(readings).tolist()).startswith(sent)
    heard = Receiver().feed(sent)
    assert heard.end >= len(uv) * top.config.upsample
    assert board.flashes["led_error"] == 0
    return heard


def test_keeps_up_with_a_racing_heart_and_with_noise_on_its_slowest_clock():
    top = on_slowest_clock("ads1292", fs=500, mains=50, sampling="adaptive")
    racing = synthetic_ecg(4, 500, bpm=250).uv
    noise = np.random.default_rng(0).choice([-9000, 9000], 750)
    heard = assert_sends_the_models_bytes(SimulatedBoard(top), np.concatenate([racing, noise]))
    assert len(heard.beats) >= 12


def test_the_beat_led_flashes_once_a_beat(real_ecg):
    board = SimulatedBoard(small_top())
    heard = assert_sends_the_models_bytes(board, real_ecg(5, 250))
    assert board.flashes == {"led_beat": len(heard.beats), "led_lead_off": 0, "led_error": 0}
    assert len(heard.beats) > 5

    lit = ""
    for uv in real_ecg(4, 250):
        board.play([uv])
        lit += "*" if board.lit["led_beat"] else "."
    flashes = [len(flash) for flash in lit.rstrip("*").split(".") if flash]
    assert flashes
    assert all(16 <= slots <= 33 for slots in flashes)


def test_the_trigger_pin_rises_at_each_r_wave_even_on_the_slowest_clock():
    top = on_slowest_clock("mcp3201", fs=250, baseline="off", sampling="bounded", trigger=True)
    board = SimulatedBoard(top)
    ecg = synthetic_ecg(8, 250)
    high = [(board.play([uv]), board.lit["trigger"])[1] for uv in ecg.uv]
    rises, falls = (np.flatnonzero(np.diff(np.array(high, int)) == way) + 1 for way in (1, -1))
    settled = ecg.beats_s[(ecg.beats_s > 3) & (ecg.beats_s < 7.8)]
    assert np.abs(rises[-len(settled) :] / 250 - settled).max() < 0.04
    assert np.abs(falls - rises[: len(falls)] - 25).max() <= 1, "100 ms, seen once a sample"
    assert (board.flashes["trigger"], board.flashes["led_error"]) == (len(rises), 0)
    assert "trigger" not in small_top().signature.members
    board.reset()
    assert_sends_the_models_bytes(board, ecg.uv[:500])


def test_lead_off_lights_its_led_and_crosses_the_link():
    board = SimulatedBoard(small_top())
    sent = board.play([*100 * [0], *50 * [np.nan]])
    assert board.lit["led_lead_off"]
    sent += board.play(np.zeros(board.top.latency))
    assert not board.lit["led_lead_off"]
    assert Receiver().feed(sent).lead_off.nonzero()[0].tolist() == list(range(101, 157))


def test_a_reset_in_mid_frame_starts_the_stream_afresh(real_ecg):
    board = SimulatedBoard(small_top())
    while not board.play([100]):
        pass
    board.reset()
    assert_sends_the_models_bytes(board, real_ecg(1, 250))


def test_verilog_from_elsewhere_runs_and_its_losses_are_told():
    """A line far too slow for the chain, which `Top` itself would refuse."""
    top = on_slowest_clock("none", fs=500, baseline="off", measure=False)
    top.baud = top.clock_hz / 150
    top._uart = UartTx(clock_hz=top.clock_hz, baud=top.baud)
    board = SimulatedBoard(top, verilog=to_verilog(top, "ecgate_top"))
    receiver = Receiver()
    heard = receiver.feed(board.play(np.zeros(6000)))
    assert board.lit["led_error"]
    assert receiver.losses.overflows > 0
    assert receiver.losses.damaged_frames == 0
    present = ~np.isnan(heard.uv)
    played = PatternAdc(top.config).process(np.arange(len(heard.uv)))["value"]
    assert not present.all()
    assert np.array_equal(heard.uv[present], played[present])


def test_a_design_that_breaks_a_rule_of_the_converter_is_stopped():
    hasty = """
        module ecgate_top(input clk, rst, pins_miso, pins_lo_plus, pins_lo_minus, output reg tx = 1,
            output reg led_beat, led_lead_off, led_error, pins_cs_n = 1, pins_sclk);
            always @(posedge clk) {pins_cs_n, pins_sclk} <= {rst, !rst};
        endmodule
    """
    with SimulatedBoard(small_top(), verilog=hasty) as board:
        with pytest.raises(BoardError, match="mcp3201 saw CS_SETUP"):
            board.play([0])
    with pytest.raises(ValueError, match="closed"):
        board.play([0])


def test_a_receiver_at_another_rate_is_an_error():
    top = copy(small_top())
    top.baud /= 3
    with pytest.raises(BoardError, match="not 8N1"):
        SimulatedBoard(top).play(np.zeros(500))


@pytest.mark.parametrize(
    ("adc", "clock_hz"), list(zip(Adc, [27e6, 27e6, 25e6, 12e6, 12e6, 25e6], strict=True))
)
def test_every_converter_suits_a_boards_clock_at_the_highest_rate(adc, clock_hz):
    top = Top(
        fit_config(Config(fs=2000, width=24, mains=50, sampling="adaptive"), adc),
        adc,
        clock_hz=clock_hz,
    )
    assert top.slowest_clock_hz <= slowest_clock_hz(top.config)
    assert bool(top.pins.signature.members) == (adc is not Adc.NONE)


@pytest.mark.parametrize(
    ("config", "rates", "cause"),
    [
        (Config(fs=2000, upsample=16, width=24), {}, r"can need \d+ baud, not 1000000: raise"),
        (Config(), {"baud": 5e6}, "the nearest rate is 6000000"),
        (Config(fs=500), {"clock_hz": 100e3}, r"needs a clock of \d+ Hz, not 100000"),
        (Config(), {"clock_hz": float("nan")}, "impossible"),
    ],
)
def test_what_the_link_or_the_clock_cannot_carry_is_refused(config, rates, cause):
    with pytest.raises(InputError, match=cause):
        Top(config, "ad7476", **{"clock_hz": 12e6} | rates)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"clock_hz": 1e6, "baud": 1e6}, "needs a clock of .* or take fewer leads"),
        (
            {"clock_hz": 12e6, "baud": 100e3},
            "4000 samples a second can need .* or take fewer leads",
        ),
    ],
)
def test_a_clock_or_a_line_that_carries_one_lead_is_refused_for_eight(options, cause):
    one, eight = (fit_config(Config(fs=500, leads=n, baseline="off"), "ads1298") for n in (1, 8))
    Top(one, "ads1298", **options)
    with pytest.raises(InputError, match=cause):
        Top(eight, "ads1298", **options)
