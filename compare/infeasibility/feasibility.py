"""Whether a case has any schedule, for an objective that the exact solvers decline."""

from ...models import Answer, Case, Monitor, Request
from ...models.integer.translate import to_problem, to_schedule


class Feasibility:
    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        from ...cp.feasibility_relaxation import find_any_plan

        trial = find_any_plan(to_problem(case), monitor.seconds_left)
        if trial.found is None:
            return Answer(proven=trial.proven)
        return Answer(to_schedule(case, [trial.found[task] for task in range(len(case.tasks))]))
