"""Plug in a solver: SciPy's differential evolution, with one whole-number variable for each task.

It needs no knowledge of the rules, because it asks the evaluator which ones a schedule breaks.
"""

from typing import ClassVar

from scipy.optimize import differential_evolution

from ppmso.cases import generate_case
from ppmso.compare import run
from ppmso.models import Answer, Outage, Parameter, Schedule, evaluate

PENALTY = 1e12  # for each broken rule; more than any objective of this case


class Evolution:
    """Chooses each task's start. It never shortens or defers a task."""

    name = "evolution"
    parameters: ClassVar = {"generations": Parameter(int, low=1)}

    def solve(self, case, request, monitor):
        def to_schedule(starts):
            return Schedule(
                Outage(task.unit, round(start), task.duration, task.name)
                for task, start in zip(case.tasks, starts, strict=True)
            )

        def cost(starts):
            score = evaluate(case, to_schedule(starts))
            return float(score.objective) + PENALTY * len(score.violations)

        start_ranges = []
        for task in case.tasks:
            window = case.window(task)
            start_ranges.append((window.start, window.stop - task.duration))

        best = differential_evolution(
            cost,
            start_ranges,
            integrality=[True] * len(case.tasks),
            maxiter=request.parameters.get("generations", 100),
            popsize=5,
            tol=0,
            seed=request.seed,
            callback=lambda intermediate_result: monitor.should_stop(),
        )
        schedule = to_schedule(best.x)
        if not evaluate(case, schedule).feasible:
            return Answer()
        return Answer(schedule, statistics={"evaluations": best.nfev})


case = generate_case(units=8, periods=26, seed=1)
comparison = run(case, solvers=[Evolution(), "dp"], seeds=2, parameters={"generations": 40})
print(comparison.to_frame()[["solver", "seed", "status", "objective"]])
print(comparison.verdict)
