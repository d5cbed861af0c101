"""The explanation as a worker's task, which gives it a time limit and a safe end."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...models import Case, Monitor, Request
from ...models.integer.infeasibility_checks import Conflict
from ...models.integer.translate import to_problem
from .budget import Budget
from .wording import describe

MOST_SECONDS = 30.0
SHRINKING_SHARE = 0.4  # of the time; the rest is for the ways out

OUT_OF_TIME = "No way out was found in the time. A longer time limit may find one."
TOO_LARGE = "No way out was found: the case is too large for the search, however long it may take."
TOO_HARD = f"No way out was found in {MOST_SECONDS:g} s, which is the most that is spent on them."


class Explanation(NamedTuple):
    """Why a case has no schedule, and the least changes that would give it one.

    Attributes:
        why_not: The rules that collide.
        ways_out: The changes.
        no_way_out: If there is none, why that is.
        colliding_tasks: The names of the tasks in `why_not`.
    """

    why_not: tuple[str, ...] = ()
    ways_out: tuple[str, ...] = ()
    no_way_out: str = ""
    colliding_tasks: tuple[str, ...] = ()


def explanation_of(case: Case, conflict: Conflict) -> Explanation:
    """A conflict in words, before any way out is known."""
    why_not = tuple(describe(case, to_problem(case), conflict))
    names = tuple(case.tasks[index].name for index in conflict.jobs)
    return Explanation(why_not, no_way_out=OUT_OF_TIME, colliding_tasks=names)


@dataclass(frozen=True)
class Explainer:
    """Explains a case that is already proven infeasible.

    Args:
        conflict: Rules that collide, if some are known.
    """

    conflict: Conflict | None

    def prepare(self, case: Case) -> None:
        """Import CP-SAT."""
        importlib.import_module(".ways_out", __package__)

    def findings(self, case: Case, request: Request, monitor: Monitor) -> Iterator[Explanation]:
        """Ever fuller explanations, each of which replaces the one before."""
        from ...cp.feasibility_relaxation import is_too_large
        from .irreducible_subset import everything, shrink, without_idle_rules
        from .ways_out import WaysOut

        problem = to_problem(case)
        no_way_out = OUT_OF_TIME
        if is_too_large(problem, MOST_SECONDS):
            no_way_out = TOO_LARGE
        elif monitor.seconds_left > 0.9 * MOST_SECONDS:
            no_way_out = TOO_HARD

        budget = Budget(monitor, request.threads)
        shrinking = budget.part(SHRINKING_SHARE)
        conflict = shrink(problem, self.conflict or everything(problem), shrinking)
        explanation = explanation_of(without_idle_rules(case, conflict, shrinking), conflict)
        yield explanation._replace(no_way_out=no_way_out)

        ways_out: tuple[str, ...] = ()
        for way_out in WaysOut(case, conflict, budget):
            ways_out += (way_out,)
            yield explanation._replace(ways_out=ways_out, no_way_out="")
