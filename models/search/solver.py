"""The exact search as a solver: from a case to an answer, on time."""

import math
import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ..case import Case
from ..errors import DeclinedError
from ..evaluator import evaluate
from ..schedule import Schedule
from ..solver import Answer, Monitor, Parameter, Request
from ..translation import to_plan, to_problem, to_schedule

if TYPE_CHECKING:
    from .engine import Engine
    from .tightening import Reducer, SearchState

FORMULATION = Parameter(str, choices=("auto", "reduced", "plain"))

DEFAULT_SECONDS = 120.0
GRACE_SECONDS = 0.3  # for the engine to hand in its last bound
REPORT_SECONDS = 0.05


def check_objective(case: Case) -> None:
    """Raise DeclinedError unless an integer model can state the case's objective and caps."""
    problem = to_problem(case)
    roles = [("the objective", problem.form)]
    roles += [(f"the cap on {cap.name}", cap.form) for cap in problem.caps]
    for role, form in roles:
        if not form.has_terms:
            raise DeclinedError(
                f"{role} is {form.description}, which no integer model can state; "
                "the colony aco can optimise it"
            )


def solve_exactly(
    case: Case,
    request: Request,
    monitor: Monitor,
    parameters: Mapping[str, Any],
    *,
    engine: "Engine | None" = None,
    reducer: "Reducer | None" = None,
) -> Answer:
    """Run the search in a thread of its own, so that the answer is on time if an engine overruns.

    Args:
        case: The problem.
        request: It may hold a schedule to start from.
        monitor: The clock, other solvers' schedules, and where to report progress.
        parameters: The solver's parameters as they are used, with `formulation` if it has one.
        engine: HiGHS, CP-SAT or another engine, if there is one.
        reducer: The dynamic programme, if it may be used.
    """
    from .lexicographic import LexicographicSearch

    clock = _SearchClock(monitor, lambda schedule: search.offer(to_plan(case, schedule)))
    formulation = parameters.get("formulation", "auto")
    search = LexicographicSearch(
        to_problem(case), clock, formulation, engine=engine, reducer=reducer
    )
    failures: list[BaseException] = []

    def run() -> None:
        try:
            if request.start and evaluate(case, request.start).feasible:
                clock.take(request.start)
            clock.take_incumbent()
            search.run()
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=run, daemon=True)
    reported = search.record.state
    thread.start()
    try:
        while thread.is_alive() and not monitor.should_stop() and clock.seconds_left > 0:
            thread.join(REPORT_SECONDS)
            state = search.record.state
            if state != reported:
                new_plan = state.plan is not reported.plan
                monitor.report(_answer(case, state, parameters, with_plan=new_plan))
                reported = state
    finally:
        clock.stop()
    thread.join(GRACE_SECONDS)
    if failures:
        raise failures[0]
    return _answer(case, search.record.state, parameters, with_plan=True)


class _SearchClock(Monitor):
    """The search's own monitor. Asking it whether to stop also brings in other solvers' schedules.

    That way they arrive in the search's thread, at a point where the method at work expects them.
    """

    def __init__(self, outer: Monitor, offer: Callable[[Schedule], None]) -> None:
        seconds = outer.seconds_left
        if math.isinf(seconds):
            seconds = DEFAULT_SECONDS
        super().__init__(seconds)
        self._outer = outer
        self._offer = offer

    def take(self, schedule: Schedule) -> None:
        """Offer a feasible schedule to the search."""
        self.incumbent = schedule
        self._offer(schedule)

    def take_incumbent(self) -> None:
        """Offer the other solvers' best schedule, if it is new."""
        schedule = self._outer.incumbent
        if schedule is not None and schedule is not self.incumbent:
            self.take(schedule)

    def should_stop(self) -> bool:
        self.take_incumbent()
        return super().should_stop()


def _answer(
    case: Case, state: "SearchState", parameters: Mapping[str, Any], *, with_plan: bool
) -> Answer:
    """A state of the search in the case's own terms."""
    from .tightening import FLOAT_ROUNDING

    problem = to_problem(case)
    schedule = objective = bound = None
    if state.bound is not None:
        bound = state.bound * problem.scale
    if with_plan and state.plan is not None and state.cost is not None:
        schedule = to_schedule(case, state.plan)
        objective = state.cost * problem.scale

    in_floats = problem.form.in_floats and problem.form.granularity is None
    if in_floats and bound is not None:
        objective = None  # the evaluator has more digits
        bound -= FLOAT_ROUNDING * abs(bound)
    return Answer(
        schedule,
        objective=objective,
        bound=bound,
        proven=state.proven_by is not None,
        proven_by=state.proven_by,
        settled=state.settled,
        root_solved=state.root_solved,
        message=state.message,
        parameters=parameters,
    )
