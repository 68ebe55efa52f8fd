"""The accumulator machine that runs a microprogram."""

from amaranth.hdl import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory

from .isa import ARITHMETIC, WIDE_SHIFT, Misc, Op, Port
from .program import Program


class Sequencer(Elaboratable):
    """Run `program`, driving the streams and signals that it names.

    There are three stages: fetch, read (the cell's address goes to memory) and execute. An
    instruction takes one cycle, a taken jump two, and a port that has to wait freezes all three.
    Only what the program uses is built. An offered item cannot change, whatever the program does,
    because `OUT` itself waits for it to go.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._assembly = program.assembly

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, assembly = self._program, self._assembly
        history_bits = (program.history_shape[0] - 1).bit_length() if program.history_shape else 0

        # The instruction being executed. Reset makes it a jump to the start.
        self._op = Signal(4, name="op", init=Op.JUMP)
        self._operand = Signal(max(assembly.operand_bits, history_bits), name="operand")
        self._halve = Signal(name="halve")
        self._in_history = Signal(name="in_history")
        self._acc = Signal(signed(program.width), name="acc", reset_less=True)
        self._going = Signal(name="going")
        self._jumping = Signal(name="jumping")

        word = self._fetch(m)
        cell = self._read(m, word, history_bits)
        self._execute(m, cell, self._connect_ports(m))
        return m

    def _runs(self, *ops: Op) -> Value:
        return Cat(self._op == op for op in sorted(ops) if self._assembly.uses(op)).any()

    def _does(self, misc: Misc) -> Value:
        if not self._assembly.uses(misc):
            return Const(0)
        return (self._op == Op.MISC) & self._operand[misc.bit_length() - 1]

    def _fetch(self, m: Module) -> Value:
        words, operand_bits = self._assembly.words(), self._assembly.operand_bits
        m.submodules.code = code = Memory(shape=operand_bits + 7, depth=len(words), init=words)
        fetch = code.read_port()
        pc = Signal.like(fetch.addr, name="pc", reset_less=True)
        link = Signal.like(pc, name="link")

        zero, negative = self._acc == 0, self._acc[-1]
        target = Cat(self._operand[:operand_bits], self._halve)
        m.d.comb += [
            self._jumping.eq(
                self._runs(Op.JUMP, Op.CALL)
                | self._does(Misc.RETURN)
                | self._runs(Op.JUMP_ZERO) & zero
                | self._runs(Op.JUMP_NONZERO) & ~zero
                | self._runs(Op.JUMP_NEGATIVE) & negative
                | self._runs(Op.JUMP_NONNEGATIVE) & ~negative
            ),
            fetch.addr.eq(Mux(self._jumping, Mux(self._does(Misc.RETURN), link, target), pc + 1)),
            fetch.en.eq(self._going),
        ]
        with m.If(self._going):
            m.d.sync += pc.eq(fetch.addr)
        with m.If(self._runs(Op.CALL)):
            m.d.sync += link.eq(pc)
        return fetch.data

    def _read(self, m: Module, word: Value, history_bits: int) -> Value:
        program, assembly = self._program, self._assembly
        operand, modes = word[: assembly.operand_bits], word[assembly.operand_bits :]
        halve, indexed, in_history, op = modes[0], modes[1], modes[2], modes[3:]

        address = Signal.like(self._operand, name="address")
        total = operand
        if assembly.uses(Misc.POINT):
            bits = max(history_bits, (len(assembly.data) - 1).bit_length())
            index = Signal(bits, name="index", reset_less=True)
            with m.If(self._does(Misc.POINT)):
                m.d.sync += index.eq(self._acc)
            total = total + Mux(indexed, index, 0)
        if history_bits:
            # The head moves in this stage, so that the very next instruction sees it.
            head = Signal(history_bits, name="head")
            advances = (op == Op.MISC) & operand[Misc.ADVANCE.bit_length() - 1]
            with m.If(advances & self._going & ~self._jumping):
                m.d.sync += head.eq(head - 1)
            total = total + Mux(in_history, head, 0)
        m.d.comb += address.eq(total)

        with m.If(self._going):
            m.d.sync += [
                self._op.eq(op),
                self._operand.eq(address),
                self._halve.eq(halve),
                self._in_history.eq(in_history if history_bits else 0),
            ]
            with m.If(self._jumping):  # what was fetched behind a jump becomes `Misc.NOTHING`
                m.d.sync += [self._op.eq(Op.MISC), self._operand.eq(Misc.NOTHING)]

        cell = self._memory(m, "data", program.width, assembly.data, address, ~self._in_history)
        if program.history_shape:
            depth, width = program.history_shape
            tap = self._memory(m, "history", width, [0] * depth, address, self._in_history)
            cell = Mux(self._in_history, tap, cell)
        return cell

    def _memory(
        self, m: Module, name: str, width: int, init: list[int], address: Value, chosen: Value
    ) -> Value:
        # The assembler never uses a word read while it is written, so no bypass logic is needed.
        m.submodules[name] = memory = Memory(
            shape=signed(width), depth=len(init), init=init, attrs={"no_rw_check": 1}
        )
        read, write = memory.read_port(), memory.write_port()
        m.d.comb += [
            read.addr.eq(address),
            read.en.eq(self._going),
            write.addr.eq(self._operand),
            write.data.eq(self._acc),
            write.en.eq(self._runs(Op.STORE) & chosen),
        ]
        return read.data

    def _connect_ports(self, m: Module) -> Value:
        """Drive the handshakes and `going`, and return what `IN` reads."""
        inputs, outputs = self._program.inputs, self._program.outputs
        waits = []

        def number(ports: list[Port]) -> Value:
            return self._operand[: max(len(ports) - 1, 0).bit_length()]

        incoming = Signal.like(self._acc, name="incoming")
        for n, port in enumerate(inputs):
            with m.If((number(inputs) == n) | (n == 0)):
                m.d.comb += incoming.eq(port.value)
            if port.stream is not None:
                chosen = self._runs(Op.IN) & (number(inputs) == n)
                waits.append(chosen & ~port.stream.valid)
                if port.last:
                    with m.If(chosen):
                        m.d.comb += port.stream.ready.eq(1)

        for stream in {id(p.stream): p.stream for p in outputs if p.stream is not None}.values():
            with m.If(stream.ready):
                m.d.sync += stream.valid.eq(0)
        for n, port in enumerate(outputs):
            chosen = self._runs(Op.OUT) & (number(outputs) == n)
            busy = port.stream.valid if port.stream is not None else Const(0)
            waits.append(chosen & busy)
            with m.If(chosen & ~busy):
                m.d.sync += port.value.eq(self._acc)
                if port.last:
                    m.d.sync += port.stream.valid.eq(1)

        m.d.comb += self._going.eq(~Cat(waits).any())
        return incoming

    def _execute(self, m: Module, cell: Value, incoming: Value) -> None:
        acc, runs = self._acc, self._runs
        factor_bits = self._factor_bits()
        skips: Value = Const(0)
        if factor_bits:
            factor = Signal(factor_bits, name="factor", reset_less=True)
            with m.If(self._does(Misc.FACTOR)):
                m.d.sync += factor.eq(acc)
            with m.Elif(runs(Op.MULTIPLY)):
                m.d.sync += factor.eq(factor >> 1)
            skips = runs(Op.MULTIPLY) & ~factor[0]

        # One adder does it all: left + right + carry, a bit wider than a word.
        left, right = Signal.like(acc, name="left"), Signal.like(acc, name="right")
        m.d.comb += [
            left.eq(
                Mux(
                    runs(Op.LOAD) | runs(Op.AND),
                    Mux(runs(Op.AND), acc & cell, 0),
                    Mux(runs(Op.REVERSE), ~acc, acc),
                )
            ),
            right.eq(Mux(skips | runs(Op.AND), 0, Mux(runs(Op.SUBTRACT), ~cell, cell))),
        ]
        total = Signal(signed(len(acc) + 1), name="total")
        m.d.comb += total.eq(left + right + runs(Op.SUBTRACT, Op.REVERSE))

        with m.If(runs(*ARITHMETIC)):
            m.d.sync += acc.eq(Mux(self._halve, total >> 1, total))
        with m.Elif(runs(Op.IN)):
            m.d.sync += acc.eq(incoming)
        with m.Elif(self._does(Misc.DOUBLE)):
            m.d.sync += acc.eq(acc << 1)
        with m.Elif(self._does(Misc.WIDE_SHIFT)):
            m.d.sync += acc.eq(acc >> WIDE_SHIFT)

    def _factor_bits(self) -> int:
        """The longest run of multiply steps."""
        longest = run = 0
        for instruction in self._assembly.code:
            run = run + 1 if instruction.op is Op.MULTIPLY else 0
            longest = max(longest, run)
        return longest
