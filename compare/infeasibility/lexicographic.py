"""The plan that breaks least, with a proof: CP-SAT minimises one tier of breaches after another.

Each tier is held at its least while the later ones are minimised, so the result is the
lexicographic optimum. A tier that is already down to what no plan can avoid needs no solve.
"""

from fractions import Fraction

from ...cp.feasibility_relaxation import ElasticModel, Goal
from ...models.integer.problem import Plan
from .budget import Budget
from .relaxation import Relaxation, Tier

TIER_SHARE = 0.5  # of the time that is left, for one solve


def rank_of(relaxation: Relaxation, plan: Plan) -> tuple[Fraction | int, ...]:
    """What counts before the objective: the breaches, the moves and, if it ranks first, the cut."""
    problem = relaxation.problem
    rank: tuple[Fraction | int, ...] = (*relaxation.breaches(plan), problem.moves(plan))
    if problem.cut_first:
        return (*rank, problem.cut(plan))
    return rank


class LexicographicSearch:
    """Improves a plan of a relaxation, goal by goal.

    Args:
        relaxation: The relaxed problem.
        plan: A plan to begin from, if there is one.
        budget: The time and the cores.

    Attributes:
        plan: The best plan so far.
        proven: Whether each goal so far has been proven least.
    """

    def __init__(self, relaxation: Relaxation, plan: Plan | None, budget: Budget) -> None:
        self.plan = plan
        self.proven = True
        self._relaxation = relaxation
        self._budget = budget
        problem = relaxation.problem
        precedences = range(len(problem.precedences))
        self._model = ElasticModel(problem, relaxation.exact_rows, precedences, budget.threads)

    def minimise_breaches(self) -> None:
        """Minimise each tier in turn."""
        for tier, rows in zip(Tier, self._relaxation.tiers, strict=True):
            goal = self._model.total_breach(rows)
            if tier is Tier.TIMING:
                goal += self._model.missed_gaps()
            self._minimise(goal, tier, self._relaxation.inevitable[tier])

    def minimise_priorities(self) -> None:
        """After the breaches, minimise a replan's moves, and then the cut if it ranks first."""
        problem = self._relaxation.problem
        self._minimise(self._model.moves(), len(Tier), 0)
        if problem.cut_first:
            least_cut, _ = problem.cut_range
            self._minimise(self._model.cut(), len(Tier) + 1, least_cut)

    def ties(self, most: int) -> tuple[list[Plan], bool]:
        """Up to `most` plans that tie in every goal so far, and whether there is no other."""
        return self._model.all_plans(self._budget.part(TIER_SHARE), most)

    def _minimise(self, goal: Goal, position: int, bound: Fraction | int) -> None:
        """Minimise the goal that has this position in a plan's rank, and hold it there."""
        if self.plan is None or self._rank(self.plan)[position] > bound:
            self._hold(goal, position)
            self._solve(goal)
        self._hold(goal, position)

    def _solve(self, goal: Goal) -> None:
        if self._budget.should_stop():
            self.proven = False
            return
        trial = self._model.minimise(goal, self._budget.part(TIER_SHARE), hint=self.plan)
        if trial.plan is None or not trial.proven:
            self.proven = False
        plans = [plan for plan in (self.plan, trial.plan) if plan is not None]
        self.plan = min(plans, key=self._rank, default=None)

    def _hold(self, goal: Goal, position: int) -> None:
        if self.plan is not None:
            self._model.limit(goal, self._rank(self.plan)[position])

    def _rank(self, plan: Plan) -> tuple[Fraction | int, ...]:
        return rank_of(self._relaxation, plan)
