"""Adding the reserve rows of linked areas as they are needed, where there are too many to state.

A solver works on the rows that are known. That is a relaxation, so its bounds and its proofs of
infeasibility hold. When it finds a schedule that leaves another set of areas short, it starts again
with that set's row, from the best valid schedule so far.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, TypeVar

from .case import Case
from .evaluator import evaluate
from .schedule import Schedule
from .solver import Answer, Monitor, Relay, Request
from .translation import with_area_rows

if TYPE_CHECKING:
    from .grid.network import AreaSet

_Solver = TypeVar("_Solver")
_Solve = Callable[[_Solver, Case, Request, Monitor], Answer]


def adding_rows(solve: _Solve[_Solver]) -> _Solve[_Solver]:
    """Make a solver's `solve` keep the reserve rule of every set of areas."""

    @wraps(solve)
    def solve_in_rounds(solver: _Solver, case: Case, request: Request, monitor: Monitor) -> Answer:
        if not case.links:
            return solve(solver, case, request, monitor)
        from .grid.network import network

        if case.derived(network).connected_sets is not None:
            return solve(solver, case, request, monitor)
        rounds = _Rounds(case, monitor, request.start)
        while True:
            stated = rounds.begin()
            answer = rounds.screen(
                solve(solver, stated, replace(request, start=rounds.best), rounds)
            )
            if not rounds.has_new_rows or monitor.should_stop():
                return answer

    return solve_in_rounds


class _Rounds(Relay):
    """Holds back the schedules that need a row, and ends the round that found one."""

    def __init__(self, case: Case, outer: Monitor, start: Schedule | None) -> None:
        super().__init__(outer)
        self.best = start
        self._case = case
        self._sets: dict[AreaSet, None] = {}
        self._stated = 0

    @property
    def has_new_rows(self) -> bool:
        """Whether this round has shown that the problem lacks a row."""
        return len(self._sets) > self._stated

    def begin(self) -> Case:
        """The case for a new round, whose problem has all the rows that are known."""
        self._stated = len(self._sets)
        return with_area_rows(self._case, list(self._sets))

    def screen(self, answer: Answer) -> Answer:
        """The answer, with the best valid schedule in place of one that breaks the rule."""
        from .grid.reserve import reserve_rule

        if answer.schedule is None:
            return answer
        score = evaluate(self._case, answer.schedule)
        short = {each.periods[0] - 1 for each in score.violations if each.rule == "area_reserve"}
        if not short:
            if self.best is None or score.rank < evaluate(self._case, self.best).rank:
                self.best = answer.schedule
            return answer
        rule = self._case.derived(reserve_rule)
        supply = rule.supply(answer.schedule)
        for period in short:
            suspects = range(len(rule.network.areas))
            self._sets.update(dict.fromkeys(rule.short_sets(period, supply[period], suspects)))
        return replace(answer, schedule=self.best, objective=None, proven=False, proven_by=None)

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.has_new_rows else self._outer.seconds_left

    def should_stop(self) -> bool:
        return self.has_new_rows or self._outer.should_stop()

    def report(self, answer: Answer) -> None:
        self._outer.report(self.screen(answer))
