"""A case's problem with rules that can be broken by a measurable amount, and the least breach.

In the ordinary problem, windows and no-outage periods only decide which starts a job has. Here a
job may also start elsewhere, and each of them is a row with a limit of 0 where it bars an outage.
The window has further rows, widened by 1, 2, 4 and more periods, so that an outage breaks more of
them the further it strays. One more row holds the load itself, without any reserve.

What has no degrees is never relaxed: known outages stay where they are, nothing starts in the
past or outside its unit's service, and work is shortened or deferred only as the case allows. The
one exception is a task for which no time is left, which is deferred. Caps are left out.
"""

import enum
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import permutations

from ...cp.feasibility_relaxation import ElasticModel, ExactRow, Goal, UnitCap
from ...models import Case, Monitor, Task
from ...models.integer.problem import DEFERRED, MW_ROW, Job, LimitRow, Placement, Plan, Problem
from ...models.translation import to_problem
from .limits import exact_limits, exact_minimums, known_plan, whole_use, with_rows_of

TIER_SHARE = 0.5  # of the time that is left, for one solve


class Budget(Monitor):
    """A share of the time that a monitor has left. It also ends when that monitor is stopped.

    Args:
        whole: The monitor whose time is shared.
        threads: The cores that may be used.
        share: The share, from 0 to 1.
    """

    def __init__(self, whole: Monitor, threads: int = 1, share: float = 1.0) -> None:
        super().__init__(share * whole.seconds_left)
        self.threads = threads
        self._whole = whole

    @property
    def seconds_left(self) -> float:
        """The time until this share or the whole is over."""
        return min(super().seconds_left, self._whole.seconds_left)

    def part(self, share: float) -> "Budget":
        """A share of what is left of this budget."""
        return Budget(self, self.threads, share)


class Tier(enum.IntEnum):
    """The kinds of breach, from the worst. No amount of a later one outweighs an earlier one."""

    LOST_LOAD = 0
    RESERVE = 1
    TIMING = 2  # windows, no-outage periods and precedences
    OVERLAP = 3
    GROUP_MW = 4
    GROUP = 5
    RESOURCE = 6
    DISTANCE = 7  # how far outside their windows outages lie


TIER_OF_RULE = {
    "load": Tier.LOST_LOAD,
    "reserve": Tier.RESERVE,
    "area_reserve": Tier.RESERVE,
    "window": Tier.TIMING,
    "blackout": Tier.TIMING,
    "overlap": Tier.OVERLAP,
    "group_mw": Tier.GROUP_MW,
    "group": Tier.GROUP,
    "resource": Tier.RESOURCE,
    "distance": Tier.DISTANCE,
}

Breaches = tuple[Fraction, ...]  # the amount of each tier


