"""What the solver `dp` does where the objective is an expected loss.

A small case is solved outright. A larger one gets a Lagrangian bound, and its schedule is
left to the colony.

A period's risk depends on which tasks are out, not only on their MW. So a state here holds what has
become of every job: it is waiting, running or done. Two partial plans in one state at one period
have the same futures, and only the better is kept. The states grow exponentially with the jobs, so
the programme is for a handful of them.
"""

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from ..bounds.loss_table import OutOfTimeError
from ..bounds.risk_patterns import risk_patterns
from ..bounds.risk_relaxation import PatternRelaxation, PieceRelaxation, RiskRelaxation
from ..case import Case
from ..evaluator import evaluate
from ..forms import ExpectedLoss
from ..forms.expected_loss import FEW_TASKS, MOST_PATTERNED_TASKS
from ..integer.presolve import plainly_infeasible
from ..integer.problem import MW_ROW, Placement, Plan, Problem
from ..solver import Answer, Monitor, Request
from ..translation import to_plan, to_problem, to_schedule

logger = logging.getLogger(__name__)


EXACT_SHARE = 0.5  # of the time, so that the bound has its turn if the programme cannot finish
MOST_TABLE_ENTRIES = 30_000_000  # periods × steps of capacity
MOST_STEPS = 32_768

MOST_OPEN_JOBS = 9  # that have more than one placement
MOST_STATES = 150_000  # at one period

DONE = Placement(0, -1)  # in a state, a job whose placement no longer matters

