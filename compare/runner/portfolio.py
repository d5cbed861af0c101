"""An algorithm portfolio: several solvers on one case, their attempts, and what they have shown."""

import enum
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from ...models import Case, Result, Schedule
from ...models.result import gap_percent, tightest_bound
from ..registry import Entry
from .verifier import ScoredSchedule, Verifier


@dataclass(frozen=True)
class ProgressUpdate:
    """The state of one solver's run, as given to the `progress` function of `run` and `solve`.

    Args:
        solver: The solver's name.
        seed: The seed of the run.
        state: "starting" while it imports and compiles, then "running", then "finished". A
            heuristic that is resumed goes through these again.
        objective: The objective of its best schedule so far.
        bound: Its best bound so far.
        schedule: That schedule, which the evaluator has checked.
        result: The run's result, once it has finished.
        verdict: In `run`, the proven optimum in words, on the one update after which the engines
            go on to confirm it.
        error: The standard error of `objective`, if that is sampled.
    """

    solver: str
    seed: int
    state: Literal["starting", "running", "finished"]
    objective: float | None = None
    bound: float | None = None
    schedule: Schedule | None = None
    result: Result | None = None
    verdict: str | None = None
    error: float | None = None


@dataclass(frozen=True, kw_only=True)
class Portfolio:
    """What to run on a case, and on what terms.

    Args:
        case: The problem.
        solvers: The heuristics and the provers (exact solvers). Provers start in this order.
        parameters: For each solver's name, its parsed parameters.
        seeds: Each heuristic runs with all of these, and each prover with the first.
        threads: The cores for all of them together.
        baseline: A heuristic among them that was not asked for, and is there to be compared with.
            It has no result unless it can take the case without costing the others their time.
        resumable: The names of the heuristics that gain from being resumed.
        use_all_time: Whether the user chose the time limit, and so wants it used.
        compares: Whether every solver must have its turn, as in `run`. If not, a proof ends all.
        independent: Whether the provers start cold, exchange nothing, and each go to their own end.
        confirm_seconds: How long the engines go on to proofs of their own, after the first.
        start: The user's valid schedule to begin from.
        max_gap: The certified gap, in percent, at which to stop.
        give_up_seconds: How long before the deadline to stop, if no schedule is found by then.
        progress: Is told of each change in a run.
        stop: Once it is set, every run hands in its best.
    """

    case: Case
    solvers: Sequence[Entry]
    parameters: Mapping[str, Mapping[str, Any]]
    seeds: Sequence[int]
    threads: int
    baseline: Entry | None = None
    resumable: frozenset[str] = frozenset()
    use_all_time: bool = False
    compares: bool = False
    independent: bool = False
    confirm_seconds: float = 0.0
    start: ScoredSchedule | None = None
    max_gap: float | None = None
    give_up_seconds: float | None = None
    progress: Callable[[ProgressUpdate], None] | None = None
    stop: threading.Event | None = None


class Role(enum.Enum):
    """Why an attempt is made."""

    FIRST = "a heuristic's first attempt with a seed"
    RESUMED = "a heuristic goes on from a seed's best schedule"
    BASELINE = "the baseline's one attempt with a seed"
    PROVER = "an exact solver's turn"
    CONFIRMING = "an engine proves for itself what another solver has proven"


@dataclass(eq=False)
class Attempt:
    """One stretch of work by one solver. Times are on the monotonic clock.

    Args:
        solver: Who works.
        seed: The seed whose result it counts towards.
        role: Why it is made.
        threads: The cores that it holds.
        resumption: How many attempts that solver has made with this seed before.
        share: For any but a first attempt or a prover's turn, its share of the time that is left.
        essential: Whether it runs even if that passes the deadline, as nothing else has run.
        began: When it had imported and compiled, and began to solve.
        time_limit: The seconds that it was then given.
        root_solved: Whether a prover has reported a bound of its own.
        result: What it came to.
    """

    solver: Entry
    seed: int
    role: Role
    threads: int
    resumption: int = 0
    share: float = 1.0
    essential: bool = False
    began: float | None = None
    time_limit: float = 0.0
    root_solved: bool = False
    result: Result | None = None

    @property
    def declined(self) -> bool:
        """Whether the solver has turned the case down."""
        return self.result is not None and self.result.ending == "declined"

    @property
    def crashed(self) -> bool:
        """Whether it has ended in an error."""
        return self.result is not None and self.result.status == "error"

    @property
    def failed(self) -> bool:
        """Whether it has ended by declining or in an error."""
        return self.declined or self.crashed

    @property
    def has_own_proof(self) -> bool:
        """Whether it has ended in a proof that it does not owe to `dp`."""
        return self.result is not None and self.result.proven_by not in (None, "dp")


class Standings:
    """The best schedule and the tightest bound of all the runs, while they are running.

    Args:
        start: The user's starting schedule, if there is a valid one.
        maximise: The sense of the objective.

    Attributes:
        best: The best schedule.
        seed_bests: The best schedule of each solver's name and seed.
        bound: The tightest bound.
        proof: The verifier of the run that first had a proof, or whose bound closed the gap.
        is_infeasible: Whether a built-in solver has proven that there is no schedule.
    """

    def __init__(self, start: ScoredSchedule | None, *, maximise: bool) -> None:
        self.best = start
        self.seed_bests: dict[tuple[str, int], ScoredSchedule] = {}
        self.bound: float | None = None
        self.proof: Verifier | None = None
        self.is_infeasible = False
        self._maximise = maximise
        self._exact_bounds: dict[Fraction, Verifier] = {}
        self._settled_priorities: set[tuple[int, ...]] = set()

    @property
    def settled(self) -> bool:
        """Whether the best's moves and lost work, where they rank first, are proven least."""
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

    def absorb(self, attempt: Attempt, verifier: Verifier) -> None:
        """Take in the latest state of an attempt."""
        seed, best = (attempt.solver.name, attempt.seed), verifier.best
        if best and best.improves_on(self.seed_bests.get(seed)):
            self.seed_bests[seed] = best
        if best and best.improves_on(self.best):
            self.best = best
        self.bound = tightest_bound([self.bound, verifier.bound], maximise=self._maximise)
        if verifier.exact_bound is not None:
            self._exact_bounds.setdefault(verifier.exact_bound, verifier)
        if verifier.settled_priority is not None:
            self._settled_priorities.add(verifier.settled_priority)
        self.proof = self.proof or self._closed_by()

    def conclude(self, attempt: Attempt, verifier: Verifier) -> None:
        """Take in any proof in the result of an attempt."""
        assert attempt.result is not None
        if attempt.result.proven_by:
            self.proof = self.proof or verifier
        # A user's solver may be wrong about this, and the others must get the chance to show it.
        if attempt.result.status == "infeasible" and attempt.solver.built_in:
            self.is_infeasible = True

    def _closed_by(self) -> Verifier | None:
        """The first run whose exact bound equals the best schedule's objective, if any.

        Floats are never compared here: two different values may round to the same one.
        """
        if self.best is None or self.best.score.objective is None or not self.settled:
            return None
        return self._exact_bounds.get(self.best.score.objective)
