"""Where one outage could start while all the others stay, and what each start would do.

Asking the evaluator about every start would take seconds. The rules are read instead from the
solvers' translation of the case, whose rows and precedences admit exactly the valid schedules.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from operator import sub
from statistics import fmean
from typing import NamedTuple

from ...models import Case, Outage, Schedule
from ...models.availability import reserves
from ...models.integer.problem import DEFERRED, LimitRow, Placement
from ...models.integer.rows import RowBuilder
from ...models.objectives import SumOverPeriods
from ...models.objectives.built_in import MeanDeviation, SmallestReserve
from ...models.translation import to_problem
from ..infeasibility.limits import row_use
from ..results.figures import is_risk_or_cost, rules_alone
from .edits import Addition, possible_outages, with_additions, with_outages
from .scoring import loss

_ROW_WORDS = {
    "reserve": "too little reserve",
    "area_reserve": "too little reserve in area {name}",
    "resource": "too little {name}",
    "group": "too many units of group {name} out",
    "group_mw": "too many MW of group {name} out",
    "overlap": "another task of the unit",
}

MOST_SECONDS = 2.0  # for an objective that must be evaluated afresh at each start


class Start(NamedTuple):
    """One start that an outage could be given.

    Attributes:
        outage: The outage from there.
        rules_broken: The rules that it would break, in a few words each. A valid start has none.
        objective: The plan's objective with a valid start, unless there was no time to work it out.
    """

    outage: Outage
    rules_broken: tuple[str, ...]
    objective: float | None


def starts_of(
    case: Case, schedule: Schedule, position: int, work: int, *, rules_only: bool = False
) -> list[Start]:
    """Every start of one task, in order. Rules that the others break without it do not count.

    Args:
        case: The problem.
        schedule: A schedule that can be scored.
        position: The task's position in the case.
        work: The length of its outage, unless that follows from the start.
        rules_only: Whether to leave out the caps and the objective, which may take seconds.

    Raises:
        DeclinedError: If the case has too many digits to be translated.
    """
    outages = possible_outages(case, case.tasks[position], work)
    surroundings = _Surroundings(case.derived(rules_alone), schedule, position)
    rules_broken = {outage: tuple(surroundings.rules_broken(outage)) for outage in outages}
    objectives: dict[Outage, float] = {}
    valid = [outage for outage in outages if not rules_broken[outage]]
    if valid and not rules_only:
        measures = MeasuresByStart(case, schedule, valid)
        rules_broken |= {outage: tuple(measures.caps_broken(outage)) for outage in valid}
        objectives = measures.objectives([outage for outage in valid if not rules_broken[outage]])
    return [Start(outage, rules_broken[outage], objectives.get(outage)) for outage in outages]


@dataclass(frozen=True)
class Opening:
    """One start of a new outage.

    Attributes:
        outage: The outage from there.
        rules_broken: The rules that it would break, in a few words each. One that fits has none.
        objective: The plan's objective with it, if it fits and there was time to work that out.
        margin_mw: The least by which the system's reserve would pass its requirement meanwhile.
    """

    outage: Outage
    rules_broken: tuple[str, ...]
    objective: float | None
    margin_mw: Fraction


def openings_of(
    case: Case, schedule: Schedule, addition: Addition, *, rules_only: bool = False
) -> list[Opening]:
    """Every start of a new outage, the best first: by rules broken, objective and then margin."""
    larger = with_additions(case, [addition])
    always_out = Schedule([*schedule, Outage(addition.unit, 1, case.periods, addition.name)])
    margins = list(map(sub, reserves(larger, always_out), case.required_reserve_mw))
    unplaced = Schedule([*schedule, Outage(addition.unit, None, 0, addition.name)])
    starts = starts_of(larger, unplaced, len(case.tasks), addition.duration, rules_only=rules_only)

    def rank(opening: Opening) -> tuple[int, float, Fraction]:
        cost = math.inf if opening.objective is None else loss(case, opening.objective, 0.0)
        return len(opening.rules_broken), cost, -opening.margin_mw

    found = [
        Opening(*start, min(margins[period - 1] for period in start.outage.periods))
        for start in starts
    ]
    return sorted(found, key=rank)


class _Surroundings:
    """What the rest of a plan leaves for one task."""

    def __init__(self, case: Case, schedule: Schedule, position: int) -> None:
        self._case = case
        self._schedule = schedule
        self._position = position
        self._task = case.tasks[position]
        self._problem = to_problem(case)
        self._use_of = partial(row_use, case, case.derived(_row_builder))
        self._precedences = [
            rule for rule in self._problem.precedences if position in (rule.before, rule.after)
        ]
        self._used = [[0] * case.periods for _ in self._problem.rows]
        for outage in schedule:
            if outage.task != self._task.name:
                for row, by_period in self._use_of(outage).items():
                    for period, amount in by_period.items():
                        self._used[row][period] += amount
        self._owed = self._minimums_within_reach()
        self._short_sets = self._unlisted_short_sets()

    def rules_broken(self, outage: Outage) -> Iterator[str]:
        """The rules that the task would break with this outage."""
        rows = self._problem.rows
        placement = _placement(outage)
        if not self._problem.jobs[self._position].allows(placement):
            yield self._own_rule(outage)

        use = self._use_of(outage)
        for row in sorted(use):
            used, limits = self._used[row], rows[row].limits
            if any(used[period] + amount > limits[period] for period, amount in use[row].items()):
                yield _row_words(rows[row])
        short = (self._short_sets.get(period) for period in outage.periods)
        yield from (f"too little reserve in {name}" for name in dict.fromkeys(filter(None, short)))
        idle = {row for (row, at), owed in self._owed.items() if use.get(row, {}).get(at, 0) < owed}
        yield from (f"{rows[row].name} below its minimum" for row in sorted(idle))

        for rule in self._precedences:
            if rule.before == self._position:
                other = self._case.tasks[rule.after]
                kept = rule.allows(placement, _placement(self._schedule.by_task[other.name]))
            else:
                other = self._case.tasks[rule.before]
                kept = rule.allows(_placement(self._schedule.by_task[other.name]), placement)
            if not kept:
                yield f"its order with {other.name}"

    def _own_rule(self, outage: Outage) -> str:
        """Words for why the translation does not give the task this start."""
        window = self._case.window(self._task)
        if self._task.name in self._case.known_outages:
            return "its fixed start"
        if outage.periods[0] in window and outage.periods[-1] in window:
            return "a no-outage period"
        return "outside its window"

    def _unlisted_short_sets(self) -> dict[int, str]:
        """By period, a set of areas that the task would leave short, if sets have no rows."""
        case, task = self._case, self._task
        if not case.links:
            return {}
        from ...models.grid.reserve import reserve_rule

        rule = case.derived(reserve_rule)
        if rule.network.connected_sets is not None:
            return {}
        always_out = Outage(task.unit, 1, case.periods, task.name)
        short = {}
        for period, supply in enumerate(rule.supply(with_outages(self._schedule, always_out))):
            for areas in rule.short_sets(period, supply, rule.network.touched_by(task.unit)):
                if len(areas) > 1 and rule.takes_from(areas, always_out, period):
                    short[period + 1] = rule.network.name(areas)
        return short

    def _minimums_within_reach(self) -> dict[tuple[int, int], int]:
        """By row and period, what a minimum still lacks, where this task could make that up."""
        owed: dict[tuple[int, int], int] = {}
        for mode in self._problem.jobs[self._position].modes:
            for row, profile in mode.usage:
                minimums = self._problem.rows[row].minimums
                if not minimums:
                    continue
                for start in mode.starts:
                    for period, amount in enumerate(profile, start):
                        lacking = minimums[period] - self._used[row][period]
                        if 0 < lacking <= amount:
                            owed[row, period] = lacking
        return owed


def _row_builder(case: Case) -> RowBuilder:
    """The translation's rows again, as a job has no usage for a start outside its window."""
    return RowBuilder(case)


