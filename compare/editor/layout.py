"""What the page needs to know of a case, which no edit changes."""

from collections import defaultdict
from datetime import date
from typing import Any

from ...models import Case, Task
from ..report import gantt
from ..report.axis import period_axis
from ..report.summary import case_facts
from ..report.wording import one_line
from ..results.figures import objective_label
from .edits import called

Document = dict[str, Any]  # for JSON; `page.d.ts` states each shape


def layout_document(case: Case) -> Document:
    """The page's `Layout`."""
    axis = period_axis(case)
    groups_of = defaultdict(list)
    for group in case.groups:
        for unit in group.units:
            groups_of[unit].append(one_line(group.name))
    return {
        "title": one_line(case.title or case.name),
        "facts": case_facts(case),
        "objective": objective_label(case),
        "maximise": case.maximise,
        "hasLoad": case.has_load,
        "noun": case.period_noun,
        "periods": case.periods,
        "calendar": _calendar(case),
        "axisName": axis.label,
        # The report centres period p on p, and the page begins it there.
        "ticks": [{"at": tick.value + 0.5, "label": tick.label} for tick in axis.ticks],
        "blackouts": list(map(span_document, gantt.fleet_blackouts(case))),
        "tasks": [_task_document(case, task, groups_of[task.unit]) for task in case.tasks],
    }


def span_document(span: gantt.Span) -> Document:
    """The page's `Span`."""
    return {"kind": span.kind, "start": span.periods.start, "duration": len(span.periods)}


def _calendar(case: Case) -> list[Document] | None:
    """The first and last day of each period, if the case has dates."""
    periods = []
    for period in range(1, case.periods + 1):
        first, last = case.first_day(period), case.last_day(period)
        if first is None or last is None:
            return None
        periods.append({"first": _day(first), "last": _day(last), "year": first.year})
    return periods


def _day(day: date) -> str:
    return f"{day.day} {day:%b}"


def _task_document(case: Case, task: Task, groups: list[str]) -> Document:
    row = gantt.GanttRow(case, task, None)
    modes = [*task.modes, *(mode for _, mode in task.by_start)]
    resources = {resource for mode in modes for resource, _ in mode.usage}
    durations_by_start = {
        start: mode.duration
        for start, mode in task.by_start
        if start >= 1 and start + mode.duration - 1 <= case.periods
    }
    return {
        "name": one_line(row.name),
        "called": one_line(called(case, task)),
        "unit": one_line(task.unit),
        "megawatts": float(row.megawatts),
        "size": row.size,
        "partial": row.partial,
        "fixed": task.name in case.known_outages,
        "canDefer": task.can_defer and task.name not in case.known_outages,
        "lengths": sorted((mode.duration for mode in task.modes), reverse=True),
        "durationsByStart": durations_by_start or None,
        "requested": task.requested_start,
        "area": one_line(case.unit_by_name[task.unit].area or ""),
        "groups": groups,
        "resources": sorted(map(one_line, resources)),
        "backdrop": [span_document(span) for span in (row.window, *row.backdrop)],
    }