class Relaxation:
    """The relaxed problem of a case. The ordinary problem's jobs and rows keep their positions.

    Args:
        case: The case.
        widened: The positions of the tasks that may leave their windows. So may any task whose
            window cannot hold it.

    Attributes:
        problem: The relaxed problem.
        is_complete: Whether it has every schedule that a wider relaxation would have.
    """

    def __init__(self, case: Case, widened: Collection[int] = ()) -> None:
        self._case = case
        self.is_complete = True
        tasks = list(case.tasks)
        for index, task in enumerate(tasks):
            window, known = case.window(task), case.known_outages.get(task.name)
            is_widest = window == case.service(task.unit)
            if is_widest or (known and set(known.periods) <= set(window)):
                continue
            if known or index in widened or not _fits_window(case, task):
                tasks[index] = replace(task, earliest=1, latest=None)
            else:
                self.is_complete = False
        variant = replace(case, tasks=tuple(tasks), blackouts=(), caps=())
        loose = to_problem(with_rows_of(case, variant))
        self._rule_rows = len(loose.rows)

        self._rows = [*loose.rows, _load_row(loose)]
        self._row_barring: dict[tuple[str, object], int] = {}
        jobs = []
        for task, loose_task, job in zip(case.tasks, tasks, loose.jobs, strict=True):
            barring = self._barring_rows(task, leaves_window=loose_task is not task)
            jobs.append(self._relaxed_job(job, barring))
        self.problem = replace(loose, jobs=tuple(jobs), rows=tuple(self._rows))
        self._known = known_plan(case, self.problem)

    def rows_of(self, *rules: str) -> dict[int, ExactRow]:
        """The rows of some kinds of rule, by position."""
        rows = enumerate(self.problem.rows)
        return {index: self.exact_rows[index] for index, row in rows if row.rule in rules}

    @cached_property
    def exact_rows(self) -> Mapping[int, ExactRow]:
        """Every row's limits before they were rounded, by position."""
        exact = {}
        for index, row in enumerate(self.problem.rows):
            if index < self._rule_rows:
                limits = exact_limits(self._case, row, index)
                exact[index] = ExactRow(limits, exact_minimums(self._case, row), self._caps(index))
            elif row.rule == "load":
                exact[index] = ExactRow(self.problem.full_reserve, (), self._caps(index))
            else:
                exact[index] = ExactRow(row.limits)
        return exact

    @cached_property
    def jobs_sharing_a_unit(self) -> Mapping[str, Sequence[int]]:
        """The positions of the jobs of each unit that has several."""
        by_unit = defaultdict(list)
        for index, task in enumerate(self._case.tasks):
            by_unit[task.unit].append(index)
        return {unit: jobs for unit, jobs in by_unit.items() if len(jobs) > 1}

    def _caps(self, index: int) -> list[UnitCap]:
        """A unit loses no more MW than it has, and counts once in a group."""
        case, row = self._case, self.problem.rows[index]
        if row.rule in ("resource", "overlap"):
            return []
        caps = []
        for unit, jobs in self.jobs_sharing_a_unit.items():
            users = [job for job in jobs if index in self._rows_used[job]]
            movable = [job for job in users if self._known[job] == DEFERRED]
            if len(users) < 2 or not movable:
                continue
            whole = whole_use(case, row, unit)
            left = list(whole)
            for job in users:  # of several known outages, the worst counts
                for period, amount in self._use(job, self._known[job], index).items():
                    left[period] = min(left[period], whole[period] - amount)
            caps.append(UnitCap(movable, left))
        return caps

    @cached_property
    def _rows_used(self) -> Sequence[Collection[int]]:
        return [job.peak_usage() for job in self.problem.jobs]

    def _use(self, job: int, placement: Placement, row: int) -> dict[int, int]:
        """What a job uses of a row at a placement, by period."""
        mode = self.problem.jobs[job].mode_at(placement)
        return dict(enumerate(dict(mode.usage).get(row, ()), placement.start)) if mode else {}

    def undercounts(self, plan: Plan) -> bool:
        """Whether a plan may take more from a reserve than the rows say.

        Two partial outages of a link, or of a unit with `firm_mw`, can lose more than their sum.
        """
        case = self._case
        for name, jobs in self.jobs_sharing_a_unit.items():
            if name in case.unit_by_name and case.unit_by_name[name].most_firm_mw is None:
                continue
            tasks = {job: case.tasks[job] for job in jobs}
            partial = [job for job, task in tasks.items() if task.outage_mw or task.available_mw]
            for one, other in permutations(partial, 2):
                overlap = plan[one].start < plan[other].end and plan[other].start < plan[one].end
                if overlap and self._known[one] == DEFERRED:
                    return True
        return False

    @cached_property
    def tiers(self) -> Sequence[Sequence[int]]:
        """The positions of the rows of each tier."""
        of_row = [TIER_OF_RULE[row.rule] for row in self.problem.rows]
        return [[index for index, own in enumerate(of_row) if own is tier] for tier in Tier]

    def breaches(self, plan: Plan, *, with_minimums: bool = True) -> Breaches:
        """What a plan breaks. It measures as `ElasticModel.total_breach` does."""
        totals = [Fraction(0)] * len(Tier)
        for index, used in enumerate(self.problem.use(plan)):
            tier = TIER_OF_RULE[self.problem.rows[index].rule]
            totals[tier] += self._excess(index, used, plan)
            if with_minimums:
                totals[tier] += self._shortfall(index, used)
        for rule in self.problem.precedences:
            before, after = plan[rule.before], plan[rule.after]
            if not rule.allows(before, after):
                gap = after.start - before.end
                nearest = rule.min_gap if gap < rule.min_gap else rule.max_gap or 0
                totals[Tier.TIMING] += abs(gap - nearest)
        return tuple(totals)

    @cached_property
    def inevitable(self) -> Breaches:
        """A lower bound of each tier: what the known outages break with no other work done."""
        return self.breaches(self._known, with_minimums=False)

    def _excess(self, index: int, used: Sequence[int], plan: Plan) -> Fraction:
        row, exact = self.problem.rows[index], self.exact_rows[index]
        over = [period for period, limit in enumerate(row.limits) if used[period] > limit]
        if not over:
            return Fraction(0)
        counted = {period: Fraction(used[period]) for period in over}
        for cap in exact.caps:
            taken: Counter[int] = Counter()
            for job in cap.jobs:
                taken.update(self._use(job, plan[job], index))
            for period in taken.keys() & counted.keys():
                counted[period] -= max(Fraction(0), taken[period] - cap.left[period])
        excess = Fraction(0)
        for period, amount in counted.items():
            whole = Fraction(exact.limit_in_parts(period, row.limits[period]), exact.parts)
            if amount > whole:
                excess += amount - max(whole, Fraction(exact.limits[period]))
        return excess * row.step

    def _shortfall(self, index: int, used: Sequence[int]) -> Fraction:
        row, exact = self.problem.rows[index], self.exact_rows[index]
        periods = zip(used, row.minimums, exact.minimums, strict=False)  # most rows have none
        under = (min(whole, least) - amount for amount, whole, least in periods if amount < whole)
        return sum(under) * row.step

    def _barring_rows(self, task: Task, *, leaves_window: bool) -> list[int]:
        """The rows of a task's window and no-outage periods, which alike tasks share."""
        case = self._case
        if case.is_under_way(task):
            return []
        rows = []
        if leaves_window:
            window = case.window(task)
            rows.append(self._row_that_bars("window", window, _outside(case, window, 0)))
            margin = 1
            while barred := _outside(case, window, margin):
                rows.append(self._row_that_bars("distance", (window, margin), barred))
                margin *= 2
        for position, blackout in enumerate(case.blackouts_of(task.unit)):
            periods = range(blackout.first, min(blackout.last, case.periods) + 1)
            rows.append(self._row_that_bars("blackout", (periods, position), periods))
        return rows

    def _row_that_bars(self, rule: str, key: object, barred: Iterable[int]) -> int:
        if (rule, key) not in self._row_barring:
            limits = [len(self._case.tasks)] * self._case.periods
            for period in barred:
                limits[period - 1] = 0
            self._row_barring[rule, key] = len(self._rows)
            self._rows.append(LimitRow(rule, "", Fraction(1), tuple(limits)))
        return self._row_barring[rule, key]

    def _relaxed_job(self, job: Job, barring: Sequence[int]) -> Job:
        """The job with its use of the new rows. If it has no placement, it is deferred."""
        modes = []
        for mode in job.modes:
            added = [(self._rule_rows, mode.out)] if any(mode.out) else []
            added += [(row, (1,) * mode.duration) for row in sorted(set(barring))]
            modes.append(replace(mode, usage=(*mode.usage, *added)))
        return replace(job, modes=tuple(modes), can_defer=job.can_defer or not modes)


