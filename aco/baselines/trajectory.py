"""A single schedule under local search, and the best that it has been."""

from ...models import Answer
from ...models.integer.problem import Plan, Problem
from ...models.native.structs import Floats
from ..colony.levelling.search import LevellingSearch
from ..colony.levelling.workspace import Tactics
from ..colony.pheromone import Pheromone
from ..colony.protocol import Outcome, SearchContext
from ..record import Record


class Trajectory:
    """One ant's memory without a colony around it.

    Attributes:
        search: The compiled search that moves it.
        workspace: The schedule.
    """

    def __init__(self, problem: Problem, seed: int, record: Record, start: Plan | None) -> None:
        self.search = LevellingSearch(problem, SearchContext.standalone(seed))
        self.workspace = self.search.new_workspace()
        self._record = record
        self._start = start
        self._best: Outcome | None = None
        self._reported: Outcome | None = None
        self._evaluations = 0
        self._evaluations_to_best = 0

    def begin(self, tactics: Tactics, greed: Floats, cut_appeal: float = 1.0) -> None:
        """Take the user's start or, without one, construct a schedule.

        Args:
            tactics: The order of the jobs and the first penalties.
            greed: For each job, how much a unit of cost deters it from a start.
            cut_appeal: A factor on the usual appeal of shortened and deferred modes.
        """
        search = self.search
        self.workspace.begin(1, tactics)
        if self._start is None:
            trails = Pheromone(search, search.context.settings).trails()
            trails.modes[search.mode_cuts > 0] *= cut_appeal
            self.workspace.construct(tactics.order, trails, greed)
        else:
            self.workspace.load(self._start)

    def advance(self, neighbourhood: int, steps: int, temperature: float) -> bool:
        """Try some moves, and return whether they led to a better schedule."""
        tried = self.workspace.anneal(steps, temperature, temperature, neighbourhood)
        outcome = self.workspace.outcome(tried)
        is_better = outcome.beats(self._best)
        if is_better:
            self._best = outcome
            self._evaluations_to_best = self._evaluations + outcome.evaluations_to_best
        self._evaluations += tried
        if self._record.is_due:
            self._report()
        return is_better

    def answer(self) -> Answer:
        """The best schedule so far."""
        self._report()
        return self._record.answer(self._statistics())

    def _statistics(self) -> dict[str, float]:
        return {"evaluations": self._evaluations, "evaluations_to_best": self._evaluations_to_best}

    def _report(self) -> None:
        best = self._best
        if best is not None and best.feasible and best is not self._reported:
            self._record.report(self.search.to_plan(best), self._statistics())
            self._reported = best
