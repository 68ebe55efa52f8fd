import numpy as np
import pytest
from amaranth.hdl import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.testing import assert_array_equal

from ecgate.golden.streams import records
from ecgate.rtl.sequencer import Program, Sequencer, clamp, maximum, minimum, scale, select
from ecgate.sim.harness import Simulation

WIDTH = 14
PAIR = data.StructLayout({"a": signed(WIDTH), "b": signed(WIDTH)})
TABLE = [3, -7, 11, 100, -8192, 8191, 0, 5]


class Scripted(wiring.Component):
    i: In(stream.Signature(PAIR))
    o: Out(stream.Signature(signed(WIDTH)))
    level: In(4)
    echo: Out(4)

    def __init__(self, script, **options):
        super().__init__()
        self.program = Program(WIDTH, **options)
        script(self.program, self)
        self.cycles = self.program.cycles

    def elaborate(self, platform):
        m = Module()
        m.submodules.sequencer = Sequencer(self.program)
        return m


def pairs(count=300):
    random = np.random.default_rng(0)
    edges = np.array([-8192, -8191, -2, -1, 0, 1, 2, 8190, 8191])
    return records(
        a=np.concatenate([np.repeat(edges, 9), random.integers(-8192, 8192, count)]),
        b=np.concatenate([np.tile(edges, 9), random.integers(-8192, 8192, count)]),
    )


def same(formula):
    return formula, formula


FORMULAS = [
    same(lambda a, b: (a + b) >> 1),
    same(lambda a, b: (a - b) >> 7),
    same(lambda a, b: (a + 0) >> 1),
    same(lambda a, b: 5 - (a >> 2)),
    same(lambda a, b: (a >> 2) - (b >> 3) + ((a & 255) - (b & 15))),
    same(lambda a, b: (a >> 5) * 23 + (b >> 6) * -5 + a * 0),
    same(lambda a, b: (a >> 4) << 3),
    same(lambda a, b: abs(a >> 1) - abs(-(b >> 1))),
    same(lambda a, b: a & b),
    (minimum, min),
    (lambda a, b: maximum(a >> 1, b >> 2), lambda a, b: max(a >> 1, b >> 2)),
    (lambda a, b: clamp(a, -100, 300), lambda a, b: min(max(a, -100), 300)),
    (lambda a, b: scale(a, 0b0101100, 7), lambda a, b: a * 0b0101100 >> 7),
    (lambda a, b: scale(a, 255, 8) + scale(a, 0, 3), lambda a, b: a * 255 >> 8),
    (lambda a, b: scale(a, b & 511, 9), lambda a, b: a * (b & 511) >> 9),
    (lambda a, b: select(a < b, 1, 0), lambda a, b: a < b),
    (lambda a, b: select(a <= b, 1, 0), lambda a, b: a <= b),
    (lambda a, b: select(a > 0, 1, 0), lambda a, b: a > 0),
    (lambda a, b: select(a >= 0, 1, 0), lambda a, b: a >= 0),
    (lambda a, b: select(a == b, 1, 0), lambda a, b: a == b),
    (lambda a, b: select(a != 0, 1, 0), lambda a, b: a != 0),
    (lambda a, b: select((a > 1) & (b < 0), 1, 0), lambda a, b: a > 1 and b < 0),
    (lambda a, b: select((a > 1) | ~(b < 0), 1, 0), lambda a, b: a > 1 or b >= 0),
    (lambda a, b: select(~((a > 1) & (b != 1)), 1, 0), lambda a, b: not (a > 1 and b != 1)),
]


def formulas(p, core):
    a, b = p.variables(2, None)
    with p.forever():
        p.receive(core.i, a=a, b=b)
        for formula, _ in FORMULAS:
            p.send(core.o, formula(a, b))