PartialPlan = tuple[Placement | None, ...]  # None is a job that is still waiting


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
        _, greatest_lost = self._problem.lost_range
        self._raise(self._problem.form.bound(self._problem, greatest_lost) or Fraction(0))
        methods = [self._by_tilting, self._by_patterns]
        if len(self._problem.jobs) <= FEW_TASKS:
            methods.reverse()
        with contextlib.suppress(OutOfTimeError):
            for method in methods:
                if relaxation := method():
                    self._relax(relaxation)
        return self._answer

    def _by_tilting(self) -> RiskRelaxation | None:
        logger.info("Bounding the risk by exponential tilting")
        problem, monitor = self._problem, self._monitor
        reaches = [job.reach() for job in problem.jobs]
        may_run = [[period in each for each in reaches] for period in range(problem.periods)]
        form = cast(ExpectedLoss, problem.form)
        pieces = form.pieces(np.array(may_run, bool), monitor.seconds_left, monitor.should_stop)
        return PieceRelaxation(problem, pieces) if pieces else None

    def _by_patterns(self) -> RiskRelaxation | None:
        problem = self._problem
        if not 0 < len(problem.jobs) <= MOST_PATTERNED_TASKS:
            return None
        logger.info("Bounding the risk by period patterns")
        form = cast(ExpectedLoss, problem.form)
        steps = min(MOST_STEPS, MOST_TABLE_ENTRIES // problem.periods)
        table = form.table(steps, optimistic=True)
        monitor = self._monitor
        sizes, limits = [job.least_size for job in problem.jobs], problem.rows[MW_ROW].limits
        patterns = risk_patterns(table, sizes, limits, monitor.seconds_left, monitor.should_stop)
        return PatternRelaxation(problem, patterns)

    def _relax(self, relaxation: RiskRelaxation) -> None:
        """Bound the plans that could still beat the best one known."""
        problem = self._problem
        least_lost, greatest_lost = problem.lost_range
        factor, should_stop = problem.factor(least_lost), self._monitor.should_stop
        most_lost = problem.incumbent_lost_work(self._best_plan())
        risk = relaxation.bound(most_lost, should_stop, lambda each: self._raise(each * factor))
        if least_lost == greatest_lost or should_stop():
            return
        if not problem.lost_work_first:
            # A plan either loses the least work, or pays a greater factor on the risk just bounded.
            with_more_lost = risk * problem.factor(least_lost + 1)
            relaxation.bound(
                least_lost,
                should_stop,
                lambda each: self._raise(min(each * factor, with_more_lost)),
            )
        elif problem.incumbent_lost_work(self._best_plan()) < most_lost:
            self._relax(relaxation)

    def _best_plan(self) -> Plan | None:
        schedule = self._monitor.incumbent or self._answer.schedule
        return None if schedule is None else to_plan(self._case, schedule)

    def _raise(self, bound: Fraction) -> None:
        """Report a bound if it is the best so far."""
        if self._answer.bound is None or bound > self._answer.bound:
            self._answer = replace(self._answer, bound=bound)
            self._monitor.report(self._answer)


class TooManyStatesError(Exception):
    """The programme has outgrown its budget, or the time is up."""


class _State(NamedTuple):
    """All that the future of a partial plan depends on."""

    jobs: PartialPlan
    lost_work: int


class _Label(NamedTuple):
    """The best way to a state."""

    moves: int
    risk: float
    plan: PartialPlan


class Optimum(NamedTuple):
    """The best plan, and its cost."""

    plan: Plan
    cost: Fraction


def is_small(problem: Problem) -> bool:
    """Whether the programme is worth trying."""
    with_placement = [job for job in problem.jobs if len(list(job.placements())) > 1]
    return len(with_placement) <= MOST_OPEN_JOBS


class RiskProgramme:
    """The programme of one problem, with one job for each task."""

    def __init__(self, problem: Problem, should_stop: Callable[[], bool]) -> None:
        form = cast(ExpectedLoss, problem.form)
        self._problem = problem
        self._should_stop = should_stop
        self._period_costs = cache(form.period_costs)
        self._ordered = {job for rule in problem.precedences for job in (rule.before, rule.after)}

    def solve(self) -> Optimum | None:
        """The best plan, or None if there is no plan.

        Raises:
            TooManyStatesError: If it cannot finish.
        """
        problem = self._problem
        waiting = (None,) * len(problem.jobs)
        labels = {_State(waiting, 0): _Label(0, 0.0, waiting)}
        for period in range(problem.periods):
            for job in range(len(problem.jobs)):
                labels = self._best_of(self._after_decision(labels, job, period))
            labels = self._best_of(self._after_period(labels, period))
        if not labels:
            return None

        def rank(state: _State) -> tuple[float, ...]:
            label = labels[state]
            lost_rank = state.lost_work if problem.lost_work_first else 0
            return label.moves, lost_rank, label.risk * problem.factor(state.lost_work)

        best = min(labels, key=rank)
        plan = [placement for placement in labels[best].plan if placement is not None]
        return Optimum(plan, Fraction(rank(best)[-1]))

    def _best_of(self, reached: Iterator[tuple[_State, _Label]]) -> dict[_State, _Label]:
        labels: dict[_State, _Label] = {}
        for state, label in reached:
            incumbent = labels.get(state)
            if incumbent is None or (label.moves, label.risk) < (incumbent.moves, incumbent.risk):
                labels[state] = label
            if len(labels) > MOST_STATES or self._should_stop():
                raise TooManyStatesError
        return labels

    def _after_decision(
        self, labels: dict[_State, _Label], index: int, period: int
    ) -> Iterator[tuple[_State, _Label]]:
        """Where a waiting job may start now or wait on. Deferral is decided in the first period."""
        job = self._problem.jobs[index]
        starting = [placement for placement in job.placements() if placement.start == period]
        may_wait = any(mode.starts[-1] > period for mode in job.modes)
        for state, label in labels.items():
            if state.jobs[index] is not None or may_wait:
                yield state, label
            if state.jobs[index] is not None:
                continue
            for placement in starting:
                jobs = _with(state.jobs, index, placement)
                if self._in_order(jobs):
                    moves = label.moves + job.moves(placement)
                    yield (
                        _State(jobs, state.lost_work + job.lost_work(placement.duration)),
                        _Label(moves, label.risk, _with(label.plan, index, placement)),
                    )

    def _in_order(self, jobs: PartialPlan) -> bool:
        for rule in self._problem.precedences:
            before, after = jobs[rule.before], jobs[rule.after]
            if before is not None and after is not None and not rule.allows(before, after):
                return False
        return True

    def _after_period(
        self, labels: dict[_State, _Label], period: int
    ) -> Iterator[tuple[_State, _Label]]:
        """Check the period's rows, pay for its risk, and forget the jobs that have ended."""
        cost_of = cache(lambda running: self._cost(period, running))
        for state, label in labels.items():
            running = tuple(
                (index, placement)
                for index, placement in enumerate(state.jobs)
                if placement is not None and placement.end > period
            )
            cost = cost_of(running)
            if cost is not None:
                jobs = tuple(self._remembered(*each, period) for each in enumerate(state.jobs))
                yield _State(jobs, state.lost_work), label._replace(risk=label.risk + cost)

    def _remembered(self, index: int, placement: Placement | None, period: int) -> Placement | None:
        if placement is None or placement.end > period + 1 or index in self._ordered:
            return placement
        return DONE

    def _cost(self, period: int, running: Sequence[tuple[int, Placement]]) -> float | None:
        """The risk of a period with these jobs running, or None if they break a row."""
        problem = self._problem
        used = [0] * len(problem.rows)
        for index, placement in running:
            mode = problem.jobs[index].mode_at(placement)
            assert mode is not None
            for row, profile in mode.usage:
                used[row] += profile[period - placement.start]
        for amount, limit_row in zip(used, problem.rows, strict=True):
            least = limit_row.minimums[period] if limit_row.minimums else 0
            if not least <= amount <= limit_row.limits[period]:
                return None
        return self._period_costs(frozenset(index for index, _ in running))[period]


def _with(jobs: PartialPlan, index: int, placement: Placement) -> PartialPlan:
    return (*jobs[:index], placement, *jobs[index + 1 :])
