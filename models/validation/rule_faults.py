"""Faults in the precedences, groups and no-outage periods."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from ..case import Case
from ..text import Hints
from .fault import Fault


def precedence_faults(case: Case) -> Iterator[Fault]:
    """Precedences must name tasks, have sound gaps, and form no cycle."""
    hints = Hints(case.task_by_name)
    for index, rule in enumerate(case.precedences):
        for field, name in (("before", rule.before), ("after", rule.after)):
            if name in case.task_by_name:
                continue
            if name in case.asset_by_name:
                message = f"unit {name} has no task of that name due"
            else:
                message = hints.unknown("unit or task", name)
            yield Fault("precedences", index, field, message)
        if rule.min_gap < 0:
            yield Fault("precedences", index, "min_gap", "min_gap must not be negative")
        if rule.max_gap is not None and rule.max_gap < rule.min_gap:
            yield Fault("precedences", index, "max_gap", "max_gap is below min_gap")
    yield from _cycle(case)


def _cycle(case: Case) -> Iterator[Fault]:
    order: TopologicalSorter[str] = TopologicalSorter()
    for rule in case.precedences:
        order.add(rule.after, rule.before)
    try:
        order.prepare()
    except CycleError as error:
        cycle = error.args[1]
        pairs = [[rule.before, rule.after] for rule in case.precedences]
        message = f"the precedences form a cycle: {' before '.join(cycle)}"
        yield Fault("precedences", pairs.index(cycle[-2:]), "after", message)


def group_faults(case: Case) -> Iterator[Fault]:
    """A group must list known units, each once, and have a limit."""
    hints = Hints(case.asset_by_name)
    for index, group in enumerate(case.groups):
        for name in group.units:
            if name not in case.asset_by_name:
                yield Fault("groups", index, "units", hints.unknown("unit", name))
        if len(set(group.units)) < len(group.units):
            yield Fault("groups", index, "units", f"group {group.name} lists a unit twice")
        if group.max_out is None and group.max_out_mw is None:
            message = f"group {group.name} needs max_out or max_out_mw"
            yield Fault("groups", index, "max_out", message)
        for field in ("max_out", "max_out_mw"):
            if (getattr(group, field) or 0) < 0:
                message = f"{field} of group {group.name} must not be negative"
                yield Fault("groups", index, field, message)


def blackout_faults(case: Case) -> Iterator[Fault]:
    """A no-outage period must name a known unit, and run forwards."""
    hints = Hints(case.asset_by_name)
    for index, blackout in enumerate(case.blackouts):
        if blackout.unit is not None and blackout.unit not in case.asset_by_name:
            yield Fault("blackouts", index, "unit", hints.unknown("unit", blackout.unit))
        if not 1 <= blackout.first <= blackout.last:
            message = "a no-outage period starts in period 1 or later and ends no earlier"
            yield Fault("blackouts", index, "last", message)
