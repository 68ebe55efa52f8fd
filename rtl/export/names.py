"""Make the Verilog that Yosys writes fit to read, without changing what it does."""

import re
from collections.abc import Sequence

_ESCAPED = re.compile(r"\\(\S+) ")
_MODULE = re.compile(r"^module (\S+) ?\(.*?\);\n(.*?)^endmodule", re.MULTILINE | re.DOTALL)
_PORT = re.compile(r"^  (input|output) .*?(\w+);\n  ((?:wire|reg) .*);\n", re.MULTILINE)
_TIME_ZERO = re.compile(r"\\\$auto\$verilog_backend\S+ ")
_NO_BITS = re.compile(r"^  wire \[-1:0\] \w+;\n", re.MULTILINE)
_RESULTS = {"+": "sum", "-": "difference", "==": "equal", "!=": "unequal", "?": "choice"}
_RESULTS |= {"&": "both", "|": "either", "^": "xor", "<<": "shifted", ">>": "shifted"}
_RESULTS |= {"<": "less", "<=": "at_most", ">": "more", ">=": "at_least"}


def tidy(text: str, port_order: Sequence[str]) -> str:
    """Give modules, ports and wires plain names, and declare ports in their module's head.

    Ports named in `port_order` come first and in that order.
    """
    text = _TIME_ZERO.sub("time_zero", text)
    modules = [found[1].removeprefix("\\") for found in _MODULE.finditer(text)]
    # Names that cross a module's edge must change alike on both sides, so all share one table.
    shared = {name: re.sub(r"\W", "_", name.replace(".", "__")) for name in modules}
    taken = {*shared.values(), *re.findall(r"\w+", _ESCAPED.sub("", text))}
    for port, wire in re.findall(r"^    \.\\(\S+) \((.*)\),?$", text, re.MULTILINE):
        if port not in shared:
            outside = re.search(r"(?<![\w'])[A-Za-z]\w*", wire) if "port$" in port else None
            shared[port] = _fresh(f"{outside[0]}.port" if outside else port, taken)
    text = _ESCAPED.sub(lambda found: shared.get(found[1], found[0]), text)
    return "\n".join(
        _declare(found[1], _name_wires(found[2]), port_order) for found in _MODULE.finditer(text)
    )


def _fresh(wanted: str, taken: set[str]) -> str:
    """A plain identifier like `wanted` that is not yet taken, and now is."""
    stem = re.sub(r"\W+", "_", wanted).lstrip("_0123456789").rstrip("_") or "term"
    # A word that was escaped although it is plain is a keyword.
    name, number = (f"{stem}_1" if stem == wanted else stem), 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name)
    return name


def _name_wires(body: str) -> str:
    """Call a wire that has only a number after the register it feeds, or the operator it ends."""
    meanings = {}
    for wire, expression in re.findall(r"assign \\(\$\d+)  = (.*);", body):
        operators = (_RESULTS[word] for word in expression.split()[1:] if word in _RESULTS)
        meanings[wire] = next(operators, "term")
    for register, wire in re.findall(r"^ +\\?([^\s\[]+) +<= \\(\$\d+) ;", body, re.MULTILINE):
        if register[0] == "$":
            meanings[register] = "register"
        meanings[wire] = f"{meanings.get(register, register)}.next"
    taken = set(re.findall(r"\w+", _ESCAPED.sub("", body)))
    names = {
        wire: _fresh(meanings.get(wire, "term") if wire[0] == "$" else wire, taken)
        for wire in dict.fromkeys(_ESCAPED.findall(body))
    }
    body = _ESCAPED.sub(lambda found: names[found[1]], body)
    for output, register in re.findall(r"assign (\w+) = (_\d+_);", body):
        body = re.sub(rf"\b{register}\b", _fresh(f"{output}.reg", taken), body)
    return body


def _declare(name: str, body: str, port_order: Sequence[str]) -> str:
    ports = {port: f"  {way:<6} {declared}" for way, port, declared in _PORT.findall(body)}
    order = [*(port for port in port_order if port in ports), *sorted(ports)]
    head = ",\n".join(ports[port] for port in dict.fromkeys(order))
    body = _NO_BITS.sub("", _PORT.sub("", body))
    # An always @* block waits for a change. SystemVerilog sets initial values before it starts to
    # wait, so Yosys's `reg x = 0` would leave its outputs unknown; a late assignment wakes it.
    body = body.replace("reg time_zero = 0;", "reg time_zero;\n  initial time_zero <= 1'b0;")
    return f"module {name} (\n{head}\n);\n{body}endmodule\n"
