"""Reading a source's tables in order, and putting the case together.

Reading goes on past each error, with a stand-in for what could not be read, so that the user gets
all of them at once.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

from ...models import Area, Case, InputError, Resource, Task, Unit
from ...models.errors import MAX_PERIODS, MAX_TASK_PERIODS, size_faults
from ...models.objectives import OBJECTIVES
from ...models.system import PERIOD_DAYS
from ...models.text import listing
from ...models.validation import Fault, find_faults
from ..layouts import (
    AREAS,
    BLACKOUTS,
    BY_START,
    GROUPS,
    LINKS,
    LOAD,
    PRECEDENCE,
    RATINGS,
    RESOURCE_MINIMUMS,
    SCENARIO_RISKS,
    SHORTENED,
    TASKS,
    UNITS,
    WITH_RESOURCES,
)
from ..notes import Problems, merging_notes, note
from ..tables.grid import MAX_ROWS, check_limit
from ..tables.header import Layout, key
from ..tables.table import Table, TableRow
from .fleet import Units, count_units, read_ratings
from .load import read_load
from .outage_log import LogOptions, OutageLog, is_plain, remark_on_cancelled
from .periods import Load
from .rules import (
    read_areas,
    read_blackouts,
    read_groups,
    read_minimums,
    read_precedences,
    remark_on_lookalikes,
    unlisted_areas,
)
from .settings import Entry, Settings, parse_settings
from .tasks import Risks, Tasks, add_shortened, add_starts
from .timeline import Timeline, claim_log_columns, dated_columns, has_end_column
from .work import release_lookalikes

_Rule = TypeVar("_Rule")

# Opens a table, given its layout and the names that it is likely to hold.
Opener = Callable[[Layout, Collection[str]], Table]


@dataclass(frozen=True)
class Source:
    """A case's settings and tables, each of which is read only when it is called for.

    Attributes:
        name: The case's name.
        place: The folder or workbook, as messages name it.
        settings_place: Where the settings are, likewise.
        settings: Reads the settings.
        tables: For each table that is there, the function that opens it.
        read_load: Takes the place of a load table, for load that comes in another form.
    """

    name: str
    place: str
    settings_place: str
    settings: Callable[[], list[Entry]]
    tables: Mapping[str, Opener]
    read_load: Callable[[Timeline], Load] | None = None


def read_case(source: Source, problems: Problems, objective: str | None = None) -> Case:
    """The source's case, with any other `objective`. An `InputError` has all that is wrong."""
    with merging_notes():
        return _CaseReader(source, _read_settings(source, problems, objective), problems).read()


