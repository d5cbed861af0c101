"""What the solvers of one case have established between them so far."""

from fractions import Fraction

from ...models.result import gap_percent, tightest_bound
from .verifier import ScoredSchedule, Verifier


class Standings:
    """The best schedule and the tightest bound of all the runs, while they are running.

    Args:
        start: The user's starting schedule, if there is a valid one.
        maximise: The sense of the objective.

    Attributes:
        best: The best schedule.
        bound: The tightest bound.
        proof: The verifier of the run that first had a proof, or whose bound closed the gap.
        is_infeasible: Whether a built-in solver has proven that there is no schedule.
    """

    def __init__(self, start: ScoredSchedule | None, *, maximise: bool) -> None:
        self.best = start
        self.bound: float | None = None
        self.proof: Verifier | None = None
        self.is_infeasible = False
        self._maximise = maximise
        self._exact_bounds: dict[Fraction, Verifier] = {}
        self._settled_priorities: set[tuple[int, ...]] = set()

    @property
    def settled(self) -> bool:
        """Whether the best schedule's moves and cut, where they rank first, are proven least."""
        if self.best is None:
            return False
        priority = self.best.score.priority
        return not any(priority) or priority in self._settled_priorities

    @property
    def gap(self) -> float | None:
        """The certified gap, in percent."""
        if self.best is None or not self.settled:
            return None
        return gap_percent(self.best.objective, self.bound)

    @property
    def closed_by(self) -> Verifier | None:
        """The first run whose exact bound equals the best schedule's objective, if any.

        Floats are never compared here: two different values may round to the same one.
        """
        if self.best is None or self.best.score.objective is None or not self.settled:
            return None
        return self._exact_bounds.get(self.best.score.objective)

    def absorb(self, verifier: Verifier) -> None:
        """Take in the latest state of one run."""
        if verifier.best and verifier.best.improves_on(self.best):
            self.best = verifier.best
        self.bound = tightest_bound([self.bound, verifier.bound], maximise=self._maximise)
        if verifier.exact_bound is not None:
            self._exact_bounds.setdefault(verifier.exact_bound, verifier)
        if verifier.settled_priority is not None:
            self._settled_priorities.add(verifier.settled_priority)
        self.proof = self.proof or self.closed_by
