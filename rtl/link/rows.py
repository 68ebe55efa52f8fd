"""Fields that are sent one bit at a time, from a table with up to eight bits in a row."""

from typing import NamedTuple

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import stream

LEVELS = Const(0, 1), Const(1, 1)


class Row(NamedTuple):
    """Up to eight bits that go before a slot's sample `when` that is high."""

    when: Value
    bits: list[Value]


def to_rows(when: Value, *fields: Value | str) -> list[Row]:
    """Fields, each highest bit first, as rows. A string of bits is a constant."""
    bits: list[Value] = []
    for field in fields:
        if isinstance(field, str):
            bits += [LEVELS[int(bit)] for bit in field]
        else:
            bits += [field[n] for n in reversed(range(len(field)))]
    return [Row(when, bits[at : at + 8]) for at in range(0, len(bits), 8)]


def send(m: Module, rows: list[Row], sink: stream.Interface) -> Value:
    """Step through the rows, sending those that are wanted. The result is high at the end."""
    row, column = Signal(range(len(rows) + 1)), Signal(3)
    done = reached(row, len(rows))
    wanted = _choose([*(when for when, _ in rows), Const(0)], row)
    row_ends = _choose([reached(column, len(bits) - 1) for _, bits in rows], row)
    m.d.comb += [
        sink.valid.eq(wanted),
        sink.payload.data.eq(_choose([_choose(bits, column) for _, bits in rows], row)),
    ]
    with m.If(~wanted | sink.ready & row_ends):
        m.d.sync += [row.eq(row + 1), column.eq(0)]
    with m.Elif(sink.ready):
        m.d.sync += column.eq(column + 1)
    with m.If(done):
        m.d.sync += row.eq(0)
    return done


def reached(counter: Value, count: int) -> Value:
    """Equality, for a counter that comes up from zero: only the ones need looking at."""
    return counter & count == count


def _choose(items: list[Value], index: Value) -> Value:
    """`items[index]`. Unlike a `Switch`, it spends no logic on indices that never come."""
    if all(item is items[0] for item in items):
        return items[0]
    bit = (len(items) - 1).bit_length() - 1
    return Mux(index[bit], _choose(items[1 << bit :], index), _choose(items[: 1 << bit], index))
