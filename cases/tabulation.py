"""A case as settings and tables, ready to be written in either form."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..models import Case, Mode, Task
from .layouts import CASE_TABLES, LOAD, WITH_RESOURCES
from .members import Members
from .tables.grid import Value
from .tables.layout import Layout
from .tables.numbers import decimal_text
from .version import FORMAT

Record = dict[str, Value]


def settings_of(case: Case) -> Record:
    """The settings, with None for those at their default."""
    return {
        "format": FORMAT,
        "title": case.title or None,
        "objective": case.objective_name,
        "cut_policy": None if case.cut_policy == "product" else case.cut_policy,
        "reserve_margin": case.reserve_margin or None,
        "period": case.period,
        "start_date": case.start_date,
    }


def tables_of(case: Case, *, blanks: bool) -> dict[str, list[Sequence[Value]]]:
    """The rows of each table, its header first. Unused tables and columns are left out, unless `blanks`."""
    own, further = _split_tasks(case)
    members = Members(case.unit_by_name)
    records: dict[str, list[Record]] = {
        "units": [
            {
                "unit": unit.name,
                "capacity_mw": unit.capacity_mw,
                "forced_outage_rate": unit.forced_outage_rate,
                "area": unit.area,
                **(_work(case, own[unit.name]) if unit.name in own else {"duration": 0}),
            }
            for unit in case.units
        ],
        "load": list(_load(case)),
        "tasks": [{"task": task.name, "unit": task.unit, **_work(case, task)} for task in further],
        "shortened": [
            {"unit": task.name, **{name: 0 for name, _ in task.modes[0].usage}, **_mode(mode)}
            for task in case.tasks
            for mode in task.modes[1:]
        ],
        "precedence": [
            {
                "before": link.before,
                "after": link.after,
                "min_gap": link.min_gap or None,
                "max_gap": link.max_gap,
            }
            for link in case.precedences
        ],
        "groups": [
            {"group": group.name, "units": members.join(group.units)}
            | {"max_out": group.max_out, "max_out_mw": group.max_out_mw}
            for group in case.groups
        ],
        "blackouts": [
            {
                "unit": each.unit,
                "first": _opening(case, each.first),
                "last": _closing(case, each.last),
            }
            for each in case.blackouts
        ],
        "areas": [
            {"area": area.name, "period": period, "load_mw": load, "min_reserve_mw": reserve}
            for area in case.areas
            for period, (load, reserve) in enumerate(
                zip(area.load_mw, area.min_reserve_mw, strict=True), 1
            )
        ],
    }
    return {
        layout.name: _rows(case, layout, records[layout.name], blanks)
        for layout in CASE_TABLES
        if blanks or records[layout.name]
    }


def _rows(case: Case, layout: Layout, records: list[Record], blanks: bool) -> list[Sequence[Value]]:
    resources = [resource.name for resource in case.resources] if layout in WITH_RESOURCES else []
    offered = {"load": ["period", "load_mw", "min_reserve_mw"], "shortened": ["unit", "duration"]}
    used = {name for record in records for name, value in record.items() if value is not None}
    used |= set() if layout is LOAD else set(resources)
    header = [
        name
        for name in [*offered.get(layout.name, layout.by_name), *resources]
        if blanks or name in used
    ]
    return [header, *([record.get(name) for name in header] for record in records)]


def _split_tasks(case: Case) -> tuple[dict[str, Task], Sequence[Task]]:
    """The tasks that go in their unit's row, and the rest. Read back, they come in the same order."""
    positions = {unit.name: position for position, unit in enumerate(case.units)}
    own, previous = {}, -1
    for task in case.tasks:
        if task.name != task.unit or positions[task.unit] < previous:
            break
        own[task.unit], previous = task, positions[task.unit]
    return own, case.tasks[len(own) :]


def _work(case: Case, task: Task) -> Record:
    return {
        "earliest": None
        if task.earliest == 1 and task.latest is None
        else _opening(case, task.earliest),
        "latest": None if task.latest is None else _closing(case, task.latest),
        "fixed_start": None if task.fixed_start is None else _opening(case, task.fixed_start),
        "can_defer": "yes" if task.can_defer else None,
        "outage_mw": task.outage_mw,
        **_mode(task.modes[0]),
    }


def _mode(mode: Mode) -> Record:
    return {"duration": mode.duration, **{name: _profile(amounts) for name, amounts in mode.usage}}


def _profile(amounts: tuple[Fraction, ...]) -> Value:
    return (
        amounts[0]
        if amounts.count(amounts[0]) == len(amounts)
        else "+".join(map(decimal_text, amounts))
    )


def _load(case: Case) -> Iterator[Record]:
    varying = {
        resource.name: resource.limits
        for resource in case.resources
        if len(set(resource.limits)) > 1
    }
    series = {"load_mw": case.load_mw, "min_reserve_mw": case.min_reserve_mw, **varying}
    for index in range(case.periods):
        yield {
            "period": index + 1,
            **{name: values[index] for name, values in series.items() if values},
        }


def _opening(case: Case, period: int) -> Value:
    return (period <= case.periods and case.first_day(period)) or period


def _closing(case: Case, period: int) -> Value:
    return (period <= case.periods and case.last_day(period)) or period