def _placement(outage: Outage) -> Placement:
    """The periods that an outage touches, counted from 0."""
    if outage.start is None:
        return DEFERRED
    return Placement(outage.duration, outage.start - 1)


def _row_words(row: LimitRow) -> str:
    return _ROW_WORDS.get(row.rule, "the limit of {name}").format(name=row.name)


class MeasuresByStart:
    """The measures of a schedule into which one of some outages, all of one task, is put.

    Most measures are sums to which a period adds what follows from the outages in it. Such a sum
    is worked out with the task never out and with it always out; each start then takes its own
    periods from the second. The reserves are found in the same way.

    Args:
        case: The problem.
        schedule: A schedule that can be scored.
        outages: At least one.
    """

    def __init__(self, case: Case, schedule: Schedule, outages: Sequence[Outage]) -> None:
        self._case = case
        self._task = task = case.task_by_name[outages[0].task]
        self._present_start = schedule.by_task[task.name].start or task.earliest
        self._others = others = with_outages(schedule, Outage(task.unit, None, 0, task.name))
        self._first = min(outage.periods.start for outage in outages)
        length = max(outage.periods.stop for outage in outages) - self._first
        self._always_out = with_outages(others, Outage(task.unit, self._first, length, task.name))
        self._caps = list(case.yearly_caps())
        self._without = cache(lambda measure: measure.by_period(case, others))
        self._total_without = cache(lambda measure, at: _total(measure, self._without(measure), at))
        self._added = cache(self._added_by_period)

    def caps_broken(self, outage: Outage) -> Iterator[str]:
        """The caps that this outage would break. One that the others break counts if it adds."""
        for measure, limit, periods, year in self._caps:
            if is_risk_or_cost(measure):
                limit = max(limit, self._total_without(measure, periods))
            if self._sum(measure, periods, outage) > limit:
                yield f"the cap on {measure.name}" + (f" in {year}" if year else "")

    def objectives(self, outages: Sequence[Outage]) -> dict[Outage, float]:
        """The objective with each outage. If time runs out, the furthest starts are left out."""
        case, task = self._case, self._task
        base = self._base_objective()
        others = (each for each in case.tasks if each is not task)
        others_lost = sum(each.cut(self._others.by_task[each.name].work) for each in others)
        has_factor = case.goal.has_factor and not case.cut_first

        objectives: dict[Outage, float] = {}
        deadline = None
        for outage in sorted(outages, key=self._distance):
            factor = others_lost + task.cut(outage.work) + 1 if has_factor else 1
            objectives[outage] = float(base(outage) * factor)
            # The first start does the work that all of them share, which is not counted.
            deadline = deadline or time.monotonic() + MOST_SECONDS
            if time.monotonic() > deadline:
                break
        return objectives

    def _distance(self, outage: Outage) -> int:
        return abs(outage.periods.start - self._present_start)

    def _base_objective(self) -> Callable[[Outage], Fraction | float]:
        """The quickest way to the objective before the lost work's factor."""
        case, goal = self._case, self._case.goal
        if isinstance(goal, SumOverPeriods) and self._can_splice(goal):
            return partial(self._sum, goal, range(1, case.periods + 1))
        is_known = self._task.name in case.known_outages
        if isinstance(goal, MeanDeviation | SmallestReserve) and not is_known:
            return self._of_reserves()
        return lambda outage: goal.value(case, with_outages(self._others, outage))

    def _can_splice(self, measure: SumOverPeriods) -> bool:
        """Whether a period's share follows from whether the task is out in it."""
        is_known = self._task.name in self._case.known_outages  # but only at its own periods
        return not (is_known or measure.reads_starts or isinstance(measure, MeanDeviation))

    def _sum(self, measure: SumOverPeriods, periods: range, outage: Outage) -> Fraction:
        """What a measure comes to in some periods, with this outage."""
        if not self._can_splice(measure):
            shares = measure.by_period(self._case, with_outages(self._others, outage))
            return _total(measure, shares, periods)
        added = self._added(measure)
        total: Fraction = self._total_without(measure, periods)
        total += sum(added[period - 1] for period in outage.periods if period in periods)
        if measure.reads_work_costs and outage.periods.start in periods:
            total += self._task.cost_at(outage.periods.start)
        return total

    def _added_by_period(self, measure: SumOverPeriods) -> list[Fraction]:
        """What the task adds to each period in which it is out, but for the cost of its work."""
        during = measure.by_period(self._case, self._always_out)
        added = [own - rest for own, rest in zip(during, self._without(measure), strict=True)]
        if measure.reads_work_costs:
            added[self._first - 1] -= self._task.cost_at(self._first)
        return added

    def _of_reserves(self) -> Callable[[Outage], float]:
        """In floats, which are far faster than the evaluator's fractions."""
        without = list(map(float, reserves(self._case, self._others)))
        during = list(map(float, reserves(self._case, self._always_out)))

        def base(outage: Outage) -> float:
            first, stop = outage.periods.start - 1, outage.periods.stop - 1
            left = [*without[:first], *during[first:stop], *without[stop:]]
            if isinstance(self._case.goal, SmallestReserve):
                return min(left)
            mean = fmean(left)
            deviation = fmean([abs(reserve - mean) for reserve in left])
            return float(f"{deviation:.12g}")  # without the noise, which would part equal starts

        return base


def _total(measure: SumOverPeriods, shares: list[Fraction], periods: range) -> Fraction:
    return measure.total(shares[periods.start - 1 : periods.stop - 1])