def _outside(case: Case, window: range, margin: int) -> list[int]:
    """The periods that lie outside a window by more than a margin."""
    return [*range(1, window.start - margin), *range(window.stop + margin, case.periods + 1)]


def _fits_window(case: Case, task: Task) -> bool:
    """Whether a task can keep its window, which in a replan may have passed."""
    if task.can_defer:
        return True
    window = case.window(task)
    starts = window
    if case.replan:
        starts = range(max(window.start, case.replan.now), window.stop)
    ends = (start + mode.duration for start in starts for mode in task.modes_at(start))
    return any(end <= window.stop for end in ends)


def _load_row(problem: Problem) -> LimitRow:
    """The MW that can be out in each period before some load is not served."""
    all_out = sum(job.size for job in problem.jobs)
    limits = [max(-1, min(math.floor(reserve), all_out)) for reserve in problem.full_reserve]
    return LimitRow("load", "system", problem.rows[MW_ROW].step, tuple(limits))


def rank_of(relaxation: Relaxation, plan: Plan) -> tuple[Fraction | int, ...]:
    """What counts before the objective: the breaches, the moves and perhaps the lost work."""
    problem = relaxation.problem
    rank: tuple[Fraction | int, ...] = (*relaxation.breaches(plan), problem.moves(plan))
    if problem.lost_work_first:
        return (*rank, problem.lost_work(plan))
    return rank


