"""A case and the consequences of a plan as the page shows them, in the shapes of `page.d.ts`."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from ...models import Case, Evaluation, Link, Violation
from ...models.text import counted
from ..report import charts, gantt
from ..report.charts import Chart, Series, period_axis
from ..report.palette import PURPLE
from ..report.summary import Fact, case_facts, schedule_facts, weather_facts
from ..report.view import ScheduleView
from ..results.figures import (
    Notation,
    broken_rules,
    gap_basis,
    objective_label,
    one_line,
    percent,
    sentence_case,
)
from .edits import called
from .scoring import Reference, amount_and_share, is_slow, loss, name_of

Document = dict[str, Any]  # for JSON; `page.d.ts` states each shape
MOST_BREACHES = 200  # to list in words; all are marked on the charts
_ALONE = ("overlap", "cap")  # rules that have a subject, but are no limit on each period


# What no edit changes


def layout_document(case: Case) -> Document:
    """The page's `Layout`."""
    axis = period_axis(case)
    groups_of = defaultdict(list)
    for group in case.groups:
        for unit in group.units:
            groups_of[unit].append(one_line(group.name))
    lanes = gantt.lanes_of(gantt.task_rows(ScheduleView(case, None)))
    tasks = {
        row.task.name: _task_document(row, line, groups_of[lane.unit])
        for line, lane in enumerate(lanes)
        for row in lane.rows
    }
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
        "isSlow": is_slow(case),
        "units": list(case.asset_by_name),
        "resources": [resource.name for resource in case.resources],
        "hasCaps": bool(case.caps),
        "lanes": [{"name": one_line(lane.name), "size": _most(lane.size)} for lane in lanes],
        "tasks": [tasks[task.name] for task in case.tasks],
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


def _most(size: str) -> str:
    """Such as "≤100" for "90–100", which leaves more space for the name."""
    return re.sub(r"[^ ]+–", "≤", size)


def _day(day: date) -> str:
    return f"{day.day} {day:%b}"


def _task_document(row: gantt.GanttRow, lane: int, groups: list[str]) -> Document:
    case, task = row.case, row.task
    asset = case.asset_by_name[task.unit]
    areas = [asset.from_area, asset.to_area] if isinstance(asset, Link) else [asset.area]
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
        "lane": lane,
        "remarks": [[one_line(title), one_line(text)] for title, text in task.remarks if text],
        "megawatts": float(row.megawatts),
        "partial": row.partial,
        "fixed": task.name in case.known_outages,
        "canDefer": task.can_defer and task.name not in case.known_outages,
        "lengths": sorted((mode.duration for mode in task.modes), reverse=True),
        "durationsByStart": durations_by_start or None,
        "requested": task.requested_start,
        "areas": [one_line(area) for area in areas if area],
        "groups": groups,
        "resources": sorted(map(one_line, resources)),
        "backdrop": [span_document(span) for span in (row.window, *row.backdrop)],
    }


# The consequences of a plan


def assessment_document(
    view: ScheduleView, starting: ScheduleView, reference: Reference | None
) -> Document:
    """The page's `Assessment`: all that is quick enough to follow a drag.

    Args:
        view: The plan, with its evaluation, which may still lack its objective and caps.
        starting: The same for the starting plan.
        reference: The best plan and bound, if any is known.
    """
    breaches = list(_breaches(view.violations))
    position = {name: index for index, name in enumerate(view.case.task_by_name)}
    return {
        "bars": _bar_documents(view, starting),
        "brokenRules": broken_rules(view.violations) if view.violations else None,
        "unlisted": sum(map(len, breaches[MOST_BREACHES:])),
        "breaches": [
            _breach_document(view.case, breach, position) for breach in breaches[:MOST_BREACHES]
        ],
        "broken": broken_spans(each for each in view.violations if each.rule != "cap"),
        "score": _score_document(view, starting, reference),
        "panels": limit_panels(view, starting),
    }


def outlook_document(view: ScheduleView, starting: ScheduleView) -> Document:
    """The page's `Outlook`: the risk and the cost, which on a large fleet take a while."""
    before = {fact.name: fact.value for fact in _facts(starting)}
    facts = [{**fact._asdict(), "starting": before.get(fact.name, "")} for fact in _facts(view)]
    return {"facts": facts, "panels": outlook_panels(view, starting)}


@lru_cache(maxsize=4)  # the starting plan's are wanted at every move
def _facts(view: ScheduleView) -> list[Fact]:
    return [*schedule_facts(view), *weather_facts(view)]


