"""Large neighbourhood search (Shaw, 1998), for cases that are too large to prove at once.

The jobs around a few moments of the best plan are set free, and the others stay where they are.
That leaves a problem which the dynamic programme solves exactly in a fraction of a second. It finds
exchanges among a dozen jobs, which no local search of single moves would.
"""

import logging
import random
from collections.abc import Callable
from dataclasses import replace

from ..bounds.quick import WaterFilling
from ..integer.decomposition import restrict
from ..integer.problem import MW_ROW, Job, LimitRow, Plan, Problem
from ..search.subproblem import Subproblem
from ..search.tightening import BoundTightening
from ..solver import Monitor

logger = logging.getLogger(__name__)

FIRST_FREE_JOBS = 14
FEWEST_FREE_JOBS = 6
SECONDS_EACH = 1.5  # the most that one neighbourhood gets
PATIENCE = 10  # neighbourhoods without a better plan, before they are made larger
MOST_FAILURES = 60  # in a row, before the search gives up
MOMENTS = (1, 2, 2, 2, 3)  # how many a neighbourhood is centred on, drawn at random
BLUR = 2.0  # periods, by which a job's distance from them is blurred


class NeighbourhoodSearch:
    """Improves the best plan of a subproblem whose goal is the base objective.

    Args:
        tightening: The subproblem, which has the best plan and takes better ones.
        monitor: The clock.
        solve: Works on a small subproblem until a deadline.
    """

    def __init__(
        self,
        tightening: BoundTightening,
        monitor: Monitor,
        solve: Callable[[BoundTightening, float], None],
    ) -> None:
        self._tightening, self._monitor, self._solve = tightening, monitor, solve
        self._rng = random.Random(0)
        self._free_jobs = FIRST_FREE_JOBS
        self._failures = 0
        self._centre = tightening.value  # the goal of the plan that the failures were around
        self._exhausted: list[set[int]] = []  # sets of its jobs that cannot be placed better

    def run(self, deadline: float) -> None:
        """Search until the deadline, or until many neighbourhoods in a row have failed."""
        tightening, monitor = self._tightening, self._monitor
        while not (monitor.should_stop() or monitor.seconds > deadline or tightening.closed):
            if tightening.value != self._centre:
                self._centre, self._failures, self._exhausted = tightening.value, 0, []
            if tightening.best is None or self._failures >= MOST_FAILURES:
                return
            solved = self._search_one(min(deadline, monitor.seconds + SECONDS_EACH))
            self._failures += 1
            if not solved:
                self._free_jobs = max(FEWEST_FREE_JOBS, self._free_jobs - 1)
            elif self._failures % PATIENCE == 0:
                self._free_jobs += 1

    def _search_one(self, deadline: float) -> bool:
        """Offer the best plan of one neighbourhood. Return whether it was searched to the end."""
        tightening = self._tightening
        problem, best, value = tightening.problem, tightening.best, tightening.value
        assert best is not None and value is not None
        plan = [best[job.tasks[0]] for job in problem.jobs]
        free = self._choose_jobs(plan)
        if any(jobs.issuperset(free) for jobs in self._exhausted):
            return True
        rest = _with_others_fixed(problem, plan, free)
        neighbourhood = BoundTightening(
            Subproblem(rest, "level", rest.cut_range),
            WaterFilling(rest).base_objective(*rest.cut_range),
            lambda _: None,
        )
        neighbourhood.lower_cutoff(value)
        self._solve(neighbourhood, deadline)
        if neighbourhood.best is not None:
            logger.debug("Moving up to %d jobs gave a better plan", len(rest.jobs))
            tightening.offer({**best, **neighbourhood.best})
        if neighbourhood.closed:
            self._exhausted.append(set(free))
        return neighbourhood.closed

    def _choose_jobs(self, plan: Plan) -> list[int]:
        """The jobs that are nearest to the middles of a few random outages."""
        middles = {
            job: placement.start + placement.duration / 2
            for job, placement in enumerate(plan)
            if placement.duration
        }
        if not middles:
            return []
        moments = self._rng.choices(list(middles.values()), k=self._rng.choice(MOMENTS))

        def distance(job: int) -> float:
            nearest = min(abs(middles[job] - moment) for moment in moments)
            return nearest + self._rng.uniform(0, BLUR)

        return sorted(sorted(middles, key=distance)[: self._free_jobs])


def _with_others_fixed(problem: Problem, plan: Plan, free: list[int]) -> Problem:
    """The problem of moving some jobs of a plan. Its base objective is that of the whole.

    The free jobs keep their durations, and so the lost work stays as it is.
    """
    fixed = [job for job in range(len(plan)) if job not in free]
    used = restrict(problem, fixed).use([plan[job] for job in fixed])
    reserves = (full - out for full, out in zip(problem.full_reserve, used[MW_ROW], strict=True))
    return replace(
        restrict(problem, free),
        jobs=tuple(_beside_fixed(problem, plan, job, fixed) for job in free),
        rows=tuple(map(_what_is_left, problem.rows, used)),
        full_reserve=tuple(reserves),
    )


def _what_is_left(row: LimitRow, used: list[int]) -> LimitRow:
    """A row, once these amounts have been used."""
    limits = tuple(limit - amount for limit, amount in zip(row.limits, used, strict=True))
    if not row.minimums:
        return replace(row, limits=limits)
    missing = (least - amount for least, amount in zip(row.minimums, used, strict=True))
    return replace(row, limits=limits, minimums=tuple(max(0, each) for each in missing))


def _beside_fixed(problem: Problem, plan: Plan, index: int, fixed: list[int]) -> Job:
    """A job with the placements of its present duration that the fixed jobs' precedences allow."""
    job = problem.jobs[index]
    placements = [each for each in job.placements() if each.duration == plan[index].duration]
    for rule in problem.precedences:
        if rule.before == index and rule.after in fixed:
            placements = [each for each in placements if rule.allows(each, plan[rule.after])]
        if rule.after == index and rule.before in fixed:
            placements = [each for each in placements if rule.allows(plan[rule.before], each)]
    return job.only(placements)
