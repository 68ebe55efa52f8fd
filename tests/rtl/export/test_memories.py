import json
import re

import pytest

from ecgate.boards.tools import find_tool
from ecgate.golden.config import Config
from ecgate.rtl.export.catalog import make_core
from ecgate.rtl.export.memories import fill_memories
from ecgate.rtl.export.verilog import to_verilog


def filled(width, words):
    rows = "".join(f"    m[{n}] = {width}'h{word:x};\n" for n, word in enumerate(words))
    head = f"  reg [{width - 1}:0] m [{len(words) - 1}:0];\n"
    return fill_memories(f"{head}  initial begin\n{rows}  end\n")


def test_empty_memory_is_cleared_in_a_loop():
    assert filled(5, [0, 0, 0]).splitlines() == [
        "  reg [4:0] m [2:0];",
        "  integer m__row;",
        "  initial for (m__row = 0; m__row < 3; m__row = m__row + 1) m[m__row] = 0;",
    ]


@pytest.mark.parametrize(
    ("size", "padded"),
    [
        ((17, 9), (32, 16)),
        ((16, 24), (16, 32)),
        ((7, 256), (16, 256)),
        ((7, 257), (8, 264)),
        ((9, 513), (12, 520)),
        ((3, 4000), (4, 4008)),
        ((1, 4000), (2, 4008)),
    ],
)
def test_padding_keeps_the_contents_and_leaves_no_new_constant_column(size, padded):
    (width, depth), (wide, rows) = size, padded
    words = [n % 2 for n in range(depth)]
    text = filled(width, words)
    got = [int(word, 16) for word in re.findall(rf"= {wide}'h(\w+);", text)]
    assert text.startswith(f"  reg [{wide - 1}:0] m [{rows - 1}:0];")
    assert len(got) == rows
    assert all(0 <= word < 2**wide for word in got)
    assert [word % 2**width for word in got[:depth]] == words
    for bit in range(0 if rows > depth else width, wide):
        assert {word >> bit & 1 for word in got} == {0, 1}


@pytest.mark.parametrize("name", ["notch", "ads1292"])
def test_plain_synth_ice40_leaves_no_word_partly_undefined(name, tmp_path):
    (tmp_path / "core.v").write_text(to_verilog(make_core(name, Config(fs=500)), "core"))
    script = "synth_ice40 -run :map_ffram; blackbox =A:whitebox; write_json core.json"
    find_tool("yosys").run("-q", "-p", f"read_verilog core.v; {script}", cwd=tmp_path)
    cells = json.loads((tmp_path / "core.json").read_text())["modules"]["core"]["cells"]
    rams = [cell["parameters"] for cell in cells.values() if cell["type"] == "SB_RAM40_4K"]
    bits = "".join(ram[f"INIT_{n:X}"] for ram in rams for n in range(16))
    assert "1" in bits
    assert not [word for word in re.findall(".{16}", bits) if "x" in word and word != "x" * 16]
