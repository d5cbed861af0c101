"""Whether a case has any schedule, for an objective that the exact solvers decline."""

from ...models import Answer, Case, Monitor, Request
from ...models.integer.translate import to_problem, to_schedule


class Feasibility:
    """A solver that looks at the rules alone."""

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Find any valid schedule, or prove that there is none."""
        from ...cp.feasibility_relaxation import find_any_plan

        trial = find_any_plan(to_problem(case), monitor, request.threads)
        if trial.plan is None:
            return Answer(proven=trial.proven)
        return Answer(to_schedule(case, trial.plan))
