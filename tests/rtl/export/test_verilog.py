import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from numpy.testing import assert_array_equal

from ecgate.boards.synthesis import synthesised_cells
from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.rtl.export.catalog import make_core
from ecgate.rtl.export.verilog import WAIVERS, to_verilog
from ecgate.sim.benches.self_check import bench_files
from ecgate.sim.benches.vectors import Vectors
from ecgate.sim.harness import simulate
from ecgate.sim.verilator import run_verilator

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")


class Awkward(wiring.Component):
    """Add the last sample
    to this one.

    Its names are keywords, twins, and what `tidy` would choose for its own wires.
    """

    latency, cycles = 0, 7

    def __init__(self, **more_ports):
        record = data.StructLayout({"value": signed(9), "odd": 1})
        super().__init__(
            {
                "i": In(stream.Signature(signed(8))),
                "o": Out(stream.Signature(record)),
                **more_ports,
            }
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules["module"] = inner = Module()
        m.submodules.ring = ring = Memory(shape=8, depth=3, init=[])
        read, write = ring.read_port(), ring.write_port()
        names = ("byte", "byte_1", "sum_1", "x", "x", "2nd", "a.b", "a_b")
        links = [Signal(signed(8), name=name) for name in names]
        for n, (link, before) in enumerate(zip(links, [self.i.payload, *links], strict=False)):
            (inner if n % 2 else m).d.comb += link.eq(before + n)
        m.d.comb += [
            self.i.ready.eq(~self.o.valid),
            self.o.payload.odd.eq(self.o.payload.value[0]),
            read.addr.eq(2),
            write.addr.eq(2),
            write.data.eq(self.i.payload),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.comb += write.en.eq(1)
            m.d.sync += self.o.payload.value.eq(links[-1] + read.data.as_signed())
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m


@needs_icarus
def test_awkward_names_become_plain_and_change_nothing(tmp_path):
    samples = np.arange(-90, 90, 7)
    got = simulate(Awkward(), samples, engine="amaranth")
    assert_array_equal(got["value"], samples + 28 + np.append(0, samples[:-1]))
    vectors = Vectors(
        stimulus={"i": {"i_payload": samples}},
        expected={"o": {"o_value": got["value"], "o_odd": got["odd"]}},
        quiet=20,
    )
    files = bench_files(Awkward(), "dut", vectors, core_file="dut.v")
    files["dut.v"] = to_verilog(Awkward(), "dut")
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    printed = subprocess.check_output("iverilog *.v && vvp a.out", shell=True, cwd=tmp_path)
    assert printed.splitlines()[-1] == b"PASS"
    assert "\\" not in files["dut.v"]


def test_header_states_parameters_latency_and_ports_in_the_modules_order():
    parameters = {"fs": 360.0, "stages": ("cs", "cl"), "mains": None, "lsb_uv": 0.73242187}
    core = Awkward(tap=Out(stream.Signature(2, always_ready=True)))
    text = to_verilog(core, "adder", parameters=parameters)
    header = [" ".join(line.split()[1:]) for line in text.splitlines() if line.startswith("//")]
    assert header[0] == "adder: Add the last sample to this one."
    for line in ("fs 360", "stages cs,cl", "mains none", "lsb_uv 0.73242187"):
        assert line in header
    assert re.search(r"Latency: 0 items.*\n.*Cycles: at most 7 ", text)

    head = re.search(r"^module adder \((.*?)\);", text, re.MULTILINE | re.DOTALL)[1]
    assert [" ".join(port.split()) for port in head.split(",")] == [
        *(f"input wire {port}" for port in ("clk", "rst", "signed [7:0] i_payload", "i_valid")),
        *(
            f"output wire {port}"
            for port in ("i_ready", "signed [8:0] o_value", "o_odd", "o_valid")
        ),
        *("input wire o_ready", "output wire [1:0] tap_payload", "output wire tap_valid"),
    ]
    listed = header[header.index("Ports") + 1 : -1]
    assert listed[:3] == [
        "in 1 clk rising edge",
        "in 1 rst synchronous, active high",
        "in signed 8 i_payload",
    ]
    assert listed[5:7] == ["out signed 9 o_value", "out 1 o_odd"]
    assert re.findall(r"^module (\S+)", text, re.MULTILINE)[1:] == [
        "adder__core",
        "adder__core__module",
    ]


def test_wires_are_named_for_what_they_do():
    text = to_verilog(Awkward(), "adder")
    assert "o__valid <= o__valid_next;" in text
    assert re.search(r"assign both_\d+ = i__valid & i__ready;", text)
    assert not re.search(r"\b_\d+_\b", text)


@pytest.mark.parametrize("name", ["", "9lives", "my core", "a__b", "a_", "µ", "wire", "logic"])
def test_bad_module_name_is_refused(name):
    with pytest.raises(InputError, match=f"{name!r}"):
        to_verilog(Awkward(), name)


@needs_icarus
def test_outputs_are_known_at_time_zero_under_systemverilog(tmp_path):
    bench = """module bench;
      reg low = 0; reg [7:0] none = 0; wire ready;
      uart u (.clk(low), .rst(low), .i_valid(low), .i_payload(none), .i_ready(ready));
      initial #1 $display("ready %b", ready);
    endmodule"""
    (tmp_path / "all.v").write_text(to_verilog(make_core("uart", Config()), "uart") + bench)
    command = "iverilog -g2012 all.v && vvp a.out"
    assert subprocess.check_output(command, shell=True, cwd=tmp_path, text=True) == "ready 0\n"


@needs_icarus
def test_unusual_exports_in_one_design_pass_both_simulators_checks(tmp_path):
    """Each core's usual export is checked in tests/sim/test_every_core.py."""
    exports = {
        "chain": ("chain", Config(fs=500, mains=50, sampling="adaptive", trigger=True), False),
        "chain_2": ("chain", Config(width=24, sampling="direct", baseline="off"), True),
        "beats": ("beats", Config(fs=125, width=12), True),
    }
    for module, (name, config, axis) in exports.items():
        text = to_verilog(make_core(name, config), f"e_{module}", axis=axis)
        (tmp_path / f"{module}.v").write_text(text, encoding="utf-8")
    files = [f"{module}.v" for module in exports]
    subprocess.run(["iverilog", "-g2001", *files], cwd=tmp_path, check=True)
    # Any warning fails it; this one says only that no module instantiates the others.
    run_verilator(["--lint-only", "-Wall", "-Wno-MULTITOP", *files], tmp_path)


@needs_icarus
def test_a_file_may_be_read_twice_but_two_designs_of_one_name_clash(tmp_path):
    (tmp_path / "a.v").write_text(to_verilog(Awkward(), "adder"))
    (tmp_path / "b.v").write_text(to_verilog(Awkward(more=Out(1)), "adder"))
    for other, status in (("a.v", False), ("b.v", True)):
        done = subprocess.run(["iverilog", "a.v", other], cwd=tmp_path, capture_output=True)
        assert (done.returncode != 0) == status == (b"already" in done.stderr)


@pytest.mark.parametrize("choice", [None, "system"])
def test_a_yosys_on_the_path_is_not_used(choice, tmp_path, monkeypatch):
    expected = to_verilog(Awkward(), "adder")
    (tmp_path / "yosys").write_text("#!/bin/sh\necho 'Yosys 0.50 (git sha1 b5170e139)'\n")
    (tmp_path / "yosys").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.delenv("YOSYS", raising=False)
    monkeypatch.delenv("AMARANTH_USE_YOSYS", raising=False)
    if choice:
        monkeypatch.setenv("AMARANTH_USE_YOSYS", choice)
    assert to_verilog(Awkward(), "adder") == expected
    assert "input  wire signed [7:0] i_payload" in expected
    assert os.environ.get("AMARANTH_USE_YOSYS") == choice


def test_waivers_are_stated_and_end_with_the_file(tmp_path):
    text = to_verilog(Awkward(), "adder")
    assert re.findall(r"lint_off (\w+) \*/  // \w", text) == list(WAIVERS)
    mine = "module mine (input [1:0] a, output b); assign b = a; endmodule\n"
    (tmp_path / "mine.v").write_text(text + mine)
    with pytest.raises(RuntimeError, match="WIDTHTRUNC"):
        run_verilator(["--lint-only", "--top-module", "mine", "mine.v"], tmp_path)


@pytest.mark.parametrize(("flow", "cell"), [("synth_ecp5", "DP16KD"), ("synth_xilinx", "RAMB")])
def test_block_ram_is_inferred(flow, cell):
    """The delay line and the program, at least. The budgets hold the iCE40 to its count."""
    cells = synthesised_cells(make_core("baseline", Config()), f"{flow} -run :map_ffram")
    assert sum(count for kind, count in cells.items() if cell in kind) >= 2, cells
