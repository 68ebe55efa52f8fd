"""The link's sample coder."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...golden.link.rice_plan import (
    ESCAPE_ZEROS,
    FIRST_LEVEL,
    FIRST_SKIP_LEVEL,
    LEVEL_SHIFT,
    NEXT_TRUST,
    TRUSTED,
)
from ..core import Core
from .turns import Turn, swap_state

#: Four words of a lead's state, and the start of the next lead's turn.
_SWAP_CYCLES = 5


class RiceCoder(Core):
    """Turn samples into the bits of `golden.rice.encode`. A reset starts a new frame.

    One index walks down the prediction error, first to find its leading one and then to send
    its bits, so there is no priority encoder and no shifter. `i.ready` is high only when
    every bit has left.

    With `skip_bits` the code is that of `golden.rice.encode_lines`. The input `skip` then goes with
    each sample, and must hold until `i.ready` is high again.

    Several `leads` come in turn. Each is coded by itself, and only the first has a skip.
    """

    i: stream.Interface
    o: stream.Interface
    skip: Signal

    def __init__(self, *, width: int = 16, skip_bits: int = 0, leads: int = 1) -> None:
        self.width, self._lines, self._leads = width, bool(skip_bits), leads
        self.latency = 0
        self.cycles = 2 * width + 5 + (width + skip_bits + 4) * self._lines
        self.cycles += _SWAP_CYCLES * (leads > 1)
        members = {"i": In(stream.Signature(signed(width))), "o": Out(stream.Signature(1))}
        super().__init__(members | ({"skip": In(skip_bits)} if skip_bits else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, several = self.width, self._leads > 1
        starting, taking, predicting = Signal(), Signal(), Signal()
        swapping, swapped = Signal(), Signal()
        turn = Turn(m, self._leads, swapped)
        error, registers, stepped = self._predict(m, turn, starting, taking, predicting)

        # At order `width` every error fits, so the level stops there.
        level = Signal(range((width << LEVEL_SHIFT) + 1), init=FIRST_LEVEL)
        rise, fall = Signal(), Signal()
        with m.If(rise | fall & (level != 0)):
            m.d.sync += level.eq(level + Cat(1, fall).as_signed())

        order = Signal(range(width + 1), reset_less=True)
        index = Signal(range(width + 1), reset_less=True)
        zeros = Signal(ESCAPE_ZEROS, reset_less=True)  # a one shifts in for each zero sent
        # Errors 0, -1, 1, -2 ... fold to 0, 1, 2, 3 ...: the sign, under the bits that differ
        # from it. Bit `width` is always clear.
        digit = Signal()
        m.d.comb += digit.eq(Cat(0, error).bit_select(index, 1) ^ error[-1])

        skipping = Signal()  # the skip is being sent, and the sample is still to come
        next_level: Value = level
        if self._lines:
            # The two codes take turns, and so do their levels.
            other_level = Signal.like(level, init=FIRST_SKIP_LEVEL)
            with m.If(turn.if_first(predicting)):
                m.d.sync += [level.eq(other_level), other_level.eq(level), skipping.eq(~skipping)]
            with m.If(skipping):
                m.d.comb += digit.eq(self.skip.bit_select(index, 1))
            next_level = Mux(turn.first, other_level, level) if several else other_level

        if several:
            m.d.comb += swapped.eq(swap_state(m, Cat(registers, level), self._leads, swapping))
            with m.If(starting):
                m.d.sync += level.eq(FIRST_LEVEL)

        with m.FSM():
            with m.State("Start"):
                m.d.comb += starting.eq(~stepped if several else 1)
                m.next = "Take"

            with m.State("Take"):
                m.d.comb += [self.i.ready.eq(1), taking.eq(self.i.valid)]
                with m.If(taking):
                    m.next = "Predict"

            with m.State("Predict"):
                m.d.comb += predicting.eq(1)
                m.d.sync += [order.eq(next_level >> LEVEL_SHIFT), index.eq(width), zeros.eq(0)]
                m.next = "Search"

            with m.State("Search"):
                with m.If(digit):
                    m.next = "Zeros"
                with m.Elif(index == order):
                    m.d.comb += fall.eq(1)
                    m.next = "One"
                with m.Else():
                    m.d.sync += index.eq(index - 1)

            with m.State("Zeros"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += zeros.eq(Cat(1, zeros))
                    # The zero that would make an escape does not count.
                    with m.If(zeros[-1] | ~zeros[-2]):
                        m.d.sync += order.eq(order + 1)
                        m.d.comb += rise.eq(1)
                        with m.If(index == order):
                            m.next = "One"

            for state, bit, then in (
                ("One", 1, "Top"),
                ("Top", digit, "Rest"),
                ("Rest", digit, "Rest"),
            ):
                with m.State(state):
                    m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(bit)]
                    with m.If(self.o.ready):
                        m.d.sync += index.eq(index - 1)
                        if state == "Top":  # a lower order would have done
                            m.d.comb += fall.eq(~zeros[0] & ~digit)
                        m.next = then
                        with m.If(index == 0):
                            m.next = "Swap" if several else "Take"
                            if self._lines:
                                with m.If(skipping):
                                    m.next = "Predict"

            if several:
                with m.State("Swap"):
                    m.d.comb += swapping.eq(1)
                    with m.If(swapped):
                        m.next = "Start"
        return m

    def _predict(
        self, m: Module, turn: Turn, starting: Value, taking: Value, predicting: Value
    ) -> tuple[Value, Value, Value]:
        """The error of the sample taken, from the cycle after `predicting`; the registers that
        belong to one lead; and whether every lead has had the frame's first sample.

        The ends of lines are not predicted: their error is their step.
        """
        # What is subtracted is kept inverted, so that each subtraction is a bare carry chain.
        not_sample, step, not_expected, error = (
            Signal(self.width, name=name, reset_less=True)
            for name in ("not_sample", "step", "not_expected", "error")
        )
        trust, fell, stepped = Signal(3, init=TRUSTED), Signal(), Signal()
        next_trust = Signal.like(trust)
        with m.Switch(Cat(trust, step[-1] ^ fell)):
            for case, value in enumerate(NEXT_TRUST[0] + NEXT_TRUST[1]):
                with m.Case(case):
                    m.d.comb += next_trust.eq(value)

        with m.If(taking):
            m.d.sync += [step.eq(self.i.payload + not_sample + 1), not_sample.eq(~self.i.payload)]
        with m.If(predicting):
            m.d.sync += [error.eq(step + not_expected + 1), not_expected.eq(-1)]
            m.d.sync += stepped.eq(stepped | turn.last if self._leads > 1 else 1)
            # The first sample of a frame is sent as it is, and makes no step.
            with m.If(stepped):
                m.d.sync += [trust.eq(next_trust), fell.eq(step[-1])]
                with m.If(next_trust >= TRUSTED):
                    m.d.sync += not_expected.eq(~step)
        with m.If(starting):
            m.d.sync += [not_sample.eq(-1), not_expected.eq(-1)]
            if self._leads > 1:
                m.d.sync += [trust.eq(TRUSTED), fell.eq(0)]
        if self._lines:
            return step, not_sample, stepped
        return error, Cat(not_sample, not_expected, trust, fell), stepped
