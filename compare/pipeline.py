"""One case through several solvers: cheap checks, heuristics, exact solvers and, if it is infeasible, the reasons."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..models import Case, DeclinedError, Request, Result, Schedule
from ..models.integer.infeasibility_checks import Conflict, find_infeasibility
from ..models.integer.problem import LEVELS, Problem
from ..models.integer.translate import to_problem
from ..models.search.sizing import size_objection
from .infeasibility.explainer import Explainer
from .infeasibility.feasibility import Feasibility
from .infeasibility.wording import describe
from .registry import Entry
from .results.comparison import PRECHECK, Comparison
from .runner.pool import Progress, Silence, run_jobs
from .runner.verifier import Job

HEURISTIC_SHARE = 0.5  # of the time at most; a colony that stagnates hands over sooner
LARGE_HEURISTIC_SHARE = 0.8  # where the exact solvers can only give a bound
START_SECONDS = 1.5  # for a worker to start; set-up beyond this is compilation, which is not charged to the limit
END_SECONDS = 1.0  # for the exact solvers to hand in their results
EXPLAIN_SECONDS = 4.0, 30.0  # at least, and at most


@dataclass(frozen=True)
class Contest:
    case: Case
    solvers: Sequence[Entry]
    parameters: dict[str, dict[str, Any]]  # by solver
    seeds: Sequence[int]
    seconds: float
    threads: int
    use_all_time: bool = False
    independent: bool = False
    one_proof_is_enough: bool = False  # even a heuristic's, by reaching its own bound
    progress: Progress = field(default_factory=Silence)

    def hold(self) -> Comparison:
        deadline = time.monotonic() + self.seconds
        try:
            problem = to_problem(self.case)
        except DeclinedError:
            problem = None  # each solver will give the reason
        if problem and (conflict := find_infeasibility(problem)):
            reasons = tuple(describe(self.case, problem, conflict))
            result = Result(
                PRECHECK, self.seeds[0], "infeasible", seconds=self.seconds - _left(deadline)
            )
            return self._explain(
                Comparison(self.case, (result,), why_not=reasons), conflict, deadline
            )

        results = self._heuristics(problem, deadline)
        deadline += max([0.0, *(result.setup_seconds - START_SECONDS for result in results)])
        so_far = self._compare(results)
        if so_far.interrupted or (self.one_proof_is_enough and so_far.proven):
            return so_far
        exact = self._exact(None if self.independent else so_far.schedule, deadline)
        if (
            so_far.schedule is None
            and exact
            and all(result.ending == "declined" for result in exact)
        ):
            job = Job(self.case, Entry("feasibility", Feasibility()), Request(seed=self.seeds[0]))
            exact += run_jobs(
                [job], max(_left(deadline), EXPLAIN_SECONDS[0]), self.threads, self.progress
            )
        comparison = self._compare(results + exact)
        return (
            self._explain(comparison, None, deadline)
            if comparison.status == "infeasible"
            else comparison
        )

    def _job(self, solver: Entry, seed: int, **options: Any) -> Job:
        return Job(
            self.case,
            solver,
            Request(seed=seed, parameters=self.parameters[solver.name], **options),
            solver.exact,
        )

    def _heuristics(self, problem: Problem | None, deadline: float) -> list[Result]:
        share = 1.0
        if any(solver.exact for solver in self.solvers) and self.case.objective_name in LEVELS:
            large = problem and size_objection(problem, HEURISTIC_SHARE * self.seconds)
            share = LARGE_HEURISTIC_SHARE if large else HEURISTIC_SHARE
        jobs = [
            self._job(solver, seed, use_all_time=self.use_all_time and share == 1)
            for solver in self.solvers
            for seed in self.seeds
            if not solver.exact
        ]
        seconds = share * max(_left(deadline), self.seconds / 4)
        return run_jobs(jobs, seconds, self.threads, self.progress) if jobs else []

    def _exact(self, start: Schedule | None, deadline: float) -> list[Result]:
        jobs = [
            self._job(solver, self.seeds[0], start=start) for solver in self.solvers if solver.exact
        ]
        seconds = max(_left(deadline) - END_SECONDS, 0.75 * _left(deadline), self.seconds / 10)
        return (
            run_jobs(
                jobs, seconds, self.threads, self.progress, first_proof_ends=not self.independent
            )
            if jobs
            else []
        )

    def _compare(self, results: list[Result]) -> Comparison:
        order = {solver.name: index for index, solver in enumerate(self.solvers)}
        ordered = tuple(sorted(results, key=lambda result: order.get(result.solver, len(order))))
        return Comparison(
            self.case,
            ordered,
            interrupted=any(result.ending == "interrupted" for result in results),
        )

    def _explain(
        self, comparison: Comparison, conflict: Conflict | None, deadline: float
    ) -> Comparison:
        if comparison.interrupted:
            return comparison
        job = Job(
            replace(self.case, objective="ssr"),
            Entry("why not", Explainer(conflict)),
            Request(seed=self.seeds[0]),
        )
        seconds = min(max(_left(deadline), EXPLAIN_SECONDS[0]), EXPLAIN_SECONDS[1])
        found = run_jobs([job], seconds, self.threads, Silence())[0].parameters
        why_not, ways_out = found.get("why_not", comparison.why_not), found.get("ways_out", ())
        return replace(comparison, why_not=tuple(why_not), ways_out=tuple(ways_out))


def _left(deadline: float) -> float:
    return deadline - time.monotonic()
