"""A bound for a case whose caps no engine can state: that of the same case without them."""

from dataclasses import replace

from ...models import Answer, Case, DeclinedError, Monitor, Request, Solver, evaluate
from ...models.solver import Relay
from ..registry import BUILT_IN, Entry, load_solver
from ..results.figures import can_lose_work


class WithoutCaps:
    """Runs `mip` without the caps, and passes on what holds with them too."""

    def prepare(self, case: Case) -> None:
        """Import `mip`, unless it declines even this case.

        Raises:
            DeclinedError: Also if caps may force more moves or lost work, for which a bound of the
                case without them does not hold.
        """
        if case.replan or can_lose_work(case):
            raise DeclinedError("a bound without the caps may not hold where work is moved or lost")
        if prepare := getattr(_engine(), "prepare", None):
            prepare(case.derived(_uncapped))

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Bound the objective. If the optimum happens to keep the caps, that is a proof."""
        answer = _engine().solve(case.derived(_uncapped), request, _BoundsOnly(monitor))
        if answer.schedule is None or evaluate(case, answer.schedule).feasible:
            return answer
        return _bound_of(answer)


UNCAPPED = Entry("mip-uncapped", WithoutCaps(), exact=True, built_in="mip")


def _engine() -> Solver:
    return load_solver(BUILT_IN["mip"])


def _uncapped(case: Case) -> Case:
    return replace(case, caps=())


def _bound_of(answer: Answer) -> Answer:
    return Answer(bound=answer.bound, root_solved=answer.root_solved)


class _BoundsOnly(Relay):
    """Holds back a solver's schedules, which may break the caps."""

    def report(self, answer: Answer) -> None:
        self._outer.report(_bound_of(answer))
