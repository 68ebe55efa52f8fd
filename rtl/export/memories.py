"""Rewrite the initial contents of the memories in exported Verilog."""

import re
from collections.abc import Mapping, Sequence

#: For the contents of a memory, a comment on each word.
Comments = Mapping[tuple[int, ...], Sequence[str]]

_MEMORY = re.compile(
    r"  reg \[(\d+):0\] (\w+) \[\d+:0\];\n"
    r"  initial begin\n((?:    \2\[\d+\] = \d+'h\w+;\n)+)  end\n"
)
_RAM_BITS, _WIDEST, _NARROWEST = 4096, 16, 2


def fill_memories(text: str, comments: Comments | None = None) -> str:
    """Clear an empty memory in a loop, and pad any other to whole words of iCE40 block RAM.

    Yosys 0.71 loses the initial bits that share a 16-bit word of the RAM with undefined ones. It
    also drops constant columns, which would leave gaps again, so the padding is not all zeros.
    """
    return _MEMORY.sub(lambda found: _rewrite(found, comments or {}), text)


def _rewrite(found: re.Match[str], comments: Comments) -> str:
    width, name = int(found[1]) + 1, found[2]
    words = [int(word, 16) for word in re.findall(r"'h(\w+);", found[3])]
    if not any(words):
        row = f"{name}__row"
        loop = f"for ({row} = 0; {row} < {len(words)}; {row} = {row} + 1)"
        return (
            f"  reg [{width - 1}:0] {name} [{len(words) - 1}:0];\n  integer {row};\n"
            f"  initial {loop} {name}[{row}] = 0;\n"
        )
    reach = 1 << (len(words) - 1).bit_length()
    lane = min(_WIDEST, max(_NARROWEST, _RAM_BITS // reach))
    wide = -(-width // lane) * lane
    rows_a_word = _WIDEST // _NARROWEST
    depth = min(reach, (len(words) // rows_a_word + 1) * rows_a_word)
    first = words[0] | (1 << wide) - (1 << width)
    padded = [first, *words[1:], *[first ^ (1 << wide) - 1] * (depth - len(words))]
    notes = dict(enumerate(f"  // {note}" for note in comments.get(tuple(words), ())))
    rows = (f"    {name}[{n}] = {wide}'h{word:0{-(-wide // 4)}x};" for n, word in enumerate(padded))
    return "".join(
        [
            f"  reg [{wide - 1}:0] {name} [{depth - 1}:0];",
            f"  // {len(words)} words of {width} bits, and padding\n  initial begin\n",
            *(f"{row}{notes.get(n, '')}\n" for n, row in enumerate(rows)),
            "  end\n",
        ]
    )
