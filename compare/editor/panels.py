"""The report's charts over time, as the panels under the page's Gantt chart."""

from collections.abc import Iterable, Sequence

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

_RESERVE_RULES = ("reserve", "area_reserve")
_RESOURCE_RULES = ("resource", "resource_min")


def limit_panels(view: ScheduleView, starting: ScheduleView) -> list[Document]:
    """A `Panel` for each reserve and each resource, with the periods in which it is broken."""
    case = view.case
    areas = ["", *(area.name for area in case.areas)]
    resources = [resource.name for resource in case.resources]
    kinds = [
        ("reserve", period_charts.reserve_charts, _RESERVE_RULES, areas),
        ("resource", period_charts.resource_charts, _RESOURCE_RULES, resources),
    ]
    panels = []
    for slot, charts_of, rules, subjects in kinds:
        violations = [each for each in view.violations if each.rule in rules]
        before = charts_of(starting)
        # A case with no load has no reserve chart, and so fewer charts than subjects.
        for chart, old, subject in zip(charts_of(view), before, subjects, strict=False):
            own = [each for each in violations if each.subject == subject]
            panels.append(_panel(slot, chart, old, own))
    return panels


def outlook_panels(view: ScheduleView, starting: ScheduleView) -> list[Document]:
    """A `Panel` for each measure of risk and of cost."""
    pairs = zip(_outlook_charts(view), _outlook_charts(starting), strict=True)
    return [_panel("outlook", chart, old, ()) for chart, old in pairs]


def broken_spans(violations: Iterable[Violation]) -> list[Document]:
    """A `Span` for each stretch of periods in which one of these rules is broken."""
    periods = (period for violation in violations for period in violation.periods)
    return [span_document(Span("broken", range(first, last + 1))) for first, last in runs(periods)]


def _outlook_charts(view: ScheduleView) -> list[Chart]:
    return [
        *period_charts.risk_charts(view),
        *period_charts.money_charts(view),
        *period_charts.scenario_charts(view),
    ]


def _panel(slot: str, chart: Chart, old: Chart, violations: Sequence[Violation]) -> Document:
    """One chart, on a scale that also holds the starting plan's outline."""
    series = list(chart.series)
    own, before = _plan_series(chart), _plan_series(old)
    if own.values != before.values:
        series.append(Series("Starting plan", "dashed", PURPLE, before.edges, before.values))
    low = min(0.0, *(min(each.values) for each in series))
    high = max(0.0, *(max(each.values) for each in series))
    axis = value_axis(low, 1.02 * high, "")
    return {
        "slot": slot,
        "title": one_line(chart.title),
        "caption": chart.caption,
        "low": axis.low,
        "high": axis.high,
        "lowLabel": axis.ticks[0].label,
        "highLabel": f"{axis.ticks[-1].label} {axis.label.lower()}".rstrip(),
        "series": [_series_document(each) for each in series],
        "broken": broken_spans(violations),
    }


def _plan_series(chart: Chart) -> Series:
    """The series that shows the plan, which is the area in front."""
    return [series for series in chart.series if series.style == "area"][-1]


def _series_document(series: Series) -> Document:
    return {
        "label": series.label,
        "style": series.style,
        "colour": series.colour,
        "values": series.values,
    }
