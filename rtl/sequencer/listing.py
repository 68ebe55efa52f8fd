"""A sequencer's programs as text: each instruction beside the Python line that wrote it."""

from collections import Counter
from collections.abc import Iterator

from .image import Image
from .isa import Instruction, Misc, Op, Port, Storage


class Listing:
    """Names for the words and instructions of an image.

    Attributes:
        words: For each word of data memory, its name, or `#` and its value if it is a constant.
    """

    def __init__(self, image: Image) -> None:
        self._image = image
        self.words = [f"#{value}" for value in image.data]
        for part in image.parts:
            storage = part.program.assembly.storage
            for one, name in zip(storage, _distinct_names(storage), strict=True):
                names = [f"{name}[{n}]" for n in range(one.length)] if one.length != 1 else [name]
                starts = (
                    [bank + part.banked for bank in image.banks]
                    if one.first.banked
                    else [part.data]
                )
                for lead, start in enumerate(starts):
                    at, suffix = start + one.first.address, f" of lead {lead}" * (lead > 0)
                    self.words[at : at + one.length] = [word + suffix for word in names]

    def instruction(self, address: int) -> str:
        i, operand = self._image.code[address], self._image.operands[address]
        if i.op is Op.MISC:
            return "nothing" if i.does(Misc.NOTHING) else str(Misc(operand).name).lower()
        return f"{i.op.name.lower()} {self._operand(i, operand)}" + ", halve" * i.halve

    def _operand(self, i: Instruction, operand: int) -> str:
        if i.target:
            return str(operand)
        if i.cell is None:
            return _port_name(
                (self._image.inputs if i.op is Op.IN else self._image.outputs)[operand]
            )
        operand += self._image.banks[0] * i.cell.banked
        name = f"history[{operand}]" if i.cell.history else self.words[operand]
        return (
            f"{name.removesuffix(']')} + index]".replace("[0 + ", "[") if i.cell.indexed else name
        )

    def code(self) -> list[str]:
        """A line for each instruction. The first of each statement has the statement's source."""
        lines, last = [], None
        for address, i in enumerate(self._image.code):
            source = f"{i.site}  {i.site.text}" if str(i.site) != last else ""
            lines.append(f"{self.instruction(address):<36} {source}".rstrip())
            last = str(i.site)
        return lines

    def routines(self) -> Iterator[str]:
        """Each program's size and longest round, and the same for each function that wrote it."""
        for part in self._image.parts:
            program, assembly = part.program, part.program.assembly
            words = len(assembly.data) + program.leads * assembly.banked_words
            yield (
                f"{program.name}: {len(assembly.code)} instructions from address {part.code}, "
                f"{words} words of {program.width} bits for variables and tables, "
                f"at most {program.cycles} cycles a round"
            )
            yield "   words  cycles  routine"
            for routine, words in Counter(i.site.routine for i in assembly.code).items():
                yield f"{words:8}{assembly.cycles(routine) or '-':>8}  {routine}"
            yield ""

    def __str__(self) -> str:
        code = (f"{address:5}  {line}" for address, line in enumerate(self.code()))
        return "\n".join([*self.routines(), *code])


def _distinct_names(storage: list[Storage]) -> Iterator[str]:
    """A name that several words have gains that of the object which holds it, or else a number."""
    own = [one.site.name(one.place) for one in storage]
    seen: Counter[str] = Counter()
    for one, name in zip(storage, own, strict=True):
        if name is None or one.default_name == "scratch":
            name = one.default_name
        elif own.count(name) > 1 and one.site.code.co_name == "__init__" and one.site.caller:
            name = ".".join(filter(None, (one.site.caller.name(), name)))
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}_{seen[name]}"


def _port_name(port: Port) -> str:
    if port.stream is None:
        return getattr(port.value, "name", "signal")
    name = port.stream.valid.name.removesuffix("__valid")
    return f"{name}.{port.field}" if port.field else name