class LexicographicSearch:
    """Improves a plan of a relaxation with CP-SAT, one tier of breaches after another.

    Each tier is held at its least while the later ones are minimised. A tier that is already down
    to what no plan can avoid needs no solve.

    Args:
        relaxation: The relaxed problem.
        plan: A plan to begin from, if there is one.
        budget: The time and the cores.

    Attributes:
        plan: The best plan so far.
        proven: Whether each goal so far has been proven least.
    """

    def __init__(self, relaxation: Relaxation, plan: Plan | None, budget: Budget) -> None:
        self.plan = plan
        self.proven = True
        self._relaxation = relaxation
        self._budget = budget
        problem = relaxation.problem
        precedences = range(len(problem.precedences))
        self._model = ElasticModel(problem, relaxation.exact_rows, precedences, budget.threads)

    def minimise_breaches(self) -> None:
        """Minimise each tier in turn."""
        for tier, rows in zip(Tier, self._relaxation.tiers, strict=True):
            goal = self._model.total_breach(rows)
            if tier is Tier.TIMING:
                goal += self._model.missed_gaps()
            self._minimise(goal, tier, self._relaxation.inevitable[tier])

    def minimise_priorities(self) -> None:
        """After the breaches, minimise a replan's moves, and the lost work if it ranks first."""
        problem = self._relaxation.problem
        self._minimise(self._model.moves(), len(Tier), 0)
        if problem.lost_work_first:
            least_lost, _ = problem.lost_range
            self._minimise(self._model.lost_work(), len(Tier) + 1, least_lost)

    def ties(self, most: int) -> tuple[list[Plan], bool]:
        """Up to `most` plans that tie in every goal so far, and whether there is no other."""
        return self._model.all_plans(self._budget.part(TIER_SHARE), most)

    def _minimise(self, goal: Goal, position: int, bound: Fraction | int) -> None:
        """Minimise the goal that has this position in a plan's rank, and hold it there."""
        if self.plan is None or self._rank(self.plan)[position] > bound:
            self._hold(goal, position)
            self._solve(goal)
        self._hold(goal, position)

    def _solve(self, goal: Goal) -> None:
        if self._budget.should_stop():
            self.proven = False
            return
        trial = self._model.minimise(goal, self._budget.part(TIER_SHARE), hint=self.plan)
        if trial.plan is None or not trial.proven:
            self.proven = False
        plans = [plan for plan in (self.plan, trial.plan) if plan is not None]
        self.plan = min(plans, key=self._rank, default=None)

    def _hold(self, goal: Goal, position: int) -> None:
        if self.plan is not None:
            self._model.limit(goal, self._rank(self.plan)[position])

    def _rank(self, plan: Plan) -> tuple[Fraction | int, ...]:
        return rank_of(self._relaxation, plan)
