"""An algorithm portfolio: several solvers on one case, and the record of each one's attempts."""

import enum
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ...models import Case, Result, Schedule
from ..registry import Entry
from .verifier import ScoredSchedule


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
    """

    solver: str
    seed: int
    state: Literal["starting", "running", "finished"]
    objective: float | None = None
    bound: float | None = None
    schedule: Schedule | None = None
    result: Result | None = None


@dataclass(frozen=True, kw_only=True)
class Portfolio:
    """What to run on a case, and on what terms.

    Args:
        case: The problem.
        solvers: The heuristics and the provers (exact solvers). Provers start in this order.
        parameters: For each solver's name, its parsed parameters.
        seeds: Each heuristic runs with all of these, and each prover with the first.
        threads: The cores for all of them together.
        resumable: The names of the heuristics that gain from being resumed.
        use_all_time: Whether the user chose the time limit, and so wants it used.
        compares: Whether every solver must have its turn, as in `run`. If not, a proof ends all.
        independent: Whether the provers start cold, exchange nothing, and each go to their own end.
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
    resumable: frozenset[str] = frozenset()
    use_all_time: bool = False
    compares: bool = False
    independent: bool = False
    start: ScoredSchedule | None = None
    max_gap: float | None = None
    give_up_seconds: float | None = None
    progress: Callable[[ProgressUpdate], None] | None = None
    stop: threading.Event | None = None


class Role(enum.Enum):
    """Why an attempt is made."""

    FIRST = "a heuristic's first attempt with a seed"
    RESUMED = "a heuristic goes on from a seed's best schedule"
    PROVER = "an exact solver's turn"


@dataclass(eq=False)
class Attempt:
    """One stretch of work by one solver. Times are on the monotonic clock.

    Args:
        solver: Who works.
        seed: The seed whose result it counts towards.
        role: Why it is made.
        threads: The cores that it holds.
        resumption: How many attempts that solver has made with this seed before.
        share: For a resumed attempt, its share of the time that is left.
        essential: Whether it runs even if that passes the deadline, as nothing else has run.
        began: When it had imported and compiled, and began to solve.
        time_limit: The seconds that it was then given.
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
    result: Result | None = None

    @property
    def declined(self) -> bool:
        """Whether the solver has turned the case down."""
        return self.result is not None and self.result.ending == "declined"

    @property
    def failed(self) -> bool:
        """Whether it has ended by declining or in an error."""
        return self.result is not None and (self.declined or self.result.status == "error")
