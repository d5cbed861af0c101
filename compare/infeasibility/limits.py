"""A row's limits as the case states them, before they were rounded to whole steps."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from ...models import Case
from ...models.integer.problem import DEFERRED, LimitRow, Plan, Problem
from ...models.integer.rows import RowBuilder


def stated_limits(case: Case, row: LimitRow) -> Sequence[Fraction]:
    """The most that may be used of a row in each period, in the case's units."""
    if row.rule == "reserve":
        return _spare(case.capacity_mw, case.load_mw, case.required_reserve_mw)
    if row.rule == "area_reserve":
        area = next(area for area in case.areas if area.name == row.name)
        return _spare(case.area_capacity_mw(area), area.load_mw, area.min_reserve_mw)
    if row.rule == "resource":
        return next(each.limits for each in case.resources if each.name == row.name)
    if row.rule == "overlap":
        return [Fraction(1)] * case.periods
    group = next(group for group in case.groups if group.name == row.name)
    limit = group.max_out if row.rule == "group" else group.max_out_mw
    assert limit is not None
    return [Fraction(limit)] * case.periods


def stated_minimums(case: Case, row: LimitRow) -> Sequence[Fraction]:
    """The least that must be used of a row in each period, or nothing if it has no minimum."""
    if not row.minimums:
        return ()
    return next(each.minimums for each in case.resources if each.name == row.name)


def exact_limits(case: Case, row: LimitRow, index: int) -> Sequence[Fraction]:
    """The limits, in its steps, of the row at this position. The jobs' use is held to them."""
    limits = stated_limits(case, row)
    if row.rule == "resource":
        return [(limit + _tolerance(case, row)) / row.step for limit in limits]
    if row.rule in ("reserve", "area_reserve"):
        in_steps = [limit / row.step for limit in limits]
    else:
        in_steps = [limits[0] / row.step] * case.periods
    for period, steps in case.derived(_counted_twice).get(index, {}).items():
        in_steps[period] += steps
    return in_steps


def exact_minimums(case: Case, row: LimitRow) -> Sequence[Fraction]:
    """The minimums of a row in its steps."""
    return [(least - _tolerance(case, row)) / row.step for least in stated_minimums(case, row)]


def known_plan(case: Case, problem: Problem) -> Plan:
    """The plan with the known outages, and all other work deferred."""
    return [
        next(job.placements(), DEFERRED) if task.name in case.known_outages else DEFERRED
        for task, job in zip(case.tasks, problem.jobs, strict=True)
    ]


def _tolerance(case: Case, row: LimitRow) -> Fraction:
    return next(each.tolerance for each in case.resources if each.name == row.name)


def _spare(
    capacity: Fraction, loads: Sequence[Fraction], required: Sequence[Fraction]
) -> list[Fraction]:
    return [capacity - load - reserve for load, reserve in zip(loads, required, strict=True)]


def _counted_twice(case: Case) -> dict[int, dict[int, int]]:
    """By row and period, how far known outages on one unit add up to more than their worst."""
    units = [outage.unit for outage in case.known_outages.values()]
    if len(set(units)) == len(units):
        return {}
    builder = RowBuilder(case)
    together: dict[tuple[int, int, str], list[int]] = defaultdict(list)
    for name, outage in case.known_outages.items():
        task = case.task_by_name[name]
        for row, profile in builder.usage(task, task.modes[0]):
            for period in outage.periods:
                together[row, period - 1, outage.unit].append(profile[0])
    extra: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for (row, period, _), amounts in together.items():
        if len(amounts) > 1 and period < case.periods:
            extra[row][period] += sum(amounts) - max(amounts)
    return {row: dict(by_period) for row, by_period in extra.items()}