def _bar_documents(view: ScheduleView, starting: ScheduleView) -> list[Document]:
    """Each task's `Bar`. On a large fleet it pays to keep those that a move leaves as they were."""
    bars, before = [], _starting_bars(starting)
    for row in gantt.task_rows(view):
        old, bar = before.get(row.task.name, (row, None))
        is_as_it_was = old.task is row.task and row.outage == old.outage and not row.violations
        bars.append(bar if bar and is_as_it_was and not old.violations else _bar_document(row))
    return bars


@lru_cache(maxsize=1)
def _starting_bars(starting: ScheduleView) -> dict[str, tuple[gantt.GanttRow, Document]]:
    return {row.task.name: (row, _bar_document(row)) for row in gantt.task_rows(starting)}


def _bar_document(row: gantt.GanttRow) -> Document:
    assert row.outage is not None
    broken = row.breaches if row.violations else ()  # asking every row is slow on a large fleet
    return {
        "start": row.outage.start,
        "duration": row.outage.duration,
        "work": row.outage.work,
        "size": row.size,
        "lostWork": row.cut,
        "breaks": bool(row.violations),
        "broken": list(map(span_document, broken)),
    }


def _breaches(violations: Sequence[Violation]) -> Iterator[list[Violation]]:
    """The violations, with those of one limit in consecutive periods taken together."""
    by_limit = defaultdict(list)
    for violation in violations:
        if violation.rule == "reserve" or (violation.subject and violation.rule not in _ALONE):
            by_limit[violation.rule, violation.subject].append(violation)
        else:
            yield [violation]
    for of_limit in by_limit.values():
        # In a run of consecutive periods, the period less the position stays the same.
        for _, run in groupby(enumerate(of_limit), lambda each: each[1].periods[0] - each[0]):
            yield [violation for _, violation in run]


def _breach_document(case: Case, breach: list[Violation], position: dict[str, int]) -> Document:
    worst = max(breach, key=lambda violation: violation.amount)
    periods = [period for violation in breach for period in violation.periods]
    names = dict.fromkeys(name for violation in breach for name in violation.tasks)
    extent = ""
    if len(breach) > 1:
        extent = f"That is the worst of {len(breach):,}, in {case.name_periods(periods)}."
    message = worst.message
    if message.startswith((case.period_noun, "unit ", "task")):  # never a user's own name
        message = sentence_case(message)
    return {
        "message": one_line(message),
        "extent": extent,
        "period": min(periods, default=None),
        "tasks": [position[name] for name in names],
    }


def _score_document(
    view: ScheduleView, starting_view: ScheduleView, reference: Reference | None
) -> Document | None:
    case, score, starting = view.case, view.score, starting_view.score
    if not (score and starting) or score.objective is None or starting.objective is None:
        return None
    now, before = float(score.objective), float(starting.objective)
    bound = reference.bound if reference else None
    gap = reference.gap(case, score) if reference else None
    notation = Notation(case, [now, before], bound)
    return {
        "value": now,
        "now": notation.score(now, score.error),
        "starting": notation.score(before, starting.error),
        "startingValid": starting.feasible,
        "bound": None if bound is None else notation.bound(bound),
        "boundRemark": _bound_remark(case, score, reference),
        "gap": None if gap is None else percent(gap),
        "gapBasis": gap_basis(case),
        **_change(case, score, starting, name_of(starting_view)),
    }


def _change(case: Case, score: Evaluation, starting: Evaluation, name: str) -> Document:
    """How a plan compares with the starting one. Lost work that ranks first decides the trend."""
    assert score.objective is not None and starting.objective is not None
    before = float(starting.objective)
    lost = loss(case, float(score.objective), before)
    change = f"Same as the {name}"
    if lost:
        direction = "worse" if lost > 0 else "better"
        change = f"{amount_and_share(case, lost, before)} {direction}"
    if score.priority != starting.priority:
        more = score.cut - starting.cut
        length = counted(abs(more), case.period_noun)
        change += f", with {length} {'more' if more > 0 else 'less'} lost work"

    trend = "same"
    if score.rank != starting.rank:
        trend = "worse" if score.rank > starting.rank else "better"
    return {"change": change, "trend": trend}


def _bound_remark(case: Case, score: Evaluation, reference: Reference | None) -> str:
    """Of which plans the bound holds, where that needs saying."""
    if reference is None or reference.bound is None:
        return ""
    if score.priority > reference.priority:
        return f"for up to {counted(reference.priority[-1], case.period_noun)} of lost work"
    if not score.feasible:
        return "for valid plans"
    if reference.proven:
        return "the proven optimum"
    return ""


