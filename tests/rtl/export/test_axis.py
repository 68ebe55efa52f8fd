import numpy as np
from amaranth.hdl import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator
from numpy.testing import assert_array_equal

from ecgate.golden.baseline import wpl
from ecgate.golden.config import Config
from ecgate.golden.interpolation import interpolator
from ecgate.golden.streams import records
from ecgate.rtl.export.axis import AxiStream
from ecgate.rtl.export.catalog import make_core
from ecgate.sim.benches.axis import run_axis
from ecgate.sim.stimulus import full_scale_steps_then_noise

RECORD = data.StructLayout({"value": signed(12), "flag": 1, "count": 9})


class Through(wiring.Component):
    """Every kind of port, wired straight through."""

    def __init__(self):
        super().__init__(
            {
                "i": In(stream.Signature(RECORD)),
                "o": Out(stream.Signature(RECORD)),
                "side": In(stream.Signature(3, always_ready=True)),
                "echo": Out(stream.Signature(3, always_ready=True)),
                "pins": Out(wiring.Signature({"miso": In(1), "late": Out(1)})),
            }
        )

    def elaborate(self, platform):
        m = Module()
        wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        wiring.connect(m, wiring.flipped(self.side), wiring.flipped(self.echo))
        m.d.sync += self.pins.late.eq(self.pins.miso)
        return m


def test_ports_and_their_description():
    top = AxiStream(Through())
    widths = {In: {}, Out: {}}
    for name, member in top.signature.members.items():
        widths[member.flow][name] = len(getattr(top, name))
    single = "aclk aresetn s_axis_tvalid m_axis_tready s_axis_side_tvalid pins_miso"
    assert widths[In] == dict.fromkeys(single.split(), 1) | {
        "s_axis_tdata": 40,
        "s_axis_side_tdata": 8,
    }
    single = "s_axis_tready m_axis_tvalid m_axis_echo_tvalid pins_late"
    assert widths[Out] == dict.fromkeys(single.split(), 1) | {
        "m_axis_tdata": 40,
        "m_axis_echo_tdata": 8,
    }
    assert top.notes["m_axis_tdata"] == "[11:0] value signed, [16] flag, [32:24] count"


def test_padding_is_ignored_going_in_and_is_the_sign_coming_out_and_reset_is_low():
    top = AxiStream(Through())

    async def bench(ctx):
        def edge():
            ctx.set(top.aclk, 1)
            ctx.set(top.aclk, 0)
            return ctx.get(top.pins_late)

        ctx.set(top.s_axis_tdata, 0xAB01_FE_5801)
        assert ctx.get(top.m_axis_tdata) == 0x0101_00_F801
        ctx.set(top.s_axis_tvalid, 1)
        ctx.set(top.pins_miso, 1)
        assert (ctx.get(top.m_axis_tvalid), edge()) == (0, 0)
        ctx.set(top.aresetn, 1)
        assert (ctx.get(top.m_axis_tvalid), edge()) == (1, 1)

    simulator = Simulator(top)
    simulator.add_testbench(bench)
    simulator.run()


def test_samples_match_the_model():
    config = Config(width=12, upsample=2)
    samples = full_scale_steps_then_noise(12, 60)
    core = make_core("interpolator", config)
    frames = run_axis(core, samples.astype("<i2").tobytes())
    expected = interpolator.Interpolator(config).process(samples)
    assert_array_equal(np.frombuffer(b"".join(frames), "<i2"), expected)


def test_records_match_the_model():
    knots = records(value=[5, -3000, 32767, -32768], interval=[0, 9, 1, 260])
    packed = knots.astype([("value", "<i2"), ("interval", "<u2")])
    frames = run_axis(make_core("wpl", Config()), packed.tobytes())
    got = np.frombuffer(b"".join(frames), [("value", "<i2"), ("knot", "u1")])
    assert got.tolist() == wpl.WplEngine().process(knots).tolist()


def test_tlast_ends_each_link_frame():
    frames = [b"\x03ab\x00", b"\x01\x00", b"\x05\xff\x01\x80\x02\x00"]
    assert run_axis(make_core("queue", Config()), b"".join(frames)) == frames
