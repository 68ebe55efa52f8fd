"""The microcode that finds a beat's onsets and offsets; its model explains the method."""

from ...golden.sampling.delineation_plan import CALM_SHIFT, P_SHIFT, T_SHIFT, DelineationPlan
from ..sequencer import Array, Expr, Operand, Program, Variable


class Delineator:
    """Finds the onsets and offsets in a window that starts at `history[plan.span]`.

    The attributes are the fields of the model's `Waves`, with its flags as conditions.
    """

    def __init__(self, program: Program, history: Array, plan: DelineationPlan) -> None:
        self._p, self._history, self._plan = program, history, plan
        self.qrs_end, self.t_end = program.variables(2)
        self.p_onset, self.qrs_onset, self.steepest = program.variables(3, None)
        self._age, self._slope, self._limit = program.variables(3, None, common=True)
        # Each counts points down from half of the window, so it ends negative if most are so.
        self._calm, self._noisy, self._unclear = program.variables(3, None)
        self.clear = (self._calm < 0) & (self._unclear >= 0)
        self.noisy = self._noisy < 0

    def find(self, rr: Variable) -> None:
        """Write the code that sets the attributes."""
        p, plan = self._p, self._plan
        self._find_steepest()
        p.set(self._limit, self.steepest >> CALM_SHIFT)
        self._count_calm_and_noise()
        with p.If(self._limit >= plan.edge):
            p.set(self._limit, plan.edge)
        with p.If(self.noisy):
            p.set(self._limit, self._limit + plan.noisy)
        self._walk(self.qrs_onset, plan.inner_onset, plan.earliest)
        self._walk(self.qrs_end, plan.inner_end, plan.latest)
        p.set(self.p_onset, self.qrs_onset - (rr >> P_SHIFT) - plan.p_length)
        p.set(self.t_end, (rr >> T_SHIFT) + self.qrs_end + plan.t_length)

    def _age_of(self, slope: int) -> int:
        """The age of the newest sample that a slope, or the bend at its end, reads."""
        return (self._plan.slopes - 1 - slope) * self._plan.stride

    def _move_to(self, age: Operand) -> Expr:
        """Point at a slope, and give its size."""
        self._p.set(self._age, age)
        self._p.point(self._age)
        tap, lag = self._history.pointed, self._plan.lag
        return abs(tap(lag) - tap(lag + self._plan.stride))

    def _find_steepest(self) -> None:
        p, plan = self._p, self._plan
        p.set(self.steepest, plan.faint)
        p.set(self._age, self._age_of(plan.mark - plan.reach - 1))
        with p.repeat(2 * plan.reach):
            p.set(self._slope, self._move_to(self._age - plan.stride))
            with p.If(self._slope > self.steepest):
                p.set(self.steepest, self._slope)

    def _count_calm_and_noise(self) -> None:
        p, plan, tap = self._p, self._plan, self._history.pointed
        bend = p.variable(None, common=True)
        for count in (self._calm, self._noisy, self._unclear):
            p.set(count, plan.slopes // 2)
        p.set(self._age, self._age_of(-1))
        with p.repeat(plan.slopes):
            with p.If(self._move_to(self._age - plan.stride) < self._limit):
                p.set(self._calm, self._calm - 1)
            p.set(bend, abs(tap(0) + tap(2 * plan.lag) - tap(plan.lag) - tap(plan.lag)))
            with p.If(bend > plan.noisy):
                p.set(self._noisy, self._noisy - 1)
                with p.If(bend > plan.unclear):
                    p.set(self._unclear, self._unclear - 1)

    def _walk(self, edge: Variable, first: int, last: int) -> None:
        """Walk from point `first` towards `last`, and leave `edge` where the calm begins."""
        p, plan = self._p, self._plan
        forwards = last > first
        step = plan.stride if forwards else -plan.stride
        start = self._age_of(first - 1 if forwards else first)
        # A slope's age and the edge at its far end add up to this.
        total = start + first * plan.stride + (plan.margin if forwards else -plan.margin)
        p.set(self._age, start)
        p.set(edge, start)
        with p.repeat(abs(last - first)):
            with p.If(self._move_to(self._age - step) > self._limit):
                p.set(edge, self._age)
            with p.If(edge - self._age == plan.calm * step):
                p.Break()
        p.set(edge, total - edge)
