"""The explanation as a worker's task, which gives it a time limit and a safe end."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...models import Case, Monitor, Request
from ...models.integer.infeasibility_checks import Conflict
from ...models.integer.translate import to_problem
from .wording import describe


class Explanation(NamedTuple):
    """Why a case has no schedule, and the least changes that would give it one."""

    why_not: tuple[str, ...] = ()
    ways_out: tuple[str, ...] = ()


@dataclass(frozen=True)
class Explainer:
    """Explains a case that is already proven infeasible."""

    conflict: Conflict | None  # if one is known

    def prepare(self, case: Case) -> None:
        from . import irreducible_subset as shrinking  # noqa: F401

    def findings(self, case: Case, request: Request, monitor: Monitor) -> Iterator[Explanation]:
        """Ever fuller explanations, each of which replaces the one before."""
        from .irreducible_subset import everything, shrink
        from .ways_out import ways_out

        problem = to_problem(case)
        half_the_time = Monitor(monitor.seconds_left / 2)
        conflict = shrink(problem, self.conflict or everything(problem), half_the_time)
        explanation = Explanation(why_not=tuple(describe(case, problem, conflict)))
        yield explanation
        for way_out in ways_out(case, problem, conflict, monitor):
            explanation = explanation._replace(ways_out=(*explanation.ways_out, way_out))
            yield explanation
