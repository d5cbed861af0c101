"""The explanation as a job, so that a worker process gives it a time limit and a safe end like any solver's."""

from dataclasses import dataclass

from ...models import Answer, Case, Monitor, Request
from ...models.integer.infeasibility_checks import Conflict
from ...models.integer.translate import to_problem
from .wording import describe


@dataclass(frozen=True)
class Explainer:
    """For a case that is already proven infeasible. Its sentences travel in the answer's `parameters`."""

    conflict: Conflict | None  # if one is known

    def prepare(self, case: Case) -> None:
        from . import irreducible_subset as shrinking  # noqa: F401

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        from .irreducible_subset import everything, shrink
        from .ways_out import ways_out

        problem = to_problem(case)
        conflict = shrink(
            problem, self.conflict or everything(problem), Monitor(monitor.seconds_left / 2)
        )
        found: dict[str, list[str]] = {"why_not": describe(case, problem, conflict), "ways_out": []}
        monitor.report(Answer(parameters=found))
        for mode in ways_out(case, problem, conflict, monitor):
            found["ways_out"].append(mode)
            monitor.report(Answer(parameters=found))
        return Answer(parameters=found)
