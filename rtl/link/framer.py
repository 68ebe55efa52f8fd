"""The board's end of the link."""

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
from .rows import LEVELS, Row, reached, send, to_rows
from .turns import Turn

#: Eight bits, and the wait while their byte is stored.
_ROW_CYCLES = 11
#: Rows besides the description's own.
_MOST_OTHER_ROWS, _NOTE_ROWS = 17, 3


class Framer(Core):
    """Code slots into the link's frames, losing nothing: a slow output stalls the input.

    A frame leaves when its last slot has been taken. Each cycle in which `lost` is high adds one
    to the overflow count that frames report. Fixed sampling ignores `kept` and `phase`. Bounded
    sampling ignores `phase`, and the low bits of `value` that `BoundedSampler` leaves zero.

    Several leads come in turn, an item for each in every slot. Each has its own `value`,
    `lead_off`, `clipped` and `noise`. The other fields are read from the first lead's item.

    Args:
        config: The chain that the slots come from.
        measure: Whether a beat's fraction and area are sent.
        first_period: The period number after a reset.
        flags: Whether slots have `noise`, `rapid` and `pace`.

    Attributes:
        latency: Input samples that must follow a slot for it to be sure to have left.
        cycles: The most that one item can take, which is when it ends a long frame.
    """

    i: stream.Interface
    o: stream.Interface
    lost: Signal

    def __init__(
        self, config: Config, *, measure: bool = True, first_period: int = 0, flags: bool = False
    ) -> None:
        self._link = Description.of(config, measure)
        self._first_period = first_period
        self._flags = flags
        self._noted = link.noted_fields(config, flags)
        self.latency = self._link.latency
        rows = _MOST_OTHER_ROWS + _NOTE_ROWS * bool(self._noted) + len(self._link.to_bytes())
        row_cycles = _ROW_CYCLES * rows
        skip_bits = (self._link.span - 1).bit_length() * self._link.bounded
        self._coder = RiceCoder(width=config.width, skip_bits=skip_bits, leads=config.leads)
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
        # The life of an item: looked at, preceded by its rows, taken, and maybe its frame closed.
        looking, taking, closing = Signal(), Signal(), Signal()
        coder, turn = self._coder, Turn(m, self._link.config.leads, taking)
        m.submodules.coder = ResetInserter(closing)(coder)
        m.submodules.packer = packer = CrcPacker()
        m.submodules.cobs = cobs = CobsEncoder()
        wiring.connect(m, packer.o, cobs.i)
        wiring.connect(m, cobs.o, wiring.flipped(self.o))

        place = Signal(range(self._link.period))
        period_ends = turn.if_last(reached(place, self._link.period - 1))
        opening, full = Signal(init=1), Signal()
        with m.If(looking):
            most = link.full_bytes(self._link.config, self._noted)
            m.d.sync += full.eq(turn.if_last(cobs.address > most))
        with m.If(taking):
            m.d.sync += [opening.eq(0), place.eq(place + turn.last)]
            with m.If(period_ends):
                m.d.sync += place.eq(0)
        with m.If(closing):
            m.d.sync += opening.eq(1)

        period = Signal(link.PERIOD_BITS, init=self._first_period)
        with m.If(taking & period_ends):
            m.d.sync += period.eq(period + 1 | period[-1] << link.PERIOD_BITS - 1)
        period_in_span = period[: self._link.periods.bit_length() - 1]

        wide_place = Cat(place, Const(0, link.PLACE_BITS - len(place)))
        noted, note = self._note(m, turn, taking, closing)
        marked, mark = self._mark(
            m, turn, Cat(wide_place, period_in_span), full, noted & ~opening, taking, closing
        )
        rows = self._header(m, period, wide_place, opening, looking, closing) + mark + note
        has_rows, kept = opening | marked, Const(1)
        if self._link.thinned:
            kept = turn.of_first(slot.kept)
        if self._link.bounded:
            self._count_skip(m, turn.if_first(looking), turn.if_first(taking), closing)
        elif self._link.thinned:
            retimed, skip = self._skip(m, turn, looking, turn.if_first(taking), closing)
            rows, has_rows = rows + skip, has_rows | retimed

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
                with m.If(send(m, rows, packer.i)):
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
    ) -> list[Row]:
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
        version = f"{link.version(self._link.config):0{link.VERSION_BITS}b}"
        text = self._link.to_bytes()
        return [
            *to_rows(opening, version, described, sequence, resumed, overflowed, period),
            *to_rows(opening & resumed, place),
            *to_rows(opening & overflowed, report),
            *to_rows(opening & described, *(f"{byte:08b}" for byte in (len(text), *text))),
        ]

    def _mark(
        self,
        m: Module,
        turn: Turn,
        place: Value,
        full: Value,
        noted: Value,
        taking: Value,
        closing: Value,
    ) -> tuple[Value, list[Row]]:
        slot, config = self.i.payload, self._link.config
        names = reversed(link.marked_fields(config))
        flags = Cat(slot[name] if self._flags or name != "noise" else 0 for name in names)
        # A shift register, with this lead's flags lowest.
        flags_told = Signal(len(flags) * config.leads)
        with m.If(taking):
            m.d.sync += flags_told.eq(Cat(flags_told[len(flags) :], flags))
        with m.If(closing):
            m.d.sync += flags_told.eq(0)
        marked = Signal()
        beat = turn.if_first(slot.beat)
        m.d.comb += marked.eq(beat | full | noted | (flags != flags_told[: len(flags)]))
        lead = Cat(turn.lead, Const(0, link.LEAD_BITS))[: link.LEAD_BITS * (config.leads > 1)]
        rows = [
            *to_rows(marked, Event.MARK),
            *to_rows(marked, place),
            *to_rows(marked, lead, flags, full, beat),
        ]
        if self._link.measured:
            rows += to_rows(beat, slot.fraction, slot.area)
        return marked, rows

    def _note(
        self, m: Module, turn: Turn, taking: Value, closing: Value
    ) -> tuple[Value, list[Row]]:
        if not self._noted:
            return LEVELS[0], []
        bits = [self.i.payload[n] if n in self._noted else LEVELS[0] for n in link.NOTE_BITS]
        levels_told, noted = Signal(link.NOTE_LEVELS.bit_length()), Signal()
        with m.If(turn.if_first(taking)):
            m.d.sync += levels_told.eq(Cat(bits))
        with m.If(closing):
            m.d.sync += levels_told.eq(0)
        m.d.comb += noted.eq(turn.if_first(Cat(bits) != levels_told))
        padding = "0" * (8 - len(bits))
        return noted, to_rows(noted, Event.EXTENSION, f"{1:08b}", padding, *reversed(bits))

    def _count_skip(self, m: Module, looking: Value, taking: Value, closing: Value) -> None:
        """Tell the coder how many slots have had no sample. It is idle while one is looked at."""
        skip, restart = self._coder.skip, Signal(init=1)
        with m.If(looking):
            m.d.sync += skip.eq(Mux(restart, 0, skip + 1))
        with m.If(taking | closing):
            m.d.sync += restart.eq(self.i.payload.kept | closing)

    def _skip(
        self, m: Module, turn: Turn, looking: Value, taking: Value, closing: Value
    ) -> tuple[Value, list[Row]]:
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

        retimed = turn.if_first(slot.kept) & (skip != skip_told)
        long = skip[link.SHORT_SKIP_BITS :].any()
        send_short, send_long = Signal(), Signal()
        m.d.sync += [send_short.eq(retimed & ~long), send_long.eq(retimed & long)]
        return retimed, [
            *to_rows(send_short, Event.SHORT_SKIP),
            *to_rows(send_long, Event.LONG_SKIP),
            *to_rows(send_long, skip[link.SHORT_SKIP_BITS :]),
            *to_rows(send_short | send_long, skip[: link.SHORT_SKIP_BITS]),
        ]
