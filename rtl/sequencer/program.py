"""The structured language that a core's microprogram is written in."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import PurePath

from amaranth.hdl import Signal, Value
from amaranth.lib.stream import Interface

from .assembly import Assembly
from .emitter import Emitter
from .expr import Array, Condition, Element, Expr, Input, Operand, Variable
from .isa import Instruction, Label, Loop, Misc, Op, Port
from .source import Site

Place = Variable | Element


class Program:
    """A start-up part, then one `forever` loop. Python runs once, to write it.

    Arithmetic wraps at `width` bits, so the author must bound every value; in simulation a wrap is
    an error. `wide_shift` adds a four-bit right shift, which speeds long shifts at about one LUT a
    bit. The program is named after its file, and each variable after what it is assigned to.

    With several `leads`, the program serves them in turn, and each has its own variables, arrays
    and history. See `next_lead`.
    """

    def __init__(self, width: int, *, wide_shift: bool = False, leads: int = 1) -> None:
        self._site = Site.here()
        self.name = PurePath(self._site.code.co_filename).stem
        self.width, self.leads = width, leads
        self.lead_number = Signal(range(leads), name="lead")
        self.loops: list[Loop] = []
        self.inputs: list[Port] = []
        self.outputs: list[Port] = []
        self.history_shape: tuple[int, int] | None = None  # words, bits
        self.single_port = False
        self._emitter = Emitter(width, wide_shift, leads)
        self._initial: dict[int, list[Variable]] = {}
        self._subroutines: list[Instruction | Label] = []
        self._in_subroutine = False
        self._loop_exits: list[Label] = []
        self._last_if: tuple[Label, Label] | None = None  # where its else, and it all, ends
        self._main = Label()
        self._fields: dict[tuple[int, str], Variable] = {}

    # Storage

    def variable(self, init: int | None = 0, *, common: bool = False) -> Variable:
        """A word that reset sets to `init`. None spares that code: write it before reading it.

        A `common` word is one for all leads. Scratch values should be, since that saves memory.
        """
        return self._variable(init, "variable", None, common)

    def variables(
        self, count: int, init: int | None = 0, *, common: bool = False
    ) -> list[Variable]:
        return [self._variable(init, "variable", place, common) for place in range(count)]

    def _variable(
        self, init: int | None, default_name: str, place: int | None, common: bool
    ) -> Variable:
        variable = Variable(self._emitter.allocate([0], default_name, place, common=common))
        if init is not None:
            self._initial.setdefault(init, []).append(variable)
        return variable

    def table(self, values: Iterable[int]) -> Array:
        """Constants to index."""
        words = [int(value) for value in values]
        return Array(self._emitter.allocate(words, "table", common=True).address, len(words))

    def array(self, length: int, *, common: bool = False) -> Array:
        """Words to index. Reset leaves them as they are."""
        first = self._emitter.allocate([0] * length, "array", common=common)
        return Array(first.address, length, banked=first.banked)

    def history(self, length: int, *, width: int | None = None, single_port: bool = False) -> Array:
        """The one ring of signed words: what `[0]` holds is `[1]` after `advance`.

        Several delay lines can share it at different offsets. It is rounded up to a power of two.
        Reset leaves it as it is: see `fill_history`. With `single_port` it is never read while it
        is written, which can cost a cycle, and which a shared sequencer needs.
        """
        if self.history_shape is not None:
            raise ValueError("a program has one history: give each delay line an offset in it")
        self.single_port = single_port
        self.history_shape = (1 << max(1, (length - 1).bit_length()), width or self.width)
        return Array(0, self.history_shape[0], history=True)

    # Statements

    def set(self, place: Place, value: Operand) -> None:
        self._emitter.store(place, value)

    def point(self, index: Operand) -> None:
        """Set the index behind `Array.pointed`. Any `array[expression]` overwrites it."""
        self._emitter.point(index)

    def advance(self) -> None:
        """Age the history by one place. `[0]` is then stale until it is set."""
        self._emitter.misc(Misc.ADVANCE)

    def fill_history(self, history: Array, value: Operand) -> None:
        with self.repeat(history.length):
            self.advance()
            self.set(history[0], value)

    @contextmanager
    def wrapping(self) -> Iterator[None]:
        """Statements whose results are meant to wrap, or to be cut to the width of a port."""
        outer, self._emitter.may_wrap = self._emitter.may_wrap, True
        yield
        self._emitter.may_wrap = outer

    # Leads

    def next_lead(self) -> None:
        """Have every other lead run up to here, then go on with the first. `receive` begins so.

        All leads must come to the same call next, having advanced the history equally often. The
        index is lost. With one lead it is no instruction.
        """
        if self.leads > 1:
            if self._in_subroutine:
                raise ValueError("leads cannot take turns in a subroutine: they share its return")
            self._emitter.misc(Misc.NEXT_LEAD)

    @contextmanager
    def on_lead(self, number: int) -> Iterator[None]:
        """Statements for one lead alone; -1 is the last."""
        with self.If(self.lead == number % self.leads) if self.leads > 1 else nullcontext():
            yield

    @property
    def lead(self) -> Expr:
        """The number of the lead that is being served, from 0."""
        return self.read(self.lead_number)

    # Ports

    def peek(self, stream: Interface, field: str | None = None) -> Expr:
        """The next item, or a field of it, once it is on offer. It stays on offer.

        It is the present lead's only between `next_lead` and `take`.
        """
        return Input(_number(self.inputs, _port(stream, field)))

    def receive(self, stream: Interface, whole: Place | None = None, /, **fields: Place) -> None:
        """Wait for an item and take it: all of a plain payload, or the named fields."""
        self.next_lead()
        self.take(stream, whole, **fields)

    def take(self, stream: Interface, whole: Place | None = None, /, **fields: Place) -> None:
        """`receive` within a lead's turn, for a stream that has no item for each lead."""
        places = {None: whole} if whole is not None else fields
        for n, (name, place) in enumerate(places.items(), 1):
            port = _port(stream, name, last=n == len(places))
            self.set(place, Input(_number(self.inputs, port)))

    def send(self, stream: Interface, whole: Operand | None = None, /, **fields: Operand) -> None:
        """Wait until the last item has gone, then offer one. Fields left out are as last staged."""
        values: dict[str | None, Operand] = (
            {None: whole} if whole is not None else dict(fields.items())
        )
        if whole is None and self.leads > 1:
            left_out = (name for name, _ in stream.payload.shape() if name not in fields)
            values = {name: self._staged(stream, name) for name in left_out} | values
        for n, (name, value) in enumerate(values.items(), 1):
            self._output(_port(stream, name, last=n == len(values)), value)

    def stage(self, stream: Interface, /, **fields: Operand) -> None:
        """Wait until the last item has gone, then set fields of the next without offering it."""
        for name, value in fields.items():
            if self.leads > 1:
                self.set(self._staged(stream, name), value)
            else:
                self._output(_port(stream, name), value)

    def _staged(self, stream: Interface, field: str) -> Variable:
        """Leads share a port's register, so each keeps what it has staged until it sends."""
        if (id(stream), field) not in self._fields:
            self._fields[id(stream), field] = self._variable(0, f"next_{field}", None, common=False)
        return self._fields[id(stream), field]

    def read(self, signal: Value) -> Expr:
        """The value of any Amaranth expression at the time of use, with no handshake."""
        return Input(_number(self.inputs, Port(signal)))

    def write(self, signal: Value, value: Operand) -> None:
        """Set a register outside the sequencer, with no handshake."""
        self._output(Port(signal), value)

    def _output(self, port: Port, value: Operand) -> None:
        self._emitter.load(value)
        self._emitter.emit(Op.OUT, operand=_number(self.outputs, port))

    # Control flow

    @contextmanager
    def If(self, condition: Condition) -> Iterator[None]:
        with self._branch(condition, Label()):
            yield

    @contextmanager
    def Elif(self, condition: Condition) -> Iterator[None]:
        with self._branch(condition, self._reopen_if()):
            yield

    @contextmanager
    def Else(self) -> Iterator[None]:
        end = self._reopen_if()
        yield
        self._emitter.place(end)
        self._last_if = None

    @contextmanager
    def _branch(self, condition: Condition, end: Label) -> Iterator[None]:
        otherwise = Label()
        self._emitter.jump_if(~condition, otherwise)
        self._last_if = None
        yield
        self._emitter.place(otherwise)
        self._emitter.place(end)
        self._last_if = otherwise, end

    def _reopen_if(self) -> Label:
        code = self._emitter.code
        if self._last_if is None or tuple(code[-2:]) != self._last_if:
            raise ValueError("Elif and Else must come straight after If or Elif")
        otherwise, end = self._last_if
        del code[-2:]
        self._emitter.emit(Op.JUMP, target=end)
        self._emitter.place(otherwise)
        return end

    @contextmanager
    def While(self, condition: Condition, *, at_most: int) -> Iterator[None]:
        """A loop. `at_most` bounds its rounds for `cycles`, and simulation holds it to that."""
        with self._loop(at_most + 1) as (top, end):
            self.loops.append(Loop(Site.here(), top, end, at_most))
            self._emitter.jump_if(~condition, end)
            yield
            self._emitter.emit(Op.JUMP, target=top)

    @contextmanager
    def repeat(self, count: int) -> Iterator[Variable]:
        """A loop of `count` rounds, at least one. It gives a variable that counts down to 0."""
        if count < 1:
            raise ValueError(f"cannot repeat {count} times")
        left = self._variable(None, "count", None, common=False)
        self.set(left, count - 1)
        with self._loop(count) as (top, _):
            self._emitter.note(left.cell)
            yield left
            self.set(left, left - 1)
            self._emitter.emit(Op.JUMP_NONNEGATIVE, target=top)

    def Break(self) -> None:
        """Leave the innermost `While` or `repeat`."""
        self._emitter.emit(Op.JUMP, target=self._loop_exits[-1])

    @contextmanager
    def _loop(self, rounds: int) -> Iterator[tuple[Label, Label]]:
        top, end = Label(), Label()
        self._emitter.place(top)
        self._emitter.times *= rounds
        self._loop_exits.append(end)
        yield top, end
        self._loop_exits.pop()
        self._emitter.times //= rounds
        self._emitter.place(end)

    @contextmanager
    def forever(self) -> Iterator[None]:
        """The main loop, usually one round for each sample. It comes last."""
        self._emitter.place(self._main)
        yield
        self.restart()

    def restart(self) -> None:
        """Go on with the next round of `forever`."""
        self._emitter.emit(Op.JUMP, target=self._main)

    def subroutine(self, body: Callable[[], None]) -> Callable[[], None]:
        """Decorate a function whose code is written once and called from many places."""
        emitter, entry = self._emitter, Label()
        outer = emitter.code, emitter.times
        emitter.code, emitter.times, self._in_subroutine = self._subroutines, 1, True
        emitter.place(entry)
        body()
        emitter.misc(Misc.RETURN)
        (emitter.code, emitter.times), self._in_subroutine = outer, False

        def call() -> None:
            if self._in_subroutine:
                raise ValueError("a subroutine cannot call another: there is one return address")
            emitter.emit(Op.CALL, target=entry)

        return call

    # Results

    @cached_property
    def assembly(self) -> Assembly:
        """The finished program. Nothing can be added once this is read."""
        emitter = self._emitter
        body, emitter.code = emitter.code, []
        emitter.place(Label())
        for value, variables in self._initial.items():
            for variable in variables:
                self.set(variable, value)
        for instruction in emitter.code:
            if isinstance(instruction, Instruction):
                instruction.site = self._site
        listing = [*emitter.code, *body, *self._subroutines]
        return Assembly(
            listing,
            self._main,
            emitter.data,
            emitter.banked_words,
            emitter.storage,
            self.single_port,
        )

    @property
    def cycles(self) -> int:
        """An upper bound on the cycles in one round of `forever`, when no port has to wait."""
        return self.assembly.cycles()


def _port(stream: Interface, field: str | None, *, last: bool = False) -> Port:
    return Port(stream.payload if field is None else stream.payload[field], stream, field, last)


def _number(ports: list[Port], port: Port) -> int:
    for number, known in enumerate(ports):
        if (known.stream is port.stream and known.last == port.last) and (
            known.value is port.value if port.stream is None else known.field == port.field
        ):
            return number
    ports.append(port)
    return len(ports) - 1