@pytest.mark.parametrize("wide_shift", [False, True])
def test_expressions_equal_pythons(wide_shift):
    with Simulation(Scripted(formulas, wide_shift=wide_shift)) as simulation:
        got = simulation.feed(i=pairs())["o"].reshape(-1, len(FORMULAS))
    assert_array_equal(got, [[f(a, b) for _, f in FORMULAS] for a, b in pairs().tolist()])


def statements(p, core):
    a, b, steps = p.variables(3, None)
    total = p.variable(40)
    history, table, array = p.history(12, width=10), p.table(TABLE), p.array(4)

    @p.subroutine
    def count():
        p.set(total, (total + 1) & 255)

    p.fill_history(history, -3)
    with p.repeat(4) as n:
        p.set(array[n], n)
    with p.forever():
        p.receive(core.i, a=a, b=b)
        p.advance()
        p.set(history[0], a >> 4)
        p.send(core.o, history[0] - history[11])
        p.send(core.o, history[b & 15] + history[a & 7])
        p.point(a & 3)
        p.send(core.o, (table.pointed() >> 1) - (table.pointed(4) >> 1))
        p.set(array[b & 3], array[a & 3] + 1)
        p.send(core.o, array[2])
        with p.If(a < -4000):
            count()
        with p.Elif(a < 0):
            with p.If(b < 0):
                p.restart()
        with p.Else():
            count()
            count()
        p.set(steps, 0)
        with p.While(a > 0, at_most=13):
            p.set(a, a >> 1)
            p.set(steps, steps + 1)
            with p.If(steps == (b & 31)):
                p.Break()
        p.send(core.o, total + steps)
        p.write(core.echo, p.read(core.level) + 1)


def statements_model(inputs):
    out, total, history, array = [], 40, [-3] * 16, [0, 1, 2, 3]
    for a, b in inputs.tolist():
        history = [a >> 4, *history[:-1]]
        array[b & 3] = array[a & 3] + 1
        out += [history[0] - history[11], history[b & 15] + history[a & 7]]
        out += [(TABLE[a & 3] >> 1) - (TABLE[(a & 3) + 4] >> 1), array[2]]
        if -4000 <= a < 0 and b < 0:
            continue
        total = (total + (1 if a < -4000 else 0 if a < 0 else 2)) & 255
        out.append(total + min(max(a, 0).bit_length(), b & 31 or 99))
    return out


@pytest.fixture(scope="module")
def core():
    return Scripted(statements)


def test_statements_equal_pythons(core, stalls):
    with Simulation(core, stalls=stalls) as simulation:
        assert_array_equal(simulation.feed(i=pairs())["o"], statements_model(pairs()))


def test_amaranth_runs_it_alike(core, stalls):
    with Simulation(core, stalls=stalls, engine="amaranth") as simulation:
        assert_array_equal(simulation.feed(i=pairs()[-12:])["o"], statements_model(pairs()[-12:]))


def test_stated_cycles_are_a_close_bound(core):
    with Simulation(core) as simulation:
        simulation.feed(i=pairs())
        assert 0.85 * core.cycles < simulation.slowest <= core.cycles


def test_reset_at_any_cycle_starts_afresh(core):
    with Simulation(core) as simulation:
        for cycles in range(150, 450):
            simulation.reset()
            simulation.feed(cycles, i=pairs())
            simulation.reset()
            assert_array_equal(simulation.feed(i=pairs()[-9:])["o"], statements_model(pairs()[-9:]))


def test_plain_ports_are_read_and_written(core):
    with Simulation(core) as simulation:
        simulation.set(level=6)
        simulation.feed(i=records(a=[1], b=1))
        assert simulation.get("echo") == 7


def test_mistakes_in_a_program_are_named():
    p = Program(8)
    x = p.variable()
    with pytest.raises(ValueError, match="does not fit a signed word of 8 bits"):
        p.set(x, 128)
    with pytest.raises(TypeError, match="only at run time"):
        bool(x > 1)
    with pytest.raises(ValueError, match="straight after If"), p.Else():
        pass
    with pytest.raises(ValueError, match="must end with its `forever` loop"):
        _ = p.cycles
