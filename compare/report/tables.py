"""The report's tables, as text."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple, SupportsFloat

from ...models import Case
from ...models.text import counted
from ..infeasibility.obstacles import FACTS
from .gantt import GanttRow
from .view import LOLP, ScheduleView
from .wording import amount, chance, change_summary, moment, sentence_case, shift, stretch

# How the page sets a column. A "fixed" one is never wrapped, and a "stretch" only between dates.
Setting = Literal["name", "figure", "fixed", "stretch", "prose"]


class TextColumn(NamedTuple):
    """A heading and the cells under it."""

    heading: str
    kind: Setting
    cells: list[str]


class TextTable:
    """Columns of equal length. Those that have nothing to say are left out."""

    def __init__(self, columns: Iterable[TextColumn]) -> None:
        self.columns = [column for column in columns if any(column.cells)]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The cells, row by row."""
        return list(zip(*(column.cells for column in self.columns), strict=True))


def schedule_table(case: Case, rows: Sequence[GanttRow]) -> TextTable:
    """Every task, with its dates, its window and what is special about it."""
    date_setting: Setting = "figure"
    if case.start_date:
        date_setting = "fixed"
    areas = [case.unit_by_name[row.task.unit].area or "" for row in rows]
    return TextTable(
        [
            *_identity(case, rows),
            TextColumn("Start", date_setting, list(map(_start, rows))),
            TextColumn("End", date_setting, list(map(_end, rows))),
            TextColumn(_periods_heading(case), "figure", [str(len(row.periods)) for row in rows]),
            TextColumn("Area", "name", areas),
            TextColumn("Window", "stretch", [stretch(case, row.window.periods) for row in rows]),
            TextColumn("Notes", "prose", [", ".join(_notes(row)) for row in rows]),
        ]
    )


def lost_work_table(case: Case, rows: Sequence[GanttRow]) -> TextTable:
    """The tasks that are shortened or deferred."""
    rows = [row for row in rows if row.cut]
    due = [str(row.task.duration) for row in rows]
    given = [str(row.task.duration - row.cut) for row in rows]
    return TextTable(
        [
            *_identity(case, rows),
            TextColumn("Decision", "fixed", list(map(_decision, rows))),
            TextColumn(f"{_periods_heading(case)} due", "figure", due),
            TextColumn(f"{_periods_heading(case)} given", "figure", given),
            TextColumn("Lost", "figure", [str(row.cut) for row in rows]),
        ]
    )


def move_table(case: Case, rows: Sequence[GanttRow]) -> TextTable:
    """The tasks that a replan has moved."""
    was, now, changes = [], [], []
    for row in rows:
        if row.moved_from and row.outage:
            was.append(_placing(case, row.moved_from.periods))
            now.append(_placing(case, row.periods))
            changes.append(change_summary(case, row.moved_from, row.outage))
    return TextTable(
        [
            *_identity(case, [row for row in rows if row.moved_from]),
            TextColumn("Was", "stretch", was),
            TextColumn("Now", "stretch", now),
            TextColumn("Change", "prose", changes),
        ]
    )


def request_table(view: ScheduleView, rows: Sequence[GanttRow]) -> TextTable:
    """The tasks whose owners asked for a start, those that did not get it first."""
    case = view.case
    rows = sorted((row for row in rows if row.requested), key=lambda row: row.request_granted)
    return TextTable(
        [
            *_identity(case, rows),
            TextColumn("Requested", "stretch", list(map(_request, rows))),
            TextColumn("Planned", "stretch", [_placing(case, row.periods) for row in rows]),
            TextColumn("Outcome", "name", list(map(request_outcome, rows))),
            TextColumn("Why", "prose", [request_reason(view, row) for row in rows]),
        ]
    )


def request_outcome(row: GanttRow) -> str:
    """What became of a request: "granted", "deferred", or such as "2 weeks later"."""
    if row.deferred:
        return "deferred"
    if row.request_granted and row.requested_day:
        return f"granted, from the start of that {row.case.period_noun}"
    if row.request_granted:
        return "granted"
    return shift(row.case, row.periods.start - row.requested.start)


