import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def words(uv):
    return (uv.astype(int) - 100).tolist()


def joined(words, form, bits=16, each=1, between=" "):
    texts = [form.format(word % 2**bits) for word in words]
    return "\n".join(between.join(texts[n : n + each]) for n in range(0, len(texts), each))


def mif(words, address, data, form):
    rows = "".join(f"  {form.format(n, word % 4096, word)};\n" for n, word in enumerate(words))
    top = f"-- ECG\nWIDTH=12;\nDEPTH=2048;\nADDRESS_RADIX={address};\nDATA_RADIX={data};\n"
    return f"{top}CONTENT\nBEGIN\n  [0..1023] : 0;\n{rows}END;\n"


FILES = {
    "a.hex": lambda w: joined(w, "{:04X}"),
    "unpadded.txt": lambda w: "ECG samples\n" + joined(w, "{:x}", 12),
    "18 bits.mem": lambda w: joined(w, "{:05x}", 18, each=8),
    "32 bits.dat": lambda w: joined(w, "0x{:08X},", 32),
    "comments.mem": lambda w: "/* ROM */\n@0000\n" + joined(w, "{:04X} // 12 34"),
    "addressed.mem": lambda w: "\n".join(f"@{n + 16:X} {v % 4096:03X}" for n, v in enumerate(w)),
    "dump.txt": lambda w: "\n".join(f"{n:04X}: {v % 4096:03X}" for n, v in enumerate(w)),
    "numbered.csv": lambda w: "\n".join(f"{n},{v % 4096:03X}" for n, v in enumerate(w)),
    "negative.hex": lambda w: "\n".join(f"{v:x}" for v in w),
    "decimal.mem": lambda w: "\n".join(map(str, w)),
    "binary.txt": lambda w: joined(w, "{:016b}"),
    "unpadded.data": lambda w: joined(w, "{:b}", 12),
    "grouped.mif": lambda w: joined(w, "{:019_b}"),
    "floats.hex": lambda w: joined(np.float32(w).view(np.uint32).tolist(), "{:08x}", 32),
    "hex.coe": lambda w: (
        "; ECG\nmemory_initialization_radix=16;\nmemory_initialization_vector=\n"
        + joined(w, "{:04x},").rstrip(",")
        + ";\n"
    ),
    "decimal.coe": lambda w: (
        "MEMORY_INITIALIZATION_RADIX = 10;\nMEMORY_INITIALIZATION_VECTOR = " + " ".join(map(str, w))
    ),
    "hex.mif": lambda w: mif(w, "HEX", "HEX", "{:X} : {:03X}"),
    "binary.mif": lambda w: mif(w, "UNS", "BIN", "{}:{:012b}"),
    "decimal.mif": lambda w: mif(w, "DEC", "DEC", "{0} : {2}"),
}


@pytest.mark.parametrize("name", FILES)
def test_signed_words(opened, words, name):
    assert_allclose(opened(FILES[name](words), name, fs=250, gain=1000).read(), words)


@pytest.mark.parametrize(
    ("offset", "form"), [(2048, "{:03X}"), (500, "{:04X}"), (32768, "{:016b}")]
)
def test_unsigned_words(opened, words, offset, form):
    counts = np.add(words, offset)
    recording = opened("// fs = 250\n" + joined(counts, form), "a.mem", gain=1000)
    assert recording.fs == 250
    assert "unsigned" in recording.warnings[0]
    assert_allclose(recording.read(), counts)


@pytest.mark.parametrize("padding", [(4100, 0), (0, 3096)])
def test_a_memory_that_is_mostly_empty(opened, counts, padding):
    padded = np.pad(counts, padding)
    assert_allclose(opened(joined(padded, "{:03X}"), fs=250, gain=1000).read(), padded)


@pytest.mark.parametrize("row", ["A{bit},{v}", "{v:03X},{v}"])
def test_a_table_with_some_hexadecimal_is_still_decimal(opened, counts, row):
    lines = ["tag,ecg", *(row.format(bit=n % 2, v=v) for n, v in enumerate(counts))]
    assert_allclose(opened(lines, fs=250, gain=1000).read(), counts)


def test_two_leads_side_by_side(opened, words):
    text = joined(np.c_[words, np.negative(words)].ravel(), "{:04X}", each=2)
    assert_allclose(opened(text, fs=250, gain=1000, channel=1).read(), np.negative(words))


def test_unknown_garbled_and_skipped_words_are_missing(opened, words):
    lines = joined(words, "{:04X}").split()
    lines[10:16] = ["xxxx", "12G4", "@10"]
    recording = opened(lines, "a.hex", fs=250, gain=1000)
    assert "'12G4' at word 12" in recording.warnings[1]
    assert_allclose(recording.read(), np.r_[words[:10], [np.nan] * 6, words[16:]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("memory_initialization_vector=1,2,3;", "no radix"),
        ("DATA_RADIX=FOO;\nCONTENT BEGIN\n0:1;\nEND;", "radixes"),
        ("CONTENT BEGIN\n0:1;\nFFFFFFFF:2;\nEND;", "addresses span"),
        ("@10\n1A\n1B\n@00\n1C\n1D\n", "@00 goes backwards"),
    ],
)
def test_what_is_wrong_is_named(opened, refused, text, message):
    with refused(message):
        opened(text, "a.mem", fs=250)