class _CaseReader:
    """Reads one source, and remembers where each part of the case came from."""

    def __init__(self, source: Source, settings: Settings, problems: Problems) -> None:
        self._source = source
        self._problems = problems
        self._settings = settings
        self._opened: dict[str, Table] = {}
        # The tables that could not be read, whose absence from the case is no further fault.
        self._unread = {"units"} - set(source.tables)
        self._rows: dict[str, Sequence[TableRow]] = {}  # of each item in the case's collections

    def read(self) -> Case:
        units = self._read_units()
        further, log = self._open_tasks(units)
        due = _count_tasks(units, None if log else further)
        self._refuse_oversize(tasks=due)
        load = self._read_load(units)
        self._refuse_oversize(tasks=due, periods=len(load.peaks))
        # Without the load, the longest horizon lets the other tables be checked all the same.
        horizon = len(load.peaks) or min(MAX_PERIODS, MAX_TASK_PERIODS // max(1, due))
        units.add_service(load.timeline, horizon)
        if log:
            self._settle_log(log, load.timeline, horizon)
            self._refuse_oversize(tasks=_count_tasks(units, further), periods=len(load.peaks))
        tasks = self._read_tasks(units, further, load.timeline, horizon)
        case = self._assemble(units, tasks, load, horizon)

        for table in self._opened.values():
            table.finish()
        self._report_faults(case, tasks)
        self._problems.raise_any()
        self._note_unused_resources()
        self._note_assumed_duration_unit(case)
        return case

    def _open(self, layout: Layout, names: Collection[str] = ()) -> Table | None:
        """The table, or None if it is absent or cannot be read."""
        if layout.name not in self._source.tables:
            return None
        if any(layout.name == each.name for each in WITH_RESOURCES):
            layout = layout.with_amounts(self._settings.resources)
        with self._problems.gathering():
            self._opened[layout.name] = self._source.tables[layout.name](layout, names)
        table = self._opened.get(layout.name)
        needs_names = "unit" in layout.by_name and layout.by_name["unit"].required
        if table is None or (needs_names and "unit" not in table):
            self._unread.add(layout.name)
        return table

    def _open_later(self, layout: Layout, names: Collection[str] = ()) -> Table | None:
        """As `_open`, but a table that is plainly of another kind is passed over."""
        table = self._open(layout.with_optional(*layout.by_name), names)
        if table is None:
            return None
        missing = [each.name for each in layout.columns if each.required and each.name not in table]
        if len(missing) > 2 and not table.hints.foreign:
            note(f"{table.grid.place}: ignored, as it has no columns {listing(missing)}")
            del self._opened[layout.name]
            return None
        for name in missing:
            table.header.report_missing(name)
            self._unread.add(layout.name)
        return table

    def _prepare_work(self, table: Table) -> None:
        """Settle which columns of a table of units, links or tasks are remarks."""
        measures = [self._settings.objective, *self._settings.caps]
        known = [OBJECTIVES[name] for name in measures if name in OBJECTIVES]
        release_lookalikes(table, needs_costs=any(each.reads_work_costs for each in known))
        # A register has dozens of columns, of which an import would copy none to a schedule.
        table.header.keeps_spare |= not table.hints.foreign

    def _rows_of(self, layout: Layout, names: Collection[str] = ()) -> list[TableRow]:
        return list(self._open(layout, names) or ())

    def _read_units(self) -> Units:
        table = self._open(UNITS)
        if table is None:
            return Units([])
        claim_log_columns(table)
        self._prepare_work(table)
        if "tasks" not in self._source.tables:
            _require_duration(table)
        rows = count_units(table.rows, self._settings.resources)
        links = self._open_later(LINKS)
        assets = sum(row.count for row in rows) + len(links.rows if links else ())
        self._refuse_oversize(units=assets)
        units = Units(rows)
        if links is not None:
            self._prepare_work(links)
            units.add_links(links)
        return units

    def _open_tasks(self, units: Units) -> tuple[Table | None, OutageLog | None]:
        """The tasks table, and its reader if it is an outage log."""
        table = self._open(TASKS.with_optional("unit"), units.names)
        if table is None:
            return None, None
        capacities: dict[str, Fraction | None] = dict.fromkeys(units.alike)
        capacities |= {asset.name: asset.capacity_mw for asset in units.assets}
        options = LogOptions(requests=self._settings.objective == "requests")
        log = OutageLog(table, capacities, options)
        is_log = log.is_log and not is_plain(table)
        if is_log:
            log.claim_columns()
        else:
            claim_log_columns(table)
            _require_duration(table)
        # Only the rows of an outage log can do without names.
        for name in ("unit",) if is_log or has_end_column(table) else ("unit", "task"):
            if name not in table:
                table.header.report_missing(name)
                self._unread.add("tasks")
        self._prepare_work(table)
        if not is_log:
            remark_on_cancelled(table)
        return table, log if is_log and "unit" in table else None

    def _settle_log(self, log: OutageLog, timeline: Timeline, horizon: int) -> None:
        rows = log.table.rows
        log.settle(timeline, horizon)
        log.note_what_was_done()
        if any(row.failed for row in rows):
            self._unread.add("tasks")  # so that a rule may name what could not be read

    def _read_load(self, units: Units) -> Load:
        settings = self._settings
        timeline = Timeline(settings.period, settings.start_date, in_doubt=settings.failed)
        if settings.period not in (None, *PERIOD_DAYS):
            timeline = replace(timeline, period=None, in_doubt=True)
        load = Load(timeline)
        table = self._open(LOAD)
        with self._problems.gathering():
            if self._source.read_load:
                load = self._source.read_load(timeline)
            elif table is not None:
                linked = bool(units.links)
                load = read_load(table, timeline, settings.resources, units.areas, linked=linked)
        if not load.peaks:
            self._unread.add("load")
            return replace(load, timeline=replace(load.timeline, in_doubt=True))
        return load

    def _read_tasks(
        self, units: Units, further: Table | None, timeline: Timeline, horizon: int
    ) -> Tasks:
        tasks = Tasks(units, timeline, horizon, list(self._settings.resources))
        tasks.add_own()
        if further is not None:
            tasks.add_further(further)
        if "tasks" in self._unread:
            tasks.are_all_read = False
        add_shortened(self._rows_about(tasks, SHORTENED), tasks)
        add_starts(self._rows_about(tasks, BY_START), tasks)
        tasks.fit_to_service()
        return tasks

    def _rows_about(self, tasks: Tasks, layout: Layout) -> list[TableRow]:
        """The rows of a table that names a task in its column task, or else in its column unit."""
        table = self._open(layout, tasks.names)
        if table is None:
            return []
        if "unit" not in table and "task" not in table:
            table.header.report_missing("unit")
        count = sum(len(tasks.named(row.raw("task") or row.raw("unit"))) for row in table)
        check_limit(table.grid.place, count, MAX_ROWS, "rows for single tasks")
        return table.rows

    def _assemble(self, units: Units, tasks: Tasks, load: Load, horizon: int) -> Case:
        """Read the tables of rules, and make the case, which may yet be invalid."""
        settings = self._settings
        timeline = load.timeline
        rows = self._rows_of(PRECEDENCE, tasks.names)
        precedences = self._keep(
            "precedences", [*tasks.precedences, *read_precedences(rows, tasks)]
        )
        rows = self._rows_of(GROUPS, units.names)
        groups = self._keep("groups", read_groups(rows, timeline, units, horizon))
        rows = self._rows_of(BLACKOUTS, units.names)
        blackouts = self._keep("blackouts", read_blackouts(rows, timeline, units))
        areas = self._areas(units, load)
        table = self._open_later(RATINGS, units.names)
        ratings = (
            self._keep("ratings", read_ratings(table, timeline, units, horizon)) if table else ()
        )
        self._rows |= {"units": units.rows, "links": units.link_rows}
        reserves = load.min_reserve_mw or (Fraction(0),) * horizon
        risks = Risks(tasks, self._rows_about(tasks, SCENARIO_RISKS))
        # A start date is not to be blamed for the lack of a period that could not be read.
        start_date = None if timeline.in_doubt and not timeline.period else timeline.start_date
        return Case(
            self._source.name,
            tuple(units.units),
            tuple(entry.task for entry in tasks.entries),
            load.peaks or (Fraction(0),) * horizon,
            settings.objective,
            title=settings.title,
            cut_policy=settings.cut_policy,
            reserve_margin=settings.reserve_margin,
            min_reserve_mw=tuple(max(mw, settings.min_reserve_mw) for mw in reserves),
            resources=self._resources(load, horizon),
            precedences=precedences,
            groups=groups,
            blackouts=blackouts,
            areas=areas,
            period=timeline.period if settings.period is None else settings.period,
            start_date=start_date,
            chronology=load.chronology,
            load_uncertainty=settings.load_uncertainty,
            value_of_lost_load=settings.value_of_lost_load,
            scenarios=risks.scenarios(settings, self._source.place),
            ratings=ratings,
            links=tuple(units.links),
            caps=tuple(settings.caps.items()),
        )

    def _areas(self, units: Units, load: Load) -> tuple[Area, ...]:
        """The areas that have a rule. With links all have, whether or not a table lists them."""
        rows = self._rows_of(AREAS, units.areas)
        listed = self._keep("areas", read_areas(rows, load, linked=bool(units.links)))
        names = [area.name for area in listed]
        remark_on_lookalikes(units, names)
        if not units.links or not load.peaks:
            return listed
        if not listed and not load.area_peaks:
            self._problems.add(
                f"{self._source.place}: a case with links needs the load of each area. "
                f"Give the load table columns named {listing(units.areas)}."
            )
        return (*listed, *unlisted_areas(units, load, names))

    def _keep(self, collection: str, rules: Iterable[tuple[_Rule, TableRow]]) -> tuple[_Rule, ...]:
        """The rules without their rows, which are kept for placing faults."""
        pairs = list(rules)
        self._rows[collection] = [row for _, row in pairs]
        return tuple(rule for rule, _ in pairs)

    def _resources(self, load: Load, horizon: int) -> tuple[Resource, ...]:
        settings = self._settings
        rows = self._rows_of(RESOURCE_MINIMUMS, settings.resources)
        minimums = read_minimums(rows, load.timeline, settings.resources, horizon)
        return tuple(
            Resource(
                name,
                load.limits.get(name) or (limit,) * horizon,
                minimums=tuple(minimums.get(name, ())),
                tolerance=settings.tolerances.get(name, Fraction(0)),
            )
            for name, limit in settings.resources.items()
        )

    def _report_faults(self, case: Case, tasks: Tasks) -> None:
        """Validate the case, and give each fault its file, row and column."""
        has_unread_cells = self._problems.has_errors
        for fault in find_faults(case):
            is_need = fault.field == "objective" and case.objective in OBJECTIVES
            if has_unread_cells and (is_need or fault.field == "caps"):
                continue  # the data that the objective lacks may be in those cells
            if self._follows_from_unread(fault) or (fault.index is not None and not case.units):
                continue
            rows = self._rows.get(fault.collection, ())
            if fault.index is not None and fault.collection == "tasks":
                _report_task(case, case.tasks[fault.index], tasks.entries[fault.index].rows, fault)
            elif fault.index is not None and fault.index < len(rows):
                name = getattr(getattr(case, fault.collection)[fault.index], "name", "")
                _fail(rows[fault.index], _column_of(fault), fault.message, name)
            elif fault.collection == "units":
                self._problems.add(f"{self._opened['units'].grid.place}: {fault.message}")
            else:
                self._problems.add(f"{self._settings.place_of(fault)}: {fault.message}")

    def _follows_from_unread(self, fault: Fault) -> bool:
        unread = self._unread
        if fault.collection == "settings":
            return False
        if "units" in unread or ("links" in unread and fault.field in ("unit", "units")):
            return True
        return "tasks" in unread and fault.field in ("before", "after")

    def _refuse_oversize(self, *, units: int = 0, tasks: int = 0, periods: int = 0) -> None:
        faults = size_faults(units, tasks, periods)
        if faults:
            raise InputError(*(f"{self._source.place}: {fault}" for fault in faults))

    def _note_unused_resources(self) -> None:
        tables = [table for name, table in self._opened.items() if name != "load"]
        for name in self._settings.resources:
            if not any(name in table for table in tables):
                place = self._settings.place
                note(f"{place}: no task needs {name}, as the units have no column of that name")

    def _note_assumed_duration_unit(self, case: Case) -> None:
        """In our own format a duration counts periods, but another program's may count hours."""
        table = self._opened["units"]
        if not table.hints.foreign or "duration" not in table or not case.tasks:
            return
        if table.header.bindings["duration"].measure:
            return
        if any(row.raw("duration")[-1:].isdigit() for row in table):
            note(
                f"{table.place_of('duration')}: nothing gives the unit of measure, so these are "
                f"read as {case.period_noun}s. If they are not, give --duration-unit."
            )


def _read_settings(source: Source, problems: Problems, objective: str | None) -> Settings:
    entries = None
    with problems.gathering():
        entries = source.settings()
    if entries is None:
        return Settings(source.settings_place, failed=True)
    if objective:
        entries = [entry for entry in entries if key(entry.name) != "objective"]
        entries.append(Entry("objective", objective, source.settings_place))
    return parse_settings(entries, source.settings_place, problems)


def _require_duration(table: Table) -> None:
    recurs = "durations" in table and "max_interval" in table
    if "duration" not in table and not has_end_column(table) and not recurs:
        table.header.report_missing("duration")


def _count_tasks(units: Units, further: Table | None) -> int:
    """How many tasks the rows give, with recurring work as one, before any of them is read."""
    count = 0
    for row, names in units.names_in.items():
        _, end_column = dated_columns(row)
        if row.raw("duration") not in ("", "0") or row.raw(end_column):
            count += len(names)
    for row in further or ():
        count += len(units.named(row.raw("unit")))
    return count


# Finding the cell of a fault that validation has found.


def _column_of(fault: Fault) -> str:
    """The names of the groups are in the column group, and so on."""
    return fault.collection.removesuffix("s") if fault.field == "name" else fault.field


def _report_task(case: Case, task: Task, rows: Sequence[TableRow], fault: Fault) -> None:
    row = rows[0]
    column = _column_of(fault)
    if column == "task" and "task" not in row.table:
        column = "unit"  # a unit's own task, whose repeated name has been reported for the unit
    elif column not in ("task", "unit"):
        if "duration" in row.failed:
            return  # the task has a stand-in for its duration
        row = rows[_mode_at_fault(case, task, fault)]
    if column == "unit" and row.table.own("link"):
        column = "link"
    elif column == "modes":
        column = "duration"
    elif column == "fixed_start":
        column, _ = dated_columns(row)
    _fail(row, column, fault.message, task.label)


def _fail(row: TableRow, column: str, message: str, subject: str) -> None:
    """Report a cell's first fault. Faults that differ only in their subject have one cause."""
    if column not in row.failed:
        row.fail(column, message, message.replace(subject, ""))


def _mode_at_fault(case: Case, task: Task, fault: Fault) -> int:
    """Which mode brings the fault, found by validating the task with ever more of its modes."""
    if len(task.modes) == 1:
        return 0
    unit = Unit(task.unit, case.asset_by_name[task.unit].capacity_mw)
    alone = Case(
        case.name,
        (unit,),
        (),
        case.load_mw,
        resources=case.resources,
        period=case.period,
        start_date=case.start_date,
    )
    for count in range(1, len(task.modes)):
        trial = replace(alone, tasks=(replace(task, modes=task.modes[:count]),))
        if any(each.message == fault.message for each in find_faults(trial)):
            return count - 1
    return len(task.modes) - 1
