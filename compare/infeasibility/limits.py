"""A row's limits as the case states them, before they were rounded to whole steps.

Where linked areas have too many sets to list, `AreaRows` states those that turn out to matter.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import compress
from typing import TYPE_CHECKING

from ...models import Case, Mode, Outage, Schedule, evaluate
from ...models.availability import firm_mw
from ...models.integer.problem import DEFERRED, LimitRow, Plan, Problem
from ...models.integer.rows import RowBuilder
from ...models.translation import with_area_rows
from ..results.figures import rules_alone

if TYPE_CHECKING:
    from ...models.grid.reserve import Supply

AreaSet = frozenset[int]  # the positions of some areas
Use = Mapping[int, Mapping[int, int]]  # the steps that an outage uses, by row and period from 0


class AreaRows:
    """Adds the row of each set of areas that a schedule leaves short, if the problem lacks it.

    Attributes:
        case: The case, whose problem has the rows so far. It is a new object once it has more.
    """

    def __init__(self, case: Case) -> None:
        self.case = case

    def learn_from(self, schedule: Schedule) -> bool:
        """Add the rows that a schedule shows to be missing, and say whether there were any."""
        case = self.case
        if not has_unstated_rows(case):
            return False
        from ...models.grid.reserve import reserve_rule

        rule = case.derived(reserve_rule)
        supply, every_area = rule.supply(schedule), range(len(rule.network.areas))
        broken = evaluate(case.derived(rules_alone), schedule).violations
        periods = {each.periods[0] - 1 for each in broken if each.rule == "area_reserve"}
        short = [
            each for t in sorted(periods) for each in rule.short_sets(t, supply[t], every_area)
        ]
        stated = set(case.derived(_sets_by_name).values())
        missing = [areas for areas in dict.fromkeys(short) if areas not in stated]
        if missing:
            self.case = _with_sets(case, [*case.derived(_further_sets), *missing])
        return bool(missing)


def has_unstated_rows(case: Case) -> bool:
    """Whether a plan can keep every row of the problem and still leave some areas short."""
    if not case.links:
        return False
    from ...models.grid.network import network

    return case.derived(network).connected_sets is None


def with_rows_of(stated: Case, variant: Case) -> Case:
    """A variant of a case, with rows for the same sets of areas."""
    further = stated.derived(_further_sets)
    return _with_sets(variant, further) if further else variant


def links_into(case: Case, name: str) -> Mapping[str, int]:
    """The links that lead into the set of areas of this name, each with its direction."""
    if not case.links:
        return {}
    from ...models.grid.network import network

    return case.derived(network).inward(case.derived(_sets_by_name)[name])


def row_use(case: Case, builder: RowBuilder, outage: Outage) -> Use:
    """What an outage uses of the rows, even at a start that its job does not have."""
    task, first = case.task_by_name[outage.task], outage.periods.start
    mode = task.mode_at(first, outage.work)
    if mode is None:
        return {}  # deferred
    if outage.spills:
        mode = mode.spilled()
    return {
        row: dict(compress(enumerate(profile, first - 1), profile))  # but for the amounts of 0
        for row, profile in builder.usage(task, mode, first - 1)
    }


def whole_use(case: Case, row: LimitRow, name: str) -> list[Fraction]:
    """The steps of a row that a unit or link takes in each period, when all of it is out."""
    if row.rule == "group":
        return [Fraction(1)] * case.periods
    megawatts = [case.rating_mw(name, period) for period in range(1, case.periods + 1)]
    if name in case.link_by_name:
        way = links_into(case, row.name)[name]
        megawatts = [case.link_by_name[name].limits(rating)[way] for rating in megawatts]
    elif row.rule != "group_mw":
        megawatts = list(map(case.unit_by_name[name].firm, megawatts))
    return [amount / row.step for amount in megawatts]


def stated_limits(case: Case, row: LimitRow) -> Sequence[Fraction]:
    """The most that may be used of a row in each period, in the case's units."""
    if row.rule == "reserve":
        return _spare(firm_mw(case), case.load_mw, case.required_reserve_mw)
    if row.rule == "area_reserve" and case.links:
        return _linked_spare(case, case.derived(_sets_by_name)[row.name])
    if row.rule == "area_reserve":
        area = next(area for area in case.areas if area.name == row.name)
        inside = [unit for unit in case.units if unit.area == area.name]
        return _spare(firm_mw(case, inside), area.load_mw, area.min_reserve_mw)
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
    capacities: Sequence[Fraction], loads: Sequence[Fraction], required: Sequence[Fraction]
) -> list[Fraction]:
    by_period = zip(capacities, loads, required, strict=True)
    return [capacity - load - reserve for capacity, load, reserve in by_period]


def _linked_spare(case: Case, areas: AreaSet) -> list[Fraction]:
    from ...models.grid.reserve import reserve_rule

    rule = case.derived(reserve_rule)
    return [rule.spare(areas, *each) for each in enumerate(case.derived(_full_supply))]


def _full_supply(case: Case) -> "Sequence[Supply]":
    from ...models.grid.reserve import reserve_rule

    return case.derived(reserve_rule).supply(())


def _further_sets(case: Case) -> Sequence[AreaSet]:
    """The sets that have been given a row beside the single areas, which at first is none."""
    return ()


def _with_sets(case: Case, further: Sequence[AreaSet]) -> Case:
    case = with_area_rows(case, further).rederived(_further_sets, further)
    case = case.rederived(_sets_by_name, _sets_by_name(case))
    return case.rederived(_counted_twice, _counted_twice(case))


def _sets_by_name(case: Case) -> Mapping[str, AreaSet]:
    from ...models.grid.network import network

    graph = case.derived(network)
    singles = [frozenset([area]) for area in range(len(graph.areas))]
    sets = graph.connected_sets or [*singles, *case.derived(_further_sets)]
    return {graph.name(areas): areas for areas in sets}


def _counted_twice(case: Case) -> dict[int, dict[int, int]]:
    """By row and period, how far known outages on one unit add up to more than their worst."""
    units = [outage.unit for outage in case.known_outages.values()]
    if len(set(units)) == len(units):
        return {}
    builder = RowBuilder(case, case.derived(_further_sets))
    together: dict[tuple[int, int, str], list[int]] = defaultdict(list)
    for name, outage in case.known_outages.items():
        task, first = case.task_by_name[name], outage.periods.start - 1
        for row, profile in builder.usage(task, Mode(outage.duration), first):
            for period, amount in enumerate(profile, first):
                together[row, period, outage.unit].append(amount)
    extra: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for (row, period, _), amounts in together.items():
        if len(amounts) > 1 and period < case.periods:
            extra[row][period] += sum(amounts) - max(amounts)
    return {row: dict(by_period) for row, by_period in extra.items()}
