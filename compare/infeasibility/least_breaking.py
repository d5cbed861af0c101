"""The search for the schedule that breaks least.

1. The colony's local search minimises the tiers of breaches with the tasks in their windows.
2. If reserve is still short or the timing broken, it goes on with tasks free to leave them.
3. Where the case is small enough, CP-SAT minimises the tiers again, which proves them least.
4. The objective decides among the plans that break no more: each is scored if they are few, and
   otherwise the local search has the rest of the time.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from operator import gt
from typing import NamedTuple

from ...aco.colony.general import compile_least_breaking, least_breaking
from ...cp.feasibility_relaxation import is_too_large
from ...models import Case, Schedule, evaluate
from ...models.forms import BlackBox
from ...models.integer.problem import Job, Placement, Plan
from ...models.translation import to_problem, to_schedule
from ..results.figures import no_maintenance, rules_alone
from .limits import AreaRows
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
    """The case that the searches work on. They leave out caps, and cannot read a black box."""
    if callable(case.objective) or isinstance(to_problem(case).form, BlackBox):
        cut_policy = "least" if case.cut_first else "product"
        return replace(case, objective="ssr", cut_policy=cut_policy, caps=())
    return replace(case, caps=()) if case.caps else case


def _shortages(case: Case, schedule: Schedule) -> set[tuple[str, tuple[int, ...], float]]:
    """Each reserve that a schedule leaves short, with the period and the MW."""
    broken = evaluate(case.derived(rules_alone), schedule).violations
    short = [each for each in broken if each.rule in ("reserve", "area_reserve")]
    return {(each.subject, each.periods, each.amount) for each in short}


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
        self._area_rows = AreaRows(_readable(case))
        self._relax(widened=())
        self._plan = self._local_search(None, share=0.0)  # only a construction, to have one soon
        self._is_least_in_relaxation = False

    def __iter__(self) -> Iterator[Candidate]:
        yield self._candidate()
        self._improve(SEARCH_SHARE)
        yield self._candidate()
        if self._budget.should_stop():
            return
        if self._could_gain_outside_windows():
            self._widen()
            self._improve(SEARCH_SHARE)
            yield self._candidate()

        if exact := self._prove(self._budget.part(PROOF_SHARE)):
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
        schedule = to_schedule(self._case, self._plan)
        return Candidate(schedule, least and self._is_measured_in_full(schedule))

    def _is_measured_in_full(self, schedule: Schedule) -> bool:
        """Whether the rows count what this plan breaks as the evaluator does.

        Sets of linked areas overlap, so that their shortages have no one sum. A proof then needs a
        plan that adds nothing to them.
        """
        case, relaxation = self._case, self._relaxation
        if relaxation.undercounts(self._plan):
            return False
        if case.caps and any(each.rule == "cap" for each in evaluate(case, schedule).violations):
            return False
        return not case.links or _shortages(case, schedule) == _shortages(
            case, no_maintenance(case)
        )

    def _relax(self, widened: Collection[int]) -> None:
        self._widened = widened
        self._relaxation = Relaxation(self._area_rows.case, widened)

    def _lacked_rows(self) -> bool:
        """Add the rows of any sets of areas that the plan leaves short, and say if there were."""
        if not self._area_rows.learn_from(to_schedule(self._case, self._plan)):
            return False
        self._relax(self._widened)
        return True

    def _prove(self, budget: Budget) -> LexicographicSearch | None:
        """Minimise the tiers with CP-SAT, if the case is small enough."""
        while not is_too_large(self._relaxation.problem, budget.seconds_left):
            exact = LexicographicSearch(self._relaxation, self._plan, budget)
            exact.minimise_breaches()
            is_least = exact.proven
            exact.minimise_priorities()
            self._plan = exact.plan or self._plan
            if not self._lacked_rows():
                self._is_least_in_relaxation = is_least
                return exact
        return None

    def _could_gain_outside_windows(self) -> bool:
        """Whether a window that the relaxation keeps might cause a breach of its tier or above."""
        relaxation = self._relaxation
        worst_tiers = slice(Tier.TIMING + 1)
        breaches = relaxation.breaches(self._plan)
        is_avoidable = breaches[worst_tiers] != relaxation.inevitable[worst_tiers]
        return is_avoidable and not relaxation.is_complete

    def _widen(self) -> None:
        """Let every task leave its window or, in a large case, those in a breach."""
        at_fault = self._jobs_in_worst_breaches()
        self._relax(range(len(self._case.tasks)))
        if is_too_large(self._relaxation.problem, PROOF_SHARE * self._budget.seconds_left / 2):
            self._relax(at_fault)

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
        if self._lacked_rows():
            self._improve(share)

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
        best = self._rank_among_ties(self._plan)
        for plan in ties:
            if scoring.should_stop():
                return False
            rank = self._rank_among_ties(plan)
            if rank < best:
                best, self._plan = rank, plan
        # The local search knows neither a black box nor the caps, so it would undo this choice.
        return are_all or _readable(case) is not case

    def _rank_among_ties(self, plan: Plan) -> tuple[float | Fraction, ...]:
        """What the rows cannot tell apart: linked shortages, then the caps, then the objective."""
        case = self._case
        score = evaluate(case, to_schedule(case, plan))
        unseen = ("reserve", "area_reserve") if case.links else ()
        short = math.fsum(each.amount for each in score.violations if each.rule in unseen)
        over = [
            math.fsum(
                each.amount
                for each in score.violations
                if (each.rule, each.subject) == ("cap", name)
            )
            for name, _ in case.caps
        ]
        return (self._relaxation.undercounts(plan), round(short, 6), *over, *score.rank)
