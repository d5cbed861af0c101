"""The search for the schedule that breaks least.

1. The colony's local search minimises the tiers of breaches with the tasks in their windows.
2. If reserve is still short or the timing broken, it goes on with tasks free to leave them.
3. Where the case is small enough, CP-SAT minimises the tiers again, which proves them least.
4. The objective decides among the plans that break no more: each is scored if they are few, and
   otherwise the local search has the rest of the time.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from operator import gt
from typing import NamedTuple

from ...aco.colony.general import compile_least_breaking, least_breaking
from ...cp.feasibility_relaxation import is_too_large
from ...models import Case, Schedule, evaluate
from ...models.integer.problem import Job, Placement, Plan
from ...models.integer.translate import to_schedule
from .relaxation import Budget, LexicographicSearch, Relaxation, Tier, rank_of

SEARCH_SHARE = 0.35  # of the time that is left, for each of the first two steps
PROOF_SHARE = 0.7
MOST_TIES = 2000
MOST_TASKS_FOR_TIES = 15  # with more, the ties are countless


class Candidate(NamedTuple):
    """A schedule, and whether it is proven that none breaks less."""

    schedule: Schedule
    least: bool


def compile_search(case: Case) -> None:
    """Compile the local search that a case needs, or load it from the cache."""
    compile_least_breaking(Relaxation(_readable(case)).problem)


def _readable(case: Case) -> Case:
    """The case that the searches work on. They cannot read an objective that is a function."""
    if callable(case.objective):
        return replace(case, objective="ssr")
    return case


def _most_shared(job: Job, other: Placement) -> set[Placement]:
    """The first and the last of a job's placements that lie least outside another."""

    def periods_outside(own: Placement) -> int:
        return own.duration - (min(own.end, other.end) - max(own.start, other.start))

    meeting = [own for own in job.placements() if own.start < other.end and other.start < own.end]
    if not meeting:
        return set()
    return {min(meeting, key=periods_outside), min(reversed(meeting), key=periods_outside)}


class LeastBreakingSearch:
    """The search on one case. Iterating over it gives ever better candidates.

    Args:
        case: A case for which no valid schedule is known.
        seed: The seed of the local search.
        budget: The time and the cores.
    """

    def __init__(self, case: Case, seed: int, budget: Budget) -> None:
        self._case = case
        self._seed = seed
        self._budget = budget
        self._relaxation = Relaxation(_readable(case))
        self._plan = self._local_search(None, share=0.0)  # only a construction, to have one soon
        self._is_least_in_relaxation = False

    def __iter__(self) -> Iterator[Candidate]:
        yield self._candidate()
        self._improve(SEARCH_SHARE)
        yield self._candidate()
        if self._budget.should_stop():
            return
        if self._could_gain_outside_windows():
            self._relaxation = self._wider_relaxation()
            self._improve(SEARCH_SHARE)
            yield self._candidate()

        proof_budget = self._budget.part(PROOF_SHARE)
        if not is_too_large(self._relaxation.problem, proof_budget.seconds_left):
            exact = LexicographicSearch(self._relaxation, self._plan, proof_budget)
            exact.minimise_breaches()
            self._is_least_in_relaxation = exact.proven
            exact.minimise_priorities()
            self._plan = exact.plan or self._plan
            yield self._candidate()
            if exact.proven and self._choose_among_ties(exact):
                yield self._candidate()
                return
        self._improve(share=1.0)
        yield self._candidate()

    def _candidate(self) -> Candidate:
        relaxation = self._relaxation
        least = relaxation.breaches(self._plan) == relaxation.inevitable
        if self._is_least_in_relaxation and not self._could_gain_outside_windows():
            least = True
        return Candidate(to_schedule(self._case, self._plan), least)

    def _could_gain_outside_windows(self) -> bool:
        """Whether a window that the relaxation keeps might cause a breach of its tier or above."""
        relaxation = self._relaxation
        worst_tiers = slice(Tier.TIMING + 1)
        breaches = relaxation.breaches(self._plan)
        is_avoidable = breaches[worst_tiers] != relaxation.inevitable[worst_tiers]
        return is_avoidable and not relaxation.is_complete

    def _wider_relaxation(self) -> Relaxation:
        """With every task free to leave its window or, in a large case, those in a breach."""
        case = _readable(self._case)
        widest = Relaxation(case, range(len(case.tasks)))
        if not is_too_large(widest.problem, PROOF_SHARE * self._budget.seconds_left / 2):
            return widest
        return Relaxation(case, self._jobs_in_worst_breaches())

    def _jobs_in_worst_breaches(self) -> set[int]:
        """The jobs that are out where a reserve is short or the timing is broken."""
        problem, plan = self._relaxation.problem, self._plan
        used = problem.use(plan)
        broken: set[int] = set()
        for tier in (Tier.RESERVE, Tier.TIMING):
            for row in self._relaxation.tiers[tier]:
                is_over = map(gt, used[row], problem.rows[row].limits)
                broken.update(period for period, over in enumerate(is_over) if over)
        jobs = {job for job, at in enumerate(plan) if broken.intersection(range(at.start, at.end))}
        for rule in problem.precedences:
            if not rule.allows(plan[rule.before], plan[rule.after]):
                jobs.update((rule.before, rule.after))
        return jobs

    def _improve(self, share: float) -> None:
        """Go on with the local search. It measures in floats, so its plan is ranked again here."""
        if self._budget.should_stop():
            return
        plan = self._local_search(self._plan, share)
        if rank_of(self._relaxation, plan) <= rank_of(self._relaxation, self._plan):
            self._plan = plan
        self._try_overlaps(self._budget.part(share))

    def _try_overlaps(self, budget: Budget) -> None:
        """Move a job under another of its unit, where it takes no more MW.

        The local search adds up their MW, so it cannot see that gain.
        """
        relaxation, at_fault = self._relaxation, self._jobs_in_worst_breaches()
        rank = rank_of(relaxation, self._plan)
        for jobs in relaxation.jobs_sharing_a_unit.values():
            for job, other in permutations(jobs, 2):
                if job not in at_fault or budget.should_stop():
                    continue
                for placement in _most_shared(relaxation.problem.jobs[job], self._plan[other]):
                    plan = [*self._plan[:job], placement, *self._plan[job + 1 :]]
                    if (new_rank := rank_of(relaxation, plan)) < rank:
                        self._plan, rank = plan, new_rank

    def _local_search(self, start: Plan | None, share: float) -> Plan:
        problem = self._relaxation.problem
        tiers = [
            {row: float(problem.rows[row].step) for row in rows} for rows in self._relaxation.tiers
        ]
        return least_breaking(
            problem,
            tiers,
            precedence_tier=Tier.TIMING,
            seed=self._seed,
            monitor=self._budget.part(share),
            start=start,
        )

    def _choose_among_ties(self, exact: LexicographicSearch) -> bool:
        """Take the tie with the best objective, and say whether every tie was scored."""
        case = self._case
        if len(case.tasks) - len(case.known_outages) > MOST_TASKS_FOR_TIES:
            return False
        ties, are_all = exact.ties(MOST_TIES)
        scoring = self._budget.part(PROOF_SHARE)
        best = evaluate(case, to_schedule(case, self._plan)).rank
        for plan in ties:
            if scoring.should_stop():
                return False
            rank = evaluate(case, to_schedule(case, plan)).rank
            if rank < best:
                best, self._plan = rank, plan
        # The local search cannot read a function, so it would only undo this choice.
        return are_all or callable(case.objective)
