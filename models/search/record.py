"""The best plan and bound of a whole search, and whether they are proven."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from ..integer.problem import Plan, Problem
from ..integer.time_indexed import Assignment


@dataclass(frozen=True)
class SearchState:
    """What is known so far. A cost is a base objective times its factor for lost work.

    Attributes:
        plan: The best plan.
        cost: Its cost.
        bound: A bound of the cost.
        settled: Whether the moves and the lost work that rank before the cost are proven least.
        root_solved: Whether the bound includes the solver's own relaxation, or never will.
        proven_by: If the plan is optimal, or none exists, the method that proved it.
        message: A remark for the user.
    """

    plan: Plan | None = None
    cost: Fraction | None = None
    bound: Fraction | None = None
    settled: bool = False
    root_solved: bool = False
    proven_by: str | None = None
    message: str = ""


class _Rank(NamedTuple):
    """How plans compare. The lower is the better."""

    moves: int
    lost_work: int
    cost: Fraction


class SearchRecord:
    """Keeps the state of a search.

    Attributes:
        state: It is replaced whole at each change, so another thread may read it at any time.
    """

    def __init__(self, problem: Problem) -> None:
        self.state = SearchState()
        self._problem = problem
        self._rank: _Rank | None = None

    def update(self, **changes: Any) -> None:
        """Change some fields of the state."""
        self.state = replace(self.state, **changes)

    def offer(self, assignment: Assignment) -> None:
        """Take a plan that keeps every rule, if it is the best so far."""
        problem = self._problem
        plan = [assignment[task] for task in range(len(problem.jobs))]
        if plan == self.state.plan:
            return
        ranking_loss = problem.lost_work(plan) if problem.cut_first else 0
        rank = _Rank(problem.moves(plan), ranking_loss, problem.cost(plan))
        if self._rank is None or rank < self._rank:
            self._rank = rank
            self.update(plan=plan, cost=rank.cost)

    def raise_bound(self, bound: Fraction) -> None:
        """Take a bound that holds for every plan that is better than the best."""
        if self.state.cost is not None:
            bound = min(bound, self.state.cost)
        if self.state.bound is None or bound > self.state.bound:
            self.update(bound=bound)

    def reaches(self, cost: Fraction) -> bool:
        """Whether the best plan costs no more than this."""
        return self.state.cost is not None and self.state.cost <= cost

    def best(self) -> Assignment | None:
        """The best plan, by task."""
        if self.state.plan is None:
            return None
        return dict(enumerate(self.state.plan))
