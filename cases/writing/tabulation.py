"""A case as settings and tables, ready to be written as a folder or as a workbook."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from ...models import Case, Mode, Task
from ..layouts import CASE_TABLES, LOAD, WITH_RESOURCES
from ..members import Members
from ..tables.grid import Value
from ..tables.layout import Layout, key
from ..tables.numbers import decimal_text
from ..version import FORMAT

Record = dict[str, Value]  # one row, by column; None is an empty cell

# The columns of a blank table, where it does not offer all that can be read.
_OFFERED = {
    "load": ("period", "load_mw", "min_reserve_mw"),
    "shortened": ("unit", "duration"),
}


def settings_of(case: Case) -> Record:
    """The settings but for the resources, with None for those at their default."""
    settings: Record = {
        "format": FORMAT,
        "title": case.title or None,
        "objective": case.objective_name,
        "cut_policy": None,
        "reserve_margin": case.reserve_margin or None,
        "period": case.period,
        "start_date": case.start_date,
    }
    if case.cut_policy != "product":
        settings["cut_policy"] = case.cut_policy
    if case.reserve_margin >= 1:
        # Without the sign, the reader would ask whether a percentage was meant.
        settings["reserve_margin"] = f"{decimal_text(100 * case.reserve_margin)}%"
    return settings


def tables_of(case: Case, *, blanks: bool) -> dict[str, list[Sequence[Value]]]:
    """The rows of each table, its header first.

    Tables and columns that the case does not use are left out, unless `blanks`.
    """
    own, further = _split_tasks(case)
    records: dict[str, Iterable[Record]] = {
        "units": _units(case, own),
        "load": _load(case),
        "tasks": _tasks(case, further),
        "shortened": _shortened(case),
        "precedence": _precedences(case),
        "groups": _groups(case),
        "blackouts": _blackouts(case),
        "areas": _areas(case),
    }
    tables = {}
    for layout in CASE_TABLES:
        filled = list(records[layout.name])
        if filled or blanks:
            header = _header(case, layout, filled, blanks)
            rows = [list(map(record.get, header)) for record in filled]
            tables[layout.name] = [header, *rows]
    return tables


def _header(case: Case, layout: Layout, records: list[Record], blanks: bool) -> Sequence[str]:
    resources = []
    if layout in WITH_RESOURCES:
        resources = [resource.name for resource in case.resources]
    shown: set[str] = set()
    for record in records:
        shown.update(name for name, value in record.items() if value is not None)
    if blanks:
        shown.update(_OFFERED.get(layout.name, layout.by_name))
    if blanks or layout is not LOAD:
        shown.update(resources)
    taken = set(map(key, resources))
    columns = [name for name in layout.by_name if key(name) not in taken]
    return [name for name in [*columns, *resources] if name in shown]


def _split_tasks(case: Case) -> tuple[dict[str, Task], Sequence[Task]]:
    """The tasks that go in their unit's row, and the rest. Read back, they keep their order."""
    positions = {unit.name: position for position, unit in enumerate(case.units)}
    own = {}
    previous = -1
    for task in case.tasks:
        if task.name != task.unit or positions[task.unit] < previous:
            break
        own[task.unit] = task
        previous = positions[task.unit]
    return own, case.tasks[len(own) :]


def _units(case: Case, own: dict[str, Task]) -> Iterator[Record]:
    for unit in case.units:
        record: Record = {
            "unit": unit.name,
            "capacity_mw": unit.capacity_mw,
            "forced_outage_rate": unit.forced_outage_rate,
            "area": unit.area,
            "duration": 0,
        }
        if unit.name in own:
            record |= _work(case, own[unit.name])
        yield record


def _tasks(case: Case, tasks: Iterable[Task]) -> Iterator[Record]:
    for task in tasks:
        yield {"task": task.name, "unit": task.unit} | _work(case, task)


def _work(case: Case, task: Task) -> Record:
    """What the units and the tasks tables both say of a task."""
    record = _mode(task.modes[0])
    record["outage_mw"] = task.outage_mw
    if task.earliest != 1 or task.latest is not None:
        record["earliest"] = _first_day(case, task.earliest)
    if task.latest is not None:
        record["latest"] = _last_day(case, task.latest)
    if task.fixed_start is not None:
        record["fixed_start"] = _first_day(case, task.fixed_start)
    if task.can_defer:
        record["can_defer"] = "yes"
    return record


def _shortened(case: Case) -> Iterator[Record]:
    for task in case.tasks:
        # An empty cell for a resource that the normal duration needs would get a note.
        no_needs: Record = {resource: 0 for resource, _ in task.modes[0].usage}
        for mode in task.modes[1:]:
            yield {"unit": task.name} | no_needs | _mode(mode)


def _mode(mode: Mode) -> Record:
    record: Record = {"duration": mode.duration}
    for resource, amounts in mode.usage:
        record[resource] = _profile(amounts)
    return record


def _profile(amounts: tuple[Fraction, ...]) -> Value:
    if amounts.count(amounts[0]) == len(amounts):
        return amounts[0]
    return "+".join(map(decimal_text, amounts))


def _load(case: Case) -> Iterator[Record]:
    series = {"load_mw": case.load_mw}
    if case.min_reserve_mw:
        series["min_reserve_mw"] = case.min_reserve_mw
    for resource in case.resources:
        if len(set(resource.limits)) > 1:
            series[resource.name] = resource.limits
    for index in range(case.periods):
        record: Record = {name: values[index] for name, values in series.items()}
        yield {"period": index + 1} | record


def _precedences(case: Case) -> Iterator[Record]:
    for precedence in case.precedences:
        yield {
            "before": precedence.before,
            "after": precedence.after,
            "min_gap": precedence.min_gap or None,
            "max_gap": precedence.max_gap,
        }


def _groups(case: Case) -> Iterator[Record]:
    members = Members(case.unit_by_name)
    for group in case.groups:
        yield {
            "group": group.name,
            "units": members.join(group.units),
            "max_out": group.max_out,
            "max_out_mw": group.max_out_mw,
        }


def _blackouts(case: Case) -> Iterator[Record]:
    for blackout in case.blackouts:
        yield {
            "unit": blackout.unit,
            "first": _first_day(case, blackout.first),
            "last": _last_day(case, blackout.last),
        }


def _areas(case: Case) -> Iterator[Record]:
    for area in case.areas:
        for index in range(case.periods):
            yield {
                "area": area.name,
                "period": index + 1,
                "load_mw": area.load_mw[index],
                "min_reserve_mw": area.min_reserve_mw[index],
            }


def _first_day(case: Case, period: int) -> Value:
    """The period's first day, or its number if it has no date or lies past the horizon."""
    if period > case.periods:
        return period
    return case.first_day(period) or period


def _last_day(case: Case, period: int) -> Value:
    """Likewise its last day."""
    if period > case.periods:
        return period
    return case.last_day(period) or period
