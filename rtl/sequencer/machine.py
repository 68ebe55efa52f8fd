"""The accumulator machine that runs microprograms."""

from collections.abc import Iterator, Sequence

from amaranth.hdl import (
    Array,
    Cat,
    Const,
    Elaboratable,
    Fragment,
    Module,
    Mux,
    Signal,
    Value,
    signed,
)
from amaranth.lib.memory import Memory

from .image import Image
from .isa import ARITHMETIC, WIDE_SHIFT, Misc, Op, Port
from .program import Program


class Sequencer(Elaboratable):
    """Run programs, driving the streams and signals that they name.

    There are three stages: fetch, read (the cell's address goes to memory) and execute. An
    instruction takes one cycle, and a taken jump two. Only what the programs use is built. An
    offered item cannot change, whatever a program does, because `OUT` itself waits for it to go.

    When a port has to wait, a lone program freezes all three stages. Several programs take turns
    instead: the one that waits gives way to the next, and tries again on its next turn. Their
    histories share one single-port memory, which a UP5K can keep in SPRAM.

    Attributes:
        pc: One past the address of the instruction being executed.
        operand: That instruction's operand, with the index added.
        total: The adder's result, one bit wider than `acc`.
        waiting: The instruction cannot finish in this cycle.
        jumping: The instruction behind it will be dropped.
    """

    def __init__(self, *programs: Program) -> None:
        self.image = image = Image(programs)
        self._shared = len(programs) > 1
        self._ring_bits = max(image.ring - 1, 0).bit_length()

        # The instruction being executed. Reset makes it a jump to the start.
        self._op = Signal(4, name="op", init=Op.JUMP)
        data_bits = (len(image.data) - 1).bit_length() if image.bank_words else 0
        self.operand = Signal(max(image.operand_bits, self._ring_bits, data_bits), name="operand")
        self._lead = Signal(range(image.leads), name="lead")
        self._halve = Signal(name="halve")
        self._in_history = Signal(name="in_history")
        self.pc = Signal(range(len(image.code) + 1), name="pc", reset_less=True)
        self.acc = Signal(signed(image.width), name="acc", reset_less=True)
        self.total = Signal(signed(image.width + 1), name="total")
        self.waiting, self.jumping = Signal(name="waiting"), Signal(name="jumping")
        self._going = Const(1) if self._shared else ~self.waiting

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = self._fetch(m)
        cell = self._read(m, word)
        self._execute(m, cell, self._connect_ports(m))
        return m

    def _queue(self, m: Module, name: str, value: Value, inits: Sequence[int] = ()) -> Signal:
        """Keep `value` for each program that waits its turn, and give the next one's."""
        others = len(self.image.parts) - 1
        for n in reversed(range(others)):
            kept = Signal(
                value.shape(),
                name=f"{name}{n}",
                init=inits[n] if inits else 0,
                reset_less=not inits,
            )
            with m.If(self.waiting):
                m.d.sync += kept.eq(value)
            value = kept
        return kept

    def _give_each_its_own(self, m: Module, register: Signal, inits: Sequence[int] = ()) -> None:
        """Call it after all other assignments to the register."""
        if self._shared:
            inits = inits or (() if register.reset_less else [0] * len(self.image.parts))
            following = self._queue(m, register.name, register, inits)
            with m.If(self.waiting):
                m.d.sync += register.eq(following)

    def _for_next_lead(self, m: Module, name: str, value: Signal, inits: Sequence[int]) -> Value:
        """`value` as the next lead must find it: as this one did, unless this is the last."""
        found = Signal.like(value, name=name, reset_less=False)
        following = Mux(self._lead == self.image.leads - 1, value, found)
        with m.If(self._does(Misc.NEXT_LEAD)):
            m.d.sync += found.eq(following)
        self._give_each_its_own(m, found, inits)
        return following

    def _count_leads(self, m: Module) -> None:
        lead = self._lead
        with m.If(self._does(Misc.NEXT_LEAD)):
            m.d.sync += lead.eq(Mux(lead == self.image.leads - 1, 0, lead + 1))
        self._give_each_its_own(m, lead)
        m.d.comb += [part.program.lead_number.eq(lead) for part in self.image.parts]

    def _users(self, what: Op) -> int:
        codes = (part.program.assembly.code for part in self.image.parts)
        return sum(any(i.op is what for i in code) for code in codes)

    def _runs(self, *ops: Op) -> Value:
        return Cat(self._op == op for op in sorted(ops) if self.image.uses(op)).any()

    def _does(self, misc: Misc) -> Value:
        if not self.image.uses(misc):
            return Const(0)
        return (self._op == Op.MISC) & self.operand[misc.bit_length() - 1]

    def _fetch(self, m: Module) -> Value:
        image, pc = self.image, self.pc
        words = image.words()
        m.submodules.code = code = Memory(
            shape=image.operand_bits + 7, depth=len(words), init=words
        )
        fetch = code.read_port()
        link = Signal.like(pc, name="link", reset_less=True)
        with m.If(self._runs(Op.CALL)):
            m.d.sync += link.eq(pc)
        if self._users(Op.CALL) > 1:
            self._give_each_its_own(m, link)

        zero, negative = self.acc == 0, self.acc[-1]
        target = Cat(self.operand[: image.operand_bits], self._halve, self._in_history)
        target = Mux(self._does(Misc.RETURN), link, target[: len(fetch.addr)])
        jumps = (
            self._runs(Op.JUMP, Op.CALL)
            | self._does(Misc.RETURN)
            | self._runs(Op.JUMP_ZERO) & zero
            | self._runs(Op.JUMP_NONZERO) & ~zero
            | self._runs(Op.JUMP_NEGATIVE) & negative
            | self._runs(Op.JUMP_NONNEGATIVE) & ~negative
        )
        starts = [part.code for part in image.parts[1:]]
        if image.leads > 1:
            self._count_leads(m)
            again, turning = self._for_next_lead(m, "again", pc, starts), self._does(Misc.NEXT_LEAD)
            jumps, target = jumps | turning, Mux(turning, again, target)
        if self._shared:
            resume = self._queue(m, "resume", (pc - 1)[: len(pc)], starts)
            jumps, target = jumps | self.waiting, Mux(self.waiting, resume, target)
        following = Signal.like(pc, name="following")
        m.d.comb += [
            self.jumping.eq(jumps),
            following.eq(Mux(self.jumping, target, pc + 1)),
            fetch.addr.eq(following),
            fetch.en.eq(self._going),
        ]
        with m.If(self._going):
            m.d.sync += pc.eq(following)
        return fetch.data

    def _read(self, m: Module, word: Value) -> Value:
        image = self.image
        operand, modes = word[: image.operand_bits], word[image.operand_bits :]
        halve, in_history, indexed, op = modes[0], modes[1], modes[2], modes[3:]
        far_jumps = len(image.code) > 2 << image.operand_bits

        address = Signal.like(self.operand, name="address")
        total, base = operand, Const(0)
        # A jump or a port has no cell, and its operand must pass as it is.
        has_cell = op.matches(Op.STORE, *sorted(ARITHMETIC))
        if image.bank_words:
            # The flag stays in the sum, so each bank's address has it taken off.
            flag = 1 << image.operand_bits - 1
            banks = Array(Const(bank - flag, len(address)) for bank in image.banks)
            base = Mux(operand[-1] & has_cell, banks[self._lead], 0)
        if image.uses(Misc.POINT):
            bits = max(self._ring_bits, (len(image.data) - 1).bit_length())
            index = Signal(bits, name="index", reset_less=True)
            with m.If(self._does(Misc.POINT)):
                m.d.sync += index.eq(self.acc)
            self._give_each_its_own(m, index)
            total = total + Mux(indexed, index, 0)
        if image.ring:
            # The head moves in this stage, so that the very next instruction sees it.
            head = Signal(self._ring_bits, name="head")
            advances = (op == Op.MISC) & operand[Misc.ADVANCE.bit_length() - 1]
            with m.If(advances & self._going & ~self.jumping):
                m.d.sync += head.eq(head - 1)
            if image.leads > 1:
                head_again = self._for_next_lead(m, "head_again", head, ())
                with m.If(self._does(Misc.NEXT_LEAD)):
                    m.d.sync += head.eq(head_again)
            self._give_each_its_own(m, head)
            base = Mux(in_history & (has_cell if far_jumps else 1), head, base)
        m.d.comb += address.eq(total + base if image.ring or image.bank_words else total)

        with m.If(self._going):
            m.d.sync += [
                self._op.eq(op),
                self.operand.eq(address),
                self._halve.eq(halve),
                self._in_history.eq(in_history if image.ring or far_jumps else 0),
            ]
            with m.If(self.jumping):  # what was fetched behind a jump becomes `Misc.NOTHING`
                m.d.sync += [self._op.eq(Op.MISC), self.operand.eq(Misc.NOTHING)]

        data = self._read_data(m, address)
        return Mux(self._in_history, self._read_history(m, address), data) if image.ring else data

    def _read_data(self, m: Module, address: Value) -> Value:
        # The assembler never uses a word read while it is written, so no bypass logic is needed.
        words = self.image.data
        m.submodules.data = memory = Memory(
            shape=self.acc.shape(), depth=len(words), init=words, attrs={"no_rw_check": 1}
        )
        return self._wire(m, memory, address, self.operand, self._going, ~self._in_history)

    def _read_history(self, m: Module, address: Value) -> Value:
        image, bits = self.image, self._ring_bits
        m.submodules.history = memory = Memory(
            shape=signed(image.history_width),
            depth=image.ring * image.rings * image.leads,
            init=[],
            attrs={"single_port" if self._shared else "no_rw_check": 1},
        )
        if not self._shared:
            source, sink = (Cat(at[:bits], self._lead) for at in (address, self.operand))
            return self._wire(m, memory, source, sink, self._going, self._in_history)
        turn = Signal(range(len(image.parts)), name="turn")
        with m.If(self.waiting):
            m.d.sync += turn.eq(Mux(turn == len(image.parts) - 1, 0, turn + 1))
        storing = self._runs(Op.STORE) & self._in_history
        address = Cat(
            Mux(storing, self.operand, address)[:bits],
            turn * image.leads + self._lead if image.leads > 1 else turn,
        )
        return self._wire(m, memory, address, address, ~storing, self._in_history)

    def _wire(
        self, m: Module, memory: Memory, source: Value, sink: Value, reading: Value, chosen: Value
    ) -> Value:
        read, write = memory.read_port(), memory.write_port()
        m.d.comb += [
            read.addr.eq(source),
            read.en.eq(reading),
            write.addr.eq(sink),
            write.data.eq(self.acc),
            write.en.eq(self._runs(Op.STORE) & chosen),
        ]
        return read.data

    def _connect_ports(self, m: Module) -> Value:
        """Drive the handshakes and `waiting`, and return what `IN` reads."""
        inputs, outputs = self.image.inputs, self.image.outputs
        waits = []

        def number(ports: list[Port]) -> Value:
            return self.operand[: max(len(ports) - 1, 0).bit_length()]

        incoming = Signal.like(self.acc, name="incoming")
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
                m.d.sync += port.value.eq(self.acc)
                if port.stream is not None and port.last:
                    m.d.sync += port.stream.valid.eq(1)

        m.d.comb += self.waiting.eq(Cat(waits).any())
        return incoming

    def _execute(self, m: Module, cell: Value, incoming: Value) -> None:
        acc, runs = self.acc, self._runs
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
        total = self.total
        m.d.comb += total.eq(left + right + runs(Op.SUBTRACT, Op.REVERSE))

        with m.If(runs(*ARITHMETIC)):
            m.d.sync += acc.eq(Mux(self._halve, total >> 1, total))
        with m.Elif(runs(Op.IN)):
            m.d.sync += acc.eq(incoming)
        with m.Elif(self._does(Misc.DOUBLE)):
            m.d.sync += acc.eq(acc << 1)
        with m.Elif(self._does(Misc.WIDE_SHIFT)):
            m.d.sync += acc.eq(acc >> WIDE_SHIFT)
        self._give_each_its_own(m, acc)

    def _factor_bits(self) -> int:
        """The longest run of multiply steps."""
        longest = run = 0
        for instruction in self.image.code:
            run = run + 1 if instruction.op is Op.MULTIPLY else 0
            longest = max(longest, run)
        return longest


def sequencers_in(fragment: Fragment) -> Iterator[Sequencer]:
    """Every sequencer of an elaborated design."""
    yield from (origin for origin in fragment.origins or () if isinstance(origin, Sequencer))
    for inner, *_ in fragment.subfragments:
        yield from sequencers_in(inner)
