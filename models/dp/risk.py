"""What the solver `dp` does where the objective is an expected loss.

A small case is solved outright. A larger one gets the bound of the period patterns, and its
schedule is left to the colony.
"""

import contextlib
import logging
from dataclasses import replace
from fractions import Fraction

from ..bounds.quick import quick_bound
from ..bounds.risk_patterns import OutOfTimeError, risk_patterns
from ..bounds.risk_relaxation import RiskRelaxation
from ..case import Case
from ..evaluator import evaluate
from ..integer.presolve import plainly_infeasible
from ..integer.problem import Plan
from ..integer.translate import to_plan, to_problem, to_schedule
from ..objectives.forms import ExpectedLoss
from ..solver import Answer, Monitor, Request
from .risk_states import RiskProgramme, TooManyStatesError, is_small

logger = logging.getLogger(__name__)

EXACT_SHARE = 0.5  # of the time, so that the bound has its turn if the programme cannot finish
MOST_JOBS = 300  # with more, the patterns are too coarse to add to the quick bound
MOST_TABLE_ENTRIES = 30_000_000  # periods × steps of capacity
MOST_STEPS = 32_768


def solve_risk(case: Case, request: Request, monitor: Monitor) -> Answer:
    """Prove the best schedule of a case with an `ExpectedLoss`, or bound it.

    Args:
        case: The problem.
        request: It may hold a schedule, which is handed back beside the bound.
        monitor: The clock, other solvers' schedules, and where to report each bound.
    """
    problem = to_problem(case)
    if plainly_infeasible(problem):
        return Answer(proven=True, proven_by="bound")
    if is_small(problem):
        with contextlib.suppress(TooManyStatesError):
            return _solve_outright(case, monitor)
    return _Bounding(case, request, monitor).run()


def _solve_outright(case: Case, monitor: Monitor) -> Answer:
    """The exact programme's answer. It raises TooManyStatesError if its share is not enough."""
    logger.info("Solving the dynamic programme over every job's state")
    deadline = monitor.seconds + EXACT_SHARE * monitor.seconds_left

    def should_stop() -> bool:
        return monitor.should_stop() or monitor.seconds > deadline

    programme = RiskProgramme(to_problem(case), should_stop)
    optimum = programme.solve()
    if optimum is None:
        return Answer(proven=True, proven_by="dp")
    schedule = to_schedule(case, optimum.plan)
    return Answer(schedule, objective=optimum.cost, proven=True, proven_by="dp", settled=True)


class _Bounding:
    """Raises the bound, and reports it as it goes."""

    def __init__(self, case: Case, request: Request, monitor: Monitor) -> None:
        self._case = case
        self._monitor = monitor
        self._problem = to_problem(case)
        self._answer = Answer(message="bounds the risk, but cannot prove a case of this size")
        if request.start is not None and evaluate(case, request.start).feasible:
            self._answer = replace(self._answer, schedule=request.start)

    def run(self) -> Answer:
        """The best bound that the time allows, beside any schedule that it was given."""
        _, greatest_cut = self._problem.cut_range
        self._raise(quick_bound(self._problem, greatest_cut) or Fraction(0))
        rated = self._case.ratings or self._case.varying_ratings  # which the loss table ignores
        if 0 < len(self._problem.jobs) <= MOST_JOBS and not rated:
            with contextlib.suppress(OutOfTimeError):
                self._relax(self._relaxation())
        return self._answer

    def _relaxation(self) -> RiskRelaxation:
        logger.info("Bounding the risk by period patterns")
        problem = self._problem
        assert isinstance(problem.form, ExpectedLoss)
        steps = min(MOST_STEPS, MOST_TABLE_ENTRIES // problem.periods)
        table = problem.form.table(steps, optimistic=True)
        monitor = self._monitor
        patterns = risk_patterns(problem, table, monitor.seconds_left, monitor.should_stop)
        return RiskRelaxation(problem, patterns)

    def _relax(self, relaxation: RiskRelaxation) -> None:
        """Bound the plans that could still beat the best one known."""
        problem = self._problem
        least_cut, greatest_cut = problem.cut_range
        factor, should_stop = problem.factor(least_cut), self._monitor.should_stop
        max_cut = problem.rival_cut(self._best_plan())
        level = relaxation.bound(max_cut, should_stop, lambda each: self._raise(each * factor))
        if least_cut == greatest_cut or should_stop():
            return
        if not problem.cut_first:
            # A plan either has the least cut, or pays a greater factor on the level just bounded.
            with_more_cut = level * problem.factor(least_cut + 1)
            relaxation.bound(
                least_cut, should_stop, lambda each: self._raise(min(each * factor, with_more_cut))
            )
        elif problem.rival_cut(self._best_plan()) < max_cut:
            self._relax(relaxation)

    def _best_plan(self) -> Plan | None:
        schedule = self._monitor.incumbent or self._answer.schedule
        return None if schedule is None else to_plan(self._case, schedule)

    def _raise(self, bound: Fraction) -> None:
        """Report a bound if it is the best so far."""
        if self._answer.bound is None or bound > self._answer.bound:
            self._answer = replace(self._answer, bound=bound)
            self._monitor.report(self._answer)
