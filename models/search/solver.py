"""The exact search as a solver: what `mip` and `cp` do around their engines."""

import math
import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ..case import Case
from ..errors import DeclinedError
from ..evaluator import evaluate
from ..integer.problem import LEVELS, Problem
from ..integer.translate import to_plan, to_problem, to_schedule
from ..parameters import Parameter
from ..solver import Answer, Monitor, Request
from .subproblem import Engine

if TYPE_CHECKING:
    from .lexicographic import SearchState
    from .tightening import Reducer

FORMULATION = Parameter(str, choices=("auto", "reduced", "plain"))
DEFAULT_SECONDS = 120.0
GRACE_SECONDS = 0.3  # for the engine to hand in its last bound
REPORT_SECONDS = 0.1


def check_objective(case: Case) -> None:
    if case.objective_name not in LEVELS:
        what = (
            "a convolution of outage probabilities"
            if case.objective == "lole"
            else "a Python function"
        )
        raise DeclinedError(
            f"the objective is {what}, which no integer model can state; the colony aco can optimise it"
        )


def solve_exactly(
    case: Case,
    request: Request,
    monitor: Monitor,
    used: Mapping[str, Any],
    *,
    engine: Engine | None = None,
    reducer: "Reducer | None" = None,
) -> Answer:
    """LexicographicSearch in a thread of its own, so that the answer is on time even if the engine overruns."""
    from .lexicographic import LexicographicSearch, SearchState

    problem = to_problem(case)
    start = (
        to_plan(case, request.start)
        if request.start and evaluate(case, request.start).feasible
        else None
    )
    clock = Monitor(DEFAULT_SECONDS if math.isinf(monitor.seconds_left) else monitor.seconds_left)
    search = LexicographicSearch(problem, engine, clock, used.get("formulation", "auto"), reducer)
    failures: list[BaseException] = []
    thread = threading.Thread(
        target=_guarded, args=(lambda: search.run(start), failures), daemon=True
    )
    thread.start()
    reported = SearchState()
    try:
        while thread.is_alive() and not monitor.should_stop() and not clock.should_stop():
            thread.join(REPORT_SECONDS)
            if (standing := search.standing) is not reported:
                monitor.report(
                    _answer(
                        case, problem, standing, used, with_plan=standing.plan is not reported.plan
                    )
                )
                reported = standing
    finally:
        clock.stop()
    thread.join(GRACE_SECONDS)
    if failures:
        raise failures[0]
    return _answer(case, problem, search.standing, used, with_plan=True)


def _guarded(work: Callable[[], None], failures: list[BaseException]) -> None:
    try:
        work()
    except BaseException as failure:
        failures.append(failure)


def _answer(
    case: Case,
    problem: Problem,
    standing: "SearchState",
    used: Mapping[str, Any],
    *,
    with_plan: bool,
) -> Answer:
    plan = standing.plan if with_plan else None
    return Answer(
        None if plan is None else to_schedule(case, plan),
        objective=None if plan is None or standing.cost is None else standing.cost * problem.scale,
        bound=None if standing.bound is None else standing.bound * problem.scale,
        proven=standing.proven,
        settled=standing.settled,
        message=standing.message,
        parameters=used,
    )