def request_reason(view: ScheduleView, row: GanttRow) -> str:
    """What stands in the way of a request that was moved. A granted one has no reason."""
    if row.request_granted:
        return ""
    obstacles = view.obstacles[row.task.name]
    if obstacles and obstacles[0].rule == "past":
        return "That date has passed."
    if obstacles and obstacles[0].rule in FACTS:
        return f"{sentence_case(obstacles[0].message)}."
    if obstacles:
        return f"At that date, {'; '.join(map(str, obstacles))}."
    planned = view.case.planned(row.task)
    if planned and not row.moved_from:
        return "No rule stands in the way, but the replan would have to move one more task."
    if row.deferred:
        return "No rule stands in the way, only the objective, which prefers to defer it."
    return "No rule stands in the way, only the objective."


def period_table(view: ScheduleView) -> TextTable:
    """Each period's load, reserve, risk and money, as far as the case has them."""
    case = view.case
    periods = range(1, case.periods + 1)
    columns = [
        TextColumn(case.period_noun.capitalize(), "figure", list(map(str, periods))),
        TextColumn("Begins", "fixed", [str(case.first_day(period) or "") for period in periods]),
    ]
    if case.has_load:
        reserve = view.reserves[0]
        columns.append(_figures("Load (MW)", amount, case.load_mw))
        if any(reserve.known):
            columns.append(_figures("Known outages (MW)", amount, reserve.known))
        columns += [
            _figures("Out for maintenance (MW)", amount, reserve.maintenance),
            _figures("Reserve (MW)", amount, reserve.left),
            _figures("Required (MW)", amount, reserve.required),
        ]
    for index in (*view.peak_risks, *view.risk_indices, *view.money):
        heading = "LOLP" if index.name == LOLP else index.heading
        columns.append(_figures(heading, index.write, index.by_period))
    if view.scenario_risk:
        columns.append(_figures("Mean risk", chance, view.scenario_risk.means))
        columns.append(_figures("Risk at the quantile", chance, view.scenario_risk.quantiles))
    return TextTable(columns)


def _figures(
    heading: str, write: Callable[[float], str], values: Iterable[SupportsFloat]
) -> TextColumn:
    return TextColumn(heading, "figure", [write(float(value)) for value in values])


def _identity(case: Case, rows: Sequence[GanttRow]) -> list[TextColumn]:
    """The columns that say which task a row is about."""
    columns = [
        TextColumn("Unit", "name", [row.task.unit for row in rows]),
        TextColumn("Task", "name", [row.own_name for row in rows]),
    ]
    if case.has_load:
        columns.append(TextColumn("MW out", "figure", [row.size for row in rows]))
    return columns


def _periods_heading(case: Case) -> str:
    return f"{case.period_noun.capitalize()}s"


def _request(row: GanttRow) -> str:
    return row.requested_day or stretch(row.case, row.requested)


def _start(row: GanttRow) -> str:
    return "-" if row.deferred else moment(row.case, row.periods.start)


def _end(row: GanttRow) -> str:
    return "-" if row.deferred else str(row.case.last_day(row.periods[-1]) or row.periods[-1])


def _decision(row: GanttRow) -> str:
    return "deferred" if row.deferred else "shortened"


def _notes(row: GanttRow) -> list[str]:
    """In words, all that the colour and shape of a bar say."""
    case, task = row.case, row.task
    broken_rules = dict.fromkeys(violation.rule for violation in row.violations)
    applies = {
        "deferred": row.deferred,
        f"shortened from {counted(task.duration, case.period_noun)}": row.shortened,
        "fixed": task.fixed_start is not None,
        "already started": case.started(task),
        "moved": row.moved_from,
        "new": case.replan and not case.planned(task),
        "partial outage": row.partial,
        "as requested": row.request_granted,
        "not as requested": row.requested and not row.request_granted,
        f"breaks a rule ({', '.join(broken_rules)})": broken_rules,
    }
    return [note for note in applies if applies[note]]


def _placing(case: Case, periods: range) -> str:
    if not periods:
        return "deferred"
    return stretch(case, periods)
