"""Reading a source's tables in order, and putting the case together."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction

from ...models import Case, InputError, Resource
from ...models.case import PERIOD_DAYS
from ...models.limits import MAX_PERIODS, MAX_TASK_PERIODS, size_faults
from ..layouts import AREAS, BLACKOUTS, GROUPS, LOAD, PRECEDENCE, SHORTENED, TASKS, UNITS
from ..notes import Problems, note
from ..tables.layout import Layout
from ..tables.row import Row
from ..tables.table import Table
from ..timeline import Timeline
from .areas import read_areas, remark_on_lookalikes
from .faults import Origins, report_faults
from .fleet import Fleet
from .load import Load, read_load
from .rules import read_blackouts, read_groups, read_precedences
from .settings import Settings, parse_settings
from .source import Source


class _Tables:
    """Opens a source's tables, and remembers those that could not be read."""

    def __init__(self, source: Source, problems: Problems) -> None:
        self._source, self._problems = source, problems
        self.opened: dict[str, Table] = {}
        self.unread = {"units", "load"} - set(source.tables)

    def open(self, layout: Layout, names: Collection[str] = ()) -> Table | None:
        if layout.name in self._source.tables:
            with self._problems.gathering():
                self.opened[layout.name] = self._source.tables[layout.name](layout, names)
            table = self.opened.get(layout.name)
            if table is None or (
                layout.columns[0].required and layout.columns[0].name not in table
            ):
                self.unread.add(layout.name)
        return self.opened.get(layout.name)

    def rows(self, layout: Layout, names: Collection[str] = ()) -> Iterable[Row]:
        return self.open(layout, names) or ()


def read_case(source: Source, problems: Problems) -> Case:
    """The source's case, or an InputError with everything that is wrong with it."""
    settings = _read_settings(source, problems)
    resources = list(settings.resources)
    tables = _Tables(source, problems)
    units_layout = UNITS.with_optional("duration") if "tasks" in source.tables else UNITS
    unit_rows = list(tables.rows(units_layout.with_amounts(resources)))
    _refuse_oversize(source, len(unit_rows), 0, 0)
    unit_names = {row.raw("unit") for row in unit_rows}
    task_rows = list(tables.rows(TASKS.with_amounts(resources), unit_names))
    load = _read_load(tables, settings, {row.raw("area") for row in unit_rows} - {""}, problems)
    due = len(task_rows) + sum(row.raw("duration") not in ("", "0") for row in unit_rows)
    _refuse_oversize(source, 0, due, len(load.peaks))

    fleet = Fleet(load.timeline, resources)
    fleet.add_units(unit_rows)
    fleet.add_tasks(task_rows)
    task_names = {task.name for task in fleet.tasks}
    if shortened := tables.open(SHORTENED.with_amounts(resources), task_names):
        fleet.add_shortened(
            shortened, all_tasks_known=bool(fleet.units) and "tasks" not in tables.unread
        )
    precedences = list(read_precedences(tables.rows(PRECEDENCE, task_names), load.timeline))
    groups = list(read_groups(tables.rows(GROUPS, unit_names), unit_names))
    blackouts = list(read_blackouts(tables.rows(BLACKOUTS, unit_names), load.timeline, unit_names))
    areas = list(
        read_areas(tables.rows(AREAS, {unit.area for unit in fleet.units if unit.area}), load)
    )
    remark_on_lookalikes(unit_rows, [area.name for area, _ in areas])
    for table in tables.opened.values():
        table.finish()

    # Without the load, the longest horizon lets the other tables be checked all the same.
    peaks = load.peaks or (Fraction(0),) * min(MAX_PERIODS, MAX_TASK_PERIODS // max(1, due))
    limits = load.limits if load.peaks else {}
    case = Case(
        source.name,
        tuple(fleet.units),
        tuple(fleet.tasks),
        peaks,
        settings.objective,
        title=settings.title,
        cut_policy=settings.cut_policy,
        reserve_margin=settings.reserve_margin,
        min_reserve_mw=load.min_reserve_mw,
        resources=tuple(
            Resource(name, limits.get(name, (limit,) * len(peaks)))
            for name, limit in settings.resources.items()
        ),
        precedences=tuple(rule for rule, _ in precedences),
        groups=tuple(rule for rule, _ in groups),
        blackouts=tuple(rule for rule, _ in blackouts),
        areas=tuple(area for area, _ in areas),
        period=load.timeline.period if settings.period is None else settings.period,
        start_date=None
        if load.timeline.in_doubt and not load.timeline.period
        else load.timeline.start_date,
    )
    rows = {
        "units": fleet.unit_rows,
        "tasks": [each[0] for each in fleet.task_rows],
        "precedences": [row for _, row in precedences],
        "groups": [row for _, row in groups],
        "blackouts": [row for _, row in blackouts],
        "areas": [row for _, row in areas],
    }
    units_place = tables.opened["units"].grid.place if "units" in tables.opened else source.place
    report_faults(
        case, Origins(settings, units_place, rows, fleet.task_rows, tables.unread), problems
    )
    problems.raise_any()
    for name in resources:
        if not any(
            name in tables.opened[table] for table in ("units", "tasks") if table in tables.opened
        ):
            note(
                f"{settings.place}: no task needs {name}, as the units have no column of that name"
            )
    return case


def _read_settings(source: Source, problems: Problems) -> Settings:
    entries = None
    with problems.gathering():
        entries = source.settings()
    if entries is None:
        return Settings(source.settings_place, failed=True)
    return parse_settings(entries, source.settings_place, problems)


def _read_load(tables: _Tables, settings: Settings, areas: set[str], problems: Problems) -> Load:
    period = settings.period if settings.period in PERIOD_DAYS else None
    load = Load(
        Timeline(period, settings.start_date, in_doubt=settings.failed or period != settings.period)
    )
    if table := tables.open(LOAD.with_amounts(settings.resources)):
        with problems.gathering():
            load = read_load(table, load.timeline, settings.resources, areas)
    return load if load.peaks else replace(load, timeline=replace(load.timeline, in_doubt=True))


def _refuse_oversize(source: Source, units: int, tasks: int, periods: int) -> None:
    if faults := size_faults(units, tasks, periods):
        raise InputError(*(f"{source.place}: {fault}" for fault in faults))
