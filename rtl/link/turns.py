"""How the link's cores serve several leads in turn. With one lead none of this makes any logic."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from ..leads import count_leads

#: The widest word of one iCE40 block RAM.
_WORD_BITS = 16


class Turn:
    """Whose turn it is, if `step` is high as each lead's turn ends."""

    def __init__(self, m: Module, leads: int, step: Value) -> None:
        self._m, self._several = m, leads > 1
        self.lead = count_leads(m, leads, step)
        self.first = self.lead == 0 if self._several else Const(1)
        self.last = self.lead == leads - 1 if self._several else Const(1)

    def if_first(self, bit: Value) -> Value:
        """The bit in the first lead's turn, and else low."""
        return bit & self.first if self._several else bit

    def if_last(self, bit: Value) -> Value:
        """The bit in the last lead's turn, and else low."""
        return bit & self.last if self._several else bit

    def of_first(self, bit: Value) -> Value:
        """The bit as it was when the first lead's turn ended."""
        if not self._several:
            return bit
        held = Signal(reset_less=True)
        now = Mux(self.first, bit, held)
        self._m.d.sync += held.eq(now)
        return now


def swap_state(m: Module, state: Value, leads: int, swapping: Value) -> Value:
    """Put one lead's registers away and fetch the next lead's. The result is high at the end.

    The other leads' states wait in a delay line. For one other lead that is a register. For more it
    is one block RAM, and the state passes through it a word in each cycle of `swapping`.
    """
    if leads == 2:
        other = Signal(len(state), reset_less=True)
        with m.If(swapping):
            m.d.sync += [state.eq(other), other.eq(state)]
        return swapping

    words = -(-len(state) // _WORD_BITS)
    bits = -(-len(state) // words)
    padding = Signal(words * bits - len(state), reset_less=True)
    state = Cat(state, padding)
    delay = (leads - 1) * words - 1  # the read port's register holds one more word
    # The address being written is never the one being read.
    m.submodules.states = line = Memory(
        shape=bits, depth=1 << delay.bit_length(), init=[], attrs={"no_rw_check": 1}
    )
    write, read = line.write_port(), line.read_port()
    m.d.comb += [write.addr.eq(read.addr + delay), write.data.eq(state[:bits])]
    m.d.comb += [write.en.eq(swapping), read.en.eq(swapping)]
    with m.If(swapping):
        m.d.sync += [state.eq(Cat(state[bits:], read.data)), read.addr.eq(read.addr + 1)]
    return swapping & (count_leads(m, words, swapping) == words - 1)
