"""The board's end of the link."""

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.config import Config
from ...golden.link import framer_plan as link
from ...golden.link.framer_plan import Description, Event
from ...golden.streams import PHASE_BITS
from .. import streams
from ..core import Core
from .cobs import CobsEncoder
from .crc import CrcPacker
from .rice import RiceCoder

#: Eight bits, and the wait while their byte is stored.
_ROW_CYCLES = 11
#: Rows besides the description's own.
_MOST_OTHER_ROWS, _NOTE_ROWS = 17, 3
_LEVELS = Const(0, 1), Const(1, 1)


class _Row(NamedTuple):
    """Up to eight bits that go before a slot's sample `when` that is high."""

    when: Value
    bits: list[Value]


def _rows(when: Value, *fields: Value | str) -> list[_Row]:
    """Fields, each highest bit first, as rows. A string of bits is a constant."""
    bits: list[Value] = []
    for field in fields:
        if isinstance(field, str):
            bits += [_LEVELS[int(bit)] for bit in field]
        else:
            bits += [field[n] for n in reversed(range(len(field)))]
    return [_Row(when, bits[at : at + 8]) for at in range(0, len(bits), 8)]


class Framer(Core):
    """Code slots into the link's frames, losing nothing: a slow output stalls the input.

    A frame leaves when its last slot has been taken. Each cycle in which `lost` is high adds one
    to the overflow count that frames report. Fixed sampling ignores `kept` and `phase`. Bounded
    sampling ignores `phase`, and the low bits of `value` that `BoundedSampler` leaves zero.

    Args:
        config: The chain that the slots come from.
        measure: Whether a beat's fraction and area are sent.
        first_period: The period number after a reset.
        flags: Whether slots have `noise`, `rapid` and `pace`.

    Attributes:
        latency: Input samples that must follow a slot for it to be sure to have left.
        cycles: The most that one slot can take, which is when it ends a long frame.
    """

    i: stream.Interface
    o: stream.Interface
    lost: Signal

    def __init__(
        self, config: Config, *, measure: bool = True, first_period: int = 0, flags: bool = False
    ) -> None:
        self._link = Description.of(config, measure)
        self._first_period = first_period
        self._noted = link.noted_fields(config, flags)
        self.latency = self._link.latency
        rows = _MOST_OTHER_ROWS + _NOTE_ROWS * bool(self._noted) + len(self._link.to_bytes())
        row_cycles = _ROW_CYCLES * rows
        self._coder = RiceCoder(
            width=config.width, skip_bits=(self._link.span - 1).bit_length() * self._link.bounded
        )
        self.cycles = self._coder.cycles + CrcPacker.cycles + CobsEncoder.cycles + row_cycles
        super().__init__(
            {
                "i": In(stream.Signature(streams.slot(config, flags=flags))),
                "o": Out(stream.Signature(8)),
                "lost": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        slot = self.i.payload
        # The life of a slot: looked at, preceded by its rows, taken, and maybe its frame closed.
        looking, taking, closing = Signal(), Signal(), Signal()
        coder = self._coder
        m.submodules.coder = ResetInserter(closing)(coder)
        m.submodules.packer = packer = CrcPacker()
        m.submodules.cobs = cobs = CobsEncoder()
        wiring.connect(m, packer.o, cobs.i)
        wiring.connect(m, cobs.o, wiring.flipped(self.o))

        place = Signal(range(self._link.period))
        period_ends = _reached(place, self._link.period - 1)
        opening, full = Signal(init=1), Signal()
        with m.If(looking):
            m.d.sync += full.eq(cobs.address > link.full_bytes(self._noted))
        with m.If(taking):
            m.d.sync += [opening.eq(0), place.eq(place + 1)]
            with m.If(period_ends):
                m.d.sync += place.eq(0)
        with m.If(closing):
            m.d.sync += opening.eq(1)

        period = Signal(link.PERIOD_BITS, init=self._first_period)
        with m.If(taking & period_ends):
            m.d.sync += period.eq(period + 1 | period[-1] << link.PERIOD_BITS - 1)
        period_in_span = period[: self._link.periods.bit_length() - 1]

        wide_place = Cat(place, Const(0, link.PLACE_BITS - len(place)))
        noted, note = self._note(m, taking, closing)
        marked, mark = self._mark(
            m, Cat(wide_place, period_in_span), full, noted & ~opening, taking, closing
        )
        rows = self._header(m, period, wide_place, opening, looking, closing) + mark + note
        has_rows, kept = opening | marked, Const(1)
        if self._link.bounded:
            kept = slot.kept
            self._count_skip(m, looking, taking, closing)
        elif self._link.thinned:
            retimed, skip = self._skip(m, looking, taking, closing)
            rows, has_rows, kept = rows + skip, has_rows | retimed, slot.kept

        m.d.comb += [
            self.i.ready.eq(taking),
            coder.i.payload.eq(slot.value >> self._link.step_bits),
            # Here and in "Close", `packer.i.ready` is spelt out, which cuts a false path.
            coder.o.ready.eq(~packer.o.valid),
            packer.i.valid.eq(coder.o.valid),
            packer.i.payload.data.eq(coder.o.payload),
        ]
        with m.FSM():
            with m.State("Look"):
                # Once every earlier bit is stored, `full` does not depend on timing.
                with m.If(self.i.valid & coder.i.ready & ~packer.o.valid & cobs.i.ready):
                    m.d.comb += looking.eq(1)
                    m.next = "Choose"

            with m.State("Choose"):
                m.next = "Sample"
                with m.If(has_rows):
                    m.next = "Rows"

            with m.State("Rows"):
                with m.If(_send(m, rows, packer.i)):
                    m.next = "Sample"

            with m.State("Sample"):
                m.d.comb += [taking.eq(1), coder.i.valid.eq(kept)]  # which is still ready
                m.next = "Look"
                with m.If(full | period_ends & period_in_span.all()):
                    m.next = "Close"

            with m.State("Close"):
                with m.If(coder.i.ready):
                    m.d.comb += [packer.i.valid.eq(1), packer.i.payload.end.eq(1)]
                    with m.If(packer.o.valid & packer.o.ready & packer.o.payload.end):
                        m.d.comb += closing.eq(1)
                        m.next = "Look"
        return m

    def _header(
        self, m: Module, period: Value, place: Value, opening: Value, looking: Value, closing: Value
    ) -> list[_Row]:
        sequence = Signal(link.SEQUENCE_BITS)
        with m.If(closing):
            m.d.sync += sequence.eq(sequence + 1)

        # `lost` may pulse while the count is being sent, so a copy is sent.
        count, fresh = Signal(link.OVERFLOW_BITS), Signal()
        report, overflowed = Signal(link.OVERFLOW_BITS + 1, reset_less=True), Signal()
        with m.If(looking & opening):
            m.d.sync += [report.eq(Cat(count, fresh)), overflowed.eq(overflowed | fresh)]
            m.d.sync += fresh.eq(0)
        with m.If(self.lost):
            m.d.sync += [count.eq(count + 1), fresh.eq(1)]

        described, resumed = Signal(), Signal()
        m.d.comb += [
            resumed.eq(place != 0),
            described.eq((period & link.DESCRIBE_EVERY * self._link.periods - 1 == 0) & ~resumed),
        ]
        version = f"{link.VERSION:0{link.VERSION_BITS}b}"
        text = self._link.to_bytes()
        return [
            *_rows(opening, version, described, sequence, resumed, overflowed, period),
            *_rows(opening & resumed, place),
            *_rows(opening & overflowed, report),
            *_rows(opening & described, *(f"{byte:08b}" for byte in (len(text), *text))),
        ]

    def _mark(
        self, m: Module, place: Value, full: Value, noted: Value, taking: Value, closing: Value
    ) -> tuple[Value, list[_Row]]:
        slot = self.i.payload
        flags = Cat(slot.clipped, slot.lead_off)
        flags_told = Signal(2)
        with m.If(taking):
            m.d.sync += flags_told.eq(flags)
        with m.If(closing):
            m.d.sync += flags_told.eq(0)
        marked = Signal()
        m.d.comb += marked.eq(slot.beat | full | noted | (flags != flags_told))
        rows = [
            *_rows(marked, Event.MARK),
            *_rows(marked, place),
            *_rows(marked, flags, full, slot.beat),
        ]
        if self._link.measured:
            rows += _rows(slot.beat, slot.fraction, slot.area)
        return marked, rows

    def _note(self, m: Module, taking: Value, closing: Value) -> tuple[Value, list[_Row]]:
        if not self._noted:
            return _LEVELS[0], []
        bits = [self.i.payload[n] if n in self._noted else _LEVELS[0] for n in link.NOTE_BITS]
        levels_told, noted = Signal(link.NOTE_LEVELS.bit_length()), Signal()
        with m.If(taking):
            m.d.sync += levels_told.eq(Cat(bits))
        with m.If(closing):
            m.d.sync += levels_told.eq(0)
        m.d.comb += noted.eq(Cat(bits) != levels_told)
        padding = "0" * (8 - len(bits))
        return noted, _rows(noted, Event.EXTENSION, f"{1:08b}", padding, *reversed(bits))

    def _count_skip(self, m: Module, looking: Value, taking: Value, closing: Value) -> None:
        """Tell the coder how many slots have had no sample. It is idle while one is looked at."""
        skip, restart = self._coder.skip, Signal(init=1)
        with m.If(looking):
            m.d.sync += skip.eq(Mux(restart, 0, skip + 1))
        with m.If(taking | closing):
            m.d.sync += restart.eq(self.i.payload.kept | closing)

    def _skip(
        self, m: Module, looking: Value, taking: Value, closing: Value
    ) -> tuple[Value, list[_Row]]:
        slot = self.i.payload
        # Ticks without a sample: before this slot, before its sample, and before the last one.
        idle = Signal(link.LONG_SKIP_BITS)
        skip = Signal(link.LONG_SKIP_BITS, reset_less=True)
        skip_told = Signal(link.LONG_SKIP_BITS)
        with m.If(looking):
            m.d.sync += skip.eq(idle + slot.phase)
        with m.If(taking & slot.kept):
            m.d.sync += [idle.eq(~slot.phase), skip_told.eq(skip)]
        with m.Elif(taking):
            m.d.sync += idle[PHASE_BITS:].eq(idle[PHASE_BITS:] + 1)
        with m.If(closing):
            m.d.sync += [idle.eq(0), skip_told.eq(0)]

        retimed = slot.kept & (skip != skip_told)
        long = skip[link.SHORT_SKIP_BITS :].any()
        send_short, send_long = Signal(), Signal()
        m.d.sync += [send_short.eq(retimed & ~long), send_long.eq(retimed & long)]
        return retimed, [
            *_rows(send_short, Event.SHORT_SKIP),
            *_rows(send_long, Event.LONG_SKIP),
            *_rows(send_long, skip[link.SHORT_SKIP_BITS :]),
            *_rows(send_short | send_long, skip[: link.SHORT_SKIP_BITS]),
        ]


def _send(m: Module, rows: list[_Row], sink: stream.Interface) -> Value:
    """Step through the rows, sending those that are wanted. The result is high at the end."""
    row, column = Signal(range(len(rows) + 1)), Signal(3)
    done = _reached(row, len(rows))
    wanted = _choose([*(when for when, _ in rows), Const(0)], row)
    row_ends = _choose([_reached(column, len(bits) - 1) for _, bits in rows], row)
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


def _reached(counter: Value, count: int) -> Value:
    """Equality, for a counter that comes up from zero: only the ones need looking at."""
    return counter & count == count


def _choose(items: list[Value], index: Value) -> Value:
    """`items[index]`. Unlike a `Switch`, it spends no logic on indices that never come."""
    if all(item is items[0] for item in items):
        return items[0]
    bit = (len(items) - 1).bit_length() - 1
    return Mux(index[bit], _choose(items[1 << bit :], index), _choose(items[: 1 << bit], index))
