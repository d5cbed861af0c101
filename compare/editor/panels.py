"""The report's charts over time, as the panels under the page's Gantt chart."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ...models import Violation
from ...models.text import runs
from ..report import period_charts
from ..report.axis import value_axis
from ..report.chart import Chart, Series
from ..report.gantt import Span
from ..report.palette import PURPLE
from ..report.view import ScheduleView
from ..report.wording import one_line
from .layout import Document, span_document


class _LimitChart(NamedTuple):
    """The chart of one limit, with the rules and the subject by which a violation names it."""

    slot: str
    chart: Chart
    rules: tuple[str, ...]
    subject: str


def limit_panels(view: ScheduleView, starting: ScheduleView) -> list[Document]:
    """A `Panel` for each reserve and each resource, with the periods in which it is broken."""
    panels = []
    for old, limit in zip(_limit_charts(starting), _limit_charts(view), strict=True):
        violations = [
            violation
            for violation in view.violations
            if violation.rule in limit.rules and violation.subject == limit.subject
        ]
        panels.append(_panel(limit.slot, limit.chart, old.chart, violations))
    return panels


def outlook_panels(view: ScheduleView, starting: ScheduleView) -> list[Document]:
    """A `Panel` for each measure of risk and of cost."""
    pairs = zip(
        period_charts.outlook_charts(view), period_charts.outlook_charts(starting), strict=True
    )
    return [_panel("outlook", chart, old, ()) for chart, old in pairs]


def broken_spans(violations: Iterable[Violation]) -> list[Document]:
    """A `Span` for each stretch of periods in which one of these rules is broken."""
    periods = (period for violation in violations for period in violation.periods)
    return [span_document(Span("broken", range(first, last + 1))) for first, last in runs(periods)]


@lru_cache(maxsize=4)  # the starting plan's are wanted at every move
def _limit_charts(view: ScheduleView) -> list[_LimitChart]:
    case, charts = view.case, []
    if case.has_load:
        system, *areas = period_charts.reserve_charts(view)
        charts.append(_LimitChart("reserve", system, ("reserve",), ""))
        for area, chart in zip(case.areas, areas, strict=True):
            charts.append(_LimitChart("reserve", chart, ("area_reserve",), area.name))
    for resource, chart in zip(case.resources, period_charts.resource_charts(view), strict=True):
        charts.append(_LimitChart("resource", chart, ("resource", "resource_min"), resource.name))
    return charts


def _panel(slot: str, chart: Chart, old: Chart, violations: Sequence[Violation]) -> Document:
    """One chart, with the starting plan's outline in the periods where that differs."""
    series = list(map(_series_document, chart.series))
    own, before = _plan_series(chart).values, _plan_series(old).values
    outline = [was if _differ(now, was) else None for now, was in zip(own, before, strict=True)]
    if any(value is not None for value in outline):
        look = {"label": "Starting plan", "style": "dashed", "colour": PURPLE, "values": outline}
        series.append(_series_document(_plan_series(old)) | look)
    drawn = [before, *(each.values for each in chart.series)]
    low, high = min(0.0, *map(min, drawn)), max(0.0, *map(max, drawn))
    axis = value_axis(low, 1.02 * high, "")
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