# The report's charts, as the panels under the Gantt chart


class _LimitChart(NamedTuple):
    """The chart of one limit, with the rules and the subject by which a violation names it."""

    slot: str
    chart: Chart
    rules: tuple[str, ...]
    subject: str | None  # None is any


def limit_panels(view: ScheduleView, starting: ScheduleView) -> list[Document]:
    """A `Panel` for each reserve and each resource, with the periods in which it is broken."""
    panels = []
    for old, limit in zip(_limit_charts(starting), _limit_charts(view), strict=True):
        violations = [
            violation
            for violation in view.violations
            if violation.rule in limit.rules and limit.subject in (None, violation.subject)
        ]
        panels.append(_panel(limit.slot, limit.chart, old.chart, name_of(starting), violations))
    return panels


def outlook_panels(view: ScheduleView, starting: ScheduleView) -> list[Document]:
    """A `Panel` for each measure of risk and of cost, and for the margins, which caps may set."""
    before = {chart.title: chart for chart in charts.outlook_charts(starting)}
    caps = [violation for violation in view.violations if violation.rule == "cap"]
    panels = []
    for chart in charts.outlook_charts(view):
        passed = [violation for violation in caps if violation.subject == chart.measure]
        panels.append(
            _panel("outlook", chart, before.get(chart.title, chart), name_of(starting), passed)
        )
    for old, chart in zip(charts.margin_charts(starting), charts.margin_charts(view), strict=True):
        panels.append(_panel("reserve", chart, old, name_of(starting), ()))
    return panels


def broken_spans(violations: Iterable[Violation]) -> list[Document]:
    """A `Span` for each stretch of periods in which one of these rules is broken."""
    periods = (period for violation in violations for period in violation.periods)
    return list(map(span_document, gantt.spans_of("broken", periods)))


@lru_cache(maxsize=4)  # the starting plan's are wanted at every move
def _limit_charts(view: ScheduleView) -> list[_LimitChart]:
    case, limits = view.case, []
    if case.has_load:
        system, *areas = charts.reserve_charts(view)
        limits.append(_LimitChart("reserve", system, ("reserve",), ""))
        for chart in charts.tightest_set_charts(view):  # with links, it says more than the system's
            limits.insert(0, _LimitChart("reserve", chart, ("reserve", "area_reserve"), None))
        for area, chart in zip(case.areas, areas, strict=True):
            limits.append(_LimitChart("reserve", chart, ("area_reserve",), area.name))
    for resource, chart in zip(case.resources, charts.resource_charts(view), strict=True):
        limits.append(_LimitChart("resource", chart, ("resource", "resource_min"), resource.name))
    return limits


def _panel(
    slot: str, chart: Chart, old: Chart, label: str, violations: Sequence[Violation]
) -> Document:
    """One chart, with the starting plan's outline in the periods where that differs."""
    series = list(map(_series_document, chart.series))
    own, before = _plan_series(chart).values, _plan_series(old).values
    outline = [was if _differ(now, was) else None for now, was in zip(own, before, strict=True)]
    if any(value is not None for value in outline):
        look = {
            "label": sentence_case(label),
            "style": "dashed",
            "colour": PURPLE,
            "values": outline,
        }
        series.append(_series_document(_plan_series(old)) | look)
    axis = charts.axis_from_zero([before, *(each.values for each in chart.series)], "")
    return {
        "slot": slot,
        "title": one_line(chart.title),
        "caption": chart.caption,
        "low": axis.low,
        "high": axis.high,
        "lowLabel": axis.ticks[0].label,
        "highLabel": f"{axis.ticks[-1].label} {axis.label.lower()}".rstrip(),
        "series": series,
        "broken": broken_spans(violations),
    }


def _differ(one: float, other: float) -> bool:
    """Whether two figures differ by more than the rounding of a convolution."""
    return not math.isclose(one, other, rel_tol=1e-9)


def _plan_series(chart: Chart) -> Series:
    """The series that shows the plan, which is the area in front."""
    return [series for series in chart.series if series.style == "area"][-1]


def _series_document(series: Series) -> Document:
    return {
        "label": series.label,
        "style": series.style,
        "colour": series.colour,
        "values": series.values,
        "readings": _readings(
            replace(series, edges=(), values=tuple(series.visible or series.values), visible=None)
        ),
    }


@lru_cache(maxsize=512)  # a move leaves most series as they were
def _readings(series: Series) -> list[str]:
    return series.readings
