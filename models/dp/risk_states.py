"""The exact dynamic programme for a small case whose objective is an expected loss.

A period's risk depends on which tasks are out, not only on their MW. So a state here holds what has
become of every job: it is waiting, running or done. Two partial plans in one state at one period
have the same futures, and only the better is kept. The states grow exponentially with the jobs, so
the programme is for a handful of them.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ..integer.problem import Placement, Plan, Problem
from ..objectives.forms import ExpectedLoss

MOST_OPEN_JOBS = 9  # that have more than one placement
MOST_STATES = 150_000  # at one period

DONE = Placement(0, -1)  # in a state, a job whose placement no longer matters

PartialPlan = tuple[Placement | None, ...]  # None is a job that is still waiting


class TooManyStatesError(Exception):
    """The programme has outgrown its budget, or the time is up."""


class _State(NamedTuple):
    """All that the future of a partial plan depends on."""

    jobs: PartialPlan
    cut: int


class _Label(NamedTuple):
    """The best way to a state."""

    moves: int
    level: float
    plan: PartialPlan


class Optimum(NamedTuple):
    """The best plan, and its cost."""

    plan: Plan
    cost: Fraction


def is_small(problem: Problem) -> bool:
    """Whether the programme is worth trying."""
    with_choice = [job for job in problem.jobs if len(list(job.placements())) > 1]
    return len(with_choice) <= MOST_OPEN_JOBS


class RiskProgramme:
    """The programme of one problem, with one job for each task."""

    def __init__(self, problem: Problem, should_stop: Callable[[], bool]) -> None:
        assert isinstance(problem.form, ExpectedLoss)
        self._problem = problem
        self._should_stop = should_stop
        self._period_costs = cache(problem.form.period_costs)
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
            cut_rank = state.cut if problem.cut_first else 0
            return label.moves, cut_rank, label.level * problem.factor(state.cut)

        best = min(labels, key=rank)
        plan = [placement for placement in labels[best].plan if placement is not None]
        return Optimum(plan, Fraction(rank(best)[-1]))

    def _best_of(self, reached: Iterator[tuple[_State, _Label]]) -> dict[_State, _Label]:
        labels: dict[_State, _Label] = {}
        for state, label in reached:
            rival = labels.get(state)
            if rival is None or (label.moves, label.level) < (rival.moves, rival.level):
                labels[state] = label
            if len(labels) > MOST_STATES or self._should_stop():
                raise TooManyStatesError
        return labels

    def _after_decision(
        self, labels: dict[_State, _Label], index: int, period: int
    ) -> Iterator[tuple[_State, _Label]]:
        """Where a waiting job may start now or wait on. Deferral is decided in the first period."""
        job = self._problem.jobs[index]
        options = [placement for placement in job.placements() if placement.start == period]
        may_wait = any(mode.starts[-1] > period for mode in job.modes)
        for state, label in labels.items():
            if state.jobs[index] is not None or may_wait:
                yield state, label
            if state.jobs[index] is not None:
                continue
            for placement in options:
                jobs = _with(state.jobs, index, placement)
                if self._in_order(jobs):
                    moves = label.moves + job.moves(placement)
                    yield (
                        _State(jobs, state.cut + job.cut(placement.duration)),
                        _Label(moves, label.level, _with(label.plan, index, placement)),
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
                yield _State(jobs, state.cut), label._replace(level=label.level + cost)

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
